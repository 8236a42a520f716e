"""Computes a run's figures from its record alone. docs/outputs.md defines each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stp.engine.entries import Entries
from stp.fleet import Floats
from stp.fleet.record import StopTable
from stp.model import STATUSES, Decision, Request, Scenario, Vehicle
from stp.model.accounts import Accounts
from stp.model.event import WITHDRAWALS
from stp.model.replan import STRANDED
from stp.model.request_columns import RequestColumns
from stp.model.vehicle import service_start
from stp.study.funding import LegColumns, efficiency, fairness, ratio
from stp.study.punctuality import RideTimes, punctuality
from stp.travel import NEVER, Atlas

Summary = dict[str, Any]


def summarise(
    scenario: Scenario,
    atlas: Atlas,
    vehicles: Sequence[Vehicle],
    entries: Entries,
    stops: StopTable,
    changes: Sequence[Decision] = (),
) -> Summary:
    """Returns the summary of a run.

    `stops` refers by number to the `vehicles` and to the `entries`, which are in the order of booking.
    """
    requests, asked = entries.requests, entries.asked(scenario.network)
    statuses = entries.texts("status").tolist()
    times = RideTimes.of(stops, len(requests))
    has_breakdown = any(event.event == "breakdown" for event in scenario.events)
    stranded = [at for at, entry in entries.made.items() if entry.outcome.reason == STRANDED]
    legs = _driven(atlas, vehicles, stops)
    waits = np.where(times.set_down < NEVER, np.maximum(times.picked_up - asked.ready_at, 0), np.nan)
    summary = {
        **_bookings(scenario, asked, statuses),
        **_legs(legs, stops),
        **_rides(asked, times, waits),
        **efficiency(scenario, atlas, vehicles, stops, legs, len(requests)),
        **fairness(requests, statuses, waits),
        **punctuality(asked, times, _promised_until(entries, changes), stranded),
        **_latency(entries.ms),
        **_withdrawals(scenario, requests, statuses, stops, stranded),
    }
    if has_breakdown or stranded:
        summary["stranded"] = len(stranded)
    if parcels := [status for request, status in zip(requests, statuses, strict=True) if request.parcel]:
        summary |= {"parcels": len(parcels), "parcels_accepted": parcels.count("accepted")}
    if scenario.clock.per_minute != 60:
        summary |= {key: summary[key] * 60 / scenario.clock.per_minute for key in ("driving_s", "wait_s", "wait_s_max")}
    return summary


def money(scenario: Scenario, accounts: Accounts) -> Summary:
    summary: Summary = {"objective": accounts.value()}
    if scenario.objective in ("served", "distance"):
        return summary
    payments, trips = accounts.payments(), accounts.trips
    summary["paid"] = sum(payment.paid for payment in payments)
    summary["shared_rides"] = ratio(sum(trip.is_shared for trip in trips), len(trips))
    if scenario.objective != "profit":
        summary["saving"] = ratio(sum(ratio(payment.saving, payment.price) for payment in payments), len(payments))
        summary["unrecovered"] = round(sum(trip.share for trip in trips) - summary["paid"], 6) + 0.0
    return summary


def _withdrawals(
    scenario: Scenario, requests: Sequence[Request], statuses: Sequence[str], stops: StopTable, stranded: Sequence[int]
) -> Summary:
    if not (events := {event.id: event.event for event in scenario.events if event.event in WITHDRAWALS}):
        return {}
    served = {*stops.request.tolist(), *stranded}
    kinds = [events[requests[at].id] for at, status in enumerate(statuses) if status == "accepted" and at not in served]
    return {"cancelled": kinds.count("cancel"), "no_shows": kinds.count("no_show")}


def _bookings(scenario: Scenario, asked: RequestColumns, statuses: Sequence[str]) -> Summary:
    opening = service_start(scenario.vehicles)
    first_booking = int(asked.booked_at[0]) if statuses else opening
    closing = max(vehicle.shift_end for vehicle in scenario.vehicles)
    horizon = scenario.horizon_s or max(closing - min(opening, first_booking), 1)

    counts = {status: statuses.count(status) for status in STATUSES}
    total, accepted = len(statuses), counts["accepted"]
    prebooked = int(np.searchsorted(asked.booked_at, opening))
    prebooked_rejected = prebooked - statuses[:prebooked].count("accepted")
    return {
        "requests": total,
        **counts,
        "rejection_rate": ratio(total - accepted, total),
        **{f"{status}_rate": ratio(counts[status], total) for status in STATUSES[1:]},
        "prebooked": prebooked,
        "spontaneous": total - prebooked,
        "rejection_rate_prebooked": ratio(prebooked_rejected, prebooked),
        "rejection_rate_spontaneous": ratio(total - accepted - prebooked_rejected, total - prebooked),
        "dod": ratio(total - prebooked, total),
        "edod": effective_dynamism(asked, opening, horizon),
    }


def effective_dynamism(asked: RequestColumns, opening: int, horizon_s: int) -> float:
    reaction = np.fmin(asked.last_pickup - asked.booked_at, NEVER)[asked.booked_at >= opening]
    return ratio(np.clip(1 - reaction / horizon_s, 0, 1).sum(), len(asked.booked_at))


def _leg_origins(starts: NDArray[np.int64], stops: StopTable) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Returns, for each stop, the place that its vehicle came from and the people that it carried on the way."""
    vehicle = stops.vehicle
    origins, loads = starts[vehicle], np.zeros(len(vehicle), dtype=np.int64)
    continues = np.flatnonzero(vehicle[1:] == vehicle[:-1])
    origins[continues + 1], loads[continues + 1] = stops.place[continues], stops.load[continues]
    return origins, loads


