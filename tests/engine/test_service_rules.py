"""Stops, shifts, breaks and traffic of real services. A name's last words are the report that suggested it."""

from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

import stp
from tests.worlds import LONG_LINE, STRATEGIES, ride, taxi

HOUR = 3_600
BERLIN = ZoneInfo("Europe/Berlin")


@pytest.fixture(params=STRATEGIES)
def engine_with(request):
    return lambda *vehicles, **options: stp.Engine(LONG_LINE, vehicles or [taxi()], strategy=request.param, **options)


def stops_of(engine, kind):
    return [stop for stop in engine.stops() if stop.kind == kind]


def test_the_stop_time_is_spent_once_however_many_board_vroom_768(engine_with):
    engine = engine_with(taxi(seats=8), stop_s=120)
    assert all(engine.request(ride(f"r{number}", "B", "C", at=HOUR), now=0) for number in range(4))
    assert {stop.service_start for stop in stops_of(engine, "dropoff")} == {HOUR + 120 + 600}


def test_waiting_counts_toward_the_stop_time_and_the_stop_time_toward_the_ride(engine_with):
    engine = engine_with(stop_s=120)
    assert engine.check(ride("short", "A", "B", at=0, max_ride_s=719), now=0).status == "infeasible"
    assert engine.request(ride("r", "A", "B", at=0, max_ride_s=720), now=0)
    assert engine.request(ride("later", "C", "D", at=1_600), now=1_000).pickup_at == 1_600


def test_boarding_and_alighting_take_their_own_times(engine_with):
    engine = engine_with()
    engine.request(ride("r", "A", "B", at=0, service_s=200, dropoff_service_s=30), now=0)
    assert [stop.service_end - stop.service_start for stop in engine.stops()] == [200, 30]


@pytest.mark.parametrize(("opens", "arrives"), [(None, 61_200), (60_600, 60_600)])
def test_who_names_only_an_arrival_travels_near_it_jsprit_480(engine_with, opens, arrives):
    engine = engine_with(taxi(shift_start=6 * HOUR))
    decision = engine.request(ride("r", "B", "C", earliest_dropoff=opens, latest_dropoff=17 * HOUR), now=0)
    assert (decision.pickup_at, decision.dropoff_at) == (arrives - 600, arrives)


def test_a_change_that_keeps_its_promise_is_told_the_time_that_is_planned():
    engine = stp.Engine(LONG_LINE, [taxi()], promise_s=HOUR)
    engine.request(ride("earlier", "B", "C", at=16 * HOUR, within=0), now=0)
    engine.request(ride("r", "B", "C", latest_dropoff=17 * HOUR), now=0)
    changed = engine.amend(ride("r", "B", "C", latest_dropoff=17 * HOUR, passengers=2), now=0)
    assert changed.pickup_at == stops_of(engine, "pickup")[1].service_start == 17 * HOUR - 600


def test_an_early_rider_does_not_take_an_arrive_by_rider_along(engine_with):
    engine = engine_with()
    engine.request(ride("evening", "B", "C", latest_dropoff=17 * HOUR), now=0)
    engine.request(ride("morning", "B", "C", at=7 * HOUR), now=0)
    assert [stop.service_start for stop in stops_of(engine, "pickup")] == [7 * HOUR, 17 * HOUR - 600]


@pytest.mark.parametrize("anywhere", [True, False])
def test_a_break_is_taken_where_the_vehicle_is_vroom_186(engine_with, anywhere):
    engine = engine_with(taxi(breaks=[stp.Break(43_200, 43_800, 1_800, anywhere=anywhere)]))
    answers = [engine.request(one, now=0) for one in (ride("out", "F", "G", 42_000), ride("back", "G", "F", 45_600))]
    assert [answer.status for answer in answers] == ["accepted" if anywhere else "infeasible"] * 2
    assert [stop.place for stop in stops_of(engine, "break")] == ["G" if anywhere else "A"]


@pytest.mark.parametrize(("pause_at", "ride_at"), [(13 * HOUR, 7 * HOUR), (7 * HOUR, 13 * HOUR)])
def test_a_break_outside_the_route_does_not_lengthen_it_vroom_1057(engine_with, pause_at, ride_at):
    engine = engine_with(taxi(end="A", max_route_s=4 * HOUR, breaks=[stp.Break(pause_at, pause_at, 1_800)]))
    assert engine.request(ride("tour", "B", "C", ride_at), now=0)
    assert not engine.request(ride("too far apart", "B", "C", 20 * HOUR - ride_at + HOUR), now=0)


def test_only_a_van_with_the_permit_goes_vroom_1055(engine_with):
    engine = engine_with(taxi("near"), taxi("far", "G", skills=["permit"]))
    assert engine.request(ride("r", "A", "B", HOUR, needs=["permit"]), now=0).vehicle == "far"
    refused = engine.request(ride("both", "A", "B", 3 * HOUR, needs=["permit", "ramp"]), now=0)
    assert refused.status == "infeasible"
    assert "skills" in refused.reason


