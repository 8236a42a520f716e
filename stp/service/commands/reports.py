"""These commands take a driver's report, and take the last one back. The engine works out what follows from it."""

import secrets
from dataclasses import replace
from typing import NamedTuple

from stp.engine.operating import Report, delay_in_force
from stp.errors import InputError
from stp.model import Replan
from stp.service.commands import plans, stop_reports
from stp.service.commands.context import CommandContext
from stp.service.commands.following import NO_CHANGE, follow, shifts_ended_by
from stp.service.errors import Refusal, StateConflict
from stp.service.reading import check_vehicle, was_given_to
from stp.service.store.digests import digest_of
from stp.service.store.records import (
    ReportRecord,
    ShiftRecord,
    ShiftReportRecord,
    booking_id_of,
    last_report,
    standing_reports,
)
from stp.service.values.answers import ReportAnswer
from stp.service.values.events import EventDetail, ReportKind
from stp.service.values.places import Position
from stp.travel import Place, atlas_of

_CLOCK_ERROR_S = 120  # A phone's clock may be so far ahead.
_FRESH_S = 300  # A position from so near to the time of a breakdown says where the vehicle stands.
_NOT_YET_COME = ""  # This stands for the digest of a report that was undone before it came.


class DriverReport(NamedTuple):
    """A driver reports what has happened."""

    kind: ReportKind
    id: str | None = None
    request: str | None = None
    seconds: int | None = None
    at: int | None = None  # It happened then, if the report could not be sent at once.
    is_total: bool = False
    place: Place | None = None

    @property
    def digest(self) -> str:
        """A digest is stored, so its form must not change. It leaves out the place, which is private."""
        return digest_of((self.kind, self.id, self.request, self.seconds, self.at, *[True] * self.is_total))


def receive(context: CommandContext, vehicle: str, report: DriverReport) -> ReportAnswer:
    """Acts on a driver's report. The same report again is answered as before, and counts only once."""
    check_vehicle(context.db, vehicle, context.caller)
    _check(context, report)
    at = context.now if report.at is None else min(report.at, context.now)
    position = None if report.place is None else Position(report.place, at)
    if report.kind == "position":
        return _answer(context, vehicle, report.id, _take_position(context, vehicle, position, starts_tracking=True))

    report_id = _id_of(report)
    if earlier := ReportRecord.first(context.db, "vehicle = ? AND id = ?", vehicle, report_id):
        if earlier.digest not in (report.digest, _NOT_YET_COME):
            raise StateConflict(f"the id {report_id!r} is taken by another report", "id")
        return earlier.answer
    is_by_driver = context.caller.role == "driver"
    record = ShiftReportRecord(vehicle=vehicle, id=report_id, shift=None, kind=report.kind, at=at)
    record.is_by_driver = is_by_driver
    _take_position(context, vehicle, position, starts_tracking=False)
    if report.kind == "breakdown":
        replan = _breakdown(context, replace(record, position=position))
    elif report.seconds is not None:
        delay = replace(record, seconds=report.seconds, is_total=report.is_total, starts_tracking=is_by_driver)
        replan = _delay(context, delay)
    else:
        replan = stop_reports.receive(context, replace(record, starts_tracking=True), report.request or "")
    answer = _answer(context, vehicle, report_id, replan)
    ReportRecord(vehicle=vehicle, id=report_id, digest=report.digest, answer=answer, at=context.now).save(context.db)
    return answer


def _check(context: CommandContext, report: DriverReport) -> None:
    if (report.seconds is not None) != (report.kind == "delay"):
        raise InputError("a delay needs its seconds, and no other report takes them", "seconds")
    if report.is_total and report.kind != "delay":
        raise InputError("only a delay can be a total", "is_total")
    if report.request is None and report.kind not in ("delay", "breakdown", "position"):
        raise InputError(f"the report {report.kind} needs the request that it is about", "request")
    if report.place is None and report.kind == "position":
        raise InputError("a position needs its place", "place")
    if isinstance(report.place, str):
        atlas_of(context.settings.scenario.network).check(report.place, "place")
    if report.at is not None and report.at > context.now + _CLOCK_ERROR_S:
        ahead = report.at - context.now
        raise Refusal(f"the report's time lies {ahead} s in the future; check the phone's clock", "at", "in_future")


def _id_of(report: DriverReport) -> str:
    """Makes up an id for a report that has none. One that states its time gets the same id whenever it comes."""
    return report.id or (secrets.token_hex(8) if report.at is None else report.digest)


def _answer(context: CommandContext, vehicle: str, report_id: str | None, replan: Replan) -> ReportAnswer:
    """Tells the caller what has changed. A driver hears only of the vehicle's own riders."""

    def may_see(engine_id: str) -> bool:
        return context.caller.role != "driver" or was_given_to(context.db, booking_id_of(engine_id), vehicle)

    return ReportAnswer(
        id=report_id,
        late={booking_id_of(engine_id): seconds for engine_id, seconds in replan.late.items() if may_see(engine_id)},
        moved=[booking_id_of(engine_id) for engine_id in replan.moved if may_see(engine_id)],
        stranded=[booking_id_of(engine_id) for engine_id in replan.stranded if may_see(engine_id)],
    )


