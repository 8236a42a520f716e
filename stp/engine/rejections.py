"""Writes the proof of a rejection that has just been made. The state stays as it is."""

import math
from collections.abc import Sequence

from stp.dispatch.exact import Exact
from stp.engine.queries import ahead
from stp.engine.snapshots import situation_in
from stp.engine.state import EngineState
from stp.proofs.finding import find_proof
from stp.proofs.proof import Proof


def prove_rejection(state: EngineState, numbers: Sequence[int]) -> Proof | None:
    """Returns a proof that no plan serves all of the requests with these numbers, or None if none is found.

    They are one request or one group, and the clock must not have moved since they were rejected.
    """
    draft = ahead(state, state.fleet.now)
    fleet, situation = draft.fleet, situation_in(draft)
    *earlier, last = fleet.receive_all([draft.spec_of(number) for number in numbers]).tolist()
    for ride in earlier:  # each one that fits counts as promised in the proof against the next
        status = Exact(draft.options, fleet).decide(fleet, ride, math.inf).status
        if status != "accepted":
            return find_proof(situation, ride) if status == "infeasible" else None
    return find_proof(situation, last)
