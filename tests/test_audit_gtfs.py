"""The audit's own reading of a GTFS-Flex feed, on runs that were made without the feed and on the engine's."""

from dataclasses import replace

import pytest
from hypothesis import given

import stp
from stp.audit import audit
from tests.feeds import FILES, NETWORK, PLACES, VANS, at, write_feed
from tests.worlds import randoms

HEADER = FILES["stop_times.txt"].partition("\n")[0]


@pytest.fixture(scope="module")
def feed(tmp_path_factory):
    return stp.load_gtfs(write_feed(tmp_path_factory.mktemp("feed") / "feed.zip"))


def findings(feed, request, events=()):
    """Serves the request as if there were no feed, and returns what the audit says of that run under the feed."""
    unbound = stp.Scenario(NETWORK, VANS, [request], events=events)
    result = stp.simulate(unbound, "cheapest")
    assert result.summary["accepted"] == 1
    assert result.audit() == []
    result.scenario = replace(unbound, gtfs=feed)
    return list(map(str, result.audit()))


def ride(origin, destination, booked, wanted):
    pickup = at(*wanted)
    return stp.Request("r", origin, destination, booked_at=at(*booked), earliest_pickup=pickup, latest_pickup=pickup)


def assert_only(found, rule):
    assert len(found) == (1 if rule else 0), found
    assert all(message.startswith(f"gtfs: request 'r' was accepted, but: {rule}") for message in found)


@pytest.mark.parametrize(
    ("origin", "destination", "booked", "wanted", "rule"),
    [
        ("A", "B", (1, 7), (1, 9), None),
        ((48.0, 11.05), "B", (1, 7), (1, 9), None),  # on the zone's edge
        ((47.9999, 11.05), "B", (1, 7), (1, 9), "outside the service area: its origin"),
        ("A", "Lake", (1, 7), (1, 9), "outside the service area: its destination"),  # in the zone's hole
        ("A", (48.1506, 11.05), (1, 7), (2, 7), "outside the service area: its destination"),  # 67 m from the stop
        ("Platform", "A", (1, 7), (2, 8), "no service between these zones"),
        ("A", "B", (1, 7), (1, 8), None),
        ("A", "B", (1, 7), (1, 7, 59), "outside the hours of service"),
        ("A", "B", (1, 7), (1, 16, 56), None),
        ("A", "B", (1, 7), (1, 16, 57), "outside the hours of service"),  # only the drop-off is
        ("A", "B", (1, 7), (6, 1), None),  # Friday's service passes midnight
        ("A", "B", (1, 7), (8, 1), "no service on that day"),
        ("A", "B", (1, 7), (6, 9), "no service on that day"),
        ("A", "B", (1, 7), (3, 9), "no service on that day"),  # a date that is taken out
        ("A", "B", (1, 7), (28, 8), None),  # a Sunday that is added, on which the clocks change
        ("A", "B", (1, 7), (28, 7, 30), "outside the hours of service"),
        ("A", "B", (1, 8, 30), (1, 9), None),
        ("A", "B", (1, 8, 31), (1, 9), "not the notice"),
        ("A", "Platform", (1, 17), (2, 7), None),
        ("A", "Platform", (1, 17, 1), (2, 7), "not the notice"),
        ("A", "Platform", (6, 12), (8, 7), "not the notice"),  # Monday's rides close on Friday
        ("A", "Platform", (9, 8), (16, 7), None),
        ("A", "Platform", (9, 7, 59), (16, 7), "not the notice"),
    ],
)
def test_a_ride_outside_the_feed_is_caught(feed, origin, destination, booked, wanted, rule):
    assert_only(findings(feed, ride(origin, destination, booked, wanted)), rule)


