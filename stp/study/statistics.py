"""A run's figures, computed from its record alone. docs/outputs.md defines each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stp.kernel.state import DROPOFF, PICKUP
from stp.model import STATUSES, Decision, Request, Scenario
from stp.model.request import wanted_pickup
from stp.model.scenario import booking_time, direct_seconds
from stp.model.vehicle import service_start
from stp.travel import NEVER

Summary = dict[str, Any]


def summarise(
    scenario: Scenario, requests: Sequence[Request], decisions: Sequence[Decision], rows: NDArray[Any]
) -> Summary:
    """`requests` and `decisions` are in the order of deciding, which is how `rows` numbers them."""
    direct = direct_seconds(scenario.network, requests)
    return {
        **_bookings(scenario, requests, decisions, direct),
        **_legs(scenario, rows),
        **_rides(requests, rows, direct),
        **_latency(decisions),
    }


def _ratio(part: float, total: float) -> float:
    """Where there is nothing to average, a figure is 0, so that every one is finite."""
    return float(part / total) if total else 0.0


def _bookings(
    scenario: Scenario, requests: Sequence[Request], decisions: Sequence[Decision], direct: Sequence[int]
) -> Summary:
    opening = service_start(scenario.vehicles)
    first_booking = booking_time(requests[0]) if requests else opening
    closing = max(vehicle.shift_end for vehicle in scenario.vehicles)
    horizon = scenario.horizon_s or max(closing - min(opening, first_booking), 1)

    statuses = [decision.status for decision in decisions]
    total, accepted = len(requests), statuses.count("accepted")
    prebooked = sum(decision.decided_at < opening for decision in decisions)  # these were decided first
    prebooked_rejected = prebooked - statuses[:prebooked].count("accepted")
    reaction = np.array(list(map(_reaction_time, requests[prebooked:], direct[prebooked:])))
    return {
        "requests": total,
        **{status: statuses.count(status) for status in STATUSES},
        "rejection_rate": _ratio(total - accepted, total),
        **{f"{status}_rate": _ratio(statuses.count(status), total) for status in STATUSES[1:]},
        "prebooked": prebooked,
        "spontaneous": total - prebooked,
        "rejection_rate_prebooked": _ratio(prebooked_rejected, prebooked),
        "rejection_rate_spontaneous": _ratio(total - accepted - prebooked_rejected, total - prebooked),
        "dod": _ratio(total - prebooked, total),
        "edod": _ratio(np.clip(1 - reaction / horizon, 0, 1).sum(), total),
    }


def _reaction_time(request: Request, direct: int) -> int:
    if request.latest_pickup is not None:
        return request.latest_pickup - booking_time(request)
    if request.latest_dropoff is not None:
        return request.latest_dropoff - direct - request.service_s - booking_time(request)
    return NEVER


def leg_origins(scenario: Scenario, rows: NDArray[Any]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For each stop, the place that its vehicle came from and the people that it carried on the way."""
    starts = scenario.network._positions([vehicle.start for vehicle in scenario.vehicles])
    vehicle = rows["vehicle"]
    origins, loads = starts[vehicle], np.zeros(len(rows), dtype=np.int64)
    continues = np.flatnonzero(vehicle[1:] == vehicle[:-1])
    origins[continues + 1], loads[continues + 1] = rows["place"][continues], rows["load"][continues]
    return origins, loads


def _legs(scenario: Scenario, rows: NDArray[Any]) -> Summary:
    origins, loads = leg_origins(scenario, rows)
    driven = origins != rows["place"]
    km, loads = scenario.network._km(origins[driven], rows["place"][driven]), loads[driven]
    loaded = loads > 0
    known = np.isfinite(km).all()
    return {
        "occupancy": _ratio(loads.sum(), len(loads)),
        "occupancy_loaded": _ratio(loads.sum(), loaded.sum()),
        "loaded_km": float(km[loaded].sum()) if known else None,
        "empty_km": float(km[~loaded].sum()) if known else None,
        "driving_s": int((rows["service_start"] - rows["departed_at"]).sum()),
    }


def _rides(requests: Sequence[Request], rows: NDArray[Any], direct: Sequence[int]) -> Summary:
    is_pickup, is_dropoff = rows["kind"] == PICKUP, rows["kind"] == DROPOFF
    served = rows["request"][is_pickup]
    arrival = np.zeros(len(requests), dtype=np.int64)
    arrival[rows["request"][is_dropoff]] = rows["service_start"][is_dropoff]
    ride, shortest = arrival[served] - rows["service_end"][is_pickup], np.array(direct)[served]
    moved = shortest > 0
    ready = [wanted_pickup(requests[at], booking_time(requests[at]), direct[at]) for at in served.tolist()]
    booked = [requests[at].booked_at for at in served.tolist()]
    waits = np.maximum(rows["service_start"][is_pickup] - np.maximum(ready, booked), 0)
    return {
        "excess_ride": _ratio((ride[moved] / shortest[moved] - 1).sum(), moved.sum()),
        "wait_s": _ratio(waits.sum(), len(waits)),
        "wait_s_max": int(waits.max(initial=0)),
    }


def _latency(decisions: Sequence[Decision]) -> Summary:
    times = sorted(decision.decision_ms for decision in decisions) or [0.0]
    ranks = {"p50": 50, "p95": 95, "p99": 99, "max": 100}
    return {f"decision_ms_{name}": times[(len(times) * rank - 1) // 100] for name, rank in ranks.items()}
