"""Makes one explanation of those for each stretch of service in which a ride may take place."""

import math
from collections.abc import Sequence
from time import monotonic

from stp.engine.advice import explaining
from stp.engine.advice.explaining import Explanation
from stp.engine.advice.inquiry import Inquiry
from stp.engine.stretches import reason_of_all


def explain(inquiry: Inquiry, deadline: float) -> Explanation:
    """Explains the decision on a request. It is `infeasible` only if that is so in every stretch of service."""
    state, refusals = inquiry.state, []
    specs = state.specs(inquiry.request, state.ledger.count, inquiry.now)
    for done, spec in enumerate(specs):
        share = deadline if deadline == math.inf else monotonic() + (deadline - monotonic()) / (len(specs) - done)
        explanation = explaining.explain(inquiry._replace(spec=spec), share)
        if explanation.status in ("accepted", "pending"):
            return explanation
        refusals.append(explanation)
    unproved = [refusal for refusal in refusals if refusal.status != "infeasible"]
    return unproved[0] if unproved else _of_all(refusals)


def _of_all(proved: Sequence[Explanation]) -> Explanation:
    """Joins the conflicts, which together keep the ride out of every stretch, and the rules that would open any."""
    conflicts = {one.conflict for one in proved if one.conflict}
    return Explanation(
        "infeasible",
        reason_of_all(one.reason for one in proved),
        tuple(dict.fromkeys(name for one in proved for name in one.conflict)),
        len(conflicts) <= 1 and all(one.minimal for one in proved),
        tuple(dict.fromkeys(rule for one in proved for rule in one.rules)),
    )
