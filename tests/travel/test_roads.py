"""On a made-up map: a square of roads with sides of 0.01° at the equator, which is 1,112 m."""

import json
import pickle
import shutil

import pytest

import stp
from stp.travel import osm, roads
from tests.folders import write_folder
from tests.worlds import ride, taxi

NODES = {1: (0, 1), 2: (0, 1.01), 3: (0.01, 1.01), 4: (0.01, 1), 5: (0, 1.005), 8: (0.05, 1), 9: (0.05, 1.001)}
PLACES = {"A": NODES[1], "B": NODES[2], "C": NODES[3]}
SIDE_M = 1111.95


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(roads, "cache_folder", lambda: tmp_path / "cache")


@pytest.fixture
def extract(tmp_path):
    def extract(gate=None, **tags):
        """The tags are those of the side from A to B. The way round, by the other three, is at 60 km/h."""

        def listed(tags):
            return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())

        nodes = [
            f'<node id="{id}" lat="{lat}" lon="{lon}">{listed(gate if gate and id == 5 else {})}</node>'
            for id, (lat, lon) in NODES.items()
        ]
        ways = [
            f'<way id="{refs[0]}">' + "".join(f'<nd ref="{ref}"/>' for ref in refs) + listed(about) + "</way>"
            for refs, about in (
                ((1, 5, 2), {"highway": "secondary"} | tags),
                ((2, 3, 4, 1), {"highway": "secondary"}),
                ((8, 9), {"highway": "secondary"}),  # an island
            )
        ]
        (tmp_path / "map.osm").write_text(f'<osm version="0.6">{"".join(nodes + ways)}</osm>')
        return tmp_path / "map.osm"

    return extract


@pytest.mark.parametrize(
    ("tags", "there", "back"),
    [
        ({}, 67, 67),
        ({"oneway": "yes"}, 67, 201),
        ({"oneway": "-1"}, 201, 67),
        ({"junction": "roundabout"}, 67, 201),
        ({"maxspeed": "30"}, 134, 134),
        ({"maxspeed": "20 mph"}, 125, 125),
        ({"maxspeed:backward": "30"}, 67, 134),
        ({"highway": "footway"}, 201, 201),
        ({"access": "private"}, 201, 201),
        ({"access": "no", "motorcar": "yes"}, 67, 67),
        ({"gate": {"barrier": "bollard"}}, 201, 201),
    ],
)
def test_a_car_keeps_to_the_rules_of_the_road(extract, tags, there, back):
    network = stp.Roads(PLACES, extract(**tags))
    assert (network.seconds("A", "B"), network.seconds("B", "A")) == (there, back)
    assert network.km("A", "B") == pytest.approx((3 if there == 201 else 1) * SIDE_M / 1000, abs=0.003)


def test_a_place_must_be_near_the_connected_network(extract):
    places = PLACES | {"island": NODES[8]}
    with pytest.raises(stp.InputError, match="'island' is 4,448 m from the nearest connected road"):
        stp.Roads(places, extract())
    assert stp.Roads(places, extract(), max_snap_m=5_000).seconds("island", "A") == 67


def test_the_cache_is_used_until_the_map_changes(extract, monkeypatch):
    stp.Roads(PLACES, extract())
    roads._prepared.cache_clear()
    with monkeypatch.context() as patch:
        patch.delattr(osm, "read_graph")
        assert stp.Roads(PLACES, extract()).seconds("B", "A") == 67
    assert stp.Roads(PLACES, extract(oneway="yes")).seconds("B", "A") == 201


def test_a_worker_needs_no_map(extract):
    sent = pickle.dumps(stp.Roads(PLACES, path := extract()))
    path.unlink()
    assert pickle.loads(sent).seconds("A", "C") == 134


def test_routes_are_exported_along_the_roads(extract, tmp_path):
    day = stp.Scenario(stp.Roads(PLACES, extract(oneway="-1")), [taxi()], [ride("r", "A", "B", booked_at=0)])
    stp.save_scenario(day, tmp_path / "scenario")
    stp.simulate(stp.load_scenario(tmp_path / "scenario"), "cheapest").save(tmp_path / "out")
    [leg] = json.loads((tmp_path / "out" / "routes.geojson").read_text())["features"]
    assert list(dict.fromkeys(map(tuple, leg["geometry"]["coordinates"]))) == [NODES[at][::-1] for at in (1, 4, 3, 2)]
    assert "OpenStreetMap" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize(
    ("content", "message"), [(None, "cannot be read"), ("<osm", "OpenStreetMap"), ('<osm version="0.6"/>', "no roads")]
)
def test_a_bad_extract_is_named(tmp_path, content, message):
    if content:
        (tmp_path / "map.osm").write_text(content)
    write_folder(tmp_path, scenario='[travel]\nosm = "map.osm"\n', places="name,lat,lon\nA,0,1\n")
    with pytest.raises(stp.InputError, match=f"map.osm: .*{message}"):
        stp.load_scenario(tmp_path)


def test_an_address_lies_on_the_road_and_not_at_its_nearest_node(extract):
    network = stp.Roads(PLACES, extract(), max_snap_m=20)
    assert network.seconds("B", (0.005, 1.0101)) == 34
    with pytest.raises(stp.InputError, match="from the nearest connected road"):
        network.seconds("B", (0.005, 1.005))


def test_a_stored_engine_takes_new_addresses_after_its_extract_has_gone(extract, tmp_path):
    with stp.Engine.open(tmp_path / "engine.db", stp.Roads(PLACES, path := extract()), [taxi()]) as engine:
        engine.request(ride("r", (0.005, 1.01), "C"), now=0)
    path.unlink()
    shutil.rmtree(tmp_path / "cache")
    with stp.Engine.open(tmp_path / "engine.db") as engine:
        decision = engine.request(ride("back", "C", (0.01, 1.005)), now=500)
    assert (decision.pickup_at, decision.dropoff_at) == (500, 534)
