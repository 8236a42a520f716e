"""States that contradict themselves are refused, and states that merely leave something open get a plain meaning."""

from dataclasses import replace

import pytest

import stp
from stp import Break, Snapshot, VehicleState, Violation
from stp.testing import brute_force
from tests.worlds import LINE, ride, taxi

VAN, CAR = taxi("van"), taxi("car", seats=1)
R1, R2 = ride("r1", "A", "C"), ride("r2", "B", "D")
LUNCH = Break(5_000, 6_000, 600, "B")


def snapshot(*states, requests=(R1, R2), **options):
    return Snapshot(LINE, 100, states, requests, **options)


def carrying(vehicle, *requests):
    return snapshot(VehicleState(vehicle, on_board={one.id: 0 for one in requests}), requests=requests)


CONTRADICTIONS = {
    "on_board names 'r11', which is none of the requests; did you mean 'r1'": lambda: snapshot(
        VehicleState(VAN, on_board={"r11": 0})
    ),
    "vehicle 'van': plan names 'x', which is none": lambda: snapshot(VehicleState(VAN, plan=["x", "x"])),
    "vehicle 'van': only_for names 'x', which is none": lambda: snapshot(VehicleState(VAN, only_for=["x"])),
    "vehicle 'car': request 'r1' is in two vehicles: this one and 'van'": lambda: snapshot(
        VehicleState(VAN, on_board={"r1": 0}), VehicleState(CAR, on_board={"r1": 0})
    ),
    "vehicle 'van': request 'r1' is in two vehicles: this one and 'car'": lambda: snapshot(
        VehicleState(CAR, on_board={"r1": 0}), VehicleState(VAN, plan=["r1", "r1"])
    ),
    "request 'r1' is in two of its shifts": lambda: snapshot(
        VehicleState(VAN, plan=["r1", "r1"]),
        VehicleState(taxi("van", shift_start=10**6, shift_end=10**7), plan=["r1", "r1"]),
    ),
    "request 'r1' would be dropped off before its pickup": lambda: VehicleState(VAN, plan=["r1"]),
    "request 'r1' is on board, so its plan can name it only once": lambda: VehicleState(
        VAN, on_board={"r1": 0}, plan=["r1", "r1"]
    ),
    "names request 'r1' 3 times": lambda: VehicleState(VAN, plan=["r1"] * 3),
    "'r1', 'r2' need 2 of its 1 seats": lambda: carrying(CAR, R1, R2),
    "need 1 of its 0 wheelchair places": lambda: carrying(VAN, replace(R1, wheelchairs=1)),
    "need 5 of its 4 weight": lambda: carrying(replace(VAN, max_weight=4), replace(R1, weight=5)),
    "need 2 of its 1 parties": lambda: carrying(replace(VAN, max_parties=1), R1, R2),
    "request 'r2' is private, but another party": lambda: carrying(VAN, R1, replace(R2, private=True)),
    "the pickup of request 'r1' ends at 700, so it cannot be free at 600": lambda: snapshot(
        VehicleState(VAN, "B", 600, {"r1": 700})
    ),
    "stops_made names request 'r1', which is not on board": lambda: VehicleState(VAN, stops_made={"r1": 1}),
    "paid names request 'r1', which is not on board": lambda: VehicleState(VAN, paid={"r1": 1.0}),
    "the break from 5000 is none of its own": lambda: VehicleState(VAN, breaks=[LUNCH]),
    "the break from 5000 differs from its own": lambda: snapshot(
        VehicleState(taxi(breaks=[LUNCH]), breaks=[replace(LUNCH, latest=9_000)])
    ),
    "5000 differs from its own": lambda: snapshot(
        VehicleState(taxi(breaks=[LUNCH]), breaks=[replace(LUNCH, place=None, anywhere=True)])
    ),
    "of any two such lists one must hold the other": lambda: snapshot(
        VehicleState(VAN, only_for=["r1"]), VehicleState(CAR, only_for=["r2"])
    ),
    "vehicle 'van': .*'X'": lambda: snapshot(VehicleState(VAN, "X")),
    "vehicle 'v': .*'Y'": lambda: snapshot(taxi(breaks=[replace(LUNCH, place="Y")])),
    "request 'r1': .*'X'": lambda: snapshot(VAN, requests=[ride("r1", "A", "X")]),
    "request 'r1': there is no vehicle 'bus'": lambda: snapshot(VAN, requests=[replace(R1, assigned_to="bus")]),
    "request id 'r1' is repeated": lambda: snapshot(VAN, requests=[R1, R1]),
    "request id 'r2' is repeated": lambda: snapshot(VAN, pending=[R2]),
    "vehicle id 'van' is repeated, and its shifts overlap": lambda: snapshot(VAN, VAN),
    "request id 'r1' is repeated: the snapshot has it": lambda: stp.check(snapshot(VAN), R1),
    "request id 'r2' is repeated: the snapshot has it": lambda: brute_force(snapshot(VAN), R2),
    "plan must be a list, not 'r1'": lambda: VehicleState(VAN, plan="r1"),
    "on_board must be a mapping": lambda: VehicleState(VAN, on_board=["r1"]),
    "vehicles must be a VehicleState": lambda: snapshot("van"),
    "expected a Request, not 'r1'": lambda: snapshot(VAN, requests=["r1"]),
    "snapshot must be a Snapshot": lambda: stp.validate(VAN),
    "vehicle 'v': it has no way to set down its riders": lambda: stp.check(
        Snapshot(stp.Matrix("ABC", {("A", "B"): 9}), 0, [VehicleState(taxi(), "B", 9, {"r1": 0})], [R1]),
        ride("new", "A", "B"),
    ),
}


