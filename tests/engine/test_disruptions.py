"""Delays and breakdowns, in the library and in a stored engine."""

import math
import random
from dataclasses import replace
from datetime import timedelta

import pytest
from hypothesis import given

import stp
from tests.disrupted import DisruptedDay
from tests.oracle import Oracle
from tests.worlds import LONG_LINE, STRATEGIES, engine_for, random_day, randoms, ride, taxi


@pytest.fixture(params=STRATEGIES)
def engine_with(request):
    return lambda *vehicles, **options: stp.Engine(LONG_LINE, vehicles or [taxi()], strategy=request.param, **options)


def visits(engine, name):
    return [(stop.vehicle, stop.place, stop.service_start) for stop in engine.stops() if stop.request == name]


def test_a_delay_within_the_slack_changes_only_times(engine_with):
    engine = engine_with()
    engine.request(ride("r", "B", "C", 600, within=300), now=0)
    assert engine.delay("v", timedelta(minutes=5), now=100) == stp.Replan({})
    assert visits(engine, "r") == [("v", "B", 900), ("v", "C", 1_500)]


def test_a_ride_moves_to_keep_its_promise(engine_with):
    engine = engine_with(taxi(), taxi("spare", "E"))
    engine.request(ride("first", "A", "B", 0), now=0)
    assert engine.request(ride("second", "C", "D", 1_500, assigned_to="v"), now=0)
    engine.assign("second", None, now=0)
    assert engine.delay("v", 400, now=100) == stp.Replan({}, moved=("second",))
    assert visits(engine, "second")[0] == ("spare", "C", 1_500)


def test_no_new_ride_makes_a_late_one_later(engine_with):
    engine = engine_with()
    engine.request(ride("first", "A", "B", 0), now=0)
    engine.request(ride("second", "C", "D", 1_200), now=1)
    assert engine.delay("v", 400, now=100).late == {"second": 400}
    assert not engine.request(ride("slow", "B", "C", 1_000, service_s=1), now=100)
    assert engine.request(ride("on the way", "B", "C", 1_000), now=100)
    assert visits(engine, "second")[0] == ("v", "C", 1_600)


def test_time_that_is_made_up_goes_first_to_those_who_are_late(engine_with):
    engine = engine_with()
    engine.request(ride("first", "A", "B", 0), now=0)
    engine.request(ride("second", "C", "D", 1_200), now=1)
    engine.delay("v", 400, now=100)
    assert engine.delay("v", -300, now=200).late == {"second": 100}
    assert not engine.request(ride("slow", "B", "C", 700, service_s=1), now=200)


def test_a_vehicle_that_is_early_takes_a_ride_that_it_could_not(engine_with):
    engine, tight = engine_with(), ride("tight", "D", "E", 1_700)
    engine.request(ride("first", "A", "C", 0), now=0)
    assert not engine.check(tight, now=1_100)
    engine.delay("v", -100, now=1_100)
    assert engine.request(tight, now=1_100)


def test_an_early_vehicle_waits_for_the_window(engine_with):
    engine = engine_with()
    engine.request(ride("r", "B", "C", 600, within=300), now=0)
    engine.delay("v", -100, now=500)
    assert visits(engine, "r")[0] == ("v", "B", 600)


def test_a_ride_limit_counts_from_the_real_pickup(engine_with):
    engine = engine_with()
    engine.request(ride("r", "B", "C", 600, max_ride_s=700), now=0)
    assert engine.delay("v", 200, now=100).late == {"r": 200}
    assert engine.request(ride("other", "B", "A", 800, within=5_000, service_s=100), now=100)
    assert engine.delay("v", 900, now=1_000).late["r"] >= 800


@pytest.mark.parametrize(("now", "free_at"), [(50, 400), (2_000, 2_300)], ids=["serving", "idle"])
def test_a_vehicle_that_stands_is_held_up_where_it_is(engine_with, now, free_at):
    engine = engine_with()
    engine.request(ride("r", "A", "A", 0, service_s=100, dropoff_service_s=0), now=0)
    engine.delay("v", 300, now=now)
    assert engine.request(ride("next", "A", "B"), now=now).pickup_at == free_at


