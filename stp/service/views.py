"""A view is what a caller may be shown. It is made from the file alone, so reading never waits for a decision.

Its times are still seconds and its places are as the engine has them, until `api/presenting.py` turns it into JSON.
"""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, tzinfo
from typing import Literal, NamedTuple

from stp.model import Stop
from stp.model.clock import DAY_S
from stp.service.clock import span_of
from stp.service.commands.unreported import PATIENCE_S
from stp.service.store.file import ServiceFile
from stp.service.store.records import BookingRecord, PatternRecord, ShiftRecord, booking_id_of
from stp.service.store.rows import read
from stp.service.values.answers import BookingState
from stp.service.values.events import Surprise
from stp.service.values.places import RoadsideWait

ShownState = BookingState | Literal["on_board", "done"]
Risk = Literal["stranded", "late", "tight"]
ReasonToCall = Literal["stranded", "roadside", "unreported", Surprise, "late", "offered"]

BY_THE_CLOCK_S = 1_800  # After so long, a stop of a vehicle that does not report counts as made.
_TIGHT_S, _SOON_S = 120, 3_600  # A pickup is tight if it is that soon, and that near to the end of its promise.


class BookingView(NamedTuple):
    """This is a booking as it stands at one moment. It has a vehicle and an estimate only while it is planned."""

    record: BookingRecord
    state: ShownState
    vehicle: str | None
    pickup_at: int | None
    dropoff_at: int | None
    expires_at: int | None
    late_s: int
    risk: Risk | None
    roadside: RoadsideWait | None  # The rider is waiting there.
    to_call: ReasonToCall | None
    can_cancel: bool


class RouteView(NamedTuple):
    """This is a shift with all of its stops, past and planned."""

    shift: ShiftRecord
    stops: list[Stop]


class DayView(NamedTuple):
    """This is a local day as the desk sees it."""

    begins_at: int
    ends_at: int
    routes: list[RouteView]
    bookings: list[BookingView]


class ShiftView(NamedTuple):
    """This is a shift with the weekdays on which it comes again, where Monday is 0."""

    shift: ShiftRecord
    weekdays: Sequence[int]


class VehicleView(NamedTuple):
    """This is a vehicle with its shifts from now to the booking horizon."""

    id: str
    shifts: list[ShiftView]


class DayRecords(NamedTuple):
    """These are a day's shifts, with the bookings that they serve and the day's bookings that no shift serves."""

    shifts: Sequence[ShiftRecord]
    bookings: dict[str, BookingRecord]


def booking_view(booking: BookingRecord, now: int) -> BookingView:
    state, is_planned, late_s = _state(booking, now), booking.is_planned, _late_s(booking)
    return BookingView(
        record=booking,
        state=state,
        vehicle=booking.vehicle if is_planned else None,
        pickup_at=booking.pickup_at if is_planned else None,
        dropoff_at=booking.dropoff_at if is_planned else None,
        expires_at=booking.expires_at if state in ("held", "waiting") else None,
        late_s=late_s,
        risk=_risk(booking, state, late_s, now),
        roadside=booking.waits_at(now),
        to_call=_reason_to_call(booking, state, late_s, now),
        can_cancel=state in ("held", "waiting", "stranded")
        or (state == "booked" and not booking.has_left_by_the_clock(now)),
    )


def _state(booking: BookingRecord, now: int) -> ShownState:
    if booking.state in ("held", "waiting") and (booking.expires_at or 0) <= now:
        return "expired"
    if booking.state != "booked":
        return booking.state
    is_over_by_the_clock = not booking.is_tracked and (booking.dropoff_at or now) + BY_THE_CLOCK_S < now
    if booking.progress == "alighted" or is_over_by_the_clock:
        return "done"
    return "on_board" if booking.progress == "boarded" else "booked"


def _late_s(booking: BookingRecord) -> int:
    """Returns the most by which the estimate overruns one of the ride's promises, as `Replan.late` counts it."""
    if not booking.is_planned or booking.pickup_at is None or booking.dropoff_at is None:
        return 0
    terms = booking.terms
    against = (
        (booking.pickup_at, booking.decision.promised_until),
        (booking.dropoff_at, terms.latest_dropoff),
        (booking.dropoff_at - booking.pickup_at - terms.service_s, terms.max_ride_s),
    )
    return max([0, *(planned - limit for planned, limit in against if limit is not None)])


def _risk(booking: BookingRecord, state: ShownState, late_s: int, now: int) -> Risk | None:
    if state == "stranded":
        return "stranded"
    if state in ("booked", "on_board") and late_s:
        return "late"
    closes, pickup_at = booking.decision.promised_until, booking.pickup_at or 0
    is_tight = closes is not None and now <= pickup_at <= now + _SOON_S and closes - pickup_at < _TIGHT_S
    return "tight" if state == "booked" and is_tight else None


