"""Writing a proof for a ride that the exact methods have shown to be impossible."""

from collections.abc import Iterator, Sequence

import numpy as np

from stp import verifier
from stp.fleet import Fleet, Ints, Route
from stp.fleet.diagnosis.obstacles import obstacle
from stp.fleet.reach import able_vehicles
from stp.model.limits import LimitsInForce
from stp.proofs.arguments import argued
from stp.proofs.instances import InstanceWriter, Json, breaks_by_name, compacted
from stp.proofs.proof import Proof, text_of
from stp.snapshots.loading import Situation
from stp.solvers.budget import Budget
from stp.solvers.columns.deciding import CoveringProblem
from stp.solvers.conflicts import find_conflict
from stp.solvers.neighbours import neighbours, widening

_CONFLICT_WORK, _LP_WORK = 3.0, 10.0
_FEW_RIDES, _FIRST_LP_SIZE, _MOST_WITHOUT_WEIGHTS = 12, 16, 40


def find_proof(situation: Situation, ride: int) -> Proof | None:
    """Returns the smallest proof found, or None if none is that the verifier can check."""
    limits, fleet = situation.limits_in_force([ride]), situation.fleet.copy()
    for rides, weights in _candidates(fleet, ride):
        able = set(able_vehicles(fleet, rides)[0].tolist())
        concerned = [at for at, shift in enumerate(situation.shifts) if shift in able]
        for content in _instances(limits, list(map(situation.id_of, rides.tolist())), concerned):
            if (proof := _written(content, weights)) is not None:
                return proof
    return None


def _candidates(fleet: Fleet, ride: int) -> Iterator[tuple[Ints, Sequence[float]]]:
    """Yields sets of rides that may have a proof, the new one first, each with weights if any are known.

    The smallest conflict may have none, since a proof relaxes some rules and an exhaustion takes long. More rides can
    then make up for that.
    """
    movable = fleet.movable()
    others = movable[~fleet.rides(movable).is_break]
    conflict = others[:0] if obstacle(fleet, ride) else find_conflict(fleet, ride, Budget(_CONFLICT_WORK)).rides
    if len(conflict) <= _MOST_WITHOUT_WEIGHTS:
        yield _in_order(fleet, ride, conflict), ()
    if len(conflict) < len(others) <= _FEW_RIDES:
        yield _in_order(fleet, ride, others), ()
    elif weights := _route_lp_weights(fleet, ride):
        rides = _in_order(fleet, ride, np.array([other for other in weights if other != ride], np.int64))
        yield rides, [weights.get(one, 0.0) for one in rides.tolist()]


def _in_order(fleet: Fleet, ride: int, others: Ints) -> Ints:
    return np.append(ride, others[np.argsort(fleet.rides(others).pickup.latest, kind="stable")])


def _route_lp_weights(fleet: Fleet, ride: int) -> dict[int, float]:
    """Solves the route LP on ever more of the nearest rides, until it cannot cover them. Returns its duals, if so."""
    everyone, budget = neighbours(fleet, ride), Budget(_LP_WORK)
    support: list[Route] = []
    for rides in widening(everyone[~fleet.rides(everyone).is_break], _FIRST_LP_SIZE):
        problem = CoveringProblem(fleet, rides)
        problem.suggest(support)
        problem.relax(budget)
        if not problem.is_covered:
            return problem.weights() if problem.is_impossible else {}
        support = problem.support
    return {}


def _instances(limits: LimitsInForce, rides: Sequence[str], concerned: Sequence[int]) -> Iterator[Json]:
    """Yields the instance of these rides alone, then with the riders on board, and then with the breaks too.

    Only the vehicles at the `concerned` positions bring theirs.
    """
    states = [limits.vehicles[at] for at in concerned]
    riders = [name for state in states for name in state.on_board]
    breaks = [name for name, (state, _) in breaks_by_name(limits).items() if state in states or not states]
    if len(rides) + len(breaks) > verifier.MOST_RIDES:
        return
    if len(rides) == 1 or not riders:
        yield InstanceWriter(limits, rides, [], ()).content()
    if riders:
        yield InstanceWriter(limits, rides, [], riders).content()
    if breaks:
        yield InstanceWriter(limits, rides, breaks, riders).content()


def _written(instance: Json, weights: Sequence[float]) -> Proof | None:
    content = argued(compacted(instance), weights)
    proof = None if content is None else Proof(content)
    return proof if proof is not None and len(text_of(proof).encode()) <= verifier.MOST_BYTES else None
