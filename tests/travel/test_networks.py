import math
import random

import numpy as np
import pytest
from haversine import haversine
from scipy.sparse.csgraph import floyd_warshall

import stp


def test_great_circles_agree_with_the_haversine_package():
    rng = random.Random(1)
    points = {f"p{n}": (rng.uniform(-80, 80), rng.uniform(-180, 180)) for n in range(200)}
    network = stp.GreatCircle(points, speed_kmh=50)
    for one, other in zip(points, reversed(points), strict=True):
        km = haversine(points[one], points[other])
        assert network.km(one, other) == pytest.approx(km)
        assert network.seconds(one, other) == math.ceil(km * 72)


def test_floating_point_noise_does_not_add_a_second():
    network = stp.Plane({"A": (0.1, 0), "B": (0.4, 0)}, speed_kmh=36)
    assert network.seconds("A", "B") == 30


def test_a_matrix_is_closed_and_distances_follow_the_fastest_path(caplog):
    seconds = {("A", "B"): 10.2, ("B", "C"): 20, ("A", "C"): 99, ("C", "B"): 5, ("B", "A"): 7}
    network = stp.Matrix("ABCD", seconds, km={("A", "B"): 4, ("B", "C"): 5, ("A", "C"): 1})
    assert [network.seconds(*pair) for pair in ("AC", "CA", "AD", "DD")] == [31, 12, None, 0]
    assert [network.km(*pair) for pair in ("AC", "CA", "AD")] == [9, None, None]
    assert "shortened 1 of the entries and filled 1" in caplog.text


def test_coordinates_give_a_matrix_its_missing_distances():
    assert stp.Matrix(stp.Plane({"A": (0, 0), "B": (3, 4)}, 30), {("A", "B"): 77}).km("A", "B") == 5


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: stp.GreatCircle({"A": (91, 0)}, 50), "place 'A': lat must be at most 90"),
        (lambda: stp.Plane({"A": (math.nan, 0)}, 50), "x_km must be a finite number"),
        (lambda: stp.Plane({"A": 5}, 50), "two coordinates"),
        (lambda: stp.Plane({"A": (0, 0)}, 0), "speed_kmh must be above 0"),
        (lambda: stp.Plane({}, 50), "at least one place"),
        (lambda: stp.Matrix("AA", {}), "'A' is repeated"),
        (lambda: stp.Matrix("AB", {("A", "B"): -1}), "seconds must be at least 0"),
        (lambda: stp.Matrix(["Goslar"], {("Goslar", "Gosler"): 1}), "did you mean 'Goslar'"),
    ],
)
def test_bad_networks_are_refused(make, message):
    with pytest.raises(stp.InputError, match=message):
        make()


@pytest.mark.parametrize("longest", [600, 10**6])
def test_closing_a_matrix_in_blocks_finds_every_shortest_path(monkeypatch, longest):
    monkeypatch.setattr("stp.travel.matrix._CELLS_IN_CACHE", 100)
    given = np.random.default_rng(1).integers(1, longest, (25, 25))
    pairs = {(str(one), str(other)): int(given[one, other]) for one in range(25) for other in range(25)}
    network = stp.Matrix(list(map(str, range(25))), pairs, {pair: seconds / 100 for pair, seconds in pairs.items()})
    expected = floyd_warshall(given * (1 - np.eye(25))).ravel()
    assert [network.seconds(*pair) for pair in pairs] == list(expected)
    assert [network.km(*pair) for pair in pairs] == pytest.approx(expected / 100)
