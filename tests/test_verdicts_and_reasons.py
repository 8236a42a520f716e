"""Verdicts that were once wrong or silent, each with its neighbours."""

import itertools
from dataclasses import replace
from datetime import datetime, time
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given

import stp
from stp.audit import audit
from tests.feeds import at, feed_of_hours
from tests.service import harness
from tests.worlds import LINE, engine_for, random_day, randoms, ride, taxi

HOUR = 3_600
BERLIN = ZoneInfo("Europe/Berlin")
SPLIT_DAY = feed_of_hours(LINE, (8 * HOUR, 12 * HOUR), (13 * HOUR, 17 * HOUR))
OVER_NOON = ride("r", "A", "B", int(11.5 * HOUR), int(2.5 * HOUR))
BY_HALF_PAST_ONE = stp.Request("r", "A", "B", latest_dropoff=int(13.5 * HOUR))


def van(starts, ends=20, **changes):
    return taxi(**{"shift_start": round(starts * HOUR), "shift_end": round(ends * HOUR), **changes})


def under_feed(*vans, feed=SPLIT_DAY, **options):
    return stp.Engine(LINE, vans, gtfs=feed, **options)


# A feed's stretches of service


@pytest.mark.parametrize("strategy", ["cheapest", "cp", "exact", "incremental"])
@pytest.mark.parametrize(("request_", "dropoff_at"), [(OVER_NOON, 13 * HOUR + 600), (BY_HALF_PAST_ONE, 13.5 * HOUR)])
def test_a_later_stretch_counts(strategy, request_, dropoff_at):
    engine = under_feed(van(13), strategy=strategy)
    assert engine.check(request_, 0).dropoff_at == dropoff_at
    assert engine.explain(request_, 0).status == "accepted"
    assert engine.prove(request_, 0) is None
    assert engine.request(request_, 0).dropoff_at == dropoff_at


@pytest.mark.parametrize(
    ("ends", "window", "arrives"),
    [
        (20, {"latest_dropoff": 14 * HOUR}, 14),
        (12.5, {"latest_dropoff": 14 * HOUR}, 12),
        (12.5, {"latest_dropoff": 16 * HOUR}, 12),
        (20, {"latest_dropoff": 13 * HOUR + 300}, 12),
        (20, {"earliest_dropoff": 11 * HOUR, "latest_dropoff": 14 * HOUR}, 11),
    ],
)
def test_an_arrival_gets_the_stretch_nearest_to_it(ends, window, arrives):
    assert under_feed(van(6, ends)).request(stp.Request("r", "A", "B", **window), 0).dropoff_at == arrives * HOUR


def test_a_stretch_on_a_later_day_counts():
    engine = under_feed(van(12 * 24, 13 * 24))
    assert engine.request(ride("r", "A", "B", 0, 20 * 24 * HOUR), 0).pickup_at == (12 * 24 + 8) * HOUR


def test_no_ride_takes_place_between_two_stretches():
    engine = under_feed(van(12.1, 12.9))
    decision = engine.request(OVER_NOON, 0)
    assert (decision.status, engine.explain(OVER_NOON).status) == ("infeasible", "infeasible")
    assert decision.reason == (
        "in one stretch of service, no vehicle that has room for it can reach the pickup in time; "
        "in another, no vehicle that could pick it up can finish within its shift"
    )
    assert engine.prove(OVER_NOON) is None  # a proof has one time window for a ride, and that would span the gap


def test_infeasible_needs_a_proof_for_every_stretch():
    def decided(strategy):
        engine = under_feed(van(13, seats=1), strategy=strategy)
        assert engine.request(ride("other", "A", "D", 13 * HOUR), 0)
        return engine, engine.request(request, 0)

    request = replace(OVER_NOON, latest_pickup=13 * HOUR + 600)
    assert decided("cheapest")[1].status == "not_found"  # screening rules out only the morning
    engine, decision = decided("exact")
    explanation = engine.explain(request)
    assert (decision.status, explanation.status, explanation.conflict) == ("infeasible", "infeasible", ("other",))
    assert set(explanation.rules) == {"time_window", "seats", "shift"}
    assert stp.verify(engine.prove(request))


