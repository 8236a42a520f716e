from dataclasses import replace
from math import inf

import pytest
from hypothesis import given

import stp
from tests.oracle import Oracle, is_of
from tests.worlds import LINE, engine_for, random_day, randoms, ride, taxi


@given(rng=randoms)
def test_the_quote_is_what_the_best_order_of_the_cheapest_taxi_adds(rng):
    scenario = random_day(rng, 7, "profit", breaks=False)
    requests = {r.id: replace(r, detour_discount=0, assigned_to=None) for r in scenario.requests}
    engine = engine_for(scenario, strategy="incremental")
    for request in requests.values():
        stops, added = engine.stops(), inf
        oracle = Oracle(scenario, stops, request.booked_at)
        for vehicle in (one for one in scenario.vehicles if oracle.may_take(one, request)):
            ahead = [s for s in stops if is_of(vehicle, s) and s.request and s.departed_at >= request.booked_at]
            order = [(stop.kind, requests[stop.request]) for stop in ahead]
            for better, _ in oracle.routes(vehicle, [r for kind, r in order if kind == "dropoff"] + [request]):
                added = min(added, vehicle.cost_per_km * (oracle.km(vehicle, better) - oracle.km(vehicle, order)))
        quote, decision = engine.quote(request), engine.request(request)
        if added == inf:
            assert (quote, decision.accepted) == (None, False)
        else:
            assert max(added, 0) - 1e-6 <= quote < max(added, 0) + 0.01 + 1e-6
            assert decision.status == ("accepted" if request.fare >= added - 1e-9 else "declined")


def test_a_declined_ride_is_taken_at_the_fare_that_it_names():
    engine = stp.Engine(LINE, [taxi(end="A", cost_per_km=0.333)], strategy="incremental", objective="profit")
    request = ride("r", "B", "C", fare=1, detour_discount=3)
    assert engine.check(request, now=0).reason.endswith("taken for 6.66")
    assert engine.quote(ride("r", "B", "C"), now=0) == 6.66
    assert not engine.check(replace(request, fare=6.65), now=0)
    assert engine.request(replace(request, fare=6.66), now=0)


def test_a_long_approach_does_not_count_against_the_ride_limit():
    """The paper's tests (48) and (50) would discard this taxi."""
    engine = stp.Engine(LINE, [taxi(cost_per_km=0)], strategy="incremental", objective="profit")
    assert engine.request(ride("first", "A", "B", 0, fare=1), now=0)
    assert engine.request(ride("r", "D", "C", max_ride_s=600, fare=1), now=1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ride("r", "A", "B", fare=-1), "fare must be at least 0"),
        (lambda: ride("r", "A", "B", budget=0), "budget must be above 0"),
        (lambda: stp.SharedCost(1.5), "lambda must be at most 1"),
        (lambda: stp.Engine(LINE, [taxi()], objective="profit"), "needs its cost_per_km"),
        (
            lambda: stp.Engine(LINE, [taxi(cost_per_km=1)], objective="profit").request(ride("r", "A", "B"), 0),
            "needs its fare",
        ),
        (lambda: stp.Engine(stp.Matrix("AB", {("A", "B"): 5}), [taxi()], objective="distance"), "needs distances"),
        (lambda: stp.Engine(LINE, [taxi()]).quote(ride("r", "A", "B"), 0), "needs the objective profit"),
    ],
)
def test_bad_prices_are_refused(make, message):
    with pytest.raises(stp.InputError, match=message):
        make()
