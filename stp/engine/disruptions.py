"""Handles delays and breakdowns. They have already happened, so the plan gives way to them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from stp.engine import recovery
from stp.engine.changing import changing_routes, move_clock
from stp.engine.checks import checked_time, known_shifts
from stp.engine.journal import OBSERVE, JournalEntry
from stp.engine.ledger import Roadside, shift_name
from stp.engine.state import EngineState
from stp.fleet import NONE, Fleet, compiling
from stp.fleet.operations import corrections, delays
from stp.fleet.operations.breakdowns import stop_for_good
from stp.model.event import checked_delay
from stp.model.replan import Replan
from stp.travel import NEVER, Place
from stp.travel.atlas import checked_place


@dataclass
class Fact:
    """The call inside `giving_way` chooses the search here, and afterwards finds the outcome."""

    search: recovery.Search = recovery.AFTER_DELAY
    replan: Replan = Replan({})  # noqa: RUF009 (it is frozen)


def delay(state: EngineState, vehicle_id: str, seconds: int, now: int, deadline: float) -> Replan:
    fleet, seconds = state.fleet, checked_delay(seconds)
    shifts = finish_leg(state, known_shifts(fleet, vehicle_id), now, deadline)
    state.journal.append(JournalEntry(fleet.now, "delay", vehicle_id, seconds))
    with giving_way(state, vehicle_id, deadline) as fact:
        if shifts and _is_about_the_shift_before(fleet, shifts[0]):
            delays.hold_until(fleet, shifts[0], fleet.now + seconds)
        elif shifts:
            delays.delay(fleet, shifts[0], seconds)
        if seconds < 0:
            fact.search = recovery.WHEN_EARLY
        elif len(shifts) < 2 and not any(delays.is_behind(fleet, shift) for shift in shifts):
            fact.search = recovery.NO_SEARCH
    return fact.replan


def _is_about_the_shift_before(fleet: Fleet, shift: int) -> bool:
    """Says whether the vehicle is between two shifts, and nearer to the end of the earlier one."""
    starts_at = fleet.roster.vehicles[shift].shift_start
    if starts_at <= fleet.now or corrections.has_begun(fleet, shift):
        return False
    ends = fleet.shifts(np.array(fleet.roster.shifts_of(fleet.roster.ids[shift]))).tail.planned
    return bool(fleet.now - ends[ends < fleet.now].max(initial=-NEVER) < starts_at - fleet.now)


def breakdown(state: EngineState, vehicle_id: str, now: int, place: Place | None, deadline: float) -> Replan:
    own, stands_at = known_shifts(state.fleet, vehicle_id), place_number(state.fleet, place)
    shifts = finish_leg(state, own, now, deadline)
    state.journal.append(JournalEntry(state.fleet.now, "breakdown", vehicle_id))
    if place is not None:
        state.journal.append(JournalEntry(state.fleet.now, OBSERVE, vehicle_id))
    with giving_way(state, vehicle_id, deadline) as fact:
        fact.search = recovery.AFTER_BREAKDOWN
        for shift in shifts:
            stop_shift(state, shift, stands_at if shift == shifts[0] else NONE)
    return fact.replan


def place_number(fleet: Fleet, place: Place | None) -> int:
    """Returns the fleet's number for a place from outside, or NONE for None."""
    return NONE if place is None else fleet.places.number(checked_place(place, "place"))


def stop_shift(state: EngineState, shift: int, place: int) -> None:
    """Stops a shift for good, and strands its rides. They are no longer pinned to it."""
    fleet, ledger = state.fleet, state.ledger
    place, since, on_board, unfetched = stop_for_good(fleet, shift, place)
    for number, due, late_before in on_board:
        latest_dropoff = due if due < NEVER // 2 else NEVER
        roadside = Roadside(
            shift_name(fleet.roster.vehicles[shift]),
            fleet.atlas.names[place],
            since,
            NEVER,
            latest_dropoff,
            late_before,
        )
        ledger.replace(number, ledger.entry(number)._replace(roadside=(*ledger.entry(number).roadside, roadside)))
    for number in (*(rider.request for rider in on_board), *unfetched):
        entry = ledger.entry(number)
        ledger.replace(number, entry._replace(request=replace(entry.request, assigned_to=None)))
        recovery.strand(state, number)


def finish_leg(state: EngineState, shifts: list[int], now: int, deadline: float) -> list[int]:
    """Moves the clock, fixes the leg that a vehicle is on, and returns those of its shifts that are not over."""
    now = checked_time(state, now)
    compiling.load("replanning")
    move_clock(state, now, deadline)
    if shifts := delays.shifts_ahead(state.fleet, shifts):
        delays.finish_leg(state.fleet, shifts[0])
    return shifts


@contextmanager
def giving_way(state: EngineState, vehicle_id: str, deadline: float) -> Iterator[Fact]:
    """This is the frame around a fact about a vehicle. The clock must have been moved."""
    fact = Fact()
    with changing_routes(state, state.fleet.now, deadline) as change:
        before, was_stranded = _carriers(state.fleet), state.stranded
        yield fact
        change.search, change.needs_improving = fact.search, False
    moved = [
        number
        for number, carrier in _carriers(state.fleet).items()
        if number in was_stranded or carrier != before.get(number, vehicle_id)
    ]
    fact.replan = Replan(late_rides(state), _ids(state, moved), _ids(state, [*state.stranded - was_stranded]))


def _carriers(fleet: Fleet) -> dict[int, str]:
    """Returns the id of the vehicle of each ride that has a stop in a route, by the number of the request."""
    stops = fleet.stops(fleet.routed_stops())
    pairs = zip(stops.request.tolist(), stops.vehicle.tolist(), strict=True)
    return {number: fleet.roster.ids[shift] for number, shift in pairs if number >= 0}


def late_rides(state: EngineState) -> dict[str, int]:
    late = delays.late_rides(state.fleet)
    return {state.ledger.entry(number).request.id: seconds for number, seconds in late.items()}


def _ids(state: EngineState, numbers: list[int]) -> tuple[str, ...]:
    return tuple(state.ledger.entry(number).request.id for number in sorted(numbers))