def test_hours_of_drop_off_that_do_not_touch_stay_apart():
    feed = feed_of_hours(LINE, (8 * HOUR, 12 * HOUR, 8 * HOUR, 9 * HOUR), (8 * HOUR, 12 * HOUR, 11 * HOUR, 12 * HOUR))
    request = ride("r", "A", "B", 8 * HOUR, 3 * HOUR, booked_at=0)
    assert under_feed(van(8), feed=feed).request(request).dropoff_at == 8 * HOUR + 600
    assert under_feed(van(10), feed=feed).request(request).dropoff_at == 11 * HOUR

    unbound = stp.simulate(stp.Scenario(LINE, [van(10)], [request]))
    unbound.scenario = replace(unbound.scenario, gtfs=feed)
    assert [violation.rule for violation in unbound.audit()] == ["gtfs"]


def test_a_rider_keeps_the_stretch_after_a_reopening_and_a_breakdown(tmp_path):
    feed = feed_of_hours(LINE, (8 * HOUR, 12 * HOUR, 8 * HOUR, 9 * HOUR), (8 * HOUR, 12 * HOUR, 11 * HOUR, 12 * HOUR))
    with stp.Engine.open(tmp_path / "file", LINE, [van(10), van(10, id="spare")], gtfs=feed) as engine:
        first = engine.request(ride("r", "A", "B", 8 * HOUR, 3 * HOUR), 0).vehicle
    with stp.Engine.open(tmp_path / "file") as engine:
        assert engine.breakdown(first, 60).moved == ("r",)
        assert [stop.service_start for stop in engine.stops() if stop.kind == "dropoff"] == [11 * HOUR]
        assert engine.request(ride("next", "A", "B", 8 * HOUR, 3 * HOUR), 60).dropoff_at == 11 * HOUR


def test_a_group_takes_the_stretches_in_which_all_of_it_fits():
    engine = under_feed(van(6, seats=1))
    blocker = ride("fixed", "A", "D", int(11.5 * HOUR))
    first, second = engine.request_all([OVER_NOON, blocker], 0)
    assert (first.pickup_at, second.pickup_at) == (13 * HOUR, 11.5 * HOUR)

    narrow = [replace(OVER_NOON, id=name, destination="D", latest_pickup=13 * HOUR) for name in "xyz"]
    decisions = under_feed(van(6, seats=1)).request_all(narrow, 0)
    assert [decision.status for decision in decisions] == ["declined", "declined", "infeasible"]
    assert all(under_feed(van(6, seats=1)).request_all(narrow[:2], 0))


def test_a_large_group_is_not_called_impossible_for_want_of_trying():
    many = [replace(OVER_NOON, id=f"r{number}", destination="A") for number in range(8)]
    clash = [ride(name, origin, "B", 15 * HOUR) for name, origin in (("x", "A"), ("y", "D"))]
    assert under_feed(van(6)).request_all([*many, *clash], 0)[-1].status == "not_found"
    assert under_feed(van(6)).request_all([*many, replace(clash[0], passengers=9)], 0)[-1].status == "infeasible"


def test_a_change_may_move_a_ride_to_another_stretch():
    engine = under_feed(van(6, 12.5, seats=1), van(13, id="bus"), van(13, id="late"))
    assert engine.request(OVER_NOON, 0).pickup_at == 11.5 * HOUR
    assert engine.assign("r", "late", 0).pickup_at == 13 * HOUR
    assert engine.amend(OVER_NOON, 0).pickup_at == 11.5 * HOUR
    assert engine.amend(replace(OVER_NOON, passengers=3), 0).pickup_at == 13 * HOUR


@pytest.mark.parametrize("strategy", ["exact", "grasp", "columns"])
@pytest.mark.parametrize(
    ("vehicle", "closes", "answers"),
    [(van(13), 13, [13, 13]), (van(6, seats=1), 13, [11.5, 13]), (van(12.1, 12.9), 16, ["infeasible"] * 2)],
)
def test_a_batch_tries_every_stretch_also_after_a_reopening(tmp_path, strategy, vehicle, closes, answers):
    request = replace(OVER_NOON, destination="D", latest_pickup=closes * HOUR)
    with stp.Engine.open(tmp_path / "file", LINE, [vehicle], gtfs=SPLIT_DAY, strategy=strategy, period_s=60) as engine:
        assert [engine.request(replace(request, id=name), 0).status for name in "ab"] == ["pending"] * 2
    with stp.Engine.open(tmp_path / "file") as engine:
        decisions = engine.advance(20 * HOUR)
    assert sorted(one.pickup_at / HOUR if one else one.status for one in decisions) == answers


