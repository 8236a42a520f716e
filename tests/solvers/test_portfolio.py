"""Hard decisions: the search in subproblems beside the route LP, on one thread and on two."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

import stp
from stp.cores import cores, one_core
from stp.fleet import NONE
from stp.solvers.search.repair import subproblem_around
from tests.worlds import engine_for, fleet_of, random_day, randoms

CROWDED = {"policy": stp.Policy(0, 0, 10), "requests": 110, "vehicles": 3}


def without_times(result):
    return result.decisions.drop(columns="decision_ms").to_csv(), result.stops.to_csv()


def test_a_hard_day_goes_the_same_way_on_one_thread_as_on_two(monkeypatch):
    day, results = stp.oberharz(seed=3, **CROWDED), []
    for threads in "12":
        monkeypatch.setenv("STP_THREADS", threads)
        results.append(stp.simulate(day, effort=0.1))
    assert {"repair", "routes"} <= set(results[0].decisions["method"])
    assert without_times(results[0]) == without_times(results[1])
    assert results[0].audit() == []


def test_solve_gives_the_same_plan_on_any_number_of_threads(monkeypatch):
    day, plans = stp.oberharz(stp.Policy(0, 0, 40), 1, requests=50, vehicles=3), []
    for threads in "124":
        monkeypatch.setenv("STP_THREADS", threads)
        plans.append(stp.solve(day, effort=0.03).stops.to_csv())
    assert plans[0] == plans[1] == plans[2]


@pytest.mark.parametrize("given", ["0", "-1", "two", "1.5", "9999"])
def test_a_bad_number_of_threads_is_named(monkeypatch, given):
    monkeypatch.setenv("STP_THREADS", given)
    with pytest.raises(stp.InputError, match="STP_THREADS"):
        cores()


def test_a_worker_of_a_sweep_takes_one_core(monkeypatch):
    monkeypatch.setenv("STP_THREADS", "8")
    with one_core():
        assert cores() == 1
    assert cores() == 8


@pytest.mark.parametrize("effort", [1e-9, 1e-5])
def test_an_effort_too_small_for_any_step_ends_with_no_claim(effort):
    day = stp.oberharz(seed=3, **CROWDED)
    possible = replace(
        day, requests=[ride for ride in day.requests if stp.Engine(day.network, day.vehicles).check(ride)]
    )
    assert stp.solve(possible, effort=effort, feasibility_only=True).summary["status"] == "unknown"
    decisions = stp.simulate(day, effort=effort).decisions
    assert set(decisions.query("status == 'infeasible'")["method"]) <= {"screening"}
    assert "not_found" in set(decisions["status"])


@given(rng=randoms)
def test_what_fits_into_a_subproblem_fits_into_the_day(rng):
    day = random_day(rng, 9)
    engine = engine_for(day, strategy="cheapest")
    for number, request in enumerate(day.requests):
        fleet = fleet_of(engine)
        ride = fleet.receive(fleet.spec(request, number), request.booked_at)
        before = set(fleet.movable().tolist())
        subproblem = subproblem_around(fleet, [ride], rng.randint(1, 4))
        part = subproblem.fleet
        if subproblem.is_sound and part.insert(int(np.asarray(subproblem.waiting)[0]))[0] != NONE:
            is_feasible = fleet.set_routes(subproblem.whole_routes(part))
            assert set(fleet.movable().tolist()) == before | ({ride} if is_feasible else set())
            assert is_feasible or any(vehicle.max_route_s or vehicle.breaks for vehicle in day.vehicles) or day.traffic
        engine.request(request)
