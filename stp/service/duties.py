"""A duty is what a driver is shown: the stops to come, the reports in force, and how the list has changed.

Like every view, it is made from the file alone.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from stp.engine.operating import delay_in_force
from stp.model import Stop
from stp.model.clock import DAY_S
from stp.service.store.file import ServiceFile
from stp.service.store.records import (
    BookingRecord,
    EventRecord,
    ShiftRecord,
    ShiftReportRecord,
    booking_id_of,
    last_report,
    standing_reports,
)
from stp.service.store.rows import read
from stp.service.values.places import Position, RoadsideWait
from stp.service.views import BY_THE_CLOCK_S, BookingView, booking_view, bookings_of, stops_of

Why = Literal["added", "moved_here", "moved_away", "cancelled", "changed", "stranded"]

_WHY: dict[str, Why] = {
    "booked": "added",
    "rescued": "added",
    "moved": "moved_here",
    "moved_away": "moved_away",
    "cancelled": "cancelled",
    "no_show": "cancelled",
    "changed": "changed",
    "stranded": "stranded",
}
_MOST_STOPS, _MOST_CHANGES = 500, 20
_CHANGES_FOR_S, _CHANGES_AHEAD_S = 2 * 3_600, 12 * 3_600
_LINGERS_S = DAY_S // 4  # So long after its end, a shift may still have stops to make.


class StopView(NamedTuple):
    """This is a stop on a driver's list, with the booking that it serves, if any."""

    stop: Stop
    booking: BookingRecord | None
    roadside: RoadsideWait | None = None  # The rider is to be fetched from a vehicle that has broken down.
    is_overdue: bool = False  # The desk has been asked about it.


class ListChange(NamedTuple):
    """A ride has come onto a driver's list, has left it, or has been changed."""

    event: EventRecord
    why: Why
    booking: BookingRecord


class BreakdownView(NamedTuple):
    """A vehicle stands there, and these riders are waiting at it."""

    standstill: Position
    riders: list[BookingView]


class DutyView(NamedTuple):
    stops: list[StopView]
    delay_s: int
    last_report: ShiftReportRecord | None
    last_booking: BookingRecord | None  # The last report is about this one.
    breakdown: BreakdownView | None
    changes: list[ListChange]


def duty_view(file: ServiceFile, vehicle: str, now: int) -> DutyView:
    with file.reading() as db:
        last = last_report(db, vehicle)
        reports = [] if last is None else standing_reports(db, last.shift)
        if last is not None and (not last.id or last.at < now - _LINGERS_S):
            last = None
        booking = None if last is None else BookingRecord.first(db, "id = ?", booking_id_of(last.request or ""))
    stops, changes = drivers_list(file, vehicle, now), _changes(file, vehicle, now)
    return DutyView(stops, delay_in_force(reports, now), last, booking, _breakdown(file, vehicle, now), changes)


def drivers_list(file: ServiceFile, vehicle: str, now: int) -> list[StopView]:
    """Lists the stops that a vehicle has still to make, in their order."""
    query = "vehicle = ? AND ends_at >= ? AND state IN ('open', 'ended') ORDER BY starts_at"
    listed: list[StopView] = []
    for shift in read(file, ShiftRecord, query, vehicle, now - _LINGERS_S):
        bookings = bookings_of(file, [shift])
        stops = list(stops_of(shift, bookings))
        is_in_use = any(stop.kind in ("pickup", "move") for stop in stops)
        for stop in (*_unplanned_dropoffs(shift, stops, bookings, now), *stops) if is_in_use else ():
            booking = bookings.get(stop.request or "")
            if _is_to_come(shift, stop, booking, now):
                listed.append(_stop_view(stop, booking))
        if len(listed) >= _MOST_STOPS:
            break
    return listed[:_MOST_STOPS]


def _unplanned_dropoffs(
    shift: ShiftRecord, stops: Sequence[Stop], bookings: Mapping[str, BookingRecord], now: int
) -> Iterator[Stop]:
    """Keeps a rider on the list who must have left unreported, since later riders have filled the vehicle."""
    set_down = {stop.request for stop in stops if stop.kind == "dropoff"}
    for booking in bookings.values():
        is_own = booking.shift == shift.key and booking.state == "booked"
        if is_own and booking.id not in set_down and booking.terms.destination is not None:
            yield Stop(shift.vehicle, "dropoff", booking.id, booking.terms.destination, now, now, now, 0)


def _is_to_come(shift: ShiftRecord, stop: Stop, booking: BookingRecord | None, now: int) -> bool:
    if booking is None:
        return stop.service_start > max(stop.departed_at, now) if stop.kind == "move" else stop.service_end >= now
    if booking.shift != shift.key or not booking.is_planned:  # The rider has gone on in another vehicle.
        return False
    is_reported = booking.has_boarded if stop.kind == "pickup" else booking.progress == "alighted"
    needs_report = shift.tracked_since is not None and stop.service_end >= shift.tracked_since
    return not is_reported and (needs_report or stop.service_end + BY_THE_CLOCK_S >= now)


def _stop_view(stop: Stop, booking: BookingRecord | None) -> StopView:
    if booking is None:
        return StopView(stop, None)
    is_pickup = stop.kind == "pickup"
    is_overdue = bool(booking.is_unreported) and is_pickup != booking.has_boarded
    return StopView(stop, booking, booking.roadside if is_pickup else None, is_overdue)


def _breakdown(file: ServiceFile, vehicle: str, now: int) -> BreakdownView | None:
    """Shows the vehicle's breakdown, until it has begun another shift."""
    query = "vehicle = ? AND ends_at >= ? AND state != 'removed' AND lapsed_with IS NULL ORDER BY starts_at"
    shifts = read(file, ShiftRecord, query, vehicle, now - DAY_S)
    begun = [
        shift
        for shift in shifts
        if shift.state == "broken" or min(shift.starts_at, shift.tracked_since or now + 1) <= now
    ]
    if not begun or (standstill := begun[-1].standstill) is None:
        return None
    views = [booking_view(booking, now) for booking in bookings_of(file, begun[-1:]).values()]
    return BreakdownView(standstill, [view for view in views if view.roadside and view.roadside.vehicle == vehicle])


def _changes(file: ServiceFile, vehicle: str, now: int) -> list[ListChange]:
    """Lists the latest changes first. An unconfirmed offer makes none, and nor does a driver's own tap."""
    query = f"kind IN ({', '.join('?' * len(_WHY))}) AND at > ? AND +vehicle = ? ORDER BY +key DESC"
    changes: list[ListChange] = []
    for event in read(file, EventRecord, query, *_WHY, now - _CHANGES_FOR_S, vehicle):
        is_own_tap = event.kind == "no_show" and event.actor.startswith("driver")
        for booking in () if is_own_tap else read(file, BookingRecord, "id = ?", event.booking):
            if booking.kind == "booking" and booking.wanted_at < now + _CHANGES_AHEAD_S:
                changes.append(ListChange(event, _WHY[event.kind], booking))
        if len(changes) == _MOST_CHANGES:
            break
    return changes
