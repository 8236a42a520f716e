"""Faults that users of other engines have met, each named after its public report."""

import math
from itertools import pairwise

import pytest

import stp
from stp.audit import audit
from tests.worlds import LINE, STRATEGIES, ride, taxi


@pytest.fixture(params=STRATEGIES)
def strategy(request):
    return request.param


@pytest.fixture
def engine(strategy):
    return stp.Engine(LINE, [taxi()], strategy=strategy)


def test_every_riders_limit_is_rechecked_matsim_3922(engine):
    assert engine.request(ride("first", "A", "B", at=0, max_ride_s=600), now=0)
    assert not engine.request(ride("second", "A", "D", at=0, service_s=60), now=0)


def test_a_pickup_is_delayed_to_keep_the_ride_short_vroom_1253(engine):
    decision = engine.request(ride("r", "A", "B", at=0, within=5_000, earliest_dropoff=4_000, max_ride_s=700), now=0)
    assert (decision.pickup_at, decision.dropoff_at) == (3_400, 4_000)


def test_the_window_and_the_ride_limit_are_independent_matsim_2809(engine):
    assert engine.request(ride("r", "C", "D", at=0, within=3_600, max_ride_s=600), now=0).pickup_at == 1_200


def test_a_rider_stays_on_board_and_the_time_ridden_counts_vroom_472(strategy):
    engine = stp.Engine(LINE, [taxi(), taxi("far", "D", shift_start=50_000)], strategy=strategy)
    engine.request(ride("rider", "A", "C", at=0, max_ride_s=1_300), now=0)
    engine.request(ride("other", "A", "B", at=0), now=0)
    assert not engine.check(ride("slow", "B", "C", at=600, service_s=101), now=300)
    assert engine.request(ride("quick", "B", "D", at=600, service_s=100), now=300)
    assert [(s.vehicle, s.service_start) for s in engine.stops() if s.request == "rider"] == [("v", 0), ("v", 1_300)]


def test_no_vehicle_jumps_when_its_pickup_is_cancelled_ridepy_198(engine):
    engine.request(ride("r", "C", "D"), now=0)
    engine.cancel("r", now=300)
    assert engine.stops() == [stp.Stop("v", "move", None, "C", 0, 1_200, 1_200, 0)]
    assert engine.request(ride("next", "A", "B"), now=300).pickup_at == 2_400


def test_a_ride_to_the_same_place_gives_finite_statistics_ridepy_275(strategy):
    result = stp.simulate(stp.Scenario(LINE, [taxi()], [ride("r", "A", "A", booked_at=0)]), strategy)
    assert list(result.stops["kind"]) == ["pickup", "dropoff"]
    assert all(math.isfinite(value) for value in result.summary.values())


def test_cancelling_the_ride_on_a_shortcut_keeps_the_other_promise_vroom_172(strategy, caplog):
    network = stp.Matrix("ABC", {("A", "B"): 600, ("B", "C"): 600, ("A", "C"): 5_000})
    assert "shortened 1 of the entries" in caplog.text
    engine = stp.Engine(network, [taxi()], strategy=strategy)
    stays = ride("stays", "A", "C", at=100, latest_dropoff=1_300, booked_at=0)
    decision = engine.request(stays)
    assert engine.request(ride("via", "B", "C"), now=0)
    engine.cancel("via", now=50)
    assert audit(stp.Scenario(network, [taxi()], [stays]), [decision], engine.stops()) == []


def test_an_unreachable_origin_fails_that_request_alone_vroom_927(strategy):
    network = stp.Matrix("ABX", {("A", "B"): 600, ("B", "A"): 600, ("X", "A"): 600})
    requests = [ride("cut off", "X", "A", booked_at=0), ride("fine", "A", "B", booked_at=0)]
    decisions = stp.simulate(stp.Scenario(network, [taxi()], requests), strategy).decisions
    assert list(decisions["status"]) == ["infeasible", "accepted"]
    assert "origin cannot be reached" in decisions["reason"][0]


