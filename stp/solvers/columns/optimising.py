"""Optimises a task by column generation, which gives a bound, plans from its columns, and a proof by branching."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from stp.fleet import Fleet, Route
from stp.fleet.algorithms.searches import RouteCosts
from stp.solvers.budget import Budget
from stp.solvers.columns.branching import Tree
from stp.solvers.columns.diving import dive
from stp.solvers.columns.generation import Branch, ColumnGeneration, Relaxation
from stp.solvers.columns.integer_plans import choose_columns
from stp.solvers.columns.master import Column
from stp.solvers.columns.served import served_bound_by_routes
from stp.solvers.search.annealing import local_search
from stp.solvers.successor.optimising import solve_with_model, suits_model
from stp.solvers.task import Task

CLOSE_ENOUGH = 0.0003  # the share of its value to which the LP is solved, before cuts and branches
_LEAST_GAIN = 1e-4
_FIRST_TURN = 0.3
_MANY_VEHICLES = 40


class Decomposition:
    """Runs the steps of column generation on a `Task`, and gives the task each plan and bound that they find."""

    def __init__(self, task: Task) -> None:
        """Sets up the master. If the fleet has given sequences, the task's routes must hold nothing but those."""
        self._task = task
        self.vehicles = task.able[0]
        free = ~(task.served & task.fleet.has_sequences)
        self._columns = ColumnGeneration(task.fleet.copy(), self.vehicles, task.rides[free], task.rewards[free], True)
        self._required = task.required[free][self._columns.order]
        self._constant = float(np.delete(task.fleet.costs(), self.vehicles).sum())  # of vehicles with no choice
        self._cost = RouteCosts(task.fleet)
        self.root = Relaxation(-np.inf)
        self._tree: Tree | None = None

    def add_plan(self, fleet: Fleet, to_lp: bool = False) -> None:
        """Adds each route of the fleet's plan as a column."""
        costs = fleet.costs()
        for vehicle in self.vehicles.tolist():
            self._columns.add_route(fleet.route(vehicle), costs[vehicle], to_lp)

    def add_route(self, route: Route) -> None:
        """Adds the route as a column, unless it is infeasible or its vehicle can serve none of the task's rides."""
        if route.vehicle in self._columns.group_of and (cost := self._cost(route)) < np.inf:
            self._columns.add_route(route, cost)

    def start_from(self, multipliers: Mapping[int, float]) -> None:
        """Sets the Lagrangian multipliers to start from, which are given by ride."""
        self._columns.multipliers = np.array([multipliers.get(ride, 0.0) for ride in self._columns.rides.tolist()])

    def support(self) -> list[Route]:
        """Returns the routes that the root LP's optimum uses."""
        return [self._columns.master.route(column) for column, _ in self.root.chosen or ()]

    def relax(self, budget: Budget, within: float = 0, exactly: bool = True) -> None:
        """Solves the root LP, and raises the task's bound. A later call goes on from where this one stopped."""
        task = self._task
        self.add_plan(task.fleet, to_lp=True)
        if not self._columns.multipliers.any():
            self._guess_multipliers()
        root = Branch(self._required, np.zeros_like(self._required))
        relaxed = self._columns.relax(root, task.penalty, task.cutoff - self._constant, budget, within, exactly)
        self.root = self.root if relaxed.chosen is None else relaxed
        task.raise_bound(relaxed.bound + self._constant)
        if self.root.chosen and all(abs(value - round(value)) < 1e-6 for _, value in self.root.chosen):
            self._offer(column for column, value in self.root.chosen for _ in range(round(value)))

    def try_relaxing(self, budget: Budget, patience: float) -> None:
        """Solves the root LP, but gives up as soon as one round of pricing takes more work than `patience`."""
        self._columns.patience = patience
        self.relax(budget, CLOSE_ENOUGH)
        self._columns.patience = math.inf

    def repair_duplicates(self) -> None:
        """Offers the task the plan of Hosni et al.'s Lagrangian heuristic.

        Each vehicle takes its best route at the multipliers of the bound. A ride that is in several routes stays in the
        one where serving it adds least.
        """
        groups = self._columns.master.groups
        routes = {
            vehicle: Route(vehicle, stops)
            for group, stops in self._columns.best_routes.items()
            for vehicle in groups[group]
        }
        carriers = defaultdict(list)
        for vehicle, route in routes.items():
            for ride in self._columns.master.row_of.keys() & route.stops:
                carriers[ride].append(vehicle)
        for ride, vehicles in sorted(carriers.items()):
            without = {vehicle: routes[vehicle].without(ride) for vehicle in vehicles}
            carrier = min(vehicles, key=lambda vehicle: self._cost(routes[vehicle]) - self._cost(without[vehicle]))
            routes |= {vehicle: route for vehicle, route in without.items() if vehicle != carrier}
        for route in routes.values():
            self.add_route(route)
        if len(routes) == len(self.vehicles):
            self._task.offer(routes.values())

    def choose(self, budget: Budget) -> None:
        """Offers the task the best plan that it can make of the columns found so far."""
        task = self._task
        if not task.is_solved:
            self.add_plan(task.fleet, to_lp=True)
            master, group_of = self._columns.master, self._columns.group_of
            best = [master.column(group_of[at], task.fleet.route(at).stops) for at in self.vehicles.tolist()]
            for plan in choose_columns(master, self._required, task.penalty, best, budget):
                self._offer(plan)

    def tighten(self, budget: Budget, within: float = 0) -> None:
        """Adds subset-row cuts to an optimal root LP, for as long as they raise the bound noticeably."""
        task = self._task
        if self.root.chosen and not task.is_solved:
            self._columns.harvest(budget)
        while self.root.chosen and not task.is_solved and self._columns.add_cuts(budget):
            before = task.bound
            self.relax(budget, within)
            if task.bound - before < _LEAST_GAIN * abs(task.bound):
                break

    def dive(self, skip: int, budget: Budget) -> None:
        """Dives from the root LP's optimum, and offers the task the plan. Each `skip` gives another dive."""
        task, columns = self._task, self._columns
        if self.root.chosen and not task.is_solved:
            routes = dive(columns, self.root.chosen, columns.rides[self._required], task.penalty, skip, budget)
            if routes:
                task.offer(routes)

    def recombine(self, budget: Budget) -> None:
        """Searches with the successor model for the best plan made of the arcs in the tree's LP optima.

        Long routes rarely fit together as they are, but their arcs may.
        """
        task, master = self._task, self._columns.master
        if self._tree and not task.is_solved and suits_model(task):
            routes = (
                master.route(column, member)
                for column in self._tree.supports
                for member in range(len(master.groups[column.group]))
            )
            solve_with_model(task, budget, {arc for route in routes for arc in route.arcs})

    def branch(self, budget: Budget) -> bool:
        """Runs branch and price, and says whether more budget could still help.

        A later call goes on from where this one stopped.
        """
        task = self._task
        if not task.is_solved:
            self.add_plan(task.fleet, to_lp=True)
            self._tree = self._tree or Tree(self._columns, self._required, task.penalty, task.groups)
            if (routes := self._tree.search(task.cutoff - self._constant, budget, task.slack)) is not None:
                task.offer(routes)
            bound = self._tree.bound
            task.raise_bound(min(bound + self._constant + 1e-9 * (1 + min(abs(bound), task.penalty)), task.value))
        return not task.is_solved and self._tree is not None and self._tree.is_open

    def _guess_multipliers(self) -> None:
        """Sets the first multipliers from the present plan, which is a far better start than the LP's duals.

        Each route's value is spread over its rides by what each of them adds.
        """
        columns, fleet = self._columns, self._task.fleet
        for vehicle in self.vehicles.tolist():
            route = fleet.route(vehicle)
            if rides := [ride for ride in route.rides if ride in columns.master.row_of]:
                rows, cost = [columns.master.row_of[ride] for ride in rides], self._cost(route)
                added = np.array([cost - self._cost(route.without(ride)) for ride in rides])
                added = np.where(np.isfinite(added), added, 0.0)
                columns.multipliers[rows] = columns.rewards[rows] - added - 0.5 * (cost - added.sum()) / len(rows)

    def _offer(self, columns: Iterable[Column]) -> None:
        plan = self._columns.master.plan(columns)
        if len(plan) == len(self.vehicles):
            self._task.offer(plan)


