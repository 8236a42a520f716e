"""Makes the plan follow a shift's reports.

Each report counts from its own time. So the shift's record is written anew from all of them, the clock is turned back
for that one route to replay its delays, and only then does the fleet recover at the present time.
"""

from collections.abc import Sequence
from typing import NamedTuple

from stp.engine import correcting, recovery
from stp.engine.checks import known_number
from stp.engine.disruptions import finish_leg, giving_way, place_number, stop_shift
from stp.engine.ledger import Roadside, shift_name
from stp.engine.operating.replaying import Evidence, Replayed, believed, replay
from stp.engine.operating.reports import Report, as_increments, by_ride, not_outdated, standing_breakdown
from stp.engine.state import EngineState
from stp.fleet import NONE, Fleet
from stp.fleet.operations import breakdowns, delays, history, tracking
from stp.fleet.operations.history import PICKUP, MadeStop
from stp.model import Replan
from stp.model.vehicle import check_together
from stp.travel import NEVER

_AHEAD_S = 2 * 3_600  # no report but a breakdown is about a shift that starts later than that


class ShiftReports(NamedTuple):
    """Holds what a service knows of one shift, once it has taken a report or undone one."""

    reports: Sequence[Report]  # those that stand, in the order in which they came
    changed: Report | None  # the one that is new or undone; None if only `tracked_since` has changed
    tracked_since: int | None  # the time of the first report that shows that the driver reports
    lapsing: Sequence[int] = ()  # the vehicle's later shifts that a breakdown ends too
    is_undone: bool = False


class Followed(NamedTuple):
    replan: Replan
    passed_over: tuple[str, ...]  # the rides with a stop that the driver seems to have left unreported


def shift_for(state: EngineState, vehicle_id: str, report: Report) -> int | None:
    """Returns the shift that a report is about, or None if the vehicle was off duty."""
    fleet, number = state.fleet, state.ledger.number(report.request) if report.request else None
    shifts = sorted(fleet.roster.shifts_of(vehicle_id), key=lambda shift: fleet.roster.vehicles[shift].shift_start)
    if number is not None:
        serving = correcting.shifts_that_serve(state, number)
        shifts = [shift for shift in shifts if shift in serving] or shifts

    def distance(shift: int) -> tuple[int, bool]:
        vehicle, view = fleet.roster.vehicles[shift], fleet.shifts(shift)
        ends_at = max(vehicle.shift_end, int(view.tail.planned))
        return max(vehicle.shift_start - report.at, report.at - ends_at, 0), bool(view.is_broken)

    nearest = min(shifts, key=distance, default=None)
    if nearest is None or report.request is not None:
        return nearest
    has_ended = distance(nearest)[0] and fleet.roster.vehicles[nearest].shift_start < report.at
    reach = NEVER if report.kind == "breakdown" else report.seconds if has_ended else _AHEAD_S
    for shift in shifts[shifts.index(nearest) + bool(has_ended) :]:
        return shift if fleet.roster.vehicles[shift].shift_start <= report.at + reach else None
    return None


def last_roadside(state: EngineState, request_id: str) -> Roadside | None:
    number = state.ledger.number(request_id)
    return None if number is None else next(reversed(state.ledger.entry(number).roadside), None)


def follow(state: EngineState, shift: int, known: ShiftReports, now: int, deadline: float) -> Followed:
    known = _with_increments(known)
    fleet, breakdown, passed_over = state.fleet, standing_breakdown(known.reports), []
    finish_leg(state, [shift], now, deadline)
    with giving_way(state, fleet.roster.ids[shift], deadline) as fact:
        if _is_news(fleet, shift, known):
            _apply(state, shift, known.changed)
        elif not _is_beside_the_point(fleet, shift, known):
            passed_over = _replay(state, shift, known)
        for later in known.lapsing:
            if breakdown is not None and not fleet.shifts(later).is_broken:
                stop_shift(state, later, NONE)
            elif breakdown is None and fleet.shifts(later).is_broken:
                _replay(state, later, ShiftReports((), None, None))
        fact.search = recovery.AFTER_DELAY if breakdown is None else recovery.AFTER_BREAKDOWN
    return Followed(fact.replan, tuple(state.ledger.entry(number).request.id for number in passed_over))


def _with_increments(known: ShiftReports) -> ShiftReports:
    """Turns each total delay into the seconds that it adds."""
    changed, reports = known.changed, as_increments(known.reports)
    if changed is not None and changed.is_total:
        changed = as_increments([*known.reports, changed] if known.is_undone else known.reports)[-1]
    return known._replace(reports=reports, changed=changed)


def _is_news(fleet: Fleet, shift: int, known: ShiftReports) -> bool:
    """Says whether the change is a delay or a breakdown of this very moment, so that nothing need be replayed."""
    changed, is_tracked = known.changed, tracking.tracking_of(fleet, shift) != tracking.UNTRACKED
    if changed is None or changed.request is not None or known.is_undone or fleet.shifts(shift).is_broken:
        return False
    if changed.is_total and is_tracked:  # it includes the time by which the stop is overdue
        return False
    return changed.at >= fleet.now and is_tracked == (known.tracked_since is not None)


