"""`check` and `insertions` on snapshots that no engine has made, against brute force."""

from collections import Counter
from dataclasses import replace
from itertools import combinations_with_replacement

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import stp
from stp.testing import brute_force, snapshots
from stp.testing.search import has_plan, shifts_of
from tests.checker.cases import (
    can_be_kept,
    cases,
    checked,
    driving_s,
    half_as_many,
    is_feasible,
    planned_stops,
    scrambled,
    strained,
    timed_orders,
    twice_as_many,
    widened,
    with_states,
)
from tests.worlds import STRATEGIES


def assert_agrees(verdict, snapshot, request):
    """Only under traffic may an exact answer be missing."""
    if brute_force(snapshot, request):
        assert verdict.status == "accepted" or (snapshot.traffic and verdict.status == "not_found")
    else:
        assert verdict.status == "infeasible" or (snapshot.traffic and verdict.status == "not_found")


def assert_is_true_yes(verdict, snapshot, request):
    after = verdict.snapshot
    assert stp.validate(after) == []
    assert verdict.late == {}
    assert {one.id: one for one in (*after.requests, *after.as_asked)} == {
        r.id: r for r in (*snapshot.requests, request)
    }
    # The new plans must keep the limits of the old snapshot, whatever the new one says those are.
    plans = [
        replace(old, plan=new.plan, times=new.times, breaks=new.breaks, breaks_after=new.breaks_after)
        for old, new in zip(snapshot.vehicles, after.vehicles, strict=True)
    ]
    for shift, state in zip(shifts_of(snapshot), plans, strict=True):
        assert Counter(shift.breaks) == Counter(state.breaks or ())
    orders = list(timed_orders(replace(snapshot, vehicles=plans, requests=[*snapshot.requests, request])))
    assert sum(kind == "dropoff" for _, order in orders for kind, _ in order) == len(snapshot.requests) + 1
    [state] = [state for state in plans if request.id in state.plan]
    times = [time for name, time in zip(state.plan, state.times, strict=True) if name == request.id]
    assert [verdict.vehicle, verdict.pickup_at, verdict.dropoff_at] == [state.vehicle.id, *times]
    assert [stop.service_start for stop in verdict.stops if stop.request == request.id] == times


@twice_as_many
@given(cases())
def test_check_agrees_with_brute_force_and_shows_a_plan_or_a_proof(case):
    verdict = stp.check(*case)
    assert_agrees(verdict, *case)
    if verdict:
        assert_is_true_yes(verdict, *case)
    elif verdict.proof:
        assert stp.verify(verdict.proof)
        assert stp.verify(verdict.proof, *case)


@pytest.mark.parametrize("strategy", [name for name in STRATEGIES if name != "exact"])
@half_as_many
@given(case=cases())
def test_no_strategy_says_what_is_untrue(strategy, case):
    verdict = stp.check(*case, strategy=strategy)
    if verdict:
        assert_is_true_yes(verdict, *case)
    assert verdict.status != "infeasible" or not brute_force(*case)


@given(cases())
def test_a_conflict_has_no_plan(case):
    snapshot, request = case
    verdict, shifts = stp.check(*case), shifts_of(snapshot)
    if verdict.status == "infeasible":
        needed = {*verdict.conflict, *(name for shift in shifts for name in shift.state.on_board)}
        assert not has_plan(shifts, [*(one for one in snapshot.requests if one.id in needed), request])


@given(cases(), st.sampled_from([1, 7, 60]), st.data())
def test_a_wider_window_or_another_vehicle_never_turns_yes_into_infeasible(case, seconds, data):
    snapshot, request = case
    if not stp.check(snapshot, request):
        return
    spare = replace(data.draw(st.sampled_from(snapshot.vehicles)).vehicle, id="spare", breaks=(), max_route_s=None)
    for looser in (
        (snapshot, widened(request, seconds)),
        (replace(snapshot, requests=[widened(one, seconds) for one in snapshot.requests]), request),
        (replace(snapshot, vehicles=[spare, *snapshot.vehicles]), request),
    ):
        assert stp.check(*looser).status != "infeasible"


@half_as_many
@given(cases(), st.data())
def test_times_and_places_of_breaks_that_do_not_fit_change_no_answer(case, data):
    def with_hints(state):
        times = st.lists(st.integers(-5, 120), min_size=len(state.plan), max_size=len(state.plan) + 1).map(sorted)
        return replace(state, times=data.draw(times), breaks_after=data.draw(st.lists(st.integers(0, 6), max_size=3)))

    snapshot, request = with_states(case[0], with_hints), case[1]
    assert stp.validate(snapshot) == []
    assert_agrees(verdict := stp.check(snapshot, request), *case)
    if verdict:
        assert_is_true_yes(verdict, *case)


