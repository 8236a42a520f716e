"""The engine's plan updates are applied here to the copy of each shift's stops, and to each booking's estimate."""

from collections.abc import Iterable

from stp.engine.operating import Visit
from stp.service.commands import unreported
from stp.service.commands.context import CommandContext
from stp.service.store.records import BookingRecord, ShiftRecord, booking_id_of
from stp.service.values.events import EventDetail, EventKind

VisitsByKind = dict[str, Visit]
"""This has a ride's `pickup` and its `dropoff`, if they are among the stops concerned."""


def apply_updates(context: CommandContext) -> None:
    """Brings the records up to date with the engine. A record that was read before this may be stale after it."""
    for number, update in context.engine.take_plan_updates().items():
        [shift] = ShiftRecord.where(context.db, "number = ?", number)
        unreported.watch(context, shift, update)
        if not (update.passed or update.retracted) and shift.plan == update.plan:
            continue
        before, after = visits_by_ride(shift.plan), visits_by_ride([*update.passed, *update.plan])
        shift.update(
            context.db, passed=[*shift.passed[: len(shift.passed) - update.retracted], *update.passed], plan=update.plan
        )
        whole = visits_by_ride(shift.visits)
        for engine_id, visits in after.items():
            if not visits.items() <= before.get(engine_id, {}).items():
                _update_estimate(context, shift, engine_id, whole[engine_id])
        if after or before:
            context.log_event("route", vehicle=shift.vehicle)


def visits_by_ride(visits: Iterable[Visit]) -> dict[str, VisitsByKind]:
    by_ride: dict[str, VisitsByKind] = {}
    for visit in visits:
        if visit.request is not None:
            by_ride.setdefault(visit.request, {})[visit.kind] = visit
    return by_ride


def booking_of(context: CommandContext, engine_id: str) -> BookingRecord | None:
    """Returns the booking whose latest attempt the engine knows by this id."""
    booking = BookingRecord.first(context.db, "id = ?", booking_id_of(engine_id))
    return booking if booking is not None and booking.engine_id == engine_id else None


def is_tracked(shift: ShiftRecord, visits: VisitsByKind) -> bool:
    """Says whether a ride with these stops was still unfinished when its shift began to be tracked."""
    dropoff = visits.get("dropoff")
    return shift.tracked_since is not None and (dropoff is None or dropoff.service_end >= shift.tracked_since)


def void_arrivals(context: CommandContext, booking: BookingRecord) -> None:
    """Lets an arrival for a ride no longer hold the vehicle there, now that the ride has been moved or changed."""
    query = "UPDATE shift_reports SET is_void = TRUE WHERE request = ? AND shift = ? AND kind = 'arrived'"
    if not booking.has_boarded:
        context.db.execute(query, [booking.engine_id, booking.shift])
    booking.update(context.db, progress="none", ask_at=None, is_unreported=False)


def _update_estimate(context: CommandContext, shift: ShiftRecord, engine_id: str, visits: VisitsByKind) -> None:
    booking = booking_of(context, engine_id)
    if booking is None or not (booking.is_planned or booking.state == "stranded"):
        return
    is_moved, is_rescued = booking.shift not in (None, shift.key), booking.state == "stranded"
    if (is_moved or is_rescued) and "dropoff" not in visits:  # This shift picked the rider up and then broke down.
        return
    if is_moved:
        void_arrivals(context, booking)
    if is_rescued:
        booking.update(context.db, state="booked" if booking.kind == "booking" else "held")
    old_vehicle, old_minutes = booking.vehicle, _estimate_in_minutes(booking)
    pickup_at = visits["pickup"].service_start if "pickup" in visits else booking.pickup_at
    dropoff_at = visits["dropoff"].service_start if "dropoff" in visits else booking.dropoff_at
    booking.update(
        context.db,
        shift=shift.key,
        vehicle=shift.vehicle,
        pickup_at=pickup_at,
        dropoff_at=dropoff_at,
        is_tracked=is_tracked(shift, visits),
    )
    if old_vehicle not in (None, shift.vehicle):
        context.log_event("moved_away", booking, old_vehicle, EventDetail(moved_to=shift.vehicle))
    if booking.vehicle != old_vehicle or _estimate_in_minutes(booking) != old_minutes:
        kind: EventKind = "rescued" if is_rescued else "estimate" if booking.vehicle == old_vehicle else "moved"
        context.log_event(kind, booking, detail=EventDetail(pickup_at=pickup_at, dropoff_at=dropoff_at))


def _estimate_in_minutes(booking: BookingRecord) -> tuple[int, int]:
    """Rounds an estimate as riders see it, since a smaller change deserves no event."""
    return (booking.pickup_at or 0) // 60, (booking.dropoff_at or 0) // 60
