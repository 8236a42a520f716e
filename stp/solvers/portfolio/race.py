"""Runs a large neighbourhood search (LNS) and the exact methods side by side.

Each counts its own work. If both find a plan, the one that needed less work wins, whichever was sooner on the clock. So
the result is the same on two threads as on one, where the two take turns. The clique test comes before either
thread begins.
"""

from stp.cores import cores
from stp.fleet import Fleet
from stp.fleet.algorithms.column_pool import remember
from stp.solvers.answers import Answer
from stp.solvers.budget import Budget
from stp.solvers.cliques import find_clique
from stp.solvers.portfolio.exact_methods import ExactMethods
from stp.solvers.search.repair import RepairSearch
from stp.solvers.threads import BackgroundWork

_WORK = 1.7  # for the search, and as much again for the exact methods


def run_portfolio(fleet: Fleet, ride: int, seed: int, effort: float, deadline: float) -> tuple[Answer, str]:
    """Returns whether the ride can be served, and the method that gave that answer.

    After the answer "feasible", the fleet has the ride in a route.
    """
    seed += int(fleet.rides(ride).request) * 2**32
    search = RepairSearch(fleet, ride, seed, Budget(_WORK * effort, deadline))
    search.run(search.head_start)
    if not search.has_room:
        if find_clique(fleet, ride, Budget(_WORK * effort, deadline)) is not None:
            return "infeasible", "clique"
        exact_methods = ExactMethods(fleet.detached(), ride, seed + 2**30)
        answer, has_search_won = _race(search, exact_methods, _WORK * effort, deadline)
        if answer == "feasible" and not has_search_won:
            fleet.become(exact_methods.fleet)
            return answer, exact_methods.method
        if not has_search_won:
            remember(fleet, exact_methods.lp_routes)
            return answer, exact_methods.method
    fleet.become(search.fleet)
    return "feasible", "repair"


def _race(search: RepairSearch, exact_methods: ExactMethods, work: float, deadline: float) -> tuple[Answer, bool]:
    """Returns the answer of the exact methods, and whether the search has found a plan with less work."""
    running = BackgroundWork(search.run, cores() > 1)
    try:
        budget = _RacingBudget(work, deadline, search, takes_turns=not running.has_thread)
        answer = exact_methods.conclude(budget)
        if answer == "unknown":
            running.result()
            return answer, search.has_room
        if answer == "infeasible":
            return answer, False
        search.stop_at(budget.level)
        running.result()
        return answer, search.has_room and search.spent <= budget.level
    finally:
        search.halt()
        running.wait()


class _RacingBudget(Budget):
    """Limits the exact methods, and is called off once they have spent more than the search needed for a plan."""

    def __init__(self, work: float, deadline: float, search: RepairSearch, takes_turns: bool) -> None:
        super().__init__(work, deadline)
        self._search, self._takes_turns = search, takes_turns

    @property
    def level(self) -> float:
        """Returns how much work the search may have spent by now, to be level with the exact methods."""
        return self._search.head_start + self.spent

    def is_called_off(self) -> bool:
        """Says whether the search has won. Without a thread of its own, the search first catches up here."""
        if self._takes_turns:
            self._search.run(self.level)
        return self._search.has_room and self._search.spent <= self.level
