"""Holds the methods of `solve`. Each starts from a plan that serves every required ride."""

from collections.abc import Callable

from stp.solvers.budget import Budget
from stp.solvers.columns.optimising import CLOSE_ENOUGH, Decomposition, bound_rides_served, close_the_gap
from stp.solvers.freight.insertion import insert_freight
from stp.solvers.required import has_few_fragments
from stp.solvers.search.annealing import background_chains, insert_worthwhile, local_search, searching_in_background
from stp.solvers.search.grasp import grasp
from stp.solvers.successor.optimising import solve_with_model
from stp.solvers.task import Task
from stp.solvers.walks import bound_by_walks

_FIRST_WORK_PER_RIDE = 0.002
_PATIENCE = 0.012  # the share of the budget that one round of pricing may take, where that is in doubt
_NEAR_BOUND = 0.9
_SHORT_ROUTE = 8  # in rides
_SMALL_GAP = 0.015  # between the plan and the root LP, as a share of the plan's value; branching may well close it


def automatic(task: Task, budget: Budget) -> None:
    """Runs column generation where routes are few enough to price, and large neighbourhood search (LNS) beside it."""
    insert_worthwhile(task)
    task.make_compact(budget)
    decomposition = Decomposition(task)
    first = budget.share(0.03).part(_FIRST_WORK_PER_RIDE * len(task.rides))
    with searching_in_background(task, first, add_route=decomposition.add_route):
        local_search(task, first, sample=decomposition.add_plan)

    if not background_chains(budget):
        _search_unless_nearly_solved(task, decomposition, budget)
    suits_columns = _suits_columns(task, budget)
    ends_by_crossing = task.compact is not None and task.required.all() and not suits_columns
    most = budget.share(0.8 if ends_by_crossing else 0.93)  # the last LNS crosses the plans of all cores
    with searching_in_background(task, most, add_route=decomposition.add_route):
        if suits_columns:
            decomposition.relax(most.share(0.75), CLOSE_ENOUGH)
        elif task.fleet.objective != "served" or bound_rides_served(task, most.share(0.8)):
            decomposition.try_relaxing(most.share(0.4), _PATIENCE * most.size)
        if decomposition.root.chosen is not None:
            close_the_gap(task, decomposition, most)
        elif task.bound < _NEAR_BOUND * task.value:
            bound_by_walks(task, most.share(0.45))
        if not task.is_solved:
            local_search(task, most, sample=decomposition.add_plan)

    if not task.is_solved:
        decomposition.choose(budget.share(0.2 if ends_by_crossing else 0.6))
        if decomposition.root.chosen is not None:  # a better plan may prune the open branches
            decomposition.branch(budget.share(0.6))
        _anneal_everywhere(task, budget, heat=0.4 if ends_by_crossing else 0.1)


def _search_unless_nearly_solved(task: Task, decomposition: Decomposition, budget: Budget) -> None:
    """Tries the root LP, and gives LNS most of the budget if that fails, or some if it stays far from the plan.

    On a single core, the exact methods would otherwise leave the search too little where they cannot finish.
    """
    if has_few_fragments(task, budget.share(0.3)):
        decomposition.relax(budget.share(0.5), CLOSE_ENOUGH)
    else:
        decomposition.try_relaxing(budget.share(0.15), _PATIENCE * budget.size)
    if decomposition.root.chosen is None:
        local_search(task, budget.share(0.8), sample=decomposition.add_plan)
    elif task.value - task.bound > _SMALL_GAP * abs(task.value):
        local_search(task, budget.share(0.25), sample=decomposition.add_plan)


def _anneal_everywhere(task: Task, budget: Budget, heat: float = 1.0) -> None:
    """Runs LNS with simulated annealing on this core and on the others, unless the task is solved."""
    if not task.is_solved:
        with searching_in_background(task, budget, heat):
            local_search(task, budget, heat)


def _suits_columns(task: Task, budget: Budget) -> bool:
    """Says whether labelling is sure to be quick: routes are short, or tight time windows leave few ways to share."""
    longest = max(len(task.fleet.route(vehicle).stops) for vehicle in task.able[0].tolist()) // 2
    if longest <= _SHORT_ROUTE or len(task.rides) <= 2 * _SHORT_ROUTE:
        return True
    return has_few_fragments(task, budget)


def by_local_search(task: Task, budget: Budget) -> None:
    insert_worthwhile(task)
    task.make_compact(budget)
    _anneal_everywhere(task, budget)


def by_columns(task: Task, budget: Budget) -> None:
    """Runs column generation, and then cuts, branch and price, and a choice among the columns."""
    insert_worthwhile(task)
    decomposition = Decomposition(task)
    decomposition.relax(budget.share(0.8), CLOSE_ENOUGH)
    if decomposition.root.chosen is not None:
        close_the_gap(task, decomposition, budget)
    decomposition.choose(budget)


def by_lagrange(task: Task, budget: Budget) -> None:
    """Runs Hosni et al.'s Lagrangian decomposition and their repair, and then chooses among the routes found."""
    decomposition = Decomposition(task)
    decomposition.relax(budget.share(0.8))
    decomposition.repair_duplicates()
    decomposition.choose(budget)


def by_grasp(task: Task, budget: Budget) -> None:
    """Runs GRASP, and then LNS from its best plan, because swapping single rides stalls far from the optimum."""
    grasp(task, budget.share(0.2))
    task.make_compact(budget)
    _anneal_everywhere(task, budget)


METHODS: dict[str, Callable[[Task, Budget], None]] = {
    "auto": automatic,
    "local-search": by_local_search,
    "columns": by_columns,
    "lagrange": by_lagrange,
    "cp": solve_with_model,
    "grasp": by_grasp,
    "grasp-plain": grasp,
    "freight": insert_freight,
}
