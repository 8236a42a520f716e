import pytest

import stp
from tests.worlds import LINE, ride, taxi

MATCHERS = ["grasp", "columns"]


@pytest.mark.parametrize("strategy", MATCHERS)
@pytest.mark.parametrize("objective", ["served", "profit", "shared_cost"])
def test_a_batch_prefers_two_rides_to_the_one_that_came_first(strategy, objective):
    engine = stp.Engine(LINE, [taxi(start="B", cost_per_km=0.1)], strategy=strategy, objective=objective, period_s=30)
    for name, destination in (("west", "A"), ("east", "C"), ("too", "C")):
        request = ride(name, "B", destination, at=30, within=40, max_ride_s=600, fare=2)
        assert engine.request(request, now=5).status == "pending"
    assert engine.advance(29) == []
    assert [(one.request, one.status, one.decided_at) for one in engine.advance(100)] == [
        ("east", "accepted", 30),
        ("too", "accepted", 30),
        ("west", "not_found", 60),
    ]
    assert "expired" in engine.decision("west").reason


@pytest.mark.parametrize("strategy", MATCHERS)
def test_a_confirmation_binds_though_something_better_comes(strategy):
    engine = stp.Engine(LINE, [taxi(start="B", cost_per_km=0)], strategy=strategy, objective="profit", period_s=30)
    engine.request(ride("cheap", "B", "A", at=1_000, max_ride_s=600, fare=1), now=0)
    engine.request(ride("dear", "B", "C", at=1_000, max_ride_s=600, fare=1_000), now=40)
    engine.advance(2_000)
    assert [engine.decision(name).status for name in ("cheap", "dear")] == ["accepted", "not_found"]


@pytest.mark.parametrize("strategy", [*MATCHERS, "exact"])
@pytest.mark.parametrize("until_empty", [False, True])
def test_until_empty_keeps_a_loaded_vehicles_route(strategy, until_empty):
    engine = stp.Engine(LINE, [taxi()], strategy=strategy, period_s=30, until_empty=until_empty)
    engine.request(ride("first", "A", "D", at=30, service_s=120), now=0)
    engine.request(ride("on the way", "B", "C", at=700, within=200), now=40)
    engine.advance(5_000)
    assert engine.decision("on the way").accepted != until_empty


def test_a_pending_request_can_be_cancelled_and_a_hopeless_one_never_waits():
    engine = stp.Engine(LINE, [taxi()], strategy="columns")
    engine.request(ride("r", "A", "B"), now=0)
    engine.cancel("r", now=10)
    assert engine.request(ride("short", "A", "B", max_ride_s=1), now=10).status == "infeasible"
    assert (engine.advance(500), engine.decision("r").status, engine.stops()) == ([], "declined", [])


@pytest.mark.parametrize("strategy", MATCHERS)
def test_a_period_without_budget_still_gives_a_valid_plan(strategy):
    result = stp.simulate(
        stp.generate("kim-b", requests=90, vehicles=60, hours=0.06), strategy, period_s=15, effort=1e-6
    )
    assert result.summary["accepted"] > 0
    assert result.audit() == []


def test_each_leg_is_split_per_person():
    requests = [ride("pair", "A", "C", booked_at=0, passengers=2), ride("one", "B", "C", booked_at=0)]
    scenario = stp.Scenario(LINE, [taxi(cost_per_km=3)], requests, objective=stp.SharedCost(0.5))
    result = stp.simulate(scenario, "columns")
    assert result.payments.set_index("request").loc[["pair", "one"]].to_numpy().tolist() == [[30, 25, 5], [15, 5, 10]]
    assert result.summary["objective"] == pytest.approx(2 - 0.5 * (25 / 30 + 5 / 15))


def test_after_a_cancellation_the_driver_bears_what_is_over_a_budget():
    requests = [ride("rich", "A", "B", 900, booked_at=0), ride("thrifty", "A", "B", 900, booked_at=1, budget=3)]
    events = [stp.Event(500, "cancel", "rich")]
    result = stp.simulate(stp.Scenario(LINE, [taxi(cost_per_km=1)], requests, objective="shared_cost", events=events))
    assert result.payments.to_numpy().tolist() == [["thrifty", 3, 3, 0]]
    assert (result.summary["unrecovered"], result.audit()) == (2, [])


def test_nearest_answers_passengers_at_once_and_confirms_parcels_as_it_leaves_for_them():
    fleet = [taxi("far", "D", cost_per_km=0.1), taxi("near", "A", cost_per_km=0.1)]
    engine = stp.Engine(LINE, fleet, strategy="nearest", objective="profit")
    assert engine.request(ride("box", "B", "C", at=9_000, within=600, parcel=True, fare=5), now=0).status == "pending"
    assert engine.request(ride("loss", "A", "D", at=9_000, within=600, parcel=True, fare=0), now=0).status == "pending"
    assert engine.request(ride("first", "B", "A", fare=9), now=10).vehicle == "near"
    assert engine.request(ride("second", "A", "B", fare=9), now=20).vehicle == "far"  # the near one is engaged
    assert engine.advance(8_000) == []
    assert [(one.request, one.accepted) for one in engine.advance(12_000)] == [("box", True), ("loss", False)]