def test_rounding_never_hides_lateness_pyvrp_678(strategy):
    names = [f"p{number}" for number in range(101)]
    engine = stp.Engine(stp.Matrix(names, dict.fromkeys(pairwise(names), 10.4)), [taxi(start="p0")], strategy=strategy)
    assert engine.request(ride("r", "p0", "p100", latest_dropoff=1_030), now=0).status == "infeasible"


def test_distance_and_time_are_not_confused_ridepy_116():
    summary = stp.simulate(stp.Scenario(LINE, [taxi()], [ride("r", "B", "D", booked_at=0)])).summary
    assert (summary["empty_km"], summary["loaded_km"], summary["driving_s"]) == (5, 10, 1_800)


def test_a_failed_heuristic_is_not_called_infeasible_vroom_270(strategy):
    engine = stp.Engine(LINE, [taxi("large", "A"), taxi("small", "B", seats=1)], strategy=strategy)
    engine.request(ride("single", "A", "B", at=1_000), now=0)
    decision = engine.request(ride("party", "A", "B", at=1_000, passengers=4), now=0)
    assert decision.status == ("accepted" if strategy in ("cp", "exact") else "not_found")


def test_a_full_vehicle_sets_down_before_it_takes_up_matsim_2806(strategy):
    engine = stp.Engine(LINE, [taxi(seats=3)], strategy=strategy)
    engine.request(ride("off", "A", "B", at=0, passengers=3), now=0)
    assert engine.request(ride("on", "B", "C", at=600, passengers=3), now=0)
    assert [stop.load for stop in engine.stops()] == [3, 0, 3, 0]


@pytest.mark.parametrize("now", [10, 1_000, 1_100], ids=["cancelled", "no-show at once", "no-show after waiting"])
def test_a_cancellation_or_no_show_frees_the_seats_matsim_2826(engine, now):
    engine.request(ride("absent", "B", "D", at=1_000, passengers=4, service_s=120), now=0)
    other = ride("other", "B", "A", at=1_100, passengers=4)
    assert not engine.check(other, now=now)
    engine.cancel("absent", now=now)
    assert engine.request(other, now=now)


def test_waiting_counts_from_the_earliest_pickup_matsim_3930():
    request = ride("r", "B", "C", at=500, within=600, booked_at=-80_000)
    assert stp.simulate(stp.Scenario(LINE, [taxi()], [request])).summary["wait_s"] == 100


def test_a_break_is_taken_empty_vroom_348(strategy):
    engine = stp.Engine(LINE, [taxi(breaks=[stp.Break(600, 600, 300, "B")])], strategy=strategy)
    assert not engine.request(ride("through", "A", "C", at=0), now=0)
    assert engine.request(ride("before", "A", "B", at=0), now=0)
    assert [(stop.kind, stop.load) for stop in engine.stops()] == [("pickup", 1), ("dropoff", 0), ("break", 0)]


def test_nobody_waits_for_ever_for_a_no_show_matsim_2930(strategy):
    absent = ride("absent", "B", "D", at=1_000, passengers=4, service_s=120, booked_at=0)
    other = ride("other", "B", "A", at=1_200, passengers=4, booked_at=1_150)
    result = stp.simulate(
        stp.Scenario(LINE, [taxi()], [absent, other], events=[stp.Event(None, "no_show", "absent")]), strategy
    )
    assert list(result.stops["kind"]) == ["move", "pickup", "dropoff"]
    assert (result.stops["service_end"][0], result.summary["no_shows"], result.audit()) == (1_120, 1, [])


def test_an_engine_takes_back_its_own_state_vroom_1251(strategy, tmp_path):
    with stp.Engine.open(tmp_path / "state.db", LINE, [taxi()], strategy=strategy) as engine:
        engine.request(ride("tight", "A", "C", at=0, max_ride_s=1_200, latest_dropoff=1_200), now=0)
        engine.advance(300)
        plan = engine.stops()
    with stp.Engine.open(tmp_path / "state.db") as reopened:
        assert reopened.stops() == plan != []
