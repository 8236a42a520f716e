"""Counts the summary's figures on lateness again, from the stops."""

import math
from collections.abc import Mapping, Sequence

from stp.audit.context import RunContext
from stp.model import Stop


def punctuality(context: RunContext, visits: Mapping[str | None, Sequence[Stop]]) -> dict[str, float]:
    """Returns the figures on lateness. A stranded ride counts as late for whatever part of it did not happen."""
    rides = missed = overlong = 0
    lateness = []
    for name, request in context.requests.items():
        own = visits.get(name, ())
        if not own and name not in context.stranded:
            continue
        rides += 1
        pickup = min((stop for stop in own if stop.kind == "pickup"), key=lambda s: s.service_start, default=None)
        dropoff = next((stop for stop in own if stop.kind == "dropoff"), None)
        if pickup is None:
            missed += 1
        else:
            promised = context.promises[name].promised_until
            lateness.append(max(pickup.service_start - _limit(request.latest_pickup, promised), 0))
        if pickup is None or dropoff is None:
            overlong += 1
        else:
            due = min(_limit(request.latest_dropoff), pickup.service_end + _limit(request.max_ride_s))
            overlong += dropoff.service_start > due
    return {
        "on_time_rate": 1 - (missed + sum(seconds > 0 for seconds in lateness)) / max(rides, 1),
        "late_s_p95": sorted(lateness)[math.ceil(len(lateness) * 95 / 100) - 1] if lateness else 0,
        "overlong_rate": overlong / max(rides, 1),
    }


def _limit(*limits: int | None) -> float:
    return min((limit for limit in limits if limit is not None), default=math.inf)
