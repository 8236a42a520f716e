"""The pruned scan against trying every position, and the timing against the oracle's."""

import pytest
from hypothesis import given

from tests.oracle import Oracle, is_of
from tests.worlds import engine_for, random_day, randoms


def open_order(stops, vehicle, requests, now):
    mine = [stop for stop in stops if is_of(vehicle, stop) and stop.departed_at >= now and stop.request]
    return [(stop.kind, requests[stop.request]) for stop in mine], [stop.service_start for stop in mine]


def driving(oracle, vehicle, order):
    return sum(oracle.travel(*leg) for leg in oracle.path(vehicle, order))


@pytest.mark.parametrize("strategy", ["first-fit", "cheapest"])
@given(rng=randoms)
def test_the_scan_finds_the_same_insertion_as_trying_them_all(strategy, rng):
    scenario = random_day(rng, requests=14, breaks=False)
    requests = {request.id: request for request in scenario.requests}
    engine = engine_for(scenario, strategy=strategy)
    for request in scenario.requests:
        now, stops = request.booked_at, engine.stops()
        oracle = Oracle(scenario, stops, now)
        options = []
        for vehicle in (one for one in scenario.vehicles if oracle.may_take(one, request)):
            order, _ = open_order(stops, vehicle, requests, now)
            for i in range(len(order) + 1):
                for j in range(i, len(order) + 1):
                    new = [*order[:i], ("pickup", request), *order[i:j], ("dropoff", request), *order[j:]]
                    if oracle.times(vehicle, new) is not None:
                        added = driving(oracle, vehicle, new) - driving(oracle, vehicle, order)
                        options.append((added if strategy == "cheapest" else 0, vehicle, new))

        decision = engine.request(request)
        assert decision.accepted == bool(options)
        if options:
            _, vehicle, order = min(options, key=lambda option: option[0])
            planned, times = open_order(engine.stops(), vehicle, requests, now)
            assert (decision.vehicle, planned) == (vehicle.id, order)
            assert oracle.times(vehicle, order, not_before=times) == times
            for position in (at for at, (kind, _) in enumerate(order) if kind == "pickup" and not scenario.traffic):
                later = [time + (at == position) for at, time in enumerate(times)]
                assert oracle.times(vehicle, order, not_before=later) != later, "somebody waits on board in vain"
