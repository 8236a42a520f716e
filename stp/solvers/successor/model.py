"""States Elting and Ehmke's constraint model (section 2.2), with their numbers for the constraints.

The fixed partial routes enter through the start vertices: each stands for its vehicle's last fixed stop, with the time
at which the vehicle is free and the people it then carries. A rider on board is a drop-off without a pickup, which only
that vehicle may visit, and whose time window includes the rest of the ride limit.

The rules that the paper lacks enter as data where they can (see graph.py). The dwell is part of c. Skills, pins and
shifts are the domain of v. A private ride fills a capacity of its own, a break fills all, and a promise is a time
window. With time-dependent travel times, c is the least that a leg can take within its time windows, and `exclude` then
rules out the routes that cannot be driven. implied.py and symmetry.py make the model quicker to refute.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model

from stp.fleet import Bools, Ints, Route
from stp.solvers.successor.arcs import leaves_a_vertex_out
from stp.solvers.successor.graph import Problem
from stp.travel import NEVER


class Model:
    """Holds the CP-SAT model, with a successor, a load, a vehicle and a time for each vertex."""

    def __init__(self, problem: Problem, arcs: Bools, optional: Iterable[int] = ()) -> None:
        """Builds the model on the given arcs. The rides whose pickups are in `optional` may be left out."""
        self.problem = problem
        self.cp = cp_model.CpModel()
        self.left_out = {pickup: self.cp.new_bool_var(f"left_out[{pickup}]") for pickup in optional}
        self.left_out |= {pickup + len(problem.pickups): literal for pickup, literal in self.left_out.items()}
        self._add_variables(arcs)
        self._close_the_tours(arcs)
        self._keep_to_one_vehicle()
        self._keep_time()
        self.loads = {
            name: self.add_load(name, change, capacity)
            for name, change, capacity in zip(problem.load_names, problem.change, problem.capacity, strict=True)
        }
        self._limit_the_rides()
        self._order_instant_rides()
        self._limit_the_stops()
        self._place_the_breaks()
        self._limit_the_duties()

    def _add_variables(self, arcs: Bools) -> None:
        """Adds the variables (1), (3) and (4). The loads (2) come with their constraints, in `add_load`."""
        problem, cp = self.problem, self.cp
        # (1) s[i] = j is the literal successor[i, j].
        self.successor = {(i, j): cp.new_bool_var(f"successor[{i},{j}]") for i, j in np.argwhere(arcs).tolist()}

        # (3) v[i]. Its domain is (6), v[start(k)] = v[end(k)] = k, and it keeps riders on their vehicle.
        domains = [cp_model.Domain.from_values(np.flatnonzero(column).tolist()) for column in problem.serves.T]
        self.vehicle = [self._variable(domain, f"vehicle[{i}]") for i, domain in enumerate(domains)]

        # (4) t[i], the start of service. Its domain is (12), e <= t[i] <= l; the paper reverses the signs.
        self.time = self._variables(problem.earliest, problem.latest, "time")

    def _variables(self, least: Ints, most: Ints, name: str) -> list[cp_model.IntVar]:
        bounds = enumerate(np.column_stack([least, most]).tolist())
        return [self._variable(cp_model.Domain(low, high), f"{name}[{i}]") for i, (low, high) in bounds]

    def _variable(self, domain: cp_model.Domain, name: str) -> cp_model.IntVar:
        """Returns a new variable. An empty domain, which CP-SAT would call invalid, makes the model infeasible."""
        if domain.is_empty():
            self.cp.add(False)
            return self.cp.new_int_var(0, 0, name)
        return self.cp.new_int_var_from_domain(domain, name)

    def _close_the_tours(self, arcs: Bools) -> None:
        """Adds (5), that an end leads back to a start, and (7), that all successors differ.

        Leading each end to the next vehicle's start, not its own, joins the tours into one circuit. That implies (7),
        and rules out subtours that take no time and so would get past (11).
        """
        starts, ends = self.problem.starts, self.problem.ends
        if leaves_a_vertex_out(self.problem, arcs, list(self.left_out)):  # the circuit would skip it in silence
            self.cp.add(False)
        always = self.cp.new_int_var(1, 1, "true")
        returns = [(end, starts[(k + 1) % len(starts)], always) for k, end in enumerate(ends)]
        loops = [(i, i, left_out) for i, left_out in self.left_out.items()]
        if starts:
            self.cp.add_circuit([*returns, *loops, *((i, j, used) for (i, j), used in self.successor.items())])

    def _keep_to_one_vehicle(self) -> None:
        vehicle = self.vehicle
        for pickup, dropoff in zip(self.problem.pickups, self.problem.dropoffs, strict=True):
            self.cp.add(vehicle[pickup] == vehicle[dropoff])  # (8)
        for (i, j), used in self.successor.items():
            self.cp.add(vehicle[j] == vehicle[i]).only_enforce_if(used)  # (9)

    def _keep_time(self) -> None:
        problem, time, leg = self.problem, self.time, self.problem.leg
        for pickup, dropoff in zip(problem.pickups, problem.dropoffs, strict=True):
            self.cp.add(time[pickup] + int(leg[pickup, dropoff]) <= time[dropoff])  # (10), tightened
        can_be_late = problem.latest[:, None] + leg > problem.earliest
        for (i, j), used in self.successor.items():
            if can_be_late[i, j]:
                self.cp.add(time[i] + int(leg[i, j]) <= time[j]).only_enforce_if(used)  # (11)

    def add_load(self, name: str, change: Ints, capacity: Ints) -> list[cp_model.IntVar]:
        """Adds and returns (2), the load l[i] after each vertex, for one kind of capacity."""
        problem, cp = self.problem, self.cp
        # The domain is (14), l[i] <= Q, for the largest vehicle that may come.
        largest = (problem.serves * capacity[:, None]).max(axis=0, initial=0)
        load = self._variables(np.maximum(change, 0), largest + np.minimum(change, 0), name)
        q, sizes = change.tolist(), capacity.tolist()
        for start, end in zip(problem.starts, problem.ends, strict=True):
            cp.add(load[start] == q[start])  # (15), after the fixed partial route
            cp.add(load[end] == 0)
        for (i, j), used in self.successor.items():
            cp.add(load[j] == load[i] + q[j]).only_enforce_if(used)  # (13), from starts too
        if len(set(sizes)) > 1:
            for pickup in problem.pickups:  # (14), where Q depends on the vehicle
                size = cp.new_int_var(min(sizes), max(sizes), f"most_{name}[{pickup}]")
                cp.add_element(self.vehicle[pickup], sizes, size)
                cp.add(load[pickup] <= size)
        return load

    def _limit_the_rides(self) -> None:
        problem = self.problem
        for pickup, dropoff, limit in zip(problem.pickups, problem.dropoffs, problem.limit, strict=True):
            if limit < problem.latest[dropoff] - problem.earliest[pickup]:
                self.cp.add(self.time[dropoff] - self.time[pickup] <= int(limit))  # (16)
        for start, end, longest in zip(problem.starts, problem.ends, problem.longest, strict=True):
            if longest < problem.latest[end] - problem.earliest[start]:
                self.cp.add(self.time[end] - self.time[start] <= int(longest))  # Cordeau's route duration

    def _order_instant_rides(self) -> None:
        """Ranks the vertices wherever a ride can take no time, since (10) would then let its drop-off come first."""
        problem = self.problem
        instant = problem.leg == 0
        rides = [ride for ride in zip(problem.pickups, problem.dropoffs, strict=True) if instant[ride]]
        if not rides:
            return
        rank = [self.cp.new_int_var(0, problem.size, f"rank[{i}]") for i in range(problem.size)]
        for pickup, dropoff in rides:
            self.cp.add(rank[pickup] < rank[dropoff])
        for (i, j), used in self.successor.items():
            if instant[i, j]:
                self.cp.add(rank[i] < rank[j]).only_enforce_if(used)

    def _limit_the_stops(self) -> None:
        """Adds Li et al.'s η, the most stops within a ride. For a rider on board, they count from the start vertex."""
        problem = self.problem
        first = dict(zip(problem.dropoffs, problem.pickups, strict=True))
        first |= {i: int(problem.serves[:, i].argmax()) for i in problem.on_board}
        rides = {last: begins for last, begins in first.items() if problem.most_stops[last] < problem.size}
        if not rides:
            return
        position = [self.cp.new_int_var(0, problem.size, f"position[{i}]") for i in range(problem.size)]
        for (i, j), used in self.successor.items():
            self.cp.add(position[j] == position[i] + 1).only_enforce_if(used)
        for last, begins in rides.items():
            self.cp.add(position[last] - position[begins] - 1 <= int(problem.most_stops[last]))

    def _place_the_breaks(self) -> None:
        """Puts each floating break at the place of the vertex before it, and times the next leg from there."""
        problem, cp = self.problem, self.cp
        fixed = cp_model.Domain.from_values(np.flatnonzero(~problem.floats).tolist())
        self._spot = {i: self._variable(fixed, f"place_of_break[{i}]") for i in np.flatnonzero(problem.floats).tolist()}
        for (i, j), used in self.successor.items():
            if j in self._spot:
                cp.add(self._spot[j] == self._spot.get(i, i)).only_enforce_if(used)
        legs = self.after_breaks("travel", lambda i: problem.onward + problem.dwell[i] * problem.is_elsewhere)
        for (i, j), leg in legs.items():
            cp.add(self.time[i] + leg <= self.time[j]).only_enforce_if(self.successor[i, j])  # (11)

    def after_breaks(self, name: str, table_for: Callable[[int], Ints]) -> dict[tuple[int, int], cp_model.IntVar]:
        """Returns a variable for each arc out of a floating break, which is 0 unless the arc is used.

        If it is used, the variable is the entry of `table_for(i)` whose row is the vertex that gives break i its place,
        and whose column is the arc's other end.
        """
        entries = {}
        for (i, j), used in self.successor.items():
            if i in self._spot and j not in self._spot and i in self.problem.dropoffs:
                column = table_for(i)[:, j].tolist()
                entry = self.cp.new_int_var(0, max(column), f"{name}[{i},{j}]")
                entries[i, j] = self.cp.new_int_var(0, max(column), f"{name}_if_used[{i},{j}]")
                self.cp.add_element(self._spot[i], column, entry)
                self.cp.add(entries[i, j] == entry).only_enforce_if(used)
                self.cp.add(entries[i, j] == 0).only_enforce_if(~used)
        return entries

    def _limit_the_duties(self) -> None:
        """Adds the route limits of the vehicles that have breaks.

        A route begins no later than a direct drive to any of its stops would, and ends no sooner than a direct drive
        from any of them.
        """
        cp = self.cp
        for duty in self.problem.duties:
            begins = cp.new_int_var(-NEVER, NEVER, f"route_begins[{duty.vehicle}]")
            for i, out, home in zip(duty.stops.tolist(), duty.out.tolist(), duty.home.tolist(), strict=True):
                is_elsewhere = cp.new_bool_var(f"not_in_vehicle[{i},{duty.vehicle}]")
                cp.add(self.vehicle[i] != duty.vehicle).only_enforce_if(is_elsewhere)
                counts = [~is_elsewhere, *([~self.left_out[i]] if i in self.left_out else [])]
                ends_by = begins + duty.limit if duty.limit < NEVER else duty.until
                cp.add(begins <= self.time[i] - out).only_enforce_if(counts)
                cp.add(self.time[i] + home <= ends_by).only_enforce_if(counts)

    def keep_together(self, pickups: Sequence[int]) -> None:
        """Makes a plan serve either all of these optional rides or none of them."""
        for one, other in pairwise(pickups):
            self.cp.add(self.left_out[one] == self.left_out[other])

    def exclude(self, route: Route) -> None:
        """Forbids every plan that contains this route."""
        vertex = self.problem.vertex_of
        self.cp.add_bool_or([~self.successor[vertex[i], vertex[j]] for i, j in route.arcs])

    def hint(self, successors: Mapping[int, int]) -> None:
        for arc in successors.items():
            if arc in self.successor:
                self.cp.add_hint(self.successor[arc], True)

    def minimise_driving(self, first: cp_model.CpSolver) -> None:
        """Adds the objective of least driving, with the solution of `first` as the hint."""
        self.cp.clear_hints()
        for used in self.successor.values():
            self.cp.add_hint(used, first.boolean_value(used))
        seconds = [int(self.problem.driving[arc]) for arc in self.successor]
        self.cp.minimize(cp_model.LinearExpr.weighted_sum(list(self.successor.values()), seconds))

    def paths(self, solver: cp_model.CpSolver) -> list[list[int]]:
        """Returns each vehicle's vertices in the solver's solution, from its start to its end."""
        successor = {i: j for (i, j), used in self.successor.items() if solver.boolean_value(used)}
        paths = [[start] for start in self.problem.starts]
        for path in paths:
            while path[-1] in successor:
                path.append(successor[path[-1]])
        return paths

    def routes(self, solver: cp_model.CpSolver) -> list[Route]:
        return [Route.along(self.problem.stops[path].tolist()) for path in self.paths(solver)]
