"""Each kind of proof by itself, in the middle of a day: with riders on board, unequal vehicles and wide windows."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given

import stp
from stp.solvers.budget import Budget
from stp.solvers.columns.deciding import CoveringProblem, cover
from stp.solvers.fragments.program import most_served
from stp.solvers.neighbours import neighbours
from stp.solvers.successor.deciding import solve_alone, solve_in_place
from tests.oracle import Oracle
from tests.worlds import LINE, engine_for, fleet_of, random_day, randoms, ride, taxi


def situations(rng, breaks=True):
    """Before each decision: the fleet, its rides nearest first, and the oracle's verdict on any of them."""
    scenario = random_day(rng, requests=7, breaks=breaks)
    engine = engine_for(scenario, strategy="cheapest")
    for number, request in enumerate(scenario.requests):
        fleet = fleet_of(engine)
        rides = neighbours(fleet, fleet.receive(fleet.spec(request, number), request.booked_at))
        oracle = Oracle(scenario, engine.stops(), request.booked_at)
        begun = {stop.request for stops in oracle.fixed.values() for stop in stops}
        fixed = [other for other in scenario.requests if other.id in begun]

        def possible(some, fleet=fleet, oracle=oracle, fixed=fixed):
            return oracle.feasible(
                [*fixed, *(scenario.requests[n] for n in fleet.rides(np.array(some, int)).request if n >= 0)]
            )

        yield fleet, rides, possible
        engine.request(request)


@given(rng=randoms)
def test_branch_and_price_agrees_with_the_oracle_and_the_successor_model(rng):
    for fleet, rides, possible in situations(rng):
        is_break = fleet.rides(rides).is_break
        some = rides[is_break | (np.arange(len(rides)) < rng.randint(1, len(rides)))]
        expected = "feasible" if possible(some) else "infeasible"
        solution = cover(fleet, some, Budget(), is_whole=True)
        assert solution.answer == expected or (solution.answer == "unknown" and fleet.driving.traffic)
        if len(some) == len(rides) or not fleet.more_rides_may_help:
            assert solve_alone(fleet, some, Budget()).answer == expected
        relaxed = CoveringProblem(fleet, some)
        relaxed.relax(Budget())
        relaxed.tighten(Budget())
        assert not relaxed.is_impossible or expected == "infeasible"
        if solution.answer == "feasible":
            assert set(some) <= {stop for route in solution.routes for stop in route.stops}
            assert fleet.copy().set_routes(solution.routes)


@given(rng=randoms)
def test_the_fragment_bound_is_never_below_what_can_be_served(rng):
    for fleet, rides, possible in situations(rng, breaks=False):
        bound = most_served(fleet, rides, rng.choice([1, 1, 3, 10, 1_000]), Budget())
        assert not any(map(possible, combinations(rides, bound + 1)))


@given(rng=randoms)
def test_a_plan_among_fixed_neighbours_is_a_plan(rng):
    for fleet, rides, possible in situations(rng):
        solution = solve_in_place(fleet, rides[:2], Budget())
        if solution.answer == "feasible":
            assert possible(rides)
            assert fleet.set_routes(solution.routes)
            assert set(fleet.movable()) == set(rides)


@pytest.mark.parametrize(("work", "bound"), [(1.0, 2), (1e-9, None)])
def test_fragments_prove_a_conflict_but_only_from_a_complete_list(work, bound):
    fleet = fleet_of(stp.Engine(LINE, [taxi("v", "B"), taxi("w", "B")]))
    rides = [ride(place, place, "B", at=2_000, within=60) for place in "ACD"]
    pickups = fleet.receive_all([fleet.spec(request, number) for number, request in enumerate(rides)])
    assert most_served(fleet, np.array(pickups), 60, Budget(work)) == bound
