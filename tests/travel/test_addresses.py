"""Places that are given by coordinates, and road graphs of the user's own."""

import pytest

import stp
from tests.folders import write_folder
from tests.worlds import LINE, STRATEGIES, ride, taxi

TRIANGLE = {("A", "B"): 100.4, ("B", "C"): 100.4, ("C", "A"): 50}
CORNERS = stp.Plane({"A": (0, 0), "B": (1, 0), "C": (1, 1)}, speed_kmh=30)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_stored_engine_takes_addresses_that_it_has_never_seen(tmp_path, strategy):
    with stp.Engine.open(tmp_path / "engine.db", LINE, [taxi()], strategy=strategy) as engine:
        assert engine.request(ride("r", (2.5, 0), (2.5, 5)), now=0).dropoff_at == 900
        stops = engine.stops()
    with stp.Engine.open(tmp_path / "engine.db") as engine:
        assert engine.stops() == stops
        assert engine.request(ride("back", (2.5, 5), (2.5, 2.5)), now=1_000).dropoff_at == 1_300


def test_a_matrix_refuses_an_address():
    engine = stp.Engine(stp.Matrix(CORNERS, TRIANGLE), [taxi()])
    with pytest.raises(stp.InputError, match=r"origin .* only the places that it names"):
        engine.request(ride("r", (0.5, 0), "B"), now=0)


def test_links_are_one_way_and_a_path_is_rounded_up_once():
    network = stp.Links("ABC", TRIANGLE)
    assert [network.seconds(*pair) for pair in ("AC", "CA", "BA")] == [201, 50, 151]


def test_an_address_is_put_on_the_nearest_link():
    network = stp.Links(CORNERS, TRIANGLE)
    assert network.seconds((0.25, -0.1), (0.75, -0.1)) == 51
    assert network.seconds((0.75, -0.1), (0.25, -0.1)) == 201
    engine = stp.Engine(network, [taxi()])
    with pytest.raises(stp.InputError, match="2,000 m from the nearest connected road"):
        engine.request(ride("r", (0.5, -2), "B"), now=0)
    assert engine.request(ride("r", (0.5, 0), "B"), now=0).pickup_at == 51


def test_a_graph_may_have_more_places_than_a_matrix():
    names = [f"n{number}" for number in range(6_000)]
    ring = stp.Links(names, dict.fromkeys(zip(names, names[1:] + names[:1], strict=True), 1))
    engine = stp.Engine(ring, [taxi(start="n0", shift_end=10**7)], strategy="cheapest")
    for number in range(400):  # enough for the tables to be begun anew
        first, now = 15 * number, 10_000 * number
        decision = engine.request(ride(f"r{number}", names[first], names[first + 7]), now=now)
        assert (decision.pickup_at, decision.dropoff_at) == (now + 8 * bool(number), now + 8 * bool(number) + 7)


def test_links_and_addresses_come_from_files_and_go_back(tmp_path):
    links = "from,to,seconds,km\nA,B,100.4,5\nB,Mühle,100.4,\nMühle,A,50,11\n"
    places = "name,x_km,y_km\nA,0,0\nB,5,0\nMühle,5,5\n"
    requests = "id,booked_at,origin,destination\nr,7:00,2.5 0,Mühle\n"
    day = stp.load_scenario(write_folder(tmp_path / "one", places=places, links=links, requests=requests))
    stp.save_scenario(day, tmp_path / "two")
    result = stp.simulate(stp.load_scenario(tmp_path / "two"))
    assert list(result.stops["service_start"] - 7 * 3_600) == [51, 51 + 151]
    assert result.audit() == []