def _is_beside_the_point(fleet: Fleet, shift: int, known: ShiftReports) -> bool:
    """Says whether the change is one that later reports or a breakdown have outdated."""
    changed = known.changed
    if changed is not None and changed.request is not None:
        return False
    if fleet.shifts(shift).is_broken:
        return changed is None or changed.kind == "delay"
    if known.tracked_since is None or changed is None or changed.at <= known.tracked_since:
        return False
    return _is_outdated(known, changed)


def _is_outdated(known: ShiftReports, changed: Report) -> bool:
    return changed not in not_outdated([*known.reports, changed] if known.is_undone else known.reports)


def _apply(state: EngineState, shift: int, report: Report | None) -> None:
    """Applies a delay or a breakdown at the fleet's present time."""
    assert report is not None
    delays.finish_leg(state.fleet, shift)
    if report.kind == "breakdown":
        stop_shift(state, shift, place_number(state.fleet, report.place))
    elif report.seconds > 0 and tracking.tracking_of(state.fleet, shift) == tracking.AWAITED:
        tracking.put_off_arrival(state.fleet, shift, report.seconds)
    else:
        delays.delay(state.fleet, shift, report.seconds)


def _replay(state: EngineState, shift: int, known: ShiftReports) -> list[int]:
    """Writes the shift's record anew and brings it up to the present. Returns the rides that were passed over."""
    fleet, old = state.fleet, correcting.made_stops(state, shift)
    was_broken, evidence = fleet.shifts(shift).is_broken, _evidence(state, known)
    if was_broken:
        breakdowns.mend(fleet, shift)
    evidence = evidence._replace(handed_over=_take_on_board_again(state, shift, old, evidence))
    _cancel_no_shows(state, shift, evidence)
    reinstated, old = _undo_no_show(state, evidence, known), correcting.made_stops(state, shift)
    replayed = replay(state, shift, old, evidence)
    progress = replayed.progress._replace(
        order=[*((PICKUP, number) for number in reinstated), *replayed.progress.order]
    )
    if was_broken:
        progress = progress._replace(breaks=_breaks_to_come(fleet, shift, progress))
    correcting.claim(state, shift, old, progress)

    to_apply, leaves_at = _still_to_apply(replayed.shows_until, known), _leaves_at(state, replayed)
    with tracking.clock_at(fleet, min([leaves_at, *(report.at for report in to_apply)])):
        correcting.put_right(state, shift, old, progress)
        at_head = tracking.AT_STOP if replayed.is_at_stop else tracking.REPORTED
        tracking.set_tracking(fleet, shift, tracking.UNTRACKED if known.tracked_since is None else at_head)
    _drive_on(state, shift, leaves_at, to_apply)
    if was_broken and not fleet.shifts(shift).is_broken:
        own = [at for at in fleet.roster.shifts_of(fleet.roster.ids[shift]) if not fleet.shifts(at).is_retired]
        check_together([fleet.roster.vehicles[at] for at in own])
    return replayed.passed_over


def _evidence(state: EngineState, known: ShiftReports) -> Evidence:
    """A report about a ride that the engine has forgotten counts for nothing, unless it is the new one."""
    changed, ledger = known.changed, state.ledger
    if changed is not None and changed.kind in ("boarded", "alighted") and not known.is_undone:
        known_number(state, changed.request or "")
    rides = {
        number: ride for name, ride in by_ride(known.reports).items() if (number := ledger.number(name)) is not None
    }
    since = min(NEVER if known.tracked_since is None else known.tracked_since, NEVER if changed is None else changed.at)
    doubted = {ledger.number(report.request) for report in known.reports if report.request and report.at <= since}
    is_at_a_stop = changed is not None and changed.request is not None
    moves_until = -NEVER if is_at_a_stop else since if changed is None else changed.at
    return Evidence(rides, since, {number for number in doubted if number is not None}, (), moves_until)


def _take_on_board_again(state: EngineState, shift: int, old: Sequence[MadeStop], evidence: Evidence) -> list[int]:
    """Takes back the riders who still wait where the shift broke down, and returns those who have been fetched."""
    fleet, handed_over, name = state.fleet, [], shift_name(state.fleet.roster.vehicles[shift])
    boarded = {stop.request for stop in believed(old, evidence)}
    boarded |= {number for number, ride in evidence.rides.items() if ride.boarded is not None}
    for number in sorted({stop.request for stop in old if stop.kind == PICKUP}):
        entry, ride = state.ledger.entry(number), fleet.ride_of_request(number)
        ours = [at for at, roadside in enumerate(entry.roadside) if roadside.shift == name]
        if not ours:
            continue
        is_waiting = number in state.stranded or (ride is not None and history.is_at_most_begun(fleet, ride))
        was_never_left = number not in boarded or (number in evidence.rides and evidence.rides[number].is_finished)
        if not entry.is_cancelled and (was_never_left or (is_waiting and ours[-1] == len(entry.roadside) - 1)):
            correcting.take_back(state, number, spared=shift)
            state.ledger.replace(number, entry._replace(roadside=entry.roadside[: ours[-1]]))
            recovery.unstrand(state, number)
        else:
            handed_over.append(number)
    return handed_over