def test_a_delay_cannot_be_refused_for_a_break_or_the_end_of_a_shift(engine_with):
    first = taxi(end="A", shift_end=2_000, max_route_s=1_500, breaks=[stp.Break(1_200, 1_200, 300)])
    engine = engine_with(first, taxi(shift_start=2_000))
    engine.request(ride("r", "A", "B", 0), now=0)
    assert engine.delay("v", 1_000, now=100).late == {}
    assert [stop.service_start for stop in engine.stops()] == [0, 1_600, 2_200, 2_500]
    assert engine.request(ride("next shift", "A", "B"), now=100).pickup_at == 2_500


def test_riders_are_fetched_from_where_the_vehicle_stands(engine_with):
    engine = engine_with(taxi(), taxi("spare", "G"))
    engine.request(ride("on board", "A", "C", 0, max_ride_s=1_200), now=0)
    engine.request(ride("waiting", "D", "E", 9_000, assigned_to="v"), now=0)
    assert engine.breakdown("v", now=300) == stp.Replan({"on board": 3_300}, moved=("on board", "waiting"))
    assert visits(engine, "on board") == [("v", "A", 0), ("spare", (2.5, 0), 3_600), ("spare", "C", 4_500)]
    assert engine.request(ride("later", "A", "B", 20_000), now=400).vehicle == "spare"
    with pytest.raises(stp.InputError, match="picked up"):
        engine.cancel("on board", now=400)


def test_a_ride_that_no_other_vehicle_can_serve_is_stranded(engine_with):
    engine = engine_with(taxi(wheelchairs=1), taxi("spare", "B"), taxi("off duty", wheelchairs=1, shift_end=100))
    engine.request(ride("chair", "B", "C", 600, wheelchairs=1), now=0)
    assert engine.breakdown("v", now=300) == stp.Replan({}, stranded=("chair",))
    assert "stranded" in engine.decision("chair").reason
    assert visits(engine, "chair") == []
    assert engine.breakdown("v", now=400) == engine.delay("v", 60, now=400) == stp.Replan({})


def test_on_a_matrix_it_stands_at_its_next_stop():
    network = stp.Matrix("ABC", {(a, b): 600 for a in "ABC" for b in "ABC" if a != b})
    engine = stp.Engine(network, [taxi(), taxi("spare", "C")])
    engine.request(ride("r", "A", "B", 0), now=0)
    engine.breakdown("v", now=100)
    assert visits(engine, "r")[1:] == [("spare", "B", 700), ("spare", "B", 700)]


@pytest.mark.parametrize("call", [("delay", "w", 60, 9), ("breakdown", "w", 9), ("delay", "v", 0.5, 9)])
def test_a_bad_report_changes_nothing(engine_with, call):
    engine = engine_with()
    with pytest.raises(stp.InputError, match=r"no vehicle 'w'|whole"):
        getattr(engine, call[0])(*call[1:])
    assert engine.now is None


def delayed_day(rng):
    """An oracle for the moment of a delay, the stops after it, the accepted requests, and the answer."""
    day = random_day(rng, breaks=False, traffic=False)
    vehicles = {one.id: replace(one, shift_start=0, shift_end=1_000, max_route_s=None) for one in day.vehicles}
    day = replace(day, vehicles=vehicles.values(), requests=[replace(one, booked_at=0) for one in day.requests])
    engine = engine_for(day)
    booked = [request for request in day.requests if engine.request(request)]
    name, seconds, now = rng.choice(list(vehicles)), rng.randint(1, 25), rng.randint(0, 30)
    replan = engine.delay(name, seconds, now)
    # So that the oracle sees a hold as fixed: a move on the spot, or else a later start.
    stops = [replace(stop, departed_at=now - 1) if stop.kind == "move" else stop for stop in engine.stops()]
    if not any(stop.vehicle == name and stop.departed_at < now for stop in stops):
        vehicles[name] = replace(vehicles[name], shift_start=now + seconds)
    return Oracle(replace(day, vehicles=vehicles.values()), stops, now), stops, booked, replan


