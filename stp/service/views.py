"""What callers are shown, made from the file alone. Times are still seconds, and places as the engine has them."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, tzinfo
from typing import NamedTuple

from stp.formats.times import WEEKDAYS
from stp.model import Stop
from stp.model.clock import DAY_S
from stp.service.clock import span_of
from stp.service.store.file import ServiceFile
from stp.service.store.records import Booking, Event, Facts, Pattern, Shift, fields_of, id_of, read

_UNREPORTED_S = 1_800  # after so long, a stop that nobody has reported on counts as made
_TIGHT_S, _SOON_S = 120, 3_600
_MOST_STOPS = 500
_FOR_RIDERS = (
    "state",
    "origin",
    "destination",
    "passengers",
    "promised_from",
    "promised_until",
    "pickup_at",
    "dropoff_at",
    "late_s",
)


def state_of(booking: Booking, now: int) -> str:
    if booking.state in ("held", "waiting") and (booking.expires_at or 0) <= now:
        return "expired"
    if booking.state != "booked":
        return booking.state
    if booking.progress == "alighted" or (booking.dropoff_at or now) + _UNREPORTED_S < now:
        return "done"
    return "on_board" if booking.progress == "boarded" else "booked"


def booking_view(booking: Booking, now: int) -> Facts:
    state, is_planned = state_of(booking, now), booking.is_planned
    estimate = {name: getattr(booking, name) if is_planned else None for name in ("vehicle", "pickup_at", "dropoff_at")}
    return {
        **booking.terms,
        **booking.contact,
        **booking.decision,
        **estimate,
        "id": booking.id,
        "request": booking.id,
        "booked_at": booking.booked_at,
        "wanted_at": booking.wanted_at,
        "booked_by": booking.owner,
        "state": state,
        "expires_at": booking.expires_at if state in ("held", "waiting") else None,
        "is_from_waiting_list": booking.kind == "waiting",
        "link": booking.link and f"/r/{booking.link}",
        "late_s": _late_s(booking),
        "risk": _risk(booking, state, now),
    }


def rider_view(booking: Booking, now: int) -> Facts:
    view = booking_view(booking, now)
    return {name: view.get(name) for name in _FOR_RIDERS}


def _late_s(booking: Booking) -> int:
    """As in a `Replan`."""
    if not booking.is_planned or booking.pickup_at is None or booking.dropoff_at is None:
        return 0
    terms = booking.terms
    against = (
        (booking.pickup_at, booking.decision["promised_until"]),
        (booking.dropoff_at, terms["latest_dropoff"]),
        (booking.dropoff_at - booking.pickup_at - terms["service_s"], terms["max_ride_s"]),
    )
    return max([0, *(planned - limit for planned, limit in against if limit is not None)])


def _risk(booking: Booking, state: str, now: int) -> str | None:
    if state == "stranded":
        return "stranded"
    if state in ("booked", "on_board") and _late_s(booking):
        return "late"
    closes, pickup_at = booking.decision["promised_until"], booking.pickup_at or 0
    is_tight = closes is not None and now <= pickup_at <= now + _SOON_S and closes - pickup_at < _TIGHT_S
    return "tight" if state == "booked" and is_tight else None


def event_view(event: Event) -> Facts:
    return {
        "id": event.key,
        "at": event.at,
        "kind": event.kind,
        "by": event.actor,
        "booking": event.booking,
        "vehicle": event.vehicle,
        "detail": event.detail,
    }


def shift_view(shift: Shift) -> Facts:
    hours = {"shift_start": shift.starts_at, "shift_end": shift.ends_at}
    return shift.facts | hours | {"shift": shift.key, "repeats": shift.pattern is not None, "state": shift.state}


def stops_of(shift: Shift, bookings: Mapping[str, Booking]) -> Iterator[Stop]:
    """A stop for a ride that has come to nothing is a mere move."""
    on_board: dict[str, int] = {}
    visits = shift.visits
    for position, (kind, ticket, *rest) in enumerate(visits):
        booking = None if ticket is None else bookings.get(id_of(ticket))
        if booking is None or booking.ticket != ticket or not (booking.is_planned or booking.state == "stranded"):
            if shift.state == "broken" and position + 1 == len(visits):
                on_board.clear()
            yield Stop(shift.vehicle, "move" if ticket else kind, None, *rest, sum(on_board.values()))  # type: ignore[arg-type,call-arg]
            continue
        if kind == "pickup":
            on_board[booking.id] = booking.terms["passengers"]
        else:
            on_board.pop(booking.id, None)
        yield Stop(shift.vehicle, kind, booking.id, *rest, sum(on_board.values()))  # type: ignore[arg-type,call-arg]


def riders_of(file: ServiceFile, shifts: Iterable[Shift]) -> dict[str, Booking]:
    ids = {id_of(ticket) for shift in shifts for _, ticket, *_ in (*shift.passed, *shift.plan) if ticket}
    return {one.id: one for one in read(file, Booking, "id IN (SELECT value FROM json_each(?))", json.dumps(list(ids)))}


def drivers_list(file: ServiceFile, vehicle: str, now: int) -> list[Facts]:
    """The stops that are still to be made."""
    query = "vehicle = ? AND ends_at >= ? AND state IN ('open', 'ended') ORDER BY starts_at"
    listed: list[Facts] = []
    for shift in read(file, Shift, query, vehicle, now - DAY_S // 4):
        bookings = riders_of(file, [shift])
        stops = list(stops_of(shift, bookings))
        is_in_use = any(stop.kind in ("pickup", "move") for stop in stops)
        for stop in stops if is_in_use else ():
            booking = bookings.get(stop.request or "")
            if _is_to_come(stop, booking, now):
                listed.append(fields_of(stop) | ({} if booking is None else _for_driver(booking)))
        if len(listed) >= _MOST_STOPS:
            break
    return listed[:_MOST_STOPS]


def _is_to_come(stop: Stop, booking: Booking | None, now: int) -> bool:
    if booking is None:
        return stop.service_end >= now and (stop.kind != "move" or stop.service_start > stop.departed_at)
    done_by = ("boarded", "alighted") if stop.kind == "pickup" else ("alighted",)
    return booking.progress not in done_by and stop.service_end + _UNREPORTED_S >= now


def _for_driver(booking: Booking) -> Facts:
    party = {name: booking.terms[name] for name in ("passengers", "wheelchairs", "needs")}
    promise = {name: booking.decision[name] for name in ("promised_from", "promised_until")}
    return party | promise | booking.contact | {"progress": booking.progress, "is_confirmed": booking.state == "booked"}


class Day(NamedTuple):
    shifts: Sequence[Shift]
    bookings: dict[str, Booking]  # those that they serve, and those for that day that none serves


def day_in(file: ServiceFile, day: date, zone: tzinfo, with_night_before: bool) -> Day:
    begins, ends = span_of(day, zone)
    query = "starts_at >= ? AND starts_at < ? AND ends_at > ? AND state != 'removed' ORDER BY key"
    shifts = read(file, Shift, query, begins - 7 * DAY_S * with_night_before, ends, begins)
    others = read(file, Booking, "is_erased IN (0, 1) AND wanted_at >= ? AND wanted_at < ?", begins, ends)
    return Day(shifts, {one.id: one for one in others if not one.is_planned} | riders_of(file, shifts))


def day_view(file: ServiceFile, day: date, zone: tzinfo, now: int) -> Facts:
    shifts, bookings = day_in(file, day, zone, with_night_before=True)
    query = "state IN ('held', 'stranded') AND (kind = 'waiting' OR state = 'stranded') AND wanted_at > ?"
    to_call = {one.id: one for one in read(file, Booking, query, now - DAY_S)}
    begins, ends = span_of(day, zone)
    return {
        "begins_at": begins,
        "ends_at": ends,
        "shifts": [shift_view(one) | {"stops": list(map(fields_of, stops_of(one, bookings)))} for one in shifts],
        "bookings": [booking_view(one, now) for one in sorted((to_call | bookings).values(), key=_in_order)],
    }


def _in_order(booking: Booking) -> int:
    return booking.pickup_at or booking.wanted_at


def fleet_view(file: ServiceFile, now: int) -> list[Facts]:
    vehicles: dict[str, Facts] = {}
    patterns = read(file, Pattern, "TRUE ORDER BY key")
    weekdays = {one.key: [WEEKDAYS[day] for day in one.weekdays] for one in patterns}
    for shift in read(file, Shift, "number NOT NULL AND ends_at >= ? AND state != 'removed' ORDER BY starts_at", now):
        own = vehicles.setdefault(shift.vehicle, {"id": shift.vehicle, "shifts": []})
        own["shifts"].append(shift_view(shift) | {"weekdays": weekdays.get(shift.pattern, [])})
    for pattern in patterns:
        vehicles.setdefault(pattern.vehicle, {"id": pattern.vehicle, "shifts": []})
    return list(vehicles.values())