@pytest.mark.parametrize(
    ("reopens", "pickup", "rule"),
    [
        ("13:00", (13, 30), None),
        ("13:00", (12, 30), "outside the hours of service"),
        ("12:01", (11, 59), "outside the hours of service"),
        ("12:00", (11, 59), None),
    ],
)
def test_any_unbroken_stretch_of_service_may_cover_a_ride(tmp_path, reopens, pickup, rule):
    """The time window begins in the morning's service, and the van's shift decides when the ride takes place."""
    rows = f"local,1,town,,08:00:00,12:00:00,2,2,\nnight,1,town,,{reopens}:00,17:00:00,2,2,"
    feed = stp.load_gtfs(write_feed(tmp_path / "feed.zip", stop_times=f"{HEADER}\n{rows}"))
    request = replace(ride("A", "B", (1, 7), (1, 11, 30)), latest_pickup=at(1, 14))
    start, end = at(1, *pickup), at(1, *pickup) + NETWORK.seconds("A", "B")
    stops = [
        stp.Stop("van", "pickup", "r", "A", start, start, start, 1),
        stp.Stop("van", "dropoff", "r", "B", start, end, end, 0),
    ]
    decision = stp.Decision("r", request.booked_at, "accepted", vehicle="van")
    assert_only(list(map(str, audit(stp.Scenario(NETWORK, VANS, [request], gtfs=feed), [decision], stops))), rule)


@pytest.mark.parametrize(("wanted", "rule"), [((1, 16, 50), None), ((1, 18), "outside the hours of service")])
@pytest.mark.parametrize("event", ["cancel", "delay"])
def test_a_ride_that_is_cancelled_or_delayed_is_judged_by_its_time_window(feed, event, wanted, rule):
    request, shortly_before = ride("B", "A", (1, 7), wanted), at(*wanted) - 60
    events = {
        "cancel": [stp.Event(shortly_before, "cancel", "r")],
        "delay": [stp.Event(shortly_before, "delay", "van", seconds=1_800)],
    }
    assert_only(findings(feed, request, events[event]), rule)


def test_an_amended_ride_is_judged_as_amended(feed):
    amendment = stp.Event(at(1, 8), "amend", "r", request=ride("A", "B", (1, 8), (6, 9)))
    assert_only(findings(feed, ride("A", "B", (1, 7), (1, 9)), [amendment]), "no service on that day")


def random_request(rng, name):
    booked_at = at(rng.randint(1, 8), rng.randint(0, 23), rng.randint(0, 59))
    wanted = booked_at + rng.randint(0, rng.choice([2, 30, 150]) * 3_600)
    width = rng.choice([0, 900, 4 * 3_600])
    windows = [
        {},
        {"earliest_pickup": wanted},
        {"latest_pickup": wanted},
        {"earliest_pickup": wanted, "latest_pickup": wanted + width},
        {"latest_dropoff": wanted},
        {"earliest_dropoff": wanted},
        {"earliest_dropoff": wanted, "latest_dropoff": wanted + width},
    ]
    origin, destination = rng.choice(["A", "B"]), rng.choice(list(PLACES))
    return stp.Request(name, origin, destination, booked_at=booked_at, **rng.choice(windows))


@given(rng=randoms)
def test_what_the_engine_accepts_under_a_feed_passes(feed, rng):
    requests, events = [random_request(rng, f"r{number}") for number in range(12)], []
    for request in rng.sample(requests, 2):
        amended = replace(random_request(rng, request.id), booked_at=request.booked_at)
        soon = request.booked_at + rng.randint(0, 600)
        changes = [stp.Event(soon, "cancel", request.id), stp.Event(soon, "amend", request.id, request=amended)]
        events.append(rng.choice(changes))
    if rng.random() < 0.3:
        events.append(stp.Event(at(rng.randint(1, 8), 16), "delay", "van", seconds=7_200))
    day = stp.Scenario(NETWORK, VANS, requests, events=events, gtfs=feed)
    assert stp.simulate(day, "cheapest", noise=rng.choice([None, None, 0.3])).audit() == []