def test_other_times_and_quotes_look_at_every_stretch():
    engine = under_feed(van(14.5, cost_per_km=1), objective="profit")
    request = replace(OVER_NOON, fare=9)
    later = engine.alternatives(request, 0).later
    assert later.latest_pickup == 14.5 * HOUR
    assert engine.quote(later, 0) == 5
    assert engine.request(later, 0)


@given(rng=randoms)
def test_a_verdict_under_a_feed_is_the_best_of_those_on_each_stretch(rng):
    day = random_day(rng, traffic=False)
    ends = sorted(rng.sample(range(0, 130, 5), 6))
    hours = list(zip(ends[::2], ends[1::2], strict=True))
    engine = engine_for(day, gtfs=feed_of_hours(day.network, *hours))
    for request in (one for one in day.requests if one.booked_at >= 0):
        before, decision = engine.snapshot(request.booked_at), engine.request(request)
        if decision.status != "declined":
            fits = [bool(stp.check(before, one)) for span in hours for one in within(request, *span)]
            assert decision.status == ("accepted" if any(fits) else "infeasible")


def within(request, opens, closes):
    """Lists the request with its time windows cut to these hours, unless nothing is left of one."""
    windows = {}
    for stop in ("pickup", "dropoff"):
        earliest, latest = getattr(request, f"earliest_{stop}"), getattr(request, f"latest_{stop}")
        windows[f"earliest_{stop}"] = first = opens if earliest is None else max(earliest, opens)
        windows[f"latest_{stop}"] = last = closes if latest is None else min(latest, closes)
        if last < first:
            return []
    return [replace(request, **windows)]


# A service's booking horizon


@pytest.fixture
def desk(tmp_path):
    service = harness.Service(harness.write_area(tmp_path / "area"), horizon_days=3)
    yield service
    service.close()


def test_a_window_that_reaches_past_the_horizon_is_never_called_impossible(desk):
    overnight = harness.ride("night", "A", "B", 23, day=3, width=11 * 60)
    answer = desk.book(overnight)
    assert (answer["status"], answer["method"]) == ("declined", "horizon")
    assert answer["reason"].startswith("rides can be booked up to 3 days ahead, and until then no vehicle")
    assert desk.book(harness.ride("within", "A", "B", 23, day=3, width=59))["status"] == "infeasible"
    assert desk.book(harness.ride("evening", "A", "B", 19, day=3, width=15 * 60))["status"] == "accepted"

    window = {name: overnight[name] for name in ("earliest_pickup", "latest_pickup")}
    assert desk.amend("evening", **window)["status"] == "declined"
    pair = [harness.ride("out", "A", "B", 9, day=3), overnight | {"id": "back"}]
    assert [answer["status"] for answer in desk.book(pair)] == ["declined", "declined"]
    arrival = {"earliest_dropoff": harness.at(23, day=3), "latest_dropoff": harness.at(10, day=4)}
    assert desk.book({"id": "arrival", "origin": "A", "destination": "B", **arrival})["status"] == "declined"


# Fleets that can do their shifts


def anywhere(begins):
    return stp.Break(begins, begins, 300, anywhere=True)


@pytest.mark.parametrize(
    ("ends", "breaks", "places"),
    [
        (7_200, [anywhere(6_800)], ["C"]),
        (7_200, [anywhere(1_000), anywhere(6_800)], ["A", "C"]),
        (7_200, [anywhere(6_500), anywhere(6_900)], ["C", "C"]),
        (1_500, [anywhere(600)], ["B"]),
        (7_200, [anywhere(2_000), stp.Break(2_300, 2_300, 300, "D")], ["D", "D"]),
    ],
)
def test_a_break_anywhere_may_come_after_a_drive(ends, breaks, places):
    vehicle = taxi(end="C", shift_end=ends, breaks=breaks)
    assert [stop.place for stop in stp.Engine(LINE, [vehicle]).stops() if stop.kind == "break"] == places

    request = ride("r", "A", "B", 0, booked_at=0)
    result = stp.simulate(stp.Scenario(LINE, [vehicle], [request]))
    assert (result.summary["accepted"], result.audit()) == (1, [])
    assert stp.feasible(LINE, [vehicle], [request])
    snapshot = stp.Snapshot(LINE, 0, [vehicle])
    assert stp.validate(snapshot) == []
    assert stp.validate(stp.check(snapshot, request).snapshot) == []