def lateness(request, stops):
    pickup, dropoff = (stop for stop in stops if stop.request == request.id)
    times = (pickup.service_start, dropoff.service_start, dropoff.service_start - pickup.service_end)
    limits = (request.latest_pickup, request.latest_dropoff, request.max_ride_s)
    return max(0, *(time - (math.inf if limit is None else limit) for time, limit in zip(times, limits, strict=True)))


@given(rng=randoms)
def test_every_promise_is_kept_if_brute_force_can_keep_it(rng):
    oracle, stops, booked, replan = delayed_day(rng)
    ahead = {stop.request for stop in stops if stop.service_start >= oracle.now}
    assert replan.late == {r.id: late for r in booked if r.id in ahead and (late := lateness(r, stops))}
    fixed = {stop.request for stop in stops if stop.departed_at < oracle.now}
    if replan.late and fixed.isdisjoint(replan.late):
        assert not oracle.feasible(booked)


def test_a_rider_can_cancel_until_the_pickup_really_ends(engine_with):
    slow, quick = engine_with(), engine_with()
    for engine, seconds in ((slow, 200), (quick, -40)):
        engine.request(ride("r", "A", "B", 0, service_s=100), now=0)
        engine.delay("v", seconds, now=50)
    slow.cancel("r", now=250)
    with pytest.raises(stp.InputError, match="picked up"):
        quick.cancel("r", now=80)


# A promise is tight again as soon as it can be kept


def reopened(engine, path):
    engine.backup(path)
    return stp.Engine.open(path)


@pytest.mark.parametrize("is_reopened", [False, True])
def test_a_newcomer_cannot_use_what_a_delay_has_loosened(engine_with, tmp_path, is_reopened):
    engine = engine_with(taxi(seats=1))
    engine.request(ride("r", "A", "B", 0), now=0)
    engine.request(stp.Request("q", "B", "C", earliest_pickup=600, latest_dropoff=1_800), now=0)
    engine.request(ride("s", "B", "A", 1_800, within=200), now=0)
    assert "s" in engine.delay("v", 600, now=100).late or visits(engine, "q")[0][2] > 1_800
    engine = reopened(engine, tmp_path / "file") if is_reopened else engine
    engine.cancel("q", now=100)
    assert not engine.request(ride("n", "B", "C", 1_200), now=100)
    assert visits(engine, "s")[0] == ("v", "B", 1_800)


@pytest.mark.parametrize("limit", [{"shift_end": 1_300}, {"max_route_s": 1_300}])
def test_overtime_ends_with_the_ride_that_forced_it(engine_with, limit):
    engine = engine_with(taxi(**limit))
    engine.request(ride("first", "A", "B", 0), now=0)
    engine.request(ride("second", "B", "C", 600, within=900), now=0)
    engine.delay("v", 600, now=100)
    engine.cancel("second", now=200)
    assert not engine.request(ride("new", "B", "C", 1_200), now=200)


def test_the_next_shift_starts_on_time_again(engine_with):
    engine = engine_with(taxi(shift_end=7_200), taxi(start="B", shift_start=7_200))
    engine.request(ride("last", "A", "B", 6_600), now=0)
    engine.request(ride("first", "B", "C", 7_200), now=0)
    assert engine.delay("v", 300, now=6_700).late == {"first": 300}
    assert engine.delay("v", -300, now=6_800).late == {}


def test_a_delay_just_after_a_shift_leaves_tomorrow_alone(engine_with):
    engine = engine_with(taxi(shift_end=7_200), taxi(shift_start=86_400))
    engine.request(ride("tomorrow", "A", "B", 86_400), now=0)
    assert engine.delay("v", 900, now=7_260).late == {}
    assert engine.delay("v", 900, now=86_000).late == {"tomorrow": 900}


