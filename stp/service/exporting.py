"""A day is exported as a scenario folder to replay, with a run beside it that has what was decided and planned."""

import io
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from msgspec import structs

from stp.engine.operating import MOST_LATE_S
from stp.formats.run import Run, run_files
from stp.formats.scenario_writer import scenario_files
from stp.model import Clock, Decision, Event, Request, Scenario, Stop, Vehicle
from stp.model.clock import DAY_S
from stp.model.replan import STRANDED
from stp.service.clock import day_of, span_of
from stp.service.deviations import disruptions_of
from stp.service.errors import Gone, Unknown
from stp.service.settings import Settings
from stp.service.store.file import ServiceFile
from stp.service.store.records import BookingRecord, ShiftRecord
from stp.service.store.rows import read
from stp.service.views import day_records, stops_of


def day_archive(file: ServiceFile, settings: Settings, day: date) -> bytes:
    """Returns a zip archive of the shifts that start on a day. It holds no names, telephone numbers or notes."""
    shifts, bookings = day_records(file, day, settings.zone, with_night_before=False)
    if not shifts:
        raise Unknown(f"no shift starts on {day}", "day")
    if _is_erased(file, shifts):
        raise Gone(f"the rides of {day} have been erased", "day")
    scenario, run = _as_run(file, settings, day, shifts, bookings)
    # This folder is far from any map extract, so the scenario names the extract by its whole path.
    files = scenario_files(scenario, Path("/stp/exported/day"))
    files |= {
        f"run/{name}": text for name, text in run_files(run, scenario.clock, False).items() if name.endswith(".csv")
    }
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            if content is not None:
                archive.writestr(name, content)
    return packed.getvalue()


def _is_erased(file: ServiceFile, shifts: Sequence[ShiftRecord]) -> bool:
    return any(
        read(file, BookingRecord, "shift = ? AND +is_erased AND +state = 'booked' LIMIT 1", one.key) for one in shifts
    )


def _as_run(
    file: ServiceFile,
    settings: Settings,
    day: date,
    shifts: Sequence[ShiftRecord],
    bookings: Mapping[str, BookingRecord],
) -> tuple[Scenario, Run]:
    ordered = sorted(shifts, key=lambda shift: (shift.vehicle, shift.starts_at))
    stops = [stop for shift in ordered for stop in stops_of(shift, bookings)]
    bookings = _parts_within(bookings, shifts, stops)
    shifts = [*shifts, *_broken_nearby(file, settings, day, shifts)]
    vehicles = [_vehicle(shift) for shift in shifts]
    asked = [one for one in bookings.values() if _is_demand(one)]
    times = _booking_times(asked, stops)
    asked.sort(key=lambda booking: (times[booking.id], booking.batch))
    groups = _groups(asked, times)
    names = {vehicle.id for vehicle in vehicles}
    requests = [_request(one, times[one.id], groups.get(one.id), names) for one in asked]
    decisions = [_decision(one, times[one.id], names) for one in asked]

    setup = settings.engine_setup()
    events = [*_withdrawals(asked, times), *disruptions_of(file, setup, shifts, stops, bookings)]
    scenario = replace(
        settings.scenario,
        vehicles=vehicles,
        requests=requests,
        events=sorted(events, key=lambda event: event.at or 0),
        name=f"{settings.scenario.name}, {day}",
        clock=Clock("date", zone=settings.zone, with_offset=True),
        defaults={**settings.scenario.defaults, "promise_s": setup.options.promise_s or 0},
        traffic=setup.driving.traffic,
        horizon_s=None,
        assumptions=["Each ride stands as it was last agreed, and each shift as it was last edited."],
    )
    return scenario, Run(decisions, stops, {"promise_s": setup.options.promise_s})


