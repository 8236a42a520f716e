import random

import stp
from stp.travel import atlas_of
from tests.worlds import LINE, fleet_of, ride, taxi


def test_finished_rides_leave_the_arrays_but_stay_in_the_record():
    engine = stp.Engine(LINE, [taxi(shift_end=10**7)], strategy="cheapest")
    for number in range(2_000):
        assert engine.request(ride(f"r{number}", *("AB" if number % 2 else "BA")), now=600 * number)
    assert len(fleet_of(engine).state.stops) < 600
    assert [stop.request for stop in engine.stops() if stop.kind == "dropoff"] == [f"r{n}" for n in range(2_000)]


def test_the_arrays_grow_with_the_rides_that_wait():
    requests = [ride(f"r{number}", "A", "B", at=1_200 * number, booked_at=-1) for number in range(700)]
    result = stp.simulate(stp.Scenario(LINE, [taxi(shift_end=10**7)], requests), "first-fit")
    assert result.summary["accepted"] == 700
    assert result.audit() == []


def test_forty_thousand_points_need_no_matrix():
    rng = random.Random(1)
    network = stp.GreatCircle({f"p{n}": (51 + rng.random() / 10, 10 + rng.random() / 7) for n in range(40_000)}, 30)
    vehicles = [taxi(f"v{n}", f"p{n}") for n in range(50)]
    requests = [ride(f"r{n}", f"p{20 * n}", f"p{20 * n + 9}", 15 * n, 600, booked_at=15 * n) for n in range(2_000)]
    result = stp.simulate(stp.Scenario(network, vehicles, requests), "cheapest")
    assert atlas_of(network).geometry.table.size == 0
    assert result.summary["accepted"] > 1_000
    assert result.audit() == []


def test_the_kernel_measures_long_great_circles_as_the_network_does():
    rng = random.Random(2)
    network = stp.GreatCircle({f"p{n}": (rng.uniform(45, 49), rng.uniform(5, 9)) for n in range(300)}, 80)
    requests = [ride(f"r{n}", f"p{n}", f"p{n + 150}", booked_at=40_000 * n) for n in range(150)]
    result = stp.simulate(stp.Scenario(network, [taxi(start="p0", shift_end=10**7)], requests), "cheapest")
    assert result.summary["accepted"] == 150
    assert result.audit() == []