def _cancel_no_shows(state: EngineState, shift: int, evidence: Evidence) -> None:
    """Cancels the ride of a rider who has not come, whichever vehicle has it."""
    for number, ride in evidence.rides.items():
        if ride.no_show is not None and not state.ledger.entry(number).is_cancelled:
            correcting.take_back(state, number, spared=shift)
            state.ledger.replace(number, state.ledger.entry(number)._replace(is_cancelled=True))


def _undo_no_show(state: EngineState, evidence: Evidence, known: ShiftReports) -> list[int]:
    """Lets the ride stand again whose only no-show has just been undone, and returns its number."""
    changed = known.changed
    if not known.is_undone or changed is None or changed.kind != "no_show":
        return []
    number = state.ledger.number(changed.request or "")
    if number is None or (number in evidence.rides and evidence.rides[number].no_show is not None):
        return []
    state.ledger.replace(number, state.ledger.entry(number)._replace(is_cancelled=False))
    return [number]


def _breaks_to_come(fleet: Fleet, shift: int, progress: correcting.Progress) -> dict[int, int]:
    """Returns the breaks that a vehicle owes its driver once it is running again."""
    taken = [history.break_of(fleet, shift, stop, ()) for stop in progress.made if stop.kind == history.BREAK]
    pauses = enumerate(fleet.roster.vehicles[shift].breaks)
    return {at: NONE for at, pause in pauses if at not in taken and pause.latest >= progress.at.ready_at}


def _still_to_apply(shown_until: int, known: ShiftReports) -> list[Report]:
    """Returns the delays that the record does not show yet, up to and with any breakdown."""
    reports = [one for one in not_outdated(known.reports) if one.kind == "breakdown" or one.at >= shown_until]
    changed = known.changed
    if (
        changed is not None
        and changed.kind == "delay"
        and changed.at < shown_until
        and not _is_outdated(known, changed)
    ):
        reports.insert(0, changed._replace(seconds=-changed.seconds) if known.is_undone else changed)
    breakdown = standing_breakdown(reports)
    return reports if breakdown is None else reports[: reports.index(breakdown) + 1]


def _leaves_at(state: EngineState, replayed: Replayed) -> int:
    """Returns from when the vehicle may have left its last stop. It cannot have left for a ride not yet booked."""
    if replayed.left_at is not None:
        return replayed.left_at
    made, at, on_board, order, *_ = replayed.progress
    done = {stop[:2] for stop in made}
    first = next((number for kind, number in order if number > NONE and (kind, number) not in done), None)
    booked_at = at.ready_at if first is None or first in on_board else state.ledger.entry(first).decided_at
    return min(max(at.ready_at, booked_at), state.fleet.now)


def _drive_on(state: EngineState, shift: int, leaves_at: int, reports: Sequence[Report]) -> None:
    """Lets the vehicle drive from its last stop up to the present, with these delays and perhaps a breakdown."""
    fleet, now, overdue_s = state.fleet, state.fleet.now, 0
    for report in (report for report in reports if report.at < leaves_at):
        with tracking.clock_at(fleet, report.at):
            delays.retime(fleet, shift)
            _apply(state, shift, report)
    if not fleet.shifts(shift).is_broken:
        with tracking.clock_at(fleet, leaves_at):
            delays.retime(fleet, shift)
    for report in (report for report in reports if report.at >= leaves_at):
        with tracking.clock_at(fleet, report.at):
            overdue_s += tracking.put_off_if_overdue(fleet, shift)
            if report.is_total:
                overdue_s = _apply_total(state, shift, report, overdue_s)
            else:
                _apply(state, shift, report)
    tracking.advance_tracked(fleet, now)
    if not fleet.shifts(shift).is_broken and delays.shifts_ahead(fleet, [shift]):
        delays.finish_leg(fleet, shift)


def _apply_total(state: EngineState, shift: int, report: Report, overdue_s: int) -> int:
    """Applies a delay that includes the seconds by which the stop has been overdue, and returns those beyond it."""
    fleet, seconds = state.fleet, report.seconds - overdue_s
    wanted = int(fleet.shifts(shift).head.finished) + seconds
    _apply(state, shift, report._replace(seconds=seconds))
    return max(int(fleet.shifts(shift).head.finished) - wanted, 0) if seconds < 0 else 0