def _reason_to_call(booking: BookingRecord, state: ShownState, late_s: int, now: int) -> ReasonToCall | None:
    """Returns the most urgent reason for the desk to call the rider or the driver."""
    if state == "stranded":
        return "stranded"
    if state not in ("booked", "on_board"):
        return "offered" if state == "held" and booking.kind == "waiting" else None
    is_left_behind = booking.is_tracked and (booking.dropoff_at or now) + PATIENCE_S < now  # Its shift is over.
    if booking.is_unreported or is_left_behind:
        return "unreported"
    if booking.waits_at(now) is not None:
        return "roadside"
    return booking.surprise or ("late" if late_s else None)


def stops_of(shift: ShiftRecord, bookings: Mapping[str, BookingRecord]) -> Iterator[Stop]:
    """Lists a shift's stops with their loads. A stop for a ride that has come to nothing is listed as a `move`."""
    on_board: dict[str, int] = {}
    visits = shift.visits
    for position, (kind, engine_id, place, departed_at, starts, ends) in enumerate(visits):
        booking = _served_booking(engine_id, bookings)
        if booking is None:
            kind = "move" if engine_id else kind
            if shift.state == "broken" and position + 1 == len(visits):
                on_board.clear()
        elif kind == "pickup":
            on_board[booking.id] = booking.terms.passengers
        else:
            on_board.pop(booking.id, None)
        booking_id = None if booking is None else booking.id
        yield Stop(shift.vehicle, kind, booking_id, place, departed_at, starts, ends, sum(on_board.values()))


def _served_booking(engine_id: str | None, bookings: Mapping[str, BookingRecord]) -> BookingRecord | None:
    """Returns the booking that a stop is for, unless it has come to nothing or has been decided anew since."""
    booking = None if engine_id is None else bookings.get(booking_id_of(engine_id))
    if booking is None or booking.engine_id != engine_id:
        return None
    return booking if booking.is_planned or booking.state == "stranded" else None


def bookings_of(file: ServiceFile, shifts: Iterable[ShiftRecord]) -> dict[str, BookingRecord]:
    ids = {booking_id_of(visit.request) for shift in shifts for visit in shift.visits if visit.request}
    found = read(file, BookingRecord, "id IN (SELECT value FROM json_each(?))", json.dumps(list(ids)))
    return {booking.id: booking for booking in found}


def day_records(file: ServiceFile, day: date, zone: tzinfo, with_night_before: bool) -> DayRecords:
    """Reads the shifts that start on a day. With `with_night_before`, it also reads those that last into it."""
    begins, ends = span_of(day, zone)
    query = "starts_at >= ? AND starts_at < ? AND ends_at > ? AND state != 'removed' ORDER BY key"
    shifts = read(file, ShiftRecord, query, begins - 7 * DAY_S * with_night_before, ends, begins)
    others = read(file, BookingRecord, "is_erased IN (0, 1) AND wanted_at >= ? AND wanted_at < ?", begins, ends)
    return DayRecords(shifts, {one.id: one for one in others if not one.is_planned} | bookings_of(file, shifts))


def day_view(file: ServiceFile, day: date, zone: tzinfo, now: int) -> DayView:
    """Shows a day's shifts and bookings, and also the bookings of other days whose riders the desk must call."""
    shifts, bookings = day_records(file, day, zone, with_night_before=True)
    query = "state IN ('held', 'stranded') AND (kind = 'waiting' OR state = 'stranded') AND wanted_at > ?"
    to_call = {one.id: one for one in read(file, BookingRecord, query, now - DAY_S)}
    query = "is_erased = FALSE AND wanted_at BETWEEN ? AND ? AND +state = 'booked' AND progress != 'alighted'"
    for one in read(file, BookingRecord, f"{query} AND (is_tracked OR roadside != '{{}}')", now - DAY_S, now):
        if booking_view(one, now).to_call in ("unreported", "roadside"):
            to_call[one.id] = one
    in_order = sorted((to_call | bookings).values(), key=lambda booking: booking.pickup_at or booking.wanted_at)
    routes = [RouteView(shift, list(stops_of(shift, bookings))) for shift in shifts]
    return DayView(*span_of(day, zone), routes, [booking_view(booking, now) for booking in in_order])


def fleet_view(file: ServiceFile, now: int) -> list[VehicleView]:
    """Lists each vehicle that has a shift to come, even if that shift lies beyond the booking horizon."""
    shifts: dict[str, list[ShiftView]] = {}
    patterns = read(file, PatternRecord, "TRUE ORDER BY key")
    weekdays = {pattern.key: pattern.weekdays for pattern in patterns}
    query = "number NOT NULL AND ends_at >= ? AND state != 'removed' ORDER BY starts_at"
    for shift in read(file, ShiftRecord, query, now):
        shifts.setdefault(shift.vehicle, []).append(ShiftView(shift, weekdays.get(shift.pattern, [])))
    for pattern in patterns:
        shifts.setdefault(pattern.vehicle, [])
    return [VehicleView(vehicle, own) for vehicle, own in shifts.items()]