@pytest.mark.parametrize("room", ["a spare", "a cancellation", "an amendment"])
def test_a_late_ride_moves_whenever_room_appears(room):
    engine = stp.Engine(LONG_LINE, [taxi(), *([] if room == "a spare" else [taxi("spare", "C", seats=1)])])
    engine.request(ride("first", "A", "B", 0), now=0)
    engine.request(ride("second", "C", "D", 1_200, assigned_to="v"), now=0)
    engine.assign("second", None, now=0)
    engine.request(in_the_way := ride("other", "C", "G", 1_100), now=0)
    assert engine.delay("v", 400, now=100).late == {"second": 400}
    if room == "a spare":
        engine.add_vehicle(taxi("spare", "C"), now=200)
    elif room == "a cancellation":
        engine.cancel("other", now=200)
    else:
        assert engine.amend(ride(in_the_way.id, "C", "G", 9_000), now=200)
    assert visits(engine, "second")[0] == ("spare", "C", 1_200)


@pytest.mark.parametrize("is_reopened", [False, True])
def test_a_stranded_ride_runs_ahead_of_any_newcomer(engine_with, tmp_path, is_reopened):
    engine = engine_with()
    engine.request(ride("r", "A", "B", 7_200), now=0)
    assert engine.breakdown("v", now=100).stranded == ("r",)
    assert [request.id for request in engine.snapshot().requests] == ["r"]
    engine = reopened(engine, tmp_path / "file") if is_reopened else stp.Engine.resume(engine.snapshot())
    assert "stranded" in engine.decision("r").reason
    engine.add_vehicle(taxi("spare", seats=1), now=200)
    assert not engine.request(ride("new", "A", "C", 7_200), now=200)
    assert (visits(engine, "r")[0], engine.decision("r").reason) == (("spare", "A", 7_200), "")


def test_a_stranded_ride_can_be_cancelled_or_amended(engine_with):
    engine = engine_with(taxi(seats=4), taxi("small", seats=1))
    for name in "ab":
        engine.request(ride(name, "A", "B", 7_200, passengers=2), now=0)
    assert engine.breakdown("v", now=100).stranded == ("a", "b")
    engine.cancel("a", now=200)
    assert engine.amend(ride("b", "A", "B", 7_200), now=200).vehicle == "small"
    engine.add_vehicle(taxi("spare"), now=300)
    assert (visits(engine, "a"), len(visits(engine, "b"))) == ([], 2)


def test_a_stranded_rider_is_fetched_from_where_the_vehicle_really_stands(engine_with, tmp_path):
    engine = engine_with()
    engine.request(ride("r", "A", "G", 0), now=0)
    assert engine.breakdown("v", 100, place="C").stranded == ("r",)
    engine = reopened(engine, tmp_path / "file")
    engine.add_vehicle(taxi("spare", "D"), now=200)
    assert visits(engine, "r") == [("v", "A", 0), ("spare", "C", 800), ("spare", "G", 3_200)]


def test_a_rejection_after_a_delay_has_one_true_reason(tmp_path):
    engine, request = stp.Engine(LONG_LINE, [taxi(shift_end=3_000)]), ride("new", "B", "C", 3_600, within=600)
    engine.request(ride("r", "A", "B", 0), now=0)
    engine.delay("v", 3_000, now=100)
    reasons = {one.check(request, 100).reason for one in (engine, reopened(engine, tmp_path / "file"))}
    assert len(reasons) == 1
    assert "shift" in reasons.pop()


@given(rng=randoms)
def test_a_day_that_departs_from_the_plan_agrees_with_the_oracle(rng):
    assert DisruptedDay(rng).play().faults == []


@pytest.mark.parametrize("seed", range(10))
def test_such_a_day_goes_on_from_its_file(tmp_path, seed):
    assert DisruptedDay(random.Random(seed), tmp_path / "file").play().faults == []
