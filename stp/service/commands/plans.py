"""The engine's plan updates are applied here to the copy of each shift's stops, and to each booking's estimate."""

from collections.abc import Iterable

from stp.engine.operating import Visit
from stp.service.commands.context import CommandContext
from stp.service.store.records import BookingRecord, ShiftRecord, booking_id_of
from stp.service.values.events import EventDetail, EventKind

StartsByKind = dict[str, int]
"""This says when the service starts at a ride's `pickup` and its `dropoff`, if they are among the stops concerned."""


def apply_updates(context: CommandContext) -> None:
    """Brings the records up to date with the engine. A record that was read before this may be stale after it."""
    for number, update in context.engine.take_plan_updates().items():
        [shift] = ShiftRecord.where(context.db, "number = ?", number)
        if not (update.passed or update.retracted) and shift.plan == update.plan:
            continue
        before, after = _starts_by_ride(shift.plan), _starts_by_ride([*update.passed, *update.plan])
        shift.update(
            context.db, passed=[*shift.passed[: len(shift.passed) - update.retracted], *update.passed], plan=update.plan
        )
        for engine_id, starts in after.items():
            if not starts.items() <= before.get(engine_id, {}).items():
                _update_estimate(context, shift, engine_id, starts, is_new=engine_id not in before)
        if after or before:
            context.log_event("route", vehicle=shift.vehicle)


def _starts_by_ride(visits: Iterable[Visit]) -> dict[str, StartsByKind]:
    starts: dict[str, StartsByKind] = {}
    for visit in visits:
        if visit.request is not None:
            starts.setdefault(visit.request, {})[visit.kind] = visit.service_start
    return starts


def _update_estimate(
    context: CommandContext, shift: ShiftRecord, engine_id: str, starts: StartsByKind, is_new: bool
) -> None:
    booking = BookingRecord.first(context.db, "id = ?", booking_id_of(engine_id))
    if booking is None or booking.engine_id != engine_id or not booking.is_planned:
        return
    if is_new and booking.shift not in (None, shift.key):
        if "dropoff" not in starts:  # This shift picked the rider up and then broke down.
            return
        booking.update(context.db, progress="none")
    old_vehicle, old_minutes = booking.vehicle, _estimate_in_minutes(booking)
    pickup_at, dropoff_at = starts.get("pickup", booking.pickup_at), starts.get("dropoff", booking.dropoff_at)
    booking.update(context.db, shift=shift.key, vehicle=shift.vehicle, pickup_at=pickup_at, dropoff_at=dropoff_at)
    if booking.vehicle != old_vehicle or _estimate_in_minutes(booking) != old_minutes:
        kind: EventKind = "estimate" if booking.vehicle == old_vehicle else "moved"
        context.log_event(kind, booking, detail=EventDetail(pickup_at=pickup_at, dropoff_at=dropoff_at))


def _estimate_in_minutes(booking: BookingRecord) -> tuple[int, int]:
    """Rounds an estimate as riders see it, since a smaller change deserves no event."""
    return (booking.pickup_at or 0) // 60, (booking.dropoff_at or 0) // 60
