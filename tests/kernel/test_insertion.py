"""The pruned scan against trying every position, and the timing check against Bellman and Ford."""

import pytest
from hypothesis import given

import stp
from tests.oracle import Oracle
from tests.worlds import random_scenario, randoms


def open_order(stops, vehicle, requests, now):
    mine = [stop for stop in stops if stop.vehicle == vehicle.id and stop.departed_at >= now and stop.request]
    return [(stop.kind, requests[stop.request]) for stop in mine], [stop.service_start for stop in mine]


def driving(oracle, vehicle, order):
    return sum(oracle.travel(*leg) for leg in oracle.path(vehicle, order))


@pytest.mark.parametrize("strategy", ["first-fit", "cheapest"])
@given(rng=randoms)
def test_the_scan_finds_the_same_insertion_and_times_as_trying_them_all(strategy, rng):
    scenario = random_scenario(rng, requests=14, breaks=False)
    requests = {request.id: request for request in scenario.requests}
    engine = stp.Engine(scenario.network, scenario.vehicles, strategy=strategy)
    for request in scenario.requests:
        now, stops = request.booked_at, engine.stops()
        oracle = Oracle(scenario.network, scenario.vehicles, stops, now)
        options = []
        for vehicle in (one for one in scenario.vehicles if request.assigned_to in (None, one.id)):
            order, _ = open_order(stops, vehicle, requests, now)
            for i in range(len(order) + 1):
                for j in range(i, len(order) + 1):
                    new = [*order[:i], ("pickup", request), *order[i:j], ("dropoff", request), *order[j:]]
                    if (times := oracle.times(vehicle, new)) is not None:
                        added = driving(oracle, vehicle, new) - driving(oracle, vehicle, order)
                        options.append((added if strategy == "cheapest" else 0, vehicle, new, times))

        decision = engine.request(request)
        assert decision.accepted == bool(options)
        if options:
            _, vehicle, order, times = min(options, key=lambda option: option[0])
            assert decision.vehicle == vehicle.id
            assert open_order(engine.stops(), vehicle, requests, now) == (order, times)
