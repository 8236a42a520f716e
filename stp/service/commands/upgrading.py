"""A file of format 1 kept its drivers' reports only in its log. They are given to their shifts here."""

from stp.service.commands import following, plans
from stp.service.commands.context import CommandContext
from stp.service.store.file import extend_to_format_2, value_of
from stp.service.store.records import BookingRecord, EventRecord, ShiftRecord, ShiftReportRecord
from stp.service.values.events import LoggedReportKind


def upgrade(context: CommandContext) -> None:
    """Brings an older file to format 2. Each shift goes on by the clock until its next report."""
    if value_of(context.db, "format") != 1:
        return
    extend_to_format_2(context.db)
    for shift in ShiftRecord.where(context.db, "number NOT NULL ORDER BY key"):
        _take_reports_from_log(context, shift)
        if shift.state == "broken":
            _add_report(context, shift, "breakdown", shift.ends_at)
            following.note_roadsides(context, plans.visits_by_ride(shift.visits), is_news=False)
    for engine_id in context.engine.stranded():  # The engine was not told when a stranded ride was cancelled.
        booking = plans.booking_of(context, engine_id)
        if booking is None or booking.state != "stranded":
            context.engine.release(engine_id, context.now)


def _take_reports_from_log(context: CommandContext, shift: ShiftRecord) -> None:
    for booking in BookingRecord.where(context.db, "shift = ? AND +state IN ('booked', 'stranded')", shift.key):
        if booking.state == "stranded":
            booking.update(context.db, progress="none")
            continue
        query = "booking = ? AND vehicle = ? AND +kind IN ('arrived', 'boarded', 'alighted') ORDER BY key"
        times = {
            event.kind: event.detail.reported_at or event.at
            for event in reversed(EventRecord.where(context.db, query, booking.id, shift.vehicle))
        }
        if "alighted" in times:  # That release took a drop-off without its pickup.
            times["boarded"] = min(times.get("boarded", booking.pickup_at or 0), times["alighted"])
        for kind in ("boarded", "alighted") if booking.has_boarded else ("arrived",):
            if kind in times:
                _add_report(context, shift, kind, times[kind], booking.engine_id)


def _add_report(
    context: CommandContext, shift: ShiftRecord, kind: LoggedReportKind, at: int, request: str | None = None
) -> None:
    """Stores a report without an id, which therefore cannot be undone."""
    ShiftReportRecord(vehicle=shift.vehicle, id="", shift=shift.key, kind=kind, at=at, request=request).save(context.db)