def bound_rides_served(task: Task, budget: Budget) -> bool:
    """Raises the bound of a task under the objective `served`, by the route LP in which driving is free.

    That LP is much quicker than the one with costs. It returns whether it was solved, so that the other is worth a try.
    """
    bound = served_bound_by_routes(task.fleet, task.rides, task.required, budget)
    task.raise_bound(-task.worth * bound.most)
    return bound.is_final


def close_the_gap(task: Task, decomposition: Decomposition, budget: Budget) -> None:
    """Adds cuts, and then searches for plans and for a proof by turns, with twice the work each time."""
    decomposition.tighten(budget.share(0.35), CLOSE_ENOUGH)
    if len(decomposition.vehicles) > _MANY_VEHICLES:  # branch and price is unlikely to finish
        decomposition.choose(budget.share(0.85))
    work, turn = _FIRST_TURN, 0
    while budget and decomposition.branch(budget.part(2 * work, 0.7)):
        if len(decomposition.vehicles) <= _MANY_VEHICLES:
            decomposition.dive(turn, budget.part(2 * work, 0.5))
        decomposition.recombine(budget.part(work, 0.7))
        decomposition.choose(budget.part(work / 2, 0.5))
        if not task.is_solved:
            local_search(task, budget.part(work / 4), heat=0.2, sample=decomposition.add_plan)
        work, turn = 2 * work, turn + 1
