"""A snapshot comes back from JSON and from pickle as it was, and a bad file is refused with its name and the cause."""

import copy
import json
import pickle
import random
from datetime import UTC, datetime, time
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given

import stp
from stp.formats.snapshot import read_request
from stp.testing import snapshots
from stp.travel import roads
from tests.checker.cases import parts
from tests.worlds import LINE, ride, taxi

SAMPLE = Path(__file__).parent.parent / "stored" / "snapshot-1"
POINTS = {"A": (0, 1), "B": (0, 1.01), "C": (0.01, 1.01)}
ADDRESS = (0.0001, 1.005)
LEGS = {("A", "B"): 70, ("B", "C"): 65.5, ("C", "A"): 140}


def copies(snapshot, folder):
    snapshot.save(folder / "snapshot.json")
    return stp.load_snapshot(folder / "snapshot.json"), pickle.loads(pickle.dumps(snapshot)), copy.deepcopy(snapshot)


@given(snapshot=snapshots())
def test_a_snapshot_comes_back_as_it_was(tmp_path_factory, snapshot):
    for again in copies(snapshot, tmp_path_factory.getbasetemp()):
        assert again == snapshot
        assert hash(again) == hash(snapshot)


def roads_in(folder):
    nodes = [f'<node id="{at}" lat="{lat}" lon="{lon}"/>' for at, (lat, lon) in enumerate(POINTS.values(), 1)]
    way = '<way id="1"><nd ref="1"/><nd ref="2"/><nd ref="3"/><tag k="highway" v="secondary"/></way>'
    (folder / "map.osm").write_text(f'<osm version="0.6">{"".join(nodes)}{way}</osm>')
    network = stp.Roads(POINTS, folder / "map.osm")
    (folder / "map.osm").unlink()
    return network


NETWORKS = {
    "plane": lambda _: stp.Plane(POINTS, 0.5),
    "manhattan": lambda _: stp.Plane(POINTS, 0.5, manhattan=True),
    "great circle": lambda _: stp.GreatCircle(POINTS, 47.3),
    "matrix": lambda _: stp.Matrix("ABC", {("A", "B"): 70, ("B", "C"): 65.5}),
    "matrix with some km": lambda _: stp.Matrix("ABC", LEGS, {("A", "B"): 1.1}),
    "matrix on a plane": lambda _: stp.Matrix(stp.Plane(POINTS, 3, manhattan=True), LEGS),
    "matrix on the globe": lambda _: stp.Matrix(stp.GreatCircle(POINTS, 30), LEGS),
    "links": lambda _: stp.Links("ABC", LEGS),
    "links on the globe": lambda _: stp.Links(stp.GreatCircle(POINTS, 30), LEGS),
    "roads": roads_in,
}


