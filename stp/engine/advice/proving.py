"""Proves that no plan serves a ride."""

import math

from stp.dispatch.exact import Exact
from stp.engine.advice.inquiry import Inquiry
from stp.engine.queries import ahead
from stp.engine.snapshots import situation_in
from stp.proofs.finding import find_proof
from stp.proofs.proof import Proof


def prove(inquiry: Inquiry) -> Proof | None:
    """Asks the exact methods, whatever the strategy. The request counts with the windows that a policy leaves it.

    A proof has one pair of windows for a ride, so under a feed it must hold for the span of all stretches of service.
    """
    state, request = ahead(inquiry.state, inquiry.now), inquiry.request
    situation = situation_in(state)
    ride = situation.receive(request, state.spec(request, state.ledger.count, inquiry.now))
    if Exact(state.options, state.fleet).decide(state.fleet.copy(), ride, math.inf).status != "infeasible":
        return None
    return find_proof(situation, ride)
