"""Vehicles that turn between stops."""

import pytest

import stp
from tests.worlds import LONG_LINE, STRATEGIES, ride, taxi


def places_and_times(engine):
    return [(stop.kind, stop.place, stop.departed_at, stop.service_start) for stop in engine.stops()]


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_vehicle_turns_back_for_a_ride(strategy):
    fixed, free = (stp.Engine(LONG_LINE, [taxi()], strategy=strategy, divert=divert) for divert in (False, True))
    for engine in (fixed, free):
        engine.request(ride("far", "A", "G", 0), now=0)
    assert not fixed.request(ride("near", "A", "B", 300, within=300), now=300)
    assert free.request(ride("near", "A", "B", 300, within=300), now=300)
    assert places_and_times(free)[1:3] == [("move", (2.5, 0), 0, 300), ("pickup", "A", 300, 600)]


def test_a_vehicle_that_drives_on_leaves_no_trace_of_the_chance():
    engine = stp.Engine(LONG_LINE, [taxi()], divert=True)
    engine.request(ride("far", "A", "G", 0, max_ride_s=3_600), now=0)
    before = engine.stops()
    assert engine.request(ride("near", "A", "B", 300, within=300), now=300).status == "infeasible"
    assert engine.stops() == before


def test_it_stops_at_once_when_its_rider_cancels():
    engine = stp.Engine(LONG_LINE, [taxi()], divert=True)
    engine.request(ride("r", "G", "F"), now=0)
    engine.cancel("r", now=900)
    assert places_and_times(engine) == [("move", (7.5, 0), 0, 900)]


def test_it_takes_a_ride_along_its_way_home():
    engine = stp.Engine(LONG_LINE, [taxi("v", "A", "G", shift_end=3_600)], divert=True)
    assert engine.request(ride("r", "C", "D"), now=100).pickup_at == 1_200


def test_on_roads_it_is_diverted_at_the_next_node():
    roads = stp.Links("ABCX", dict.fromkeys([("A", "B"), ("B", "C"), ("B", "X"), ("X", "B"), ("C", "A")], 100))
    engine = stp.Engine(roads, [taxi()], divert=True)
    engine.request(ride("far", "A", "C", 0), now=0)
    assert engine.request(ride("aside", "X", "C", 0, within=250), now=30).pickup_at == 200
    assert places_and_times(engine)[1] == ("move", "B", 0, 100)


def test_a_move_toward_demand_gives_way_at_once():
    def answer(divert):
        engine = stp.Engine(LONG_LINE, [taxi()], strategy="anticipate", population={"C": 1_000}, divert=divert)
        engine.request(ride("first", "A", "A", 0, within=60), now=0)
        assert engine.stops()[-1].kind == "move"
        return engine.request(ride("second", "A", "B", 100, within=100), now=100).status

    assert (answer(False), answer(True)) == ("infeasible", "accepted")


def test_distances_and_drawn_routes_follow_the_diversion(tmp_path):
    globe = stp.GreatCircle({"A": (0, 0), "B": (0, 0.1), "C": (0.05, 0.05)}, speed_kmh=40)
    requests = [ride("far", "A", "B", booked_at=0), ride("aside", "C", "B", 500, within=550, booked_at=500)]
    result = stp.simulate(stp.Scenario(globe, [taxi()], requests), divert=True)
    assert result.summary["loaded_km"] == pytest.approx(2 * globe.km("A", (0, 0.05)) + globe.km("C", "B"), abs=0.02)
    result.save(tmp_path, geojson=True)
    assert "[0.0499" in (tmp_path / "routes.geojson").read_text().replace(" ", "").replace("\n", "")
    assert result.audit() == []


def test_a_matrix_cannot_divert():
    with pytest.raises(stp.InputError, match="divert needs straight lines or roads"):
        stp.Engine(stp.Matrix("AB", {("A", "B"): 1}), [taxi()], divert=True)
