"""Handles vehicles that are late or early, and lists the rides that are late because of them."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stp.fleet import measuring
from stp.fleet.fleet import Fleet
from stp.fleet.route import dropoff_of, head_of, tail_of
from stp.fleet.views import Ints
from stp.kernel.data.state import START
from stp.kernel.realtime import delays, lateness
from stp.kernel.route import waiting
from stp.travel import NEVER


def shifts_ahead(fleet: Fleet, shifts: list[int]) -> list[int]:
    """Returns those of the shifts that are not over, in the order of their starts."""
    views = {shift: fleet.shifts(shift) for shift in shifts}
    ahead = [shift for shift, view in views.items() if view.tail.planned >= fleet.now and not view.is_broken]
    return sorted(ahead, key=lambda shift: fleet.roster.vehicles[shift].shift_start)


def finish_leg(fleet: Fleet, shift: int) -> None:
    """Fixes the stop that the vehicle is driving to, even if it could still turn or that is its end."""
    fleet.reserve(1)
    delays.finish_leg(fleet.state, shift)


def delay(fleet: Fleet, shift: int, seconds: int) -> None:
    """Delays a shift at its present stop. Time windows and limits are relaxed as far as they must be."""
    delays.delay(fleet.state, shift, seconds)
    retime(fleet, shift)


def retime(fleet: Fleet, shift: int) -> None:
    """Plans a route's times anew from its head and the clock."""
    relax_timed(fleet, shift)
    waiting.plan_times(fleet.state)


def hold_until(fleet: Fleet, shift: int, time: int) -> None:
    """Lets a shift that has not begun start no sooner than that, whatever its vehicle's shift before it does."""
    head = fleet.state.stops[head_of(shift)]
    head["earliest"] = max(head["earliest"], time)
    _start_at(fleet, shift, max(head["start"], time))
    waiting.plan_times(fleet.state)


def _start_at(fleet: Fleet, shift: int, time: int) -> None:
    head = fleet.state.stops[head_of(shift)]
    head["start"] = head["planned"] = time
    relax_timed(fleet, shift)


def relax_timed(fleet: Fleet, shift: int) -> None:
    """Gives a route that could be driven before the limits that it now needs: its promises, or as near as can be."""
    if not relax(fleet, shift):
        raise RuntimeError("a route became infeasible by a delay: travel times are inconsistent")


def relaxed_shifts(fleet: Fleet) -> list[int]:
    """Returns those that have a limit in force beyond its promise, and that have not left for their end."""
    stops, records, everyone = fleet.state.stops, fleet.state.vehicles, np.arange(fleet.size)
    due = stops["due"].copy()
    riders = fleet.on_board()
    due[dropoff_of(riders)] = np.minimum(
        due[dropoff_of(riders)], stops["planned"][riders] + stops["due_limit"][dropoff_of(riders)]
    )
    is_relaxed = (stops["latest"] > due) | ((stops["limit"] > stops["due_limit"]) & (stops["limit"] < NEVER))
    is_relaxed[head_of(everyone)] = False
    tails = stops[tail_of(everyone)]
    has_breaks, is_ahead = records["duty_limit"] < NEVER, records["due_until"] == NEVER
    is_longer = np.where(
        has_breaks, records["duty_until"] != records["due_until"], is_ahead & (tails["limit"] > tails["due_limit"])
    )
    is_longer |= records["shift_end"] > np.maximum(records["due_end"], tails["latest"])
    has_left = (tails["previous"] == head_of(everyone)) & (tails["departs"] < fleet.now)
    return np.flatnonzero((np.isin(everyone, stops["vehicle"][is_relaxed]) | is_longer) & ~has_left).tolist()


def tighten(fleet: Fleet) -> None:
    """Works out every relaxed limit anew from its promise, and lets each shift wait for no more than the one before."""
    for shift in relaxed_shifts(fleet):
        relax_timed(fleet, shift)
    for shift, following in _shifts_in_a_row(fleet):
        head = fleet.state.stops[head_of(following)]
        starts = max(head["earliest"], fleet.shifts(shift).tail.planned)
        if head["kind"] == START and starts != head["start"]:
            _start_at(fleet, following, starts)
    waiting.plan_times(fleet.state)


def _shifts_in_a_row(fleet: Fleet) -> Iterator[tuple[int, int]]:
    """Yields each shift that is not over with its vehicle's next, in the order of time."""
    if len(fleet.roster.numbers) == fleet.size:
        return
    shifts = fleet.shifts()
    in_order = np.argsort(fleet.roster.ranks())
    ahead = in_order[((shifts.tail.planned >= fleet.now) & ~shifts.is_broken)[in_order]].tolist()
    yield from (pair for pair in pairwise(ahead) if fleet.roster.ids[pair[0]] == fleet.roster.ids[pair[1]])


def hold_to_plan(fleet: Fleet) -> None:
    """Narrows every relaxed limit to the plan as it stands, so that nobody can be made later than planned."""
    waiting.plan_times(fleet.state)
    for shift in relaxed_shifts(fleet):
        lateness.hold_to_plan(fleet.state, shift)


def late_rides(fleet: Fleet) -> dict[int, int]:
    """Returns the seconds by which each late ride is past its promise, by the number of the request."""
    requests, seconds = np.empty((2, len(fleet.state.stops)), np.int64)
    count = lateness.list_late(fleet.state, requests, seconds)
    return dict(sorted(zip(requests[:count].tolist(), seconds[:count].tolist(), strict=True)))


def is_behind(fleet: Fleet, shift: int) -> bool:
    """Says whether any stop or ride of the shift's route is planned past its promise."""
    stops = fleet.state.stops[list(fleet.route(shift).path[1:])]
    is_late = (stops["planned"] > stops["due"]).any()
    return bool(is_late or np.isin(stops["request"], list(late_rides(fleet))).any())


class Legs(NamedTuple):
    """Holds for each shift the leg that it is on, or drove last. The drive to its end never counts as one."""

    origin: Ints
    place: Ints
    request: Ints
    departed_at: Ints
    takes_s: Ints  # the seconds that the plan allows for it
    service_start: Ints
    next_departure: Ints  # NEVER if there is none to come


def present_legs(fleet: Fleet) -> Legs:
    stops, records, heads = fleet.state.stops, fleet.state.vehicles, head_of(np.arange(fleet.size))
    may_turn = records["leaves_at"] < fleet.now
    targets = fleet.stops(np.where(may_turn, stops["next"][heads], heads))
    origins = np.where(may_turn, stops["place"][heads], records["came_from"])
    departures = targets.departure
    takes_s = measuring.arrivals(fleet.state.traffic, departures, targets.drive) - departures
    following = np.where(may_turn, NEVER, records["leaves_at"])
    return Legs(origins, targets.place, targets.request, departures, takes_s, targets.planned, following)


def relax(fleet: Fleet, shift: int) -> bool:
    """Relaxes a linked route's limits as far as its order needs, and says whether that has made it feasible.

    It cannot if the route breaks a rule that has nothing to do with time.
    """
    fleet.is_disrupted = True
    return lateness.relax_route(fleet.state, shift)