def _driven(atlas: Atlas, vehicles: Sequence[Vehicle], stops: StopTable) -> LegColumns:
    origins, loads = _leg_origins(atlas.numbered([vehicle.start for vehicle in vehicles]), stops)
    is_driven, km = origins != stops.place, np.zeros(len(loads))
    km[is_driven] = atlas.km(origins[is_driven], stops.place[is_driven])
    return LegColumns(is_driven, km, loads)


def _legs(legs: LegColumns, stops: StopTable) -> Summary:
    km, loads = legs.km[legs.is_driven], legs.load[legs.is_driven]
    loaded = loads > 0
    known = np.isfinite(km).all()
    return {
        "occupancy": ratio(loads.sum(), len(loads)),
        "occupancy_loaded": ratio(loads.sum(), loaded.sum()),
        "loaded_km": float(km[loaded].sum()) if known else None,
        "empty_km": float(km[~loaded].sum()) if known else None,
        "driving_s": int((stops.service_start - stops.departed_at).sum()),
    }


def _promised_until(entries: Entries, changes: Sequence[Decision]) -> dict[int, int]:
    """Returns the promised latest pickups by request number, wherever they are not simply the requests' own."""
    promised = {at: entry.outcome.promise[1] for at, entry in entries.made.items() if entry.outcome.promise}
    if latest := {change.request: change.promised_until for change in changes if change.accepted}:
        numbers = {request.id: at for at, request in enumerate(entries.requests)}
        promised |= {numbers[name]: NEVER if time is None else time for name, time in latest.items()}
    return promised


def _rides(asked: RequestColumns, times: RideTimes, all_waits: Floats) -> Summary:
    served = np.flatnonzero(times.set_down < NEVER)
    ride, shortest = (times.set_down - times.boarded)[served], asked.direct_s[served]
    moved = shortest > 0
    waits = all_waits[served]
    return {
        "excess_ride": ratio((ride[moved] / shortest[moved] - 1).sum(), moved.sum()),
        "wait_s": ratio(waits.sum(), len(waits)),
        "wait_s_max": int(waits.max(initial=0)),
    }


def _latency(milliseconds: Floats) -> Summary:
    times = np.sort(milliseconds) if len(milliseconds) else np.zeros(1)
    ranks = {"p50": 50, "p95": 95, "p99": 99, "max": 100}
    return {f"decision_ms_{name}": float(times[(len(times) * rank - 1) // 100]) for name, rank in ranks.items()}