def _parts_within(
    bookings: Mapping[str, BookingRecord], shifts: Sequence[ShiftRecord], stops: Sequence[Stop]
) -> dict[str, BookingRecord]:
    """A rider whom the next day's shift rescues is stranded on the one day, and starts at the roadside on the other."""
    keys, parts = {shift.key for shift in shifts}, dict(bookings)
    pickups = [stop for stop in stops if stop.kind == "pickup" and stop.request is not None]
    counts = Counter(stop.request for stop in pickups)
    for stop in (stop for stop in pickups if counts[stop.request] == 1):
        booking = bookings[stop.request or ""]
        if booking.shift not in keys:
            parts[booking.id] = replace(booking, state="stranded")
        elif stop.place != booking.terms.origin:
            parts[booking.id] = replace(booking, terms=structs.replace(booking.terms, origin=stop.place))
    return parts


def _broken_nearby(
    file: ServiceFile, settings: Settings, day: date, shifts: Sequence[ShiftRecord]
) -> Iterator[ShiftRecord]:
    """Finds other days' shifts whose breakdown may have affected this day's riders, and gives each an id of its own."""
    begins, ends = span_of(day, settings.zone)
    query = "starts_at BETWEEN ? AND ? AND ends_at <= ?2 AND state = 'broken' ORDER BY key"
    for shift in read(file, ShiftRecord, query, begins - 7 * DAY_S, max(ends, *(one.ends_at for one in shifts))):
        if not begins <= shift.starts_at < ends and shift.definition.shift_end + MOST_LATE_S > begins:
            name = f"{shift.vehicle} ({day_of(shift.starts_at, settings.zone)})"
            yield replace(shift, vehicle=name, definition=replace(shift.definition, id=name, breaks=()))


def _is_demand(booking: BookingRecord) -> bool:
    """Says whether a booking counts as a request of the day. An offer that the caller did not take does not."""
    is_unconfirmed = booking.kind != "booking" and booking.decision.accepted
    return not booking.is_erased and (booking.state == "held" or not is_unconfirmed)


def _vehicle(shift: ShiftRecord) -> Vehicle:
    given = shift.definition
    if shift.state != "ended":
        return given
    ends = max(shift.ends_at, given.shift_start)
    begun = [visit.service_start for visit in shift.visits if visit.kind == "break"]
    breaks = [pause for pause in given.breaks if pause.latest < ends or any(pause.earliest <= at for at in begun)]
    return replace(given, shift_end=ends, breaks=breaks)


def _booking_times(bookings: Sequence[BookingRecord], stops: Sequence[Stop]) -> dict[str, int]:
    """Returns when each ride was last decided, or when its vehicle left for it if it was pinned only after that."""
    times = {booking.id: booking.decision.decided_at for booking in bookings}
    for stop in stops:
        if stop.request is not None:
            times[stop.request] = min(times[stop.request], stop.departed_at)
    return times


def _groups(bookings: Sequence[BookingRecord], times: Mapping[str, int]) -> dict[str, str]:
    members = defaultdict(list)
    for booking in bookings:
        members[booking.batch, times[booking.id], booking.decision.accepted].append(booking.id)
    return {name: ids[0] for ids in members.values() if len(ids) > 1 for name in ids}


def _request(booking: BookingRecord, booked_at: int, group: str | None, vehicles: set[str]) -> Request:
    pin = booking.terms.assigned_to
    terms = structs.replace(booking.terms, group=group, assigned_to=pin if pin in vehicles else None)
    return terms.as_request(booking.id, booked_at)


def _decision(booking: BookingRecord, decided_at: int, vehicles: set[str]) -> Decision:
    decision = replace(booking.decision.as_decision(booking.id), decided_at=decided_at)
    if decision.accepted and decision.vehicle not in vehicles:  # It was first given to another day's shift.
        decision = replace(decision, vehicle=booking.vehicle if booking.vehicle in vehicles else min(vehicles))
    return replace(decision, reason=STRANDED) if booking.state == "stranded" else decision


def _withdrawals(bookings: Sequence[BookingRecord], times: Mapping[str, int]) -> list[Event]:
    kinds = {"cancelled": "cancel", "no_show": "no_show"}
    return [
        Event(max(one.ended_at or 0, times[one.id]), kinds[one.state], one.id)
        for one in bookings
        if one.state in kinds and one.decision.accepted
    ]