def _take_position(context: CommandContext, vehicle: str, position: Position | None, starts_tracking: bool) -> Replan:
    """Keeps a vehicle's latest position. One from a time at which it is off duty is nobody's business."""
    shift = None if position is None else stop_reports.shift_for(context, vehicle, Report("delay", position.at))
    if position is None or shift is None or shift.state == "removed":
        return NO_CHANGE
    if shift.position is None or shift.position.at <= position.at:
        shift.update(context.db, position=position)
    if starts_tracking and shift.tracked_since is None:
        shift.update(context.db, tracked_since=position.at)
        return follow(context, shift, None)
    return NO_CHANGE


def _delay(context: CommandContext, record: ShiftReportRecord) -> Replan:
    shift = stop_reports.shift_for(context, record.vehicle, record.for_engine())
    if shift is None or shift.state == "removed":
        context.log_event("delay_off_duty", vehicle=record.vehicle, detail=EventDetail(seconds=record.seconds))
        record.save(context.db)
        return NO_CHANGE
    sent_late_for = record.at if record.at < context.now and not record.starts_tracking else None
    detail = EventDetail(seconds=_seconds_added(context, replace(record, shift=shift.key)), reported_at=sent_late_for)
    context.log_event("delay", vehicle=record.vehicle, detail=detail)
    stop_reports.store(context, shift, record)
    return follow(context, shift, record.for_engine())


def _seconds_added(context: CommandContext, delay: ShiftReportRecord) -> int:
    """Returns what a delay adds to the others that stand in its shift."""
    in_force = delay_in_force(standing_reports(context.db, delay.shift), delay.at) if delay.is_total else 0
    return delay.seconds - in_force


def _breakdown(context: CommandContext, record: ShiftReportRecord) -> Replan:
    """Takes a vehicle out of service for the rest of the day, and for at least six hours."""
    nearest = stop_reports.shift_for(context, record.vehicle, record.for_engine())
    ended = shifts_ended_by(context, record.vehicle, record.at)
    if nearest is not None and nearest.state == "broken" and (record.at < nearest.ends_at or not ended):
        shift: ShiftRecord | None = nearest
    else:
        shift = next((one for one in ended if nearest is not None and one.starts_at >= nearest.starts_at), None)
    if shift is None:
        replace(record, position=None).save(context.db)
        return NO_CHANGE
    record.position = _where_broken_down(context, shift, record)
    stop_reports.store(context, shift, record)
    if shift.state == "broken" and record.at >= shift.ends_at:
        return NO_CHANGE
    context.log_event("breakdown", vehicle=record.vehicle, detail=EventDetail(reported_at=record.at))
    return follow(context, shift, record.for_engine())


def _where_broken_down(context: CommandContext, shift: ShiftRecord, record: ShiftReportRecord) -> Position | None:
    """Returns the report's own position or else a fresh one, unless no vehicle could be sent there."""
    position = record.position or shift.position
    if position is None or abs(position.at - record.at) > _FRESH_S:
        return None
    if any(one.request and position.at < one.at <= record.at for one in standing_reports(context.db, shift.key)):
        return None
    try:
        atlas_of(context.settings.scenario.network).check(position.place, "place")
    except InputError:
        return None
    return position


def undo(context: CommandContext, vehicle: str, report_id: str) -> ReportAnswer:
    """Takes back a vehicle's last report. If that report has not come yet, it will count for nothing when it does."""
    check_vehicle(context.db, vehicle, context.caller)
    db, nothing = context.db, ReportAnswer(report_id, {}, [], [])
    record = ShiftReportRecord.first(db, "vehicle = ? AND id = ? ORDER BY key DESC", vehicle, report_id)
    if record is None:
        earlier = ReportRecord.first(db, "vehicle = ? AND id = ?", vehicle, report_id)
        if earlier is not None and earlier.digest != _NOT_YET_COME:
            raise StateConflict("this report can no longer be undone", "id", "too_late")
        ReportRecord(vehicle=vehicle, id=report_id, digest=_NOT_YET_COME, answer=nothing, at=context.now).save(db)
    if record is None or record.is_undone:
        return nothing
    if record != last_report(db, vehicle):
        raise StateConflict("only the vehicle's last report can be undone", "id", "not_last")
    shift = ShiftRecord.first(db, "key = ?", record.shift)
    if shift is not None and shift.number is None and record.kind not in ("boarded", "alighted", "arrived"):
        raise StateConflict("this report can no longer be undone, since its shift is over", "id", "too_late")

    record.update(db, is_undone=True)
    booking = None if record.request is None else plans.booking_of(context, record.request)
    seconds = _seconds_added(context, record) if record.kind == "delay" else None
    context.log_event("undone", booking, vehicle, EventDetail(report=record.kind, seconds=seconds))
    if shift is None or record.is_void:
        return nothing
    _reconsider_tracking(context, shift, record)
    if booking is None:
        return _answer(context, vehicle, report_id, follow(context, shift, record.for_engine(), is_undone=True))
    return _answer(context, vehicle, report_id, stop_reports.undo(context, shift, record, booking))


def _reconsider_tracking(context: CommandContext, shift: ShiftRecord, undone: ShiftReportRecord) -> None:
    """Lets a shift run by the clock again if only the desk's mistake had it tracked. A driver who has erred reports."""
    query = "shift = ? AND starts_tracking AND (is_by_driver OR NOT is_undone)"
    if undone.starts_tracking and shift.position is None and not ShiftReportRecord.first(context.db, query, shift.key):
        shift.update(context.db, tracked_since=None)
