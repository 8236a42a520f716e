"""Cliques of incompatible rides, interchangeable vehicles, and routes that are cut down for the model."""

import random
from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import stp
from stp.checker.promises import situation_of
from stp.solvers.budget import Budget
from stp.solvers.neighbours import neighbours
from stp.solvers.successor.deciding import solve_in_place
from stp.solvers.successor.graph import build_problem
from stp.solvers.successor.maximal_cliques import maximal_cliques
from stp.solvers.successor.symmetry import interchangeable
from tests.small_sizes import day_of_siblings
from tests.worlds import LINE, engine_for, fleet_of, ride, taxi


def test_maximal_cliques_are_those_of_brute_force():
    rng = np.random.default_rng(0)
    for _ in range(20):
        edges = np.triu(rng.random((8, 8)) < 0.6, 1)
        subsets = (set(some) for size in range(1, 9) for some in combinations(range(8), size))
        cliques = [some for some in subsets if all(edges[pair] for pair in combinations(sorted(some), 2))]
        expected = [sorted(one) for one in cliques if not any(one < other for other in cliques)]
        assert sorted(maximal_cliques(edges | edges.T)) == sorted(expected)


def test_more_rides_than_the_vehicles_that_could_serve_them_are_a_proof():
    vans = [taxi("v", "B", skills=["ramp"]), taxi("w", "B", skills=["ramp"]), taxi("plain", "B"), taxi("idle", "B")]
    engine = stp.Engine(LINE, vans)
    assert engine.request(ride("other", "B", "A", at=2_000), 0)
    assert all(engine.request(ride(place, place, "B", at=2_000, needs=["ramp"]), 0) for place in "AC")
    asked = ride("D", "D", "B", at=2_000, needs=["ramp"])
    explanation, decision = engine.explain(asked, 0), engine.request(asked, 0)
    assert (decision.status, decision.method) == ("infeasible", "clique")
    assert (explanation.conflict, explanation.minimal) == (("A", "C"), True)


def test_a_rider_on_board_rules_a_vehicle_out_of_a_clique():
    busy = stp.VehicleState(taxi("busy", "B"), on_board={"aboard": 0}, plan=["aboard"])
    promised = [ride("aboard", "A", "D", max_ride_s=1_200), ride("C", "C", "B", at=600)]
    state = stp.Snapshot(LINE, 0, [busy, stp.VehicleState(taxi("free", "B"), plan=["C", "C"])], promised)
    roomy = stp.Engine.resume(state).request(ride("A", "A", "B", at=600), 0)
    assert roomy.status == "accepted"  # the busy van passes C on its way
    state = replace(state, requests=[promised[0], replace(promised[1], passengers=4)])
    assert stp.Engine.resume(state).request(ride("A", "A", "B", at=600), 0).method == "clique"


@pytest.mark.parametrize(
    ("difference", "is_alike"),
    [
        ({"start": "D", "end": "C", "shift_start": 500, "shift_end": 20_000}, True),
        ({"max_route_s": 9_000, "skills": ["unused"], "cost_per_km": 5}, True),
        ({"shift_start": 4_500}, False),
        ({"end": "D", "shift_end": 6_500}, False),
        ({"max_route_s": 1_500}, False),
        ({"seats": 1}, False),
    ],
)
def test_vehicles_are_interchangeable_unless_they_differ_in_what_could_bind(difference, is_alike):
    situation = situation_of(stp.Snapshot(LINE, 0, [taxi("v"), taxi("w", **difference)]))
    first = situation.receive(ride("r", "B", "C", at=5_000, within=600, max_ride_s=900))
    situation.unplaced.append(first)
    second = situation.receive(ride("s", "B", "C", at=5_000, within=900, max_ride_s=900))
    problem = build_problem(situation.fleet, np.arange(2), np.array([first, second]))
    assert interchangeable(situation.fleet, problem) == ([[0, 1]] if is_alike else [])


def test_a_plan_in_cut_routes_is_one_for_the_whole_day():
    counts = Counter()
    for seed in range(25):
        counts += plans_in_cut_routes(random.Random(seed))
    assert counts["plans"] > 100
    assert counts["with swapped suffixes"] >= 2


def plans_in_cut_routes(rng):
    """Plays three crowded days in a row with one fleet, and checks each plan that the model finds in a part."""
    day, counts = day_of_siblings(rng, 6), Counter()
    windows = ("earliest_pickup", "latest_pickup", "earliest_dropoff", "latest_dropoff")

    def later(one, by):
        times = {field: getattr(one, field) + by for field in windows if getattr(one, field) is not None}
        return replace(one, id=f"{one.id}+{by}", booked_at=-60, **times)

    requests = [later(one, by) for one in day.requests for by in (0, 80, 160)]
    vehicles = [replace(vehicle, shift_end=vehicle.shift_end + 160) for vehicle in day.vehicles]
    engine = engine_for(replace(day, vehicles=vehicles), strategy="cheapest")
    for number, request in enumerate(requests):
        fleet = fleet_of(engine)
        rides = neighbours(fleet, fleet.receive(fleet.spec(request, number), request.booked_at))
        solution = solve_in_place(fleet, rides[: rng.randint(1, 3)], Budget(), rng.choice([0, 0, 0.001]))
        if solution.answer == "feasible":
            lasts = {fleet.route(route.vehicle).stops[-1:]: route.vehicle for route in solution.routes}
            counts["with swapped suffixes"] += any(
                lasts.get(route.stops[-1:], route.vehicle) != route.vehicle for route in solution.routes if route.stops
            )
            counts["plans"] += 1
            assert fleet.set_routes(solution.routes)
            assert set(fleet.movable()) == set(rides)
        engine.request(request)
    return counts


def test_cp_proves_most_rejections_of_a_crowded_pre_booked_day():
    day = stp.oberharz(stp.Policy(0, 0, 10), seed=3, requests=70, vehicles=3)
    by_model, by_exact = stp.simulate(day, "cp"), stp.simulate(day, "exact")
    assert by_model.audit() == []
    assert by_model.decisions["status"].tolist() == by_exact.decisions["status"].tolist()
    assert "clique" in set(by_exact.decisions["method"])