@pytest.mark.parametrize("cause", CONTRADICTIONS)
def test_a_contradiction_is_refused_with_its_cause(cause):
    with pytest.raises(stp.InputError, match=cause):
        CONTRADICTIONS[cause]()


def answers(state, request):
    """Returns whether there is a plan, on which `check` and brute force must agree."""
    verdict = stp.check(state, request)
    assert verdict.status in ("accepted", "infeasible")
    assert verdict.accepted == brute_force(state, request)
    return verdict.accepted


@pytest.mark.parametrize("traffic", [None, {50_000: 2}])
@pytest.mark.parametrize(
    ("fields", "last_dropoff"),
    [
        ({"place": "B", "free_at": 600, "route_ends_by": 2_000}, 2_000),
        ({"place": "B", "free_at": 600}, 3_600),
        ({"place": "B"}, 3_100),
        ({"place": "B", "free_at": 600, "on_board": {"r1": 60}}, 3_060),
    ],
)
def test_a_route_that_has_begun_is_limited_from_the_latest_that_it_can_have(fields, last_dropoff, traffic):
    state = snapshot(
        VehicleState(taxi(max_route_s=3_000), **fields), requests=[R1][: "on_board" in fields], traffic=traffic
    )
    assert answers(state, ride("new", "C", "D", last_dropoff - 600))
    assert not answers(state, ride("new", "C", "D", last_dropoff - 599))


def test_an_idle_vehicle_whose_route_or_shift_is_over_breaks_no_rule_and_takes_no_ride():
    for over in (VehicleState(taxi(max_route_s=90), "B", 80, route_ends_by=90), taxi(end="A", shift_end=99)):
        assert stp.validate(snapshot(over, requests=[])) == []
        assert not answers(snapshot(over, requests=[]), ride("new", "B", "B"))
        assert answers(snapshot(over, VAN), ride("new", "B", "B"))


def test_a_stale_ready_at_lets_no_vehicle_leave_sooner():
    state = snapshot(VehicleState(VAN, "B", 1_000, ready_at=200), requests=[], stop_s=60)
    assert answers(state, ride("new", "B", "C", 940, latest_dropoff=1_600))
    assert not answers(state, ride("new", "B", "C", latest_dropoff=1_599))


def test_a_retired_vehicle_sets_down_its_riders_though_its_list_leaves_them_out():
    state = snapshot(VehicleState(VAN, on_board={"r1": 0}, only_for=()), CAR)
    assert stp.validate(state) == []
    assert stp.check(state, ride("new", "A", "C")).vehicle == "car"


def test_a_change_to_a_promised_ride_outlasts_its_original_request():
    promised = replace(R1, earliest_pickup=200, latest_pickup=300, passengers=3)
    after = stp.check(snapshot(VAN, requests=[promised], as_asked=[R1]), R2).snapshot
    assert (after.requests[0], after.as_asked) == (promised, (replace(R1, passengers=3),))


def test_a_ride_that_is_too_long_is_not_called_late_as_well():
    detoured = ride("r1", "A", "B", earliest_dropoff=1_900, latest_dropoff=1_900, max_ride_s=600)
    state = snapshot(VehicleState(VAN, plan=["r1", "r2", "r2", "r1"]), requests=[detoured, ride("r2", "B", "C")])
    assert stp.validate(state) == [Violation("max_ride_s", "r1", "van", 1_200)]


def test_rides_in_no_plan_that_can_be_afforded_only_together_keep_their_budgets():
    pair = [ride(name, "A", "B", budget=3) for name in ("r1", "r2")]
    state = snapshot(taxi(cost_per_km=1), requests=pair, objective="shared_cost")
    after = stp.check(state, ride("new", "C", "D")).snapshot
    assert [one.budget for one in after.requests] == [3, 3, None]
    assert stp.validate(after) == []


def test_a_rider_on_board_who_cannot_afford_the_plan_gets_a_companion():
    riders = [ride("r1", "A", "B", budget=3), ride("r2", "A", "B", budget=9)]
    van = VehicleState(taxi(cost_per_km=1), on_board={"r1": 0}, plan=["r1", "r2", "r2"])
    state = snapshot(van, taxi("car", cost_per_km=1), requests=riders, objective="shared_cost")
    assert stp.validate(state) == [Violation("budget", "r1", "v", pytest.approx(2))]
    after = stp.check(state, ride("new", "C", "D", 9_000)).snapshot
    assert (after.vehicles[0].plan[0], after.vehicles[0].paid) == ("r2", {"r1": 0})


def test_a_break_that_needs_a_ride_to_take_it_elsewhere_gets_that_ride():
    breaks = [Break(700, 700, 60, anywhere=True), Break(760, 760, 60, "B")]
    carrier = ride("r1", "A", "B", 100)
    state = snapshot(CAR, VehicleState(taxi("van", breaks=breaks), breaks=breaks), requests=[carrier])
    after = stp.check(state, ride("new", "C", "D", 5_000)).snapshot
    assert after.vehicles[1].plan[:2] == ("r1", "r1")
    assert stp.validate(after) == []
