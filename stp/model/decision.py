"""Defines the answer to a request."""

from dataclasses import dataclass, field
from typing import Literal, get_args

Status = Literal["accepted", "infeasible", "not_found", "declined", "pending"]
STATUSES: tuple[Status, ...] = get_args(Status)[:-1]
"""These are the statuses that a finished run can have."""


@dataclass(frozen=True)
class Decision:
    """Holds the answer to a request.

    The status `infeasible` is proved, after `not_found` a plan may still exist, and `declined` is a rule's refusal. A
    `pending` request waits for a batch, and gets one of the other statuses later.

    `vehicle`, `pickup_at` and `dropoff_at` are the plan when the decision was made. They may change later, within the
    request's limits. `method` names the step that gave the answer. `shift_s` is how much later than asked a simulated
    rider agreed to travel. An accepted ride is picked up from `promised_from` to `promised_until`, where None is no
    limit.
    """

    request: str
    decided_at: int
    status: Status
    reason: str = ""
    method: str = ""
    vehicle: str | None = None
    pickup_at: int | None = None
    dropoff_at: int | None = None
    decision_ms: float = field(default=0.0, compare=False)
    shift_s: int = 0
    promised_from: int | None = field(default=None, compare=False)
    promised_until: int | None = field(default=None, compare=False)

    @property
    def accepted(self) -> bool:
        return self.status == "accepted"

    def __bool__(self) -> bool:
        return self.accepted
