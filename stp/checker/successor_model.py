"""The successor model of a whole snapshot, for a researcher to add to and to solve."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from stp.checker.promises import with_feasible_routes
from stp.checker.verdict import Acceptance, Refusal, Verdict
from stp.dispatch.exact import Exact
from stp.dispatch.strategy import proved_impossible
from stp.errors import InputError, flag, instance, suggestion
from stp.fleet import compiling, dropoff_of
from stp.model import Request, Status
from stp.model.rules import Rule
from stp.options import Options
from stp.proofs.proof import Proof
from stp.snapshots.loading import Situation, load
from stp.snapshots.snapshot import Snapshot, check_newcomer
from stp.solvers.cpsat import Runs
from stp.solvers.successor.building import PARAMETERS, Blueprint
from stp.solvers.successor.graph import build_problem
from stp.solvers.successor.model import Model
from stp.solvers.successor.pairs import without_blocked_vehicles
from stp.solvers.successor.symmetry import interchangeable
from stp.solvers.successor.timing import solve_with_times

_NOT_FOUND = "the solver found neither a plan that can be driven nor a proof, within its limits"
_NO_PLAN_FOR_ALL = "no plan serves all the rides, including the promised ones that are in no plan yet"
_UNSETTLED = "the model has no solution as it stands; whether it has one without the added constraints is not known"


class SuccessorModel:
    """This is Elting and Ehmke's constraint model for a snapshot's rides, and for one more `request` if given.

    Add constraints or an objective to `cp`, and then call `solve`. For each of the `vertices` i and j, there are the
    variables `successor[i, j]`, `load[i]`, `vehicle[i]` and `time[i]`. With `break_symmetry`, the model keeps only one
    of the plans that differ by a swap of like vehicles, so constraints must not tell those vehicles apart.
    """

    cp: cp_model.CpModel
    vertices: range
    successor: dict[tuple[int, int], cp_model.IntVar]  # any other pair of vertices gives a false literal
    load: Sequence[cp_model.IntVar]  # the people on board after the vertex
    vehicle: Sequence[cp_model.IntVar]  # a position in the snapshot's vehicles
    time: Sequence[cp_model.IntVar]  # the start of service, on the snapshot's clock

    def __init__(self, snapshot: Snapshot, request: Request | None = None, *, break_symmetry: bool = False) -> None:
        instance(snapshot, Snapshot, "snapshot")
        if request is not None:
            check_newcomer(snapshot, request)
        self._request, self._breaks_symmetry = request, flag(break_symmetry, "break_symmetry")
        self._situation, self._unplanned = _situation_of(snapshot)
        self._ride = None if request is None else self._situation.receive(request)

        fleet = self._situation.fleet
        rides = np.array([*fleet.movable(), *self._unplanned, *([] if self._ride is None else [self._ride])], np.int64)
        problem = without_blocked_vehicles(build_problem(fleet, np.arange(fleet.size), rides))
        self._blueprint = Blueprint(fleet, problem, interchangeable(fleet, problem) if break_symmetry else [])
        self._model = model = self._blueprint.build()
        self.cp, self.vertices = model.cp, range(problem.size)
        self.successor = _Successors(model)
        self.load, self.vehicle, self.time = tuple(self._people()), tuple(model.vehicle), tuple(model.time)
        every_ride = np.concatenate([rides[~fleet.rides(rides).is_break], fleet.on_board()]).tolist()
        self._rides = {self._situation.id_of(ride): ride for ride in every_ride}

    def __repr__(self) -> str:
        return f"<SuccessorModel: {len(self.vertices):,} vertices, {len(self.successor):,} arcs>"

    def pickup(self, id: str) -> int:
        """Returns the vertex of a ride's pickup. A rider on board has none."""
        vertex = self._model.problem.vertex_of.get(self._ride_of(id))
        if vertex is None:
            raise InputError(f"the rider {id!r} is on board, so the model has only the drop-off", "id")
        return vertex

    def dropoff(self, id: str) -> int:
        """Returns the vertex of a ride's drop-off."""
        return self._model.problem.vertex_of[dropoff_of(self._ride_of(id))]

    def solve(self, **sat_parameters: Any) -> Verdict:
        """Solves the model as it now stands, with these CP-SAT parameters. The plan keeps the model's times.

        Unless a limit is given, it stops after 10 units of `max_deterministic_time` or a minute, whichever comes first.
        """
        runs = partial(Runs, sat_parameters, {} if self.cp.has_objective() else PARAMETERS)
        answer, planned = solve_with_times(self._model, self._situation.fleet, runs())
        if answer == "unknown":
            return _Unsolved(self._situation, "not_found", _NOT_FOUND)
        if answer == "infeasible":
            return _Infeasible(self._situation, partial(self._why_infeasible, runs))
        situation = self._situation.copy()
        situation.fleet = planned
        situation.unplaced = [ride for ride in situation.unplaced if ride not in self._unplanned]
        return Acceptance(situation, self._ride, self._situation.fleet.driving_s())

    def _ride_of(self, id: str) -> int:
        if isinstance(id, str) and id in self._rides:
            return self._rides[id]
        if id in map(self._situation.id_of, self._situation.unplaced):
            raise InputError(f"no vehicle can serve the planned ride {id!r} even late, so it is not in the model", "id")
        raise InputError(f"the model has no ride {id!r}{suggestion(id, self._rides)}", "id")

    def _people(self) -> list[cp_model.IntVar]:
        """Returns the load in people. The model's own load of seats leaves out wheelchairs, and a break fills it."""
        fleet, problem = self._situation.fleet, self._model.problem
        stops, shifts = fleet.stops(problem.stops), fleet.shifts()
        change = np.where(stops.is_break, 0, stops.change.people)
        change[problem.starts] = shifts.head.load.people
        if (change == problem.change[0]).all():
            return [load.with_name(f"load[{i}]") for i, load in enumerate(self._model.loads["seats"])]
        return self._model.add_load("load", change, shifts.capacity.people)

    def _why_infeasible(self, runs: Callable[[], Runs]) -> Verdict:
        """Finds out whether the rides have a plan without what the user added, by `exact` or else by a fresh model."""
        compiling.load(*Exact.needs)
        situation = self._situation.copy()
        fleet, exact = situation.fleet, Exact(Options(), situation.fleet)
        are_placed = all(exact.decide(fleet, ride, math.inf).status == "accepted" for ride in self._unplanned)
        situation.unplaced = [ride for ride in situation.unplaced if not fleet.rides(ride).is_routed]

        status: Status = "accepted" if are_placed else "not_found"
        if are_placed and self._ride is not None:
            status = exact.decide(fleet, self._ride, math.inf).status
        if status == "not_found":
            answer, _ = solve_with_times(self._blueprint.build(), self._situation.fleet, runs())
            status = "accepted" if answer == "feasible" else "infeasible" if answer == "infeasible" else "not_found"

        if status == "accepted":
            symmetry = ", together with the breaking of symmetry," if self._breaks_symmetry else ""
            return _Unsolved(situation, "infeasible", f"a plan exists, but the added constraints{symmetry} rule it out")
        if status == "not_found":
            return _Unsolved(situation, "infeasible", _UNSETTLED)
        if not are_placed or self._request is None or self._ride is None:
            return _Unsolved(situation, "infeasible", _NO_PLAN_FOR_ALL)
        cause = proved_impossible(fleet, self._ride, "cp-sat").reason
        return Refusal(situation, self._request, self._ride, "infeasible", cause)


