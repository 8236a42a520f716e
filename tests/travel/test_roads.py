"""On a made-up map: a square of roads with sides of 0.01° at the equator, which is 1,112 m."""

import json
import pickle
import re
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
        *(({"gate": {"barrier": kind}}, 201, 201) for kind in ("bollard", "bus_trap", "wall", "fence", "yes", "log")),
        *(({"gate": {"barrier": kind}}, 67, 67) for kind in ("gate", "cattle_grid", "toll_booth")),
        ({"gate": {"barrier": "gate", "locked": "yes"}}, 201, 201),
        ({"gate": {"barrier": "bus_trap", "psv": "yes"}}, 201, 201),
        ({"gate": {"barrier": "bollard", "taxi": "yes"}}, 67, 67),
        *((tags, 201, 201) for tags in ({"impassable": "yes"}, {"access": "bus"}, {"taxi": "no"})),
        ({"oneway:motor_vehicle": "yes"}, 67, 201),
        ({"oneway:motorcar": "-1"}, 201, 67),
        ({"motor_vehicle:backward": "no"}, 67, 201),
        ({"maxspeed:backward": "DE:zone:20"}, 67, 201),
        ({"maxspeed": "DE:zone30"}, 134, 134),
    ],
)
def test_a_car_keeps_to_the_rules_of_the_road(extract, tags, there, back):
    network = stp.Roads(PLACES, extract(**tags))
    assert (network.seconds("A", "B"), network.seconds("B", "A")) == (there, back)
    assert network.km("A", "B") == pytest.approx((3 if there == 201 else 1) * SIDE_M / 1000, abs=0.003)


@pytest.mark.parametrize(
    "tags",
    [
        {"motor_vehicle": "no", "taxi": "yes"},
        {"access": "no", "psv": "yes"},
        {"access": "psv"},
        {"oneway": "yes", "oneway:psv": "no"},
    ],
)
def test_a_taxi_may_go_where_a_private_car_may_not(extract, tags, tmp_path):
    assert stp.Roads(PLACES, extract(**tags)).seconds("B", "A") == 67
    cars = stp.Roads(PLACES, extract(**tags), private_cars=True)
    stp.save_scenario(stp.Scenario(cars, [taxi()], []), tmp_path / "cars")
    assert stp.load_scenario(tmp_path / "cars").network.seconds("B", "A") == 201


@pytest.mark.parametrize(
    ("pattern", "replacement", "seconds"),
    [
        (r"(<node.*</node>)(<way.*</way>)", r"\2\1", 67),
        (r'(id|ref)="([25])"', r'\1="-\2"', 67),
        (r'<way id="1"', '<way id="1" action="delete"', 201),
        (r'<node id="5"', "<node action='delete' id='5'", 201),
    ],
)
def test_extracts_as_overpass_and_editors_write_them(extract, pattern, replacement, seconds):
    path = extract()
    path.write_text(re.sub(pattern, replacement, path.read_text()))
    assert stp.Roads(PLACES, path).seconds("A", "B") == seconds


@pytest.mark.parametrize(("good", "bad"), [('lat="0.01"', 'lat="0,01"'), ('id="3"', 'id="x"'), ('ref="3"', 'ref=""')])
def test_a_malformed_extract_is_bad_input(extract, good, bad):
    path = extract()
    path.write_text(path.read_text().replace(good, bad))
    with pytest.raises(stp.InputError, match="cannot be read as an OpenStreetMap extract"):
        stp.Roads(PLACES, path)


def test_a_route_is_cut_at_the_antimeridian(tmp_path):
    islands = stp.GreatCircle({"A": (-16, 179.9), "B": (-16.2, -179.9)}, 60)
    stp.simulate(stp.Scenario(islands, [taxi()], [ride("r", "A", "B", booked_at=0)])).save(tmp_path, geojson=True)
    line = json.loads((tmp_path / "routes.geojson").read_text())["features"][0]["geometry"]
    assert line["coordinates"] == [[[179.9, -16], [180, -16.1]], [[-180, -16.1], [-179.9, -16.2]]]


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