@half_as_many
@given(cases(), st.data())
def test_the_next_snapshot_can_be_checked_again(case, data):
    snapshot, request = case
    if verdict := stp.check(snapshot, request):
        assume(len(snapshot.requests) < 5)
        second = data.draw(stp.testing.requests(verdict.snapshot))
        assert_agrees(
            stp.check(verdict.snapshot, second), replace(snapshot, requests=[*snapshot.requests, request]), second
        )


@given(cases(scrambled()))
def test_promised_rides_that_can_be_on_time_in_another_order_or_vehicle_are(case):
    verdict = stp.check(*case)
    assert verdict.late == {}
    assert_agrees(verdict, *case)
    if verdict:
        assert_is_true_yes(verdict, *case)


def lateness(snapshot, verdict):
    """Returns by how much the verdict's stops are past each promise of the snapshot."""
    late, boarded = {}, {name: at for state in snapshot.vehicles for name, at in state.on_board.items()}
    for request in snapshot.requests:
        if not (stops := {stop.kind: stop for stop in verdict.stops if stop.request == request.id}):
            continue
        arrives, pickup = stops["dropoff"].service_start, stops.get("pickup")
        excesses = [
            (arrives, request.latest_dropoff),
            (arrives - (pickup.service_end if pickup else boarded[request.id]), request.max_ride_s),
            *([(pickup.service_start, request.latest_pickup)] if pickup else []),
        ]
        late[request.id] = max((time - limit for time, limit in excesses if limit is not None), default=0)
    return {name: seconds for name, seconds in late.items() if seconds > 0}


@given(cases(strained(snapshots() | scrambled())))
def test_rides_are_late_only_if_they_must_be_and_then_late_is_true(case):
    snapshot, request = case
    verdict = checked(snapshot, request)
    if can_be_kept(snapshot):
        assert verdict.late == {}
        assert verdict.status != "infeasible" or not brute_force(snapshot, request)
        assert not verdict or brute_force(snapshot, request)
    if verdict:
        assert verdict.late == lateness(snapshot, verdict)
        assert request.id not in lateness(replace(snapshot, requests=[*snapshot.requests, request]), verdict)
        assert [one for one in stp.validate(verdict.snapshot) if one.request == request.id] == []
    elif verdict.proof:
        assert stp.verify(verdict.proof, snapshot, request)


def insertions_by_brute_force(snapshot, request):
    """Yields the position of the shift, its new order and the added driving of each feasible insertion."""
    for at, (shift, order) in enumerate(timed_orders(snapshot)):
        for first, second in combinations_with_replacement(range(len(order) + 1), 2):
            longer = [*order[:first], ("pickup", request), *order[first:second], ("dropoff", request), *order[second:]]
            if is_feasible(shift, longer):
                yield at, longer, driving_s(shift, longer) - driving_s(shift, order)


@given(cases())
def test_insertions_are_exactly_the_feasible_ones(case):
    snapshot, request = case
    placed = stp.Engine.resume(snapshot).snapshot()  # it has a place for every break and promised ride
    for given_, state in zip(snapshot.vehicles, placed.vehicles, strict=True):
        has_all = sum(len(one.plan) for one in snapshot.vehicles) == sum(len(one.plan) for one in placed.vehicles)
        assert not has_all or planned_stops(snapshot, given_) == planned_stops(snapshot, state)
    found = []
    for verdict in stp.insertions(snapshot, request):
        assert_is_true_yes(verdict, snapshot, request)
        orders = [order for _, order in timed_orders(replace(verdict.snapshot, requests=[*placed.requests, request]))]
        [at] = [at for at, order in enumerate(orders) if ("pickup", request) in order]
        assert [state.plan for state in verdict.snapshot.vehicles if request.id not in state.plan] == [
            state.plan for other, state in enumerate(placed.vehicles) if other != at
        ]
        found.append((at, orders[at], verdict.added_s))
    assert found == list(insertions_by_brute_force(placed, request))


@half_as_many
@given(cases())
def test_added_driving_is_that_of_the_whole_fleet(case):
    def driving(snapshot):
        return sum(driving_s(*pair) for pair in timed_orders(snapshot))

    if verdict := stp.check(*case):
        assert verdict.added_s == driving(verdict.snapshot) - driving(stp.Engine.resume(case[0]).snapshot())