def _situation_of(snapshot: Snapshot) -> tuple[Situation, list[int]]:
    """Returns the snapshot with its plans relaxed as `check` would, and the promised rides that are in no plan."""
    compiling.load("insertion")
    loaded = load(snapshot)
    unplanned, loaded.situation.unplaced = loaded.situation.unplaced, []
    situation = with_feasible_routes(snapshot, loaded, math.inf)
    situation.unplaced = [*situation.unplaced, *unplanned]
    return situation, unplanned


class _Successors(dict[tuple[int, int], cp_model.IntVar]):
    """It holds the possible arcs, and gives a false literal for any other pair of vertices."""

    def __init__(self, model: Model) -> None:
        super().__init__(model.successor)
        self._vertices, self._never = range(model.problem.size), model.cp.new_int_var(0, 0, "false")

    def __missing__(self, arc: Any) -> cp_model.IntVar:
        if not (isinstance(arc, tuple) and len(arc) == 2 and all(vertex in self._vertices for vertex in arc)):
            raise InputError(f"expected two of the model's {len(self._vertices):,} vertices, not {arc!r}", "successor")
        return self._never


class _Unsolved(Verdict):
    """It has a reason, and blames no rule and no ride."""

    def __init__(self, situation: Situation, status: Status, reason: str) -> None:
        self._situation, self.status, self._reason = situation, status, reason

    @property
    def reason(self) -> str:
        return self._reason


class _Infeasible(Verdict):
    """It finds out only when asked whether the rides or the user's constraints are to blame."""

    status = "infeasible"

    def __init__(self, situation: Situation, find_cause: Callable[[], Verdict]) -> None:
        self._situation, self._find_cause = situation, find_cause

    @cached_property
    def _cause(self) -> Verdict:
        return self._find_cause()

    @property
    def reason(self) -> str:
        return self._cause.reason

    @property
    def rules(self) -> tuple[Rule, ...]:
        return self._cause.rules

    @property
    def conflict(self) -> tuple[str, ...]:
        return self._cause.conflict

    @property
    def proof(self) -> Proof | None:
        return self._cause.proof
