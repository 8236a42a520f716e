"""Checks the rules that one shift of a vehicle must keep."""

import math
from bisect import bisect_right
from collections.abc import Sequence

from stp.audit.context import RunContext, Violation, Violations
from stp.model import Break, Stop, Vehicle
from stp.model.traffic import MOST_FACTOR
from stp.model.travel_noise import real_seconds
from stp.model.vehicle import with_placed_breaks
from stp.travel import Place

_UNLIKELY = 7  # standard deviations


def check_route(context: RunContext, vehicle: Vehicle, route: Sequence[Stop]) -> Violations:
    for check in (_driving, _stop_times, _loads, _end_of_shift, _breaks):
        yield from check(context, vehicle, route)


def _driving(context: RunContext, vehicle: Vehicle, route: Sequence[Stop]) -> Violations:
    place, free = vehicle.start, vehicle.shift_start
    for stop in route:
        if stop.departed_at < free and not context.is_fact(stop):
            rule = "shift" if stop is route[0] else "overlap"
            yield Violation(rule, f"{context.describe(stop)}: leaves before it is free, at {context.time(free)}")
        yield from _leg(context, place, stop)
        if stop.service_end < stop.service_start:
            yield Violation("service time", f"{context.describe(stop)}: ends before it starts")
        place, free = stop.place, stop.service_end


def _leg(context: RunContext, origin: Place, stop: Stop) -> Violations:
    """Checks the drive to a stop. The vehicle must leave just in time, unless legs vary or it may be diverted."""
    needed, taken = context.network.seconds(origin, stop.place), stop.service_start - stop.departed_at
    if needed is None:
        yield Violation("travel time", f"{context.describe(stop)}: there is no way from {origin!r}")
        return
    drive = context.arrival(stop.departed_at, needed) - stop.departed_at
    if context.travel_noise and stop.kind != "end":
        # A move may be what is left of a leg to a rider, whose travel noise can no longer be told.
        unlikely = math.exp(-_UNLIKELY * context.travel_noise.noise)
        drive = real_seconds(
            drive, context.travel_noise.factor(origin, stop.place, stop.request) if stop.request else unlikely
        )
    if taken < drive + context.leeway(stop.vehicle)[0]:
        yield Violation("travel time", f"{context.describe(stop)}: takes {taken} s for a drive of {drive} s")
    is_exact = not (context.diverts or context.keeps_slack) and stop.service_start < context.disrupted_from
    if is_exact and context.arrival(stop.departed_at + 1, needed) <= stop.service_start:
        yield Violation("just in time", f"{context.describe(stop)}: takes {taken} s for a drive of {drive} s")


def _stop_times(context: RunContext, vehicle: Vehicle, route: Sequence[Stop]) -> Violations:
    place, may_leave = vehicle.start, -math.inf
    for stop in route:
        if (
            stop.place != place
            and stop.departed_at < may_leave + context.leeway(vehicle.id)[0]
            and context.driving.stop_s
        ):
            yield Violation("stop time", f"{context.describe(stop)}: leaves {may_leave - stop.departed_at} s too soon")
        if stop.request is not None:
            may_leave = stop.service_end + context.driving.stop_s
        place = stop.place


def _loads(context: RunContext, vehicle: Vehicle, route: Sequence[Stop]) -> Violations:
    boarded: dict[str, int] = {}
    for position, stop in enumerate(route):
        if stop.request is not None and stop.kind == "pickup":
            boarded[stop.request] = position
        elif stop.request is not None and stop.request in boarded:
            between, most = route[boarded.pop(stop.request) + 1 : position], context.requests[stop.request].max_stops
            within = sum(one.kind != "move" or not (context.diverts or context.is_disrupted) for one in between)
            if most is not None and within > most:
                yield Violation(
                    "stops in a ride", f"{context.describe(stop)}: after {within} stops, not at most {most}"
                )
        elif stop is route[-1] and stop.kind == "move" and vehicle.id in context.breakdowns:
            boarded.clear()
        on_board = [context.requests[name] for name in boarded]
        people, wheelchairs = sum(one.passengers for one in on_board), sum(one.wheelchairs for one in on_board)
        if stop.load != people:
            yield Violation("load", f"{context.describe(stop)}: states {stop.load} on board, not {people}")
        if any(one.private for one in on_board) and sum(not one.parcel for one in on_board) > 1:
            yield Violation("private ride", f"{context.describe(stop)}: another party is on board")
        if (
            stop.kind == "pickup"
            and stop.request
            and (lacking := set(context.requests[stop.request].needs) - set(vehicle.skills))
        ):
            yield Violation("skills", f"{context.describe(stop)}: the vehicle lacks {', '.join(sorted(lacking))}")
        if stop.kind == "break" and on_board:
            yield Violation("break", f"{context.describe(stop)}: the vehicle is not empty")
        for rule, used, limit in (
            ("seats", people - wheelchairs, vehicle.seats),
            ("wheelchair places", wheelchairs, vehicle.wheelchairs),
            ("weight", sum(one.weight for one in on_board), vehicle.max_weight),
            ("parties", sum(not one.parcel for one in on_board), vehicle.max_parties),
        ):
            if limit is not None and used > limit:
                yield Violation(rule, f"{context.describe(stop)}: {used} on board, with room for {limit}")


