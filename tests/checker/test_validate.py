"""`validate` against brute force, on plans that are in order, scrambled, overloaded or behind."""

from collections import Counter
from dataclasses import replace
from math import inf

from hypothesis import given

import stp
from stp.testing import snapshots
from stp.testing.search import shifts_of
from stp.testing.shift import Shift, window_of
from tests.checker.cases import is_feasible, scrambled, strained, twice_as_many, ways_to_drive

PLANS = scrambled() | strained(snapshots()) | strained(scrambled())
DURATIONS = ("max_ride_s", "max_route_s")


def by_shift(snapshot):
    """Yields each shift, with the violations of a snapshot in which the other vehicles have nothing to do."""
    for state, shift in zip(snapshot.vehicles, shifts_of(snapshot), strict=True):
        other_ids = sorted({other.vehicle.id for other in snapshot.vehicles} - {state.vehicle.id})
        idle = [stp.Vehicle(name, "A", seats=1, shift_start=0, shift_end=0, cost_per_km=0) for name in other_ids]
        yield shift, stp.validate(replace(snapshot, vehicles=[state, *idle]))


def riders_after(shift, order):
    """Yields each stop, with the riders on board after it."""
    aboard = [request for kind, request in order if kind == "dropoff" and request.id in shift.state.on_board]
    for kind, subject in order:
        aboard = [*aboard, subject] if kind == "pickup" else [one for one in aboard if one is not subject]
        yield kind, subject, aboard


def violations_of_order(shift, order):
    """Yields the rule, the request and the amount for each rule that does not depend on time."""
    vehicle, names = shift.vehicle, [getattr(subject, "id", None) for _, subject in order]
    capacities = {
        "seats": lambda one: one.passengers - one.wheelchairs,
        "wheelchairs": lambda one: one.wheelchairs,
        "max_weight": lambda one: one.weight,
        "max_parties": lambda one: not one.parcel,
    }
    for position, (kind, ride, aboard) in enumerate(riders_after(shift, order)):
        if kind == "pickup":
            for rule, uses in capacities.items():
                if uses(ride) and getattr(vehicle, rule) is not None:
                    yield rule, ride.id, sum(map(uses, aboard)) - getattr(vehicle, rule)
            if not ride.parcel and any(one.private for one in aboard):
                yield "private", ride.id, sum(not one.parcel for one in aboard) - 1
            yield "needs", ride.id, len(set(ride.needs) - set(vehicle.skills))
            yield "assigned_to", ride.id, ride.assigned_to not in (None, vehicle.id)
            yield "shift", ride.id, shift.state.only_for is not None and ride.id not in shift.state.only_for
        elif kind == "dropoff" and ride.max_stops is not None:
            made = min(shift.state.stops_made.get(ride.id, 0), ride.max_stops)
            boards = -1 - made if ride.id in shift.state.on_board else names.index(ride.id)
            yield "max_stops", ride.id, position - boards - 1 - ride.max_stops
    if shift.world.budget_of:
        for ride, paid in shift.shares(order).items():
            yield "budget", ride.id, round(paid - shift.world.budget_of(ride), 6)


def soonest(shift, order):
    """Returns the earliest start of each stop, and when the vehicle is then at its end."""
    places, times = shift.places(order), []
    for before, here, there, visit in zip([None, *order], places, places[1:], order, strict=False):
        times.append(max(shift.reached(before, here, times[-1] if times else 0, there), window_of(visit)[0]))
    return times, shift.reached(order[-1] if order else None, places[-1], times[-1] if times else 0, shift.vehicle.end)


def violations_of_windows(shift, order):
    times, ends = soonest(shift, order)
    for visit, time in zip(order, times, strict=True):
        yield *(("breaks", None) if visit[0] == "break" else ("time_window", visit[1].id)), time - window_of(visit)[1]
    yield "shift", None, ends - shift.vehicle.shift_end


def has_timing(shift, order, overruns):
    """Says whether any timing is no later than the order must be, with rides and route longer by just these amounts."""
    times, ends = soonest(shift, order)
    changes = {id(subject): {} for _, subject in order}
    for visit, time in zip(order, times, strict=True):
        if time > window_of(visit)[1]:
            changes[id(visit[1])]["latest" if visit[0] == "break" else f"latest_{visit[0]}"] = time
        if visit[0] != "break":
            changes[id(visit[1])] |= {"max_stops": None, "private": False, "wheelchairs": 0}
            if visit[1].max_ride_s is not None:
                changes[id(visit[1])]["max_ride_s"] = visit[1].max_ride_s + overruns.get(visit[1].id, 0)
    vehicle, state, longer = shift.vehicle, shift.state, overruns.get(None, 0)
    vehicle = replace(
        vehicle,
        **{"seats": 99, "max_weight": None, "max_parties": None, "shift_end": max(vehicle.shift_end, ends)},
        max_route_s=None if vehicle.max_route_s is None else vehicle.max_route_s + longer,
    )
    ends_by = None if state.route_ends_by is None else state.route_ends_by + longer
    looser = Shift(shift.world, replace(state, vehicle=vehicle, route_ends_by=ends_by))
    return looser.times([(kind, replace(subject, **changes[id(subject)])) for kind, subject in order]) is not None


def are_true_of(shift, order, violations):
    """Each amount must be exact. Those of the rides' and the route's length must be enough, and none could be less."""
    if soonest(shift, order)[1] == inf:
        return any(one.rule == "no_way" for one in violations)
    every = [*violations_of_order(shift, order), *violations_of_windows(shift, order)]
    stated = Counter((one.rule, one.request, round(one.by, 6)) for one in violations if one.rule not in DURATIONS)
    if stated != Counter(found for found in every if found[2] > 0):
        return False
    overruns = {one.request: one.by for one in violations if one.rule in DURATIONS}
    lesser = (overruns | {name: by - 1} for name, by in overruns.items())
    return has_timing(shift, order, overruns) and not any(has_timing(shift, order, one) for one in lesser)


@twice_as_many
@given(PLANS)
def test_the_violations_are_true_and_there_are_none_exactly_if_some_timing_keeps_the_plan(snapshot):
    every = []
    for shift, violations in by_shift(snapshot):
        orders = list(ways_to_drive(snapshot, shift))
        assert (violations == []) == any(is_feasible(shift, order) for order in orders)
        assert not violations or any(are_true_of(shift, order, violations) for order in orders), violations
        assert {one.vehicle for one in violations} <= {shift.vehicle.id}
        every += violations
    assert stp.validate(snapshot) == every