@pytest.mark.parametrize("first_is_private", [True, False])
def test_a_private_ride_shares_with_parcels_only(engine_with, first_is_private):
    engine = engine_with()
    assert engine.request(ride("first", "A", "C", 0, private=first_is_private), now=0)
    assert not engine.request(ride("second", "B", "C", 600, private=not first_is_private), now=0)
    assert engine.request(ride("box", "B", "C", 600, parcel=True), now=0)


def test_a_vehicle_works_each_of_its_shifts_and_not_between(engine_with):
    engine = engine_with(taxi(end="A", shift_end=2 * HOUR), taxi("v", "G", shift_start=5 * HOUR, shift_end=7 * HOUR))
    assert engine.request(ride("early", "A", "B", HOUR), now=0)
    assert engine.request(ride("between", "A", "B", 3 * HOUR), now=0).status == "infeasible"
    assert engine.request(ride("late", "G", "F", 5 * HOUR), now=0).vehicle == "v"
    engine.add_vehicle(taxi(shift_start=2 * HOUR, shift_end=5 * HOUR), now=0)
    assert engine.request(ride("between, again", "A", "B", 3 * HOUR), now=0)
    assert [stop.request for stop in stops_of(engine, "pickup")] == ["early", "between, again", "late"]


def test_overlapping_shifts_are_refused_and_change_nothing(engine_with):
    with pytest.raises(stp.InputError, match="overlap"):
        engine_with(taxi(shift_end=HOUR), taxi(shift_start=HOUR - 1))
    engine = engine_with()
    with pytest.raises(stp.InputError, match="overlap"):
        engine.add_vehicle(taxi(shift_start=HOUR, shift_end=2 * HOUR), now=100)
    assert engine.now is None


@pytest.mark.parametrize(("leaves", "takes"), [(0, 600), (700, 900), (1_000, 1_200), (2_600, 800), (3_000, 600)])
def test_a_leg_changes_pace_where_the_traffic_does(engine_with, leaves, takes):
    decision = engine_with(traffic={1_000: 2, 3_000: 1}).request(ride("r", "A", "B", leaves), now=0)
    assert decision.dropoff_at - decision.pickup_at == takes


@pytest.mark.parametrize("day", [28, 29, 30])
def test_traffic_by_time_of_day_follows_daylight_saving(day):
    def at(hour):
        return datetime(2026, 3, day, hour, tzinfo=BERLIN)

    traffic = {time(7, tzinfo=BERLIN): 1.5, time(8, tzinfo=BERLIN): 1}
    engine = stp.Engine(LONG_LINE, [taxi(shift_start=at(5), shift_end=at(12))], traffic=traffic)
    rides = [stp.Request(f"r{hour}", "A", "B", earliest_pickup=at(hour), latest_pickup=at(hour)) for hour in (6, 7, 8)]
    decisions = [engine.request(one, now=at(4)) for one in rides]
    assert [decision.dropoff_at - decision.pickup_at for decision in decisions] == [600, 900, 600]


def test_datetimes_are_unix_seconds_and_timedeltas_are_durations():
    noon = datetime(2026, 5, 4, 12, tzinfo=UTC)
    request = stp.Request("r", "A", "B", earliest_pickup=noon, max_ride_s=timedelta(minutes=20))
    assert (request.earliest_pickup, request.max_ride_s) == (1_777_896_000, 1_200)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: stp.Request("r", "A", "B", earliest_pickup=datetime(2026, 5, 4)), "earliest_pickup.*zone"),
        (lambda: stp.Engine(LONG_LINE, [taxi()]).advance(datetime(2026, 5, 4)), "now.*zone"),
        (lambda: stp.Engine(LONG_LINE, [taxi()], traffic={0: 0}), "at least 0.01"),
        (lambda: stp.Engine(LONG_LINE, [taxi()], stop_s=timedelta(seconds=-1)), "stop_s"),
        (lambda: stp.Break(0, 10, 5, "A", anywhere=True), "anywhere"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(stp.InputError, match=message):
        build()


@pytest.mark.parametrize(
    ("options", "booked", "asked", "rule"),
    [
        ({}, {}, {"needs": ["permit"]}, "skills"),
        ({}, {"private": True}, {}, "a private ride"),
        ({"stop_s": 60}, {}, {}, "the stop time"),
        ({"traffic": {0: 1.1}}, {}, {}, "the traffic"),
    ],
)
def test_explain_names_the_rule(options, booked, asked, rule):
    engine = stp.Engine(LONG_LINE, [taxi()], **options)
    assert engine.request(ride("booked", "A", "C", 0, **booked), now=0)
    assert rule in engine.explain(ride("r", "B", "C", 600, **asked), now=0).reason


def test_alternatives_keep_the_rules():
    engine = stp.Engine(LONG_LINE, [taxi()], stop_s=120, traffic={0: 2})
    engine.request(ride("booked", "A", "B", 0, private=True), now=0)
    assert engine.alternatives(ride("r", "B", "C", 0), now=0).later.earliest_pickup == 120 + 1_200
