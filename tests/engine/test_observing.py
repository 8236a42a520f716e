"""`observe` puts a vehicle's real state in place of the planned one."""

import pytest

import stp
from tests.worlds import LONG_LINE, ride, taxi

VAN = taxi()


@pytest.fixture(params=["in memory", "stored"])
def engine(request, tmp_path):
    """The plan fetches `a` at A at 0 and `b` at B at 600, and sets both down at D at 1,800."""
    fleet = [VAN, taxi("spare", "G", shift_start=50_000)]
    engine = (
        stp.Engine(LONG_LINE, fleet)
        if request.param == "in memory"
        else stp.Engine.open(tmp_path / "file", LONG_LINE, fleet)
    )
    for name, origin, at in (("a", "A", 0), ("b", "B", 600)):
        assert engine.request(ride(name, origin, "D", at, within=100, max_ride_s=2_000), now=0)
    with engine:
        yield engine


def record(engine, vehicle="v"):
    return [
        (stop.kind, stop.request, stop.place, stop.service_start) for stop in engine.stops() if stop.vehicle == vehicle
    ]


def test_a_ride_that_the_plan_names_twice_has_not_been_fetched(engine):
    engine.advance(2_000)
    replan = engine.observe(stp.VehicleState(VAN, "A", 2_000, {"a": 1_900}, ["b", "a", "b"]), now=2_000)
    assert replan == stp.Replan({"a": 1_800, "b": 1_900})
    assert record(engine) == [
        ("pickup", "a", "A", 1_900),
        ("pickup", "b", "B", 2_600),
        ("dropoff", "a", "D", 3_800),
        ("dropoff", "b", "D", 3_800),
    ]
    engine.cancel("b", now=2_100)


def test_a_rider_who_is_not_named_has_alighted(engine):
    assert engine.observe(stp.VehicleState(VAN, "D", on_board={"b": 600}), now=1_300) == stp.Replan({})
    assert record(engine)[2:] == [("dropoff", "a", "D", 1_300), ("dropoff", "b", "D", 1_300)]
    assert [stop.load for stop in engine.stops()] == [1, 2, 1, 0]


def test_other_promised_rides_are_kept_and_replanned(engine):
    assert engine.observe(stp.VehicleState(VAN, "A", 400, {"a": 0}), now=100).late == {"a": 200, "b": 300}
    assert ("pickup", "b", "B", 1_000) in record(engine)


def test_the_record_shows_the_drive_to_where_it_is(engine):
    engine.observe(stp.VehicleState(VAN, "C", 300, {"a": 0}), now=300)
    assert record(engine)[:3] == [("pickup", "a", "A", 0), ("move", None, "C", 300), ("pickup", "b", "B", 900)]


def test_a_rider_in_another_vehicle_than_planned_is_fetched_once(engine):
    engine.add_vehicle(car := taxi("car", "B"), now=0)
    assert engine.observe(stp.VehicleState(car, "B", on_board={"b": 650}), now=700).moved == ("b",)
    assert [stop.vehicle for stop in engine.stops() if stop.request == "b"] == ["car", "car"]
    assert max(stop.load for stop in engine.stops()) == 1


def test_a_rider_on_board_stays_so_though_cancelled(engine):
    engine.cancel("b", now=0)
    engine.observe(stp.VehicleState(VAN, "B", on_board={"a": 0, "b": 600}), now=600)
    assert ("dropoff", "b", "D", 1_800) in record(engine)


def test_an_outdated_plan_does_not_bring_a_cancelled_ride_back(engine):
    engine.cancel("b", now=0)
    engine.observe(stp.VehicleState(VAN, "A", 50, {"a": 0}, ["b", "a", "b"]), now=50)
    assert all(stop.request != "b" for stop in engine.stops())


def test_what_was_planned_changes_nothing(engine):
    before = engine.stops()
    for now in (0, 300, 600, 1_000, 1_800, 5_000):
        assert engine.observe(engine.snapshot(now).vehicles[0], now) == stp.Replan({})
    assert engine.stops() == before


def test_an_observation_is_stored(engine, tmp_path):
    engine.observe(stp.VehicleState(VAN, "A", 2_000, {"a": 1_900}, ["b", "a", "b"]), now=2_000)
    engine.backup(tmp_path / "copy")
    with stp.Engine.open(tmp_path / "copy") as copy:
        assert (copy.stops(), copy.snapshot().vehicles) == (engine.stops(), engine.snapshot().vehicles)


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        (stp.VehicleState(taxi("other")), "there is no vehicle 'other'"),
        (stp.VehicleState(taxi(shift_start=200_000, shift_end=300_000)), "has no shift from 200000"),
        (stp.VehicleState(VAN, "Z"), "'Z'"),
        (stp.VehicleState(VAN, plan=["x", "x"]), "there is no request 'x'"),
        (stp.VehicleState(VAN, on_board={"refused": 0}), "'refused' was not accepted"),
        (stp.VehicleState(VAN, on_board={"a": 500}), "in the future"),
        (stp.VehicleState(VAN, on_board={"a": 0, "party": 0}), "more is on board than it has room for"),
        ("v", "VehicleState"),
    ],
)
def test_an_impossible_state_is_refused_and_changes_nothing(engine, state, cause):
    assert not engine.request(ride("refused", "G", "A", 0), now=0)
    assert engine.request(ride("party", "D", "A", 9_000, passengers=4), now=0)
    before = engine.stops()
    with pytest.raises(stp.InputError, match=cause):
        engine.observe(state, now=100)
    assert (engine.stops(), engine.now) == (before, 0)


def test_a_vehicle_that_has_broken_down_stays_so(engine):
    engine.breakdown("v", now=100)
    with pytest.raises(stp.InputError, match="has broken down"):
        engine.observe(stp.VehicleState(VAN, "C"), now=200)


def test_a_break_that_has_not_begun_is_still_owed():
    van = taxi(breaks=[stp.Break(1_200, 1_800, 600, "C")])
    engine = stp.Engine(LONG_LINE, [van])
    engine.observe(stp.VehicleState(van, "A", 1_000), now=1_000)
    assert record(engine) == [("break", None, "C", 2_200)]
    engine.observe(stp.VehicleState(van, "A", 1_100, breaks=[]), now=1_100)
    assert record(engine) == []


def test_a_route_limit_has_not_begun_for_a_vehicle_that_is_observed_elsewhere_before_its_shift():
    van = taxi(shift_start=1_000, max_route_s=700)
    engine = stp.Engine(LONG_LINE, [van])
    engine.observe(stp.VehicleState(van, "B"), 0)
    request = ride("r", "B", "C", at=5_000)
    assert stp.check(engine.snapshot(), request)
    assert engine.request(request, 0)
    assert stp.validate(engine.snapshot()) == []


def test_in_traffic_too_the_route_limit_counts_from_where_the_vehicle_was_observed():
    van = taxi(shift_start=1_000, max_route_s=1_000)
    engine = stp.Engine(LONG_LINE, [van], traffic={0: 1, 80_000: 1.1})
    engine.observe(stp.VehicleState(van, "C"), 0)
    assert engine.request(ride("far", "A", "B", at=5_000), 0).status == "infeasible"
    assert engine.request(ride("near", "C", "D", at=5_000), 0)