@pytest.mark.parametrize("kind", NETWORKS)
def test_every_kind_of_network_comes_back_and_gives_the_same_verdict(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(roads, "cache_folder", lambda: tmp_path / "cache")
    network = NETWORKS[kind](tmp_path)
    place = "B" if "matrix" in kind or kind == "links" else (0, 1.0001) if "links" in kind else ADDRESS
    van = stp.VehicleState(taxi(), place, 50, {"r1": 0}, ["r1"])
    snapshot, request = stp.Snapshot(network, 10, [van], [ride("r1", "A", "C")]), ride("new", place, "C")
    verdict = stp.check(snapshot, request)
    assert verdict
    for again in copies(snapshot, tmp_path):
        assert (again, type(again.network)) == (snapshot, type(network))
        assert stp.check(again, request).stops == verdict.stops
    assert copies(verdict.snapshot, tmp_path) == (verdict.snapshot,) * 3


@pytest.mark.parametrize(
    "traffic",
    [
        {25_200: 1.4, 32_400: 1},
        {-5: 2, 100_000: 0.5},
        {datetime(1970, 1, 1, 1, tzinfo=UTC): 2},
        {time(7, tzinfo=ZoneInfo("Europe/Berlin")): 2},
        {time(7, tzinfo=datetime.fromisoformat("2027-01-01T00:00-03:30").tzinfo): 2},
        {10**12: 2},
    ],
)
def test_every_kind_of_traffic_comes_back(traffic, tmp_path):
    snapshot = stp.Snapshot(LINE, 0, [taxi()], traffic=traffic)
    for again in copies(snapshot, tmp_path):
        assert vars(again.traffic) == vars(snapshot.traffic)


def sample_with(*path, value):
    """Returns the sample's text with another value at this path of keys, or without the key if that is `...`."""
    content = parent = json.loads((SAMPLE / "snapshot.json").read_text())
    for key in path[:-1]:
        parent = parent[key]
    if value is ...:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    return json.dumps(content)


BAD_FILES = {
    "row 1: not valid JSON": "",
    "row 2: not valid JSON": '{"format": 1,\n}',
    "expected a JSON object": "[]",
    "nested too deeply": "[" * 100_000,
    "a number has too many digits": '{"now": ' + "9" * 5_000 + "}",
    "the key 'now' is given twice": '{"format": 1, "now": 0, "now": 5}',
    'needs "format": 1, not 2': sample_with("format", value=2),
    'needs "format": 1, not None': sample_with("format", value=...),
    "the key 'now' is missing": sample_with("now", value=...),
    "unknown key 'vehicle'; did you mean 'vehicles'": sample_with("vehicle", value=[]),
    "now must be whole seconds or a time such as": sample_with("now", value="soon"),
    "now .*time zone": sample_with("now", value="2027-03-01T08:00"),
    "now must be a finite number, not nan": sample_with("now", value=float("nan")),
    "vehicles: entry 2: vehicle: the key 'seats' is missing": sample_with("vehicles", 1, "vehicle", "seats", value=...),
    "vehicles: entry 1: .*dropped off before its pickup": sample_with("vehicles", 0, "plan", value=["r2"]),
    "vehicle 'van': plan names 'r9'": sample_with("vehicles", 0, "plan", value=["r9", "r9"]),
    "requests: entry 3: request 'r3': passengers": sample_with("requests", 2, "passengers", value="two"),
    "requests must be a list, not an object": sample_with("requests", value={"r1": {}}),
    "plan must be a list": sample_with("vehicles", 0, "plan", value={"r1": 1}),
    "network: unknown kind 'matrx'": sample_with("network", "kind", value="matrx"),
    "network: seconds needs a row and a column for each of the 5": sample_with("network", "seconds", 4, value=...),
    "network: the order of an object's keys cannot say": sample_with("network", "places", value={"B": [], "A": []}),
    "network: places has 'A' twice": sample_with("network", "places", value=list("ABCDA")),
    "network: its graph is damaged": sample_with("network", value={"kind": "graph", "arrays": ["AAAA"]}),
    "network: .*manhattan": sample_with(
        "network", value={"kind": "great_circle", "places": {"A": [0, 0]}, "speed_kmh": 30, "manhattan": True}
    ),
    "traffic: it needs one of the factors for each": sample_with("traffic", "factors", value=[1]),
    "traffic: .*Mars": sample_with("traffic", "zone", value="Mars"),
    "traffic: .*seconds of the day": sample_with("traffic", "starts", value=[0, 90_000]),
    "traffic: .*starts has 7 twice": sample_with("traffic", "starts", value=[7, 7]),
}


@pytest.mark.parametrize("cause", BAD_FILES)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(cause, tmp_path):
    (tmp_path / "bad.json").write_text(BAD_FILES[cause])
    with pytest.raises(stp.InputError, match=rf"bad\.json.*{cause}"):
        stp.load_snapshot(tmp_path / "bad.json")


def test_the_order_of_a_files_keys_means_nothing(tmp_path):
    network = stp.Matrix(stp.Plane({name: POINTS[name] for name in "CAB"}, 3), LEGS)
    snapshot, path = stp.Snapshot(network, 0, [taxi()]), tmp_path / "snapshot.json"
    snapshot.save(path)
    path.write_text(json.dumps(json.loads(path.read_text()), sort_keys=True))
    assert stp.load_snapshot(path) == snapshot


def test_null_stands_for_the_default(tmp_path):
    (tmp_path / "null.json").write_text(sample_with("vehicles", 1, "plan", value=None))
    assert stp.load_snapshot(tmp_path / "null.json") == stp.load_snapshot(SAMPLE / "snapshot.json")


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    for path in (tmp_path / "none.json", tmp_path):
        with pytest.raises(stp.InputError, match="there is no such file"):
            stp.load_snapshot(path)


ODD_VALUES = [None, True, -1, 0, 1.5, 1e300, 10**30, "", "x", "A", [], [[]], [None], [1, 2], ["A"], {}, {"x": {}}]


def misreadings(path, content, read, rng, share):
    """Puts odd values in place of a share of a file's parts. Yields each that gives no error with the file's name."""
    for parent, key in list(parts(content)):
        kept = parent[key]
        for odd in (value for value in ODD_VALUES if rng.random() < share):
            parent[key] = odd
            path.write_text(json.dumps(content))
            try:
                read(path)
            except Exception as error:
                if not (isinstance(error, stp.InputError) and str(path) in str(error)):
                    yield key, odd, repr(error)
        parent[key] = kept


@pytest.mark.parametrize(("name", "read"), [("snapshot.json", stp.load_snapshot), ("refused.json", read_request)])
def test_no_value_in_a_file_crashes_its_reader(name, read, tmp_path):
    content = json.loads((SAMPLE / name).read_text())
    assert list(misreadings(tmp_path / name, content, read, random.Random(0), 0.2)) == []
