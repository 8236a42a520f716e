from collections import Counter

import pytest

import stp
from tests.worlds import LINE, ride, taxi

SIX = 30 * 3600


def trips(scenario):
    return [(r.id, r.origin, r.destination, r.earliest_pickup) for r in scenario.requests], scenario.vehicles


@pytest.mark.parametrize(("dod", "spontaneous"), [(0, 0), (0.25, 63), (0.5, 125), (1, 250)])
def test_a_day_follows_the_policy_and_keeps_its_trips(dod, spontaneous):
    day = stp.oberharz(stp.Policy(dod, 40, 5), seed=7)
    assert trips(day) == trips(stp.oberharz(seed=7)) != trips(stp.oberharz(seed=8))
    assert sum(request.booked_at >= SIX for request in day.requests) == spontaneous
    for request in day.requests:
        assert request.booked_at < SIX or request.booked_at == max(request.earliest_pickup - 2_400, SIX)
        assert request.latest_pickup - request.earliest_pickup == request.service_s == 300
        assert request.max_ride_s == 3 * day.network.seconds(request.origin, request.destination) // 2 > 0


def test_towns_are_drawn_by_population_without_replacement():
    day = stp.oberharz(requests=20_000)
    people = day.population
    origins = Counter(request.origin for request in day.requests)
    from_goslar = Counter(request.destination for request in day.requests if request.origin == "Goslar")
    for town, count in people.items():
        assert origins[town] / 20_000 == pytest.approx(count / sum(people.values()), abs=0.01)
        share = 0 if town == "Goslar" else count / (sum(people.values()) - people["Goslar"])
        assert from_goslar[town] / origins["Goslar"] == pytest.approx(share, abs=0.015)


def test_the_depot_is_random():
    assert len({stp.oberharz(seed=seed, requests=0).vehicles[0].start for seed in range(200)}) == 16


@pytest.fixture
def own():
    requests = [
        ride("pickup", "A", "B", at=5_000, within=60, booked_at=4_000),
        ride("at once", "A", "B", booked_at=7_000),
        ride("arrive by", "A", "B", latest_dropoff=9_000, booked_at=-500),
    ]
    return stp.Scenario(LINE, [taxi()], requests)


def test_reshaping_rebooks_each_kind_of_request(own):
    assert stp.reshape(own, stp.Policy(1, 20, 10)).requests == (
        ride("pickup", "A", "B", at=5_000, within=600, booked_at=3_800),
        ride("at once", "A", "B", at=7_000, within=600, booked_at=5_800),
        ride("arrive by", "A", "B", earliest_dropoff=8_400, latest_dropoff=9_000, booked_at=6_600),
    )


def test_reshaping_leaves_alone_what_the_policy_does_not_name(own):
    assert [r.booked_at for r in stp.reshape(own, stp.Policy(u=5)).requests] == [4_000, 7_000, -500]
    pre_booked = stp.reshape(own, stp.Policy(dod=0)).requests
    assert all(request.booked_at < 0 for request in pre_booked)
    assert (pre_booked[0].latest_pickup, pre_booked[1].earliest_pickup) == (5_060, 7_000)
