"""Checks the money and the summary against the stops and the decisions."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from stp.audit.context import RunContext, Violation, Violations
from stp.model import STATUSES, Decision, SharedCost
from stp.model.accounts import Accounts, Payment
from stp.model.event import REQUEST_EVENTS


def check_money(
    context: RunContext, accounts: Accounts, summary: Mapping[str, Any], payments: Sequence[Payment] | None
) -> Violations:
    scenario, objective, due = context.scenario, context.scenario.objective, accounts.payments()
    # After a cancellation or a breakdown a share may be above the budget, and the driver bears the difference.
    if isinstance(objective, SharedCost) and not (
        context.is_disrupted or any(event.event in REQUEST_EVENTS for event in scenario.events)
    ):
        for trip, payment in zip(accounts.trips, due, strict=True):
            if trip.share > payment.price and not _close(trip.share, payment.price):
                yield Violation(
                    "budget", f"request {payment.request!r} costs {trip.share:g}, over its {payment.price:g}"
                )
    if payments is not None:
        stated, expected = ({payment.request: payment for payment in listed} for listed in (payments, due))
        for name in expected | stated:
            if name not in stated or name not in expected or not all(map(_close, stated[name][1:], expected[name][1:])):
                yield Violation("payment", f"request {name!r} does not pay what its ride comes to")
    if summary.get("objective") is None:
        return
    value, bound = accounts.value(), summary.get("bound")
    if not _close(summary["objective"], value):
        yield Violation("summary", f"objective is given as {summary['objective']!r}, but the stops make it {value:g}")
    if isinstance(bound, int | float) and not _close(bound, value) and (bound > value) == (objective == "distance"):
        yield Violation("summary", f"the plan's {value:g} is better than its bound of {bound:g}")
    served = {trip.request.id for trip in accounts.trips}
    for request in scenario.requests if "bound" in summary else ():
        if request.id not in served and (objective == "distance" or request.assigned_to):
            yield Violation("served once", f"request {request.id!r} must be served, but is not")


def _close(stated: object, value: float) -> bool:
    return isinstance(stated, int | float) and math.isclose(stated, value, rel_tol=1e-8, abs_tol=2e-6)


def check_summary(decisions: Sequence[Decision], summary: Mapping[str, Any]) -> Violations:
    counts = Counter(decision.status for decision in decisions)
    expected: dict[str, float] = {
        "requests": len(decisions),
        **{status: counts[status] for status in STATUSES},
    }
    expected["rejection_rate"] = 1 - counts["accepted"] / len(decisions) if decisions else 0
    return check_figures(summary, expected, "decisions")


def check_figures(summary: Mapping[str, Any], expected: Mapping[str, float], source: str) -> Violations:
    for key, value in expected.items():
        stated = summary.get(key)
        if not _close(stated, value):
            yield Violation("summary", f"{key} is given as {stated!r}, but the {source} make it {value:g}")
