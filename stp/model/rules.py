"""The rules by name, and the sentences that are made from those names."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Rule = Literal[
    "time_window",
    "max_ride_s",
    "seats",
    "wheelchairs",
    "max_weight",
    "max_parties",
    "max_stops",
    "needs",
    "assigned_to",
    "private",
    "budget",
    "breaks",
    "shift",
    "max_route_s",
    "stop_s",
    "traffic",
    "promise_s",
    "no_way",
]

PHRASES: dict[Rule, str] = {
    "time_window": "its time windows",
    "max_ride_s": "the ride limits",
    "seats": "the seats",
    "wheelchairs": "the wheelchair places",
    "max_weight": "the limit on weight",
    "max_parties": "the limit on parties",
    "max_stops": "the limit on stops within a ride",
    "needs": "the skills that it needs",
    "assigned_to": "its pin to one vehicle",
    "private": "a private ride",
    "budget": "its budget",
    "breaks": "the breaks",
    "shift": "the hours of the shifts",
    "max_route_s": "the limit on the route",
    "stop_s": "the stop time",
    "traffic": "the traffic",
    "promise_s": "the narrowed promises",
    "no_way": "a missing way between two places",
}


@dataclass(frozen=True, slots=True)
class Violation:
    """A plan breaks this rule. `request` is None for a rule of the driver's.

    `by` says how far, in the rule's own unit: seconds, seats, stops, missing skills, or money for a budget.
    """

    rule: Rule
    request: str | None
    vehicle: str
    by: float

    def __str__(self) -> str:
        rider = "" if self.request is None else f" for request {self.request!r}"
        return f"vehicle {self.vehicle!r} breaks the rule {self.rule}{rider}, by {self.by:,}"


def named(rules: Sequence[Rule], joint: str) -> str:
    """Lists the rules in words, with a joint such as "or" before the last."""
    *firsts, last = (PHRASES[rule] for rule in rules)
    return f"{', '.join(firsts)} {joint} {last}" if firsts else last
