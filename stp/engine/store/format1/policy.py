"""A request policy as format 1 enforced it. Its refusals were not stored."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

Request = Mapping[str, Any]


class Policy:
    def __init__(self, options: Mapping[str, Any], vehicles: Sequence[Mapping[str, Any]]) -> None:
        self._dod, self._adv, self._u = (options["policy"][part] for part in ("dod", "adv", "u"))
        self._opening = min(vehicle["shift_start"] for vehicle in vehicles)
        self._counts_rides = options["expected_requests"] is not None
        shifts = sum(vehicle["shift_end"] - vehicle["shift_start"] for vehicle in vehicles)
        total = options["expected_requests"] if self._counts_rides else shifts
        self._quota = total - math.floor(total * self._dod + 0.5 + 1e-9) if self._dod else math.inf

    def share(self, request: Request, now: int, direct: int) -> int:
        if now >= self._opening:
            return 0
        return 1 if self._counts_rides else max(direct + 2 * request.get("service_s", 0), 1)

    def objection(self, request: Request, now: int, direct: int, used: int) -> str:
        found = []
        if now < self._opening and used + self.share(request, now, direct) > self._quota:
            found.append(
                f"the quota of pre-bookings is used up: book at {self._opening} or later, once service has started"
            )
        if self._adv:
            found.append(self._short_notice(request, now, direct))
        if self._u:
            found.append(self._narrow_window(request, now))
        return "; ".join(filter(None, found))

    def _short_notice(self, request: Request, now: int, direct: int) -> str:
        field, ready = "earliest_pickup", request.get("earliest_pickup", now)
        time = ready
        arrivals = [name for name in ("earliest_dropoff", "latest_dropoff") if name in request]
        if arrivals and "earliest_pickup" not in request and "latest_pickup" not in request:
            field, time = arrivals[0], request[arrivals[0]]
            ready = time - direct - request.get("service_s", 0)
        if (missing := now + round(self._adv * 60) - ready) <= 0:
            return ""
        return f"too little notice: the policy needs {self._adv:g} minutes, so set {field} to {time + missing} or later"

    def _narrow_window(self, request: Request, now: int) -> str:
        width = round(self._u * 60)
        for stop, default in (("pickup", now), ("dropoff", None)):
            opens, closes = request.get(f"earliest_{stop}", default), request.get(f"latest_{stop}")
            if opens is not None and closes is not None and closes - opens < width:
                return (
                    f"too narrow a window: the policy needs {self._u:g} minutes, "
                    f"so set latest_{stop} to {opens + width} or later"
                )
        return ""
