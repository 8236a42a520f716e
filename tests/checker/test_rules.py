"""The rules that a refusal names are exactly those that keep the ride out."""

from dataclasses import replace
from typing import get_args

import pytest
from hypothesis import given

import stp
from stp.model.rules import PHRASES, Rule
from stp.model.vehicle_state import has_set_out
from stp.testing import brute_force
from tests.checker.cases import WINDOWS, cases, with_requests, with_states, with_vehicles
from tests.worlds import LINE, ride, taxi


def without_shifts(snapshot):
    def longer(state):
        vehicle = state.vehicle
        starts = [other.vehicle.shift_start for other in snapshot.vehicles if other.vehicle.id == vehicle.id]
        ends = min((start for start in starts if start > vehicle.shift_start), default=vehicle.shift_end + 400)
        state = replace(state, vehicle=replace(vehicle, shift_end=ends), only_for=None)
        if has_set_out(state) or vehicle.shift_start > min(starts):
            return state
        begins = min(vehicle.shift_start, snapshot.now)
        return replace(state, vehicle=replace(state.vehicle, shift_start=begins), free_at=begins)

    return with_states(snapshot, longer)


def without(rule, snapshot, request):
    """Lifts a rule as docs/checking.md words it."""
    of_the_ride = {
        "time_window": dict.fromkeys(WINDOWS),
        "needs": {"needs": ()},
        "assigned_to": {"assigned_to": None},
        "budget": {"budget": 1e6},
    }
    of_every_ride = {"max_ride_s": None, "max_stops": None, "private": False}
    of_every_vehicle = {"seats": 99, "wheelchairs": 99, "max_weight": None, "max_parties": None, "max_route_s": None}
    if rule in of_the_ride:
        return snapshot, replace(request, **of_the_ride[rule])
    if rule in of_every_ride:
        return with_requests(snapshot, **{rule: of_every_ride[rule]}), replace(request, **{rule: of_every_ride[rule]})
    if rule in of_every_vehicle:
        return with_vehicles(snapshot, **{rule: of_every_vehicle[rule]}), request
    if rule == "breaks":
        return with_states(snapshot, lambda state: replace(state, breaks=(), breaks_after=())), request
    if rule == "stop_s":
        return replace(with_states(snapshot, lambda one: replace(one, free_at=ready_at(one))), stop_s=0), request
    return {"shift": without_shifts(snapshot), "traffic": replace(snapshot, traffic=None)}[rule], request


def ready_at(state):
    return state.free_at if state.ready_at is None else state.ready_at


def has_plan_without(rules, *case):
    for rule in rules:
        case = without(rule, *case)
    return brute_force(*case)


LIFTED = [rule for rule in get_args(Rule) if rule not in ("promise_s", "no_way")]


@given(cases())
def test_each_rule_named_is_true_and_none_is_missing(case):
    snapshot, request = case
    if (verdict := stp.check(snapshot, request)).status != "infeasible" or len(snapshot.requests) > 4:
        return
    # This has the places and the deadlines that the defaults gave, which lifting a rule must not change.
    snapshot = stp.Engine.resume(snapshot).snapshot()
    alone = [rule for rule in LIFTED if has_plan_without([rule], snapshot, request)]
    if alone and snapshot.traffic:
        assert set(verdict.rules) <= set(alone) or has_plan_without(verdict.rules, snapshot, request)
    elif alone:
        assert list(verdict.rules) == alone
    elif verdict.rules in ((), ("no_way",)):
        assert not has_plan_without(LIFTED, snapshot, request)
    else:
        assert has_plan_without(verdict.rules, snapshot, request)
        for rule in verdict.rules:
            assert not has_plan_without([other for other in verdict.rules if other != rule], snapshot, request)
    assert all(PHRASES[rule] in verdict.reason for rule in verdict.rules)


