"""Writing a proof for a ride that the exact methods have shown to be impossible."""

from collections.abc import Iterator, Sequence

import numpy as np

from stp import verifier
from stp.fleet import Fleet, Ints
from stp.fleet.diagnosis.obstacles import obstacle
from stp.fleet.reach import able_vehicles
from stp.model.limits import LimitsInForce
from stp.proofs.arguments import argued
from stp.proofs.instances import InstanceWriter, Json, breaks_by_name, compacted
from stp.proofs.proof import Proof, text_of
from stp.snapshots.loading import Situation
from stp.solvers.budget import Budget
from stp.solvers.conflicts import find_conflict

_CONFLICT_WORK = 5.0
_FEW_RIDES = 12


def find_proof(situation: Situation, ride: int) -> Proof | None:
    """Returns the smallest proof found, or None if none is that the verifier can check."""
    limits, fleet = situation.limits_in_force([ride]), situation.fleet.copy()
    for others in _conflicts(fleet, ride):
        rides = np.append(ride, others[np.argsort(fleet.rides(others).pickup.latest, kind="stable")])
        able = set(able_vehicles(fleet, rides)[0].tolist())
        concerned = [at for at, shift in enumerate(situation.shifts) if shift in able]
        for content in _instances(limits, list(map(situation.id_of, rides.tolist())), concerned):
            if (proof := _written(content)) is not None:
                return proof
    return None


def _conflicts(fleet: Fleet, ride: int) -> Iterator[Ints]:
    """Yields sets of other rides that may be enough. A proof that relaxes a rule can need more than the engine did."""
    movable = fleet.movable()
    others = movable[~fleet.rides(movable).is_break]
    conflict = others[:0] if obstacle(fleet, ride) else find_conflict(fleet, ride, Budget(_CONFLICT_WORK)).rides
    yield conflict
    if len(conflict) < len(others) <= _FEW_RIDES:
        yield others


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


def _written(instance: Json) -> Proof | None:
    content = argued(compacted(instance))
    proof = None if content is None else Proof(content)
    return proof if proof is not None and len(text_of(proof).encode()) <= verifier.MOST_BYTES else None