def test_a_break_that_fits_nowhere_is_still_refused():
    with pytest.raises(stp.InputError, match="cannot take its breaks within its shift"):
        stp.Engine(LINE, [taxi(end="C", shift_end=1_499, breaks=[anywhere(600)])])


@pytest.mark.parametrize(
    "vehicle",
    [
        taxi(end="C", shift_end=700),
        taxi(end="C", max_route_s=700),
        taxi(breaks=[stp.Break(0, 700, 60, "C")]),
        taxi(end="C", shift_end=1_000, breaks=[anywhere(700)]),
    ],
)
def test_a_shift_may_fit_only_in_light_traffic(vehicle, tmp_path):
    light, request = {0: 0.5}, ride("r", "A", "B", 0, booked_at=0)
    engine = stp.Engine(LINE, [vehicle], traffic=light)
    engine.add_vehicle(replace(vehicle, id="second"), 0)
    assert engine.request(request)
    assert stp.feasible(LINE, [vehicle], [request], traffic=light)
    stp.save_scenario(stp.Scenario(LINE, [vehicle], [request], traffic=light), tmp_path / "day")
    assert stp.simulate(stp.load_scenario(tmp_path / "day")).audit() == []
    for traffic in (None, {0: 0.9}):
        with pytest.raises(stp.InputError, match="cannot"):
            stp.Engine(LINE, [vehicle], traffic=traffic)


# What was ignored in silence


@pytest.mark.parametrize(
    ("keys", "slow_from", "is_noted"),
    [
        ((25_200, 32_400), 8, True),
        ((time(7), time(9)), 8, True),
        ((time(7, tzinfo=BERLIN), time(9, tzinfo=BERLIN)), 7, False),
        ((datetime(2027, 3, 1, 7, tzinfo=BERLIN), datetime(2027, 3, 1, 9, tzinfo=BERLIN)), 7, False),
    ],
)
def test_traffic_without_a_zone_is_in_utc_and_a_notice_says_so(caplog, keys, slow_from, is_noted):
    traffic, vans = dict(zip(keys, (2, 1), strict=True)), [taxi(shift_start=at(1, 0), shift_end=at(2, 0))]
    engine = stp.Engine(LINE, vans, traffic=traffic)
    decisions = {hour: engine.check(ride("r", "A", "B", at(1, hour)), at(1, 0)) for hour in range(6, 12)}
    assert [hour for hour, one in decisions.items() if one.dropoff_at - one.pickup_at > 600] == [
        slow_from,
        slow_from + 1,
    ]
    stp.Scenario(LINE, vans, [], traffic=traffic)
    stp.feasible(LINE, vans, [], traffic=traffic)
    stp.Snapshot(LINE, at(1, 0), vans, traffic=traffic)
    assert caplog.text.count("so they are UTC") == 4 * is_noted


def test_traffic_on_a_clock_without_dates_needs_no_notice(caplog):
    stp.Engine(LINE, [taxi()], traffic={25_200: 2, 32_400: 1})
    assert "UTC" not in caplog.text


def test_feasible_has_no_clock():
    assert stp.feasible(LINE, [taxi()], [ride("r", "A", "B", 100, booked_at=5_000)])


@pytest.mark.parametrize(("kind", "method"), list(itertools.product([stp.Plane, stp.GreatCircle], ["seconds", "km"])))
def test_a_network_that_overrides_its_travel_is_refused(kind, method):
    places = {"A": (0, 0), "B": (0, 0.1)}
    patched = kind(places, 30)
    setattr(patched, method, lambda origin, destination: 1)
    for network in (type("Slow", (kind,), {method: lambda self, origin, destination: 1})(places, 30), patched):
        for use in (stp.Engine, lambda *both: stp.Scenario(*both, []), lambda one, vans: stp.Snapshot(one, 0, vans)):
            with pytest.raises(stp.InputError, match=f"overrides `{method}`.*Matrix"):
                use(network, [taxi()])
    assert stp.Engine(type("Named", (kind,), {"label": "mine"})(places, 30), [taxi()]).request(ride("r", "A", "B"), 0)


@pytest.mark.parametrize(
    ("strategy", "status"),
    [
        *((name, "accepted") for name in ("first-fit", "cheapest", "cp", "exact", "anticipate", "nearest")),
        ("incremental", "declined"),
        ("grasp", "not_found"),
        ("columns", "not_found"),
    ],
)
def test_which_strategies_take_a_ride_at_a_loss(strategy, status):
    request = ride("r", "A", "B", 600, 600, fare=1, booked_at=0)
    day = stp.Scenario(LINE, [taxi(cost_per_km=5)], [request], objective="profit")
    assert list(stp.simulate(day, strategy).decisions["status"]) == [status]