# In each case the van has promised to take `first` from A to C at once, and the new ride from A to B could come along.
FIRST, NEW = ride("first", "A", "C", 0, assigned_to="v"), ride("new", "A", "B", 0)
SHORT = {"shift_end": 1_200}  # so that no later pickup would do
CASES = {
    "time_window": ({}, {}, {"origin": "D"}, {}),
    "max_ride_s": (SHORT, {}, {"max_ride_s": 599}, {}),
    "seats": (SHORT, {}, {"passengers": 4}, {}),
    "wheelchairs": (SHORT, {}, {"wheelchairs": 1}, {}),
    "max_weight": (SHORT | {"max_weight": 3}, {"weight": 2}, {"weight": 2}, {}),
    "max_parties": (SHORT | {"max_parties": 1}, {}, {}, {}),
    "max_stops": (SHORT, {"max_stops": 0}, {"latest_dropoff": 600}, {}),
    "needs": (SHORT, {}, {"needs": ["ramp"]}, {}),
    "assigned_to": (SHORT, {}, {"assigned_to": "gone"}, {}),
    "private": (SHORT, {"private": True}, {}, {}),
    "budget": (SHORT | {"cost_per_km": 1}, {}, {"budget": 2}, {"objective": "shared_cost"}),
    "breaks": ({"breaks": [stp.Break(1_200, 1_200, 10**5 - 1_200, anywhere=True)]}, {}, {"destination": "D"}, {}),
    "shift": (SHORT, {}, {"destination": "D"}, {}),
    "max_route_s": ({"max_route_s": 1_200}, {}, {"destination": "D"}, {}),
    "stop_s": ({}, {"latest_dropoff": 1_260}, {"latest_dropoff": 700}, {"stop_s": 60}),
    "traffic": ({}, {}, {"max_ride_s": 600}, {"traffic": {0: 1.5}}),
}
ALSO = {"stop_s": ("time_window",), "traffic": ("max_ride_s",)}


def refusals(engine, request):
    return stp.check(engine.snapshot(), request), engine.explain(request, 0)


def assert_names(engine, request, rules):
    for refusal in refusals(engine, request):
        assert (refusal.status, refusal.rules) == ("infeasible", rules)
        assert [rule for rule in PHRASES if PHRASES[rule] in refusal.reason.partition("but for")[2]] == list(rules)


@pytest.mark.parametrize("rule", CASES)
def test_check_and_explain_name_exactly_the_rule_that_applies(rule):
    vehicle, first, new, options = CASES[rule]
    gone = taxi("gone", shift_end=0, wheelchairs=0, seats=1, cost_per_km=1, max_route_s=0)
    engine = stp.Engine(LINE, [taxi(**vehicle), *[gone] * (rule == "assigned_to")], **options)
    assert engine.request(replace(FIRST, **first), 0)
    assert_names(engine, replace(NEW, **new), (*ALSO.get(rule, ()), rule))


def test_a_narrowed_promise_is_named():
    engine = stp.Engine(LINE, [taxi()], promise_s=60)
    assert engine.request(ride("first", "B", "C", 0, 5_000), 0)
    assert_names(engine, ride("new", "A", "B", 300), ("time_window", "promise_s"))


def test_a_missing_way_is_named():
    engine = stp.Engine(stp.Matrix(["A", "B"], {("A", "B"): 60}), [taxi()])
    assert_names(engine, ride("new", "B", "A"), ("no_way",))


def test_rules_that_must_go_together_are_all_named():
    engine = stp.Engine(LINE, [taxi()])
    request = ride("new", "A", "B", passengers=5, needs=["ramp"])
    assert_names(engine, request, ("seats", "needs"))
    assert all(" and " in refusal.reason.partition("but for")[2] for refusal in refusals(engine, request))


def test_a_fleet_without_breaks_is_not_blamed_for_them():
    engine = stp.Engine(LINE, [taxi()])
    assert engine.request(ride("r1", "B", "C", 3_600, 100), 0)
    assert_names(engine, ride("r2", "A", "B", 3_500, 100), ("time_window",))