def _breaks(context: RunContext, vehicle: Vehicle, route: Sequence[Stop]) -> Violations:
    """Checks that the vehicle takes its breaks, and no others.

    One that leaves the fleet early owes only the breaks that had to begin before it finished.
    """
    owed_until = math.inf
    if vehicle.id in context.leaves:
        finishes = route[-1].service_end if route and not context.is_disrupted else -math.inf  # as it was foreseen
        owed_until = max(context.leaves[vehicle.id], finishes)
    owed_until = min(owed_until, context.disrupted_from if vehicle.id in context.breakdowns else math.inf)
    taken, missed = match_breaks(context, vehicle, route)
    for pause in missed:
        if pause.latest < owed_until:
            yield Violation("break", f"vehicle {vehicle.id!r} misses its break from {context.time(pause.earliest)}")
    for position, stop in enumerate(route):
        if stop.kind == "break" and position not in taken:
            yield Violation("break", f"{context.describe(stop)}: is none of its breaks")


def match_breaks(context: RunContext, vehicle: Vehicle, route: Sequence[Stop]) -> tuple[dict[int, Break], list[Break]]:
    """Returns the break that the route takes at each position where it takes one, and the breaks that it misses."""
    places = [vehicle.start, *(stop.place for stop in route)]
    taken = {at: (stop, places[at]) for at, stop in enumerate(route) if stop.kind == "break"}

    def suits(pause: Break, stop: Stop, came_from: Place) -> bool:
        """Tells whether the stop can be this break.

        A break that has lost the ride before it may stay where it was planned.
        """
        is_there = (
            (stop.place == came_from or context.has_lost_rides)
            if pause.anywhere
            else stop.place == (pause.place or vehicle.start)
        )
        is_in_time = stop.service_start <= pause.latest or stop.service_end >= context.disrupted_from
        (least, most), longer = context.leeway(vehicle.id), stop.service_end - stop.service_start - pause.duration_s
        return is_there and pause.earliest <= stop.service_start and is_in_time and least <= longer <= most

    owners: dict[int, Break] = {}

    def match(pause: Break, tried: set[int]) -> bool:
        """Gives the break a stop, if need be by giving that stop's break another."""
        for at in (at for at, visit in taken.items() if at not in tried and suits(pause, *visit)):
            tried.add(at)
            if at not in owners or match(owners[at], tried):
                owners[at] = pause
                return True
        return False

    breaks = with_placed_breaks(context.network, vehicle, context.driving).breaks
    return owners, [pause for pause in breaks if not match(pause, set())]


def _duration(context: RunContext, vehicle: Vehicle, route: Sequence[Stop]) -> int:
    """Returns the route's duration as `max_route_s` counts it.

    With breaks, the route counts as going straight to its first other stop, and straight home from its last.
    """
    work = [stop for stop in route if stop.kind not in ("break", "end")]
    if not work:
        return 0
    if not vehicle.breaks:
        return route[-1].service_end - route[0].departed_at
    first, last = work[0], work[-1]
    out, home = (
        context.network.seconds(vehicle.start, first.place),
        context.network.seconds(last.place, vehicle.end or last.place),
    )
    departures = range(first.service_start - math.ceil(MOST_FACTOR * (out or 0)), first.service_start + 1)
    begins = departures[
        bisect_right(departures, first.service_start, key=lambda time: context.arrival(time, out or 0)) - 1
    ]
    stays = context.driving.stop_s if last.request and vehicle.end not in (None, last.place) else 0
    return context.arrival(last.service_end + stays, home or 0) - begins


def _end_of_shift(context: RunContext, vehicle: Vehicle, route: Sequence[Stop]) -> Violations:
    name = f"vehicle {vehicle.id!r}"
    if any(stop.departed_at > context.breakdowns.get(vehicle.id, math.inf) and stop.kind != "move" for stop in route):
        yield Violation("breakdown", f"{name} drives on after it has broken down")
    is_excused = bool(route) and route[-1].service_end >= context.disrupted_from
    if route and route[-1].service_end > vehicle.shift_end and not is_excused:
        yield Violation("shift", f"{name} finishes at {context.time(route[-1].service_end)}, after its shift")
    if (
        vehicle.max_route_s is not None
        and not is_excused
        and (duration := _duration(context, vehicle, route)) > vehicle.max_route_s
    ):
        yield Violation("route duration", f"{name} is out for {duration} s, over its {vehicle.max_route_s} s")
    if any(stop.kind == "end" for stop in route[:-1]):
        yield Violation("end place", f"{name} drives on after its end")
    last_place = route[-1].place if route else vehicle.start
    if vehicle.end not in (None, last_place) and vehicle.id not in context.breakdowns:
        yield Violation("end place", f"{name} finishes at {last_place!r}, not at {vehicle.end!r}")