# The audit


def test_the_audit_calls_an_invented_rejection_unverified(run):
    stp.save_scenario(stp.Scenario(LINE, [taxi()], [ride("r", "A", "B", 600, booked_at=0)]), "day")
    Path("out").mkdir()
    Path("out/decisions.csv").write_text("request,decided_at,status\nr,0,infeasible\n")
    Path("out/stops.csv").write_text("vehicle,kind,request,place,departed_at,service_start,service_end,load\n")
    done = run("audit day out")
    assert done.code == 0
    assert "1 unverified, with no proof: 'r'" in done.out


def test_a_van_that_arrives_early_is_not_the_engines_but_its_order_is_valid():
    request = ride("r", "B", "C", 2_000, booked_at=0)
    stops = [
        stp.Stop("v", "pickup", "r", "B", 0, 2_000, 2_000, 1),
        stp.Stop("v", "dropoff", "r", "C", 2_000, 2_600, 2_600, 0),
    ]
    found = audit(stp.Scenario(LINE, [taxi()], [request]), [stp.Decision("r", 0, "accepted", vehicle="v")], stops)
    assert [violation.rule for violation in found] == ["just in time"]
    assert stp.validate(stp.Snapshot(LINE, 0, [stp.VehicleState(taxi(), plan=["r", "r"])], [request])) == []


# Amendments


@pytest.mark.parametrize("period_s", [None, 60])
def test_an_amendment_takes_its_share_of_the_quota(tmp_path, period_s):
    network = stp.Plane({"A": (0, 0), "near": (0.5, 0), "mid": (7.5, 0), "far": (30, 0)}, 30)  # 60, 900 and 3,600 s
    options = {"policy": stp.Policy(dod=0.9), "period_s": period_s}
    vans, short = [taxi(shift_start=1_000, shift_end=11_000)], stp.Request("r", "A", "near")
    with stp.Engine.open(tmp_path / "file", network, vans, **options) as engine:
        engine.request(short, 0)
        refused = engine.amend(replace(short, destination="far"), 0)
        assert (refused.status, refused.method) == ("declined", "policy")
        assert engine.amend(replace(short, destination="mid"), 0)
    with stp.Engine.open(tmp_path / "file") as engine:
        other = stp.Request("other", "A", "mid")
        assert engine.check(other, 0).status == "declined"
        assert engine.amend(replace(short, earliest_pickup=2_000), 0)
        assert engine.check(other, 0).status != "declined"
        engine.cancel("r", 0)
        assert engine.request(other, 0).status != "declined"
        assert engine.check(replace(short, id="third", service_s=21), 0).status == "declined"
        assert engine.check(replace(short, id="third", service_s=20), 0).status != "declined"


def test_breaks_float_again_after_an_amendment():
    network = stp.Matrix(["A", "B"], {("A", "B"): 8, ("B", "A"): 8})
    breaks = [stp.Break(43, 43, 3, anywhere=True), stp.Break(46, 61, 11, anywhere=True)]
    engine = stp.Engine(network, [taxi("v", "B", "B", seats=1, shift_end=150, max_route_s=65, breaks=breaks)])
    first = ride("first", "B", "A", 16, 10, earliest_dropoff=41, latest_dropoff=46, max_ride_s=18)
    assert engine.request(first, 0)
    assert engine.request(stp.Request("second", "A", "A", earliest_pickup=44, max_ride_s=18, service_s=5), 0)
    assert engine.amend(replace(first, weight=2), 0)
    assert all(pause.anywhere for pause in engine.snapshot().vehicles[0].breaks)
    assert engine.request(stp.Request("third", "B", "B", earliest_dropoff=42, latest_dropoff=62), 0)


def test_a_cancellation_anchors_only_the_break_that_needs_it():
    engine = stp.Engine(LINE, [taxi(breaks=[anywhere(1_200), anywhere(10_000)])])
    assert engine.request(ride("out", "A", "C", 0), -1)
    assert engine.request(ride("on", "C", "D", 1_500), -1)
    engine.cancel("out", -1)
    assert [pause.place for pause in engine.snapshot().vehicles[0].breaks] == ["C", None]
    assert engine.request(ride("later", "B", "A", 9_400), -1)
