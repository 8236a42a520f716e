"""Each method and objective of `solve`, against brute force."""

from dataclasses import replace
from math import inf

import pytest
from hypothesis import given

import stp
from stp.fleet import Fleet
from stp.model.scenario import known_at_start
from stp.solvers.budget import Budget
from stp.solvers.columns.optimising import Decomposition
from stp.solvers.required import serve_required
from stp.solvers.task import Task
from tests.oracle import Oracle
from tests.worlds import LINE, budgets_of, random_day, randoms, ride, taxi, with_groups

OBJECTIVES = ["served", "distance", "profit", stp.SharedCost(0.9), stp.SharedCost(0.5, per_person=True)]


def optimum(scenario, keeps=lambda order: True):
    """The best value in the objective's own sense; None if there is no plan."""
    scenario, objective = known_at_start(scenario), scenario.objective
    oracle = Oracle(scenario, budgets=budgets_of(scenario), allows=keeps)

    def value(vehicle, order):
        if objective == "served":
            return sum(kind == "pickup" for kind, _ in order)
        if objective in ("distance", "profit"):
            return -oracle.km(vehicle, order) if objective == "distance" else oracle.profit(vehicle, order)
        return sum(
            (r.passengers if objective.per_person else 1) * (1 - objective.lambda_ * paid / (oracle.budgets[r.id] or 1))
            for r, paid in oracle.shares(vehicle, order).items()
        )

    optional = [r for r in scenario.requests if objective != "distance" and r.assigned_to is None]
    best = oracle.best(scenario.requests, value, optional)
    return None if best == -inf else -best if objective == "distance" else best


def check(result, best, is_exact):
    summary, sign = result.summary, -1 if result.scenario.objective == "distance" else 1
    assert result.audit() == []
    if summary["status"] == "unknown":  # a rider who must be served may need an optional one to share the cost
        assert str(result.scenario.objective) == "shared_cost"
    elif best is None:
        assert summary["status"] == "infeasible"
    else:
        assert sign * summary["objective"] <= sign * best + 1e-6 <= sign * summary["bound"] + 2e-4
        assert summary["status"] in (("optimal",) if is_exact else ("optimal", "feasible"))


@pytest.mark.parametrize("method", ["auto", "columns", "cp", "lagrange", "local-search", "grasp"])
@given(rng=randoms)
def test_plans_and_bounds_agree_with_the_oracle(method, rng):
    objective = rng.choice(OBJECTIVES[:3] if method == "cp" else OBJECTIVES)
    scenario = with_groups(rng, random_day(rng, rng.randint(0, 3 if objective == "distance" else 5), objective))
    is_exact = method in ("auto", "columns", "cp")
    check(stp.solve(scenario, method, effort=0.1 if is_exact else 0.005), optimum(scenario), is_exact)


@given(rng=randoms)
def test_the_feasibility_mode_agrees_with_the_oracle(rng):
    scenario = known_at_start(random_day(rng, rng.randint(1, 4)))
    result = stp.solve(scenario, feasibility_only=True)
    possible = Oracle(scenario).feasible(scenario.requests)
    assert (result.summary["status"], result.summary["accepted"]) == (
        ("feasible", len(scenario.requests)) if possible else ("infeasible", 0)
    )
    assert result.audit() == []


@given(rng=randoms)
def test_freight_insertion_keeps_the_sequence_and_agrees_with_the_oracle(rng):
    scenario, per_gap = random_day(rng, 5, "profit", breaks=False), rng.choice([1, 1, 2])
    fleet = list(
        {shift.id: shift for shift in scenario.vehicles}.values()
    )  # with open windows, it needs one shift each
    loose = {"latest_pickup": None, "latest_dropoff": None, "wheelchairs": 0, "passengers": 1}
    given = [
        replace(r, assigned_to=rng.choice(fleet).id, parcel=False, weight=1, **loose) for r in scenario.requests[:2]
    ]
    free = {"parcel": True, "assigned_to": None, "max_ride_s": None, "max_stops": None, "detour_discount": 0}
    free["private"] = False
    parcels = [replace(r, wheelchairs=0, passengers=1, **free) for r in scenario.requests[2:]]
    scenario = known_at_start(replace(scenario, vehicles=fleet, requests=given + parcels))

    def keeps(order):
        theirs = [(kind, r.id) for kind, r in order if r.assigned_to]
        expected = [(kind, r.id) for r in given if ("pickup", r.id) in theirs for kind in ("pickup", "dropoff")]
        return theirs == expected[: len(theirs)] and "x" * (per_gap + 1) not in "".join(
            "-x"[r.parcel] for _, r in order
        )

    result, best = stp.solve(scenario, "freight", per_gap=per_gap, effort=0.1), optimum(scenario, keeps)
    check(result, best, is_exact=True)


def test_kims_dominance_rule_needs_the_rides_already_served():
    """After `near`, a taxi is at A as early as after `far`, with more gained and nobody on board. Their proposition 3
    would drop the route that began with `far`, but only that one can go on to serve both."""
    far = ride("far", "A", "A", at=0, booked_at=0, service_s=300, fare=1, max_ride_s=0)
    near = ride("near", "A", "A", at=0, within=600, booked_at=0, service_s=300, fare=2, max_ride_s=0)
    scenario = stp.Scenario(LINE, [taxi(cost_per_km=1)], [far, near], objective="profit")
    summary = stp.solve(scenario, "lagrange").summary
    assert summary["bound"] == summary["objective"] == optimum(scenario) == 3


def test_served_breaks_ties_by_driving():
    scenario = stp.Scenario(LINE, [taxi("far", "D"), taxi("near", "A")], [ride("r", "A", "B", booked_at=0)])
    result = stp.solve(scenario)
    assert (result.summary["status"], result.summary["driving_s"]) == ("optimal", 600)


@pytest.mark.parametrize("method", ["auto", "columns", "cp"])
def test_a_ride_is_worth_more_than_a_leg_that_has_no_way_back(method):
    one_way = stp.Matrix(["A", "B"], {("A", "B"): 600})
    summary = stp.solve(stp.Scenario(one_way, [taxi()], [ride("r", "A", "B", booked_at=0)]), method).summary
    assert (summary["status"], summary["objective"], summary["bound"]) == ("optimal", 1, 1)


def test_a_budget_that_runs_out_proves_nothing():
    day = stp.oberharz(stp.Policy(dod=0), requests=120)
    summary = stp.solve(day, effort=1e-5).summary
    assert summary["status"] == "feasible"
    assert summary["objective"] < summary["bound"]


def test_without_a_time_limit_the_plan_repeats():
    day = stp.generate("hosni-c", vehicles=6)
    assert stp.solve(day, effort=0.02).stops.equals(stp.solve(day, effort=0.02).stops)


def test_a_cut_closes_the_gap_that_three_riders_in_pairs_leave():
    """Any two can share a taxi. Half of each pair would cost one and a half trips, where two are needed."""
    fleet = [taxi(f"v{n}", seats=2, shift_end=600 + n) for n in range(3)]
    riders = [ride(f"r{n}", "A", "B", at=0, booked_at=0) for n in range(3)]
    task = Task(*_fleet_and_rides(stp.Scenario(LINE, fleet, riders, objective="distance")), [True] * 3)
    serve_required(task, Budget(1))
    decomposition = Decomposition(task)
    decomposition.relax(Budget(1))
    assert task.bound == pytest.approx(7.5)
    decomposition.tighten(Budget(1))
    assert task.bound == pytest.approx(10, abs=1e-3)


def _fleet_and_rides(scenario):
    fleet = Fleet(scenario.network, scenario.vehicles, scenario.objective)
    return fleet, fleet.receive_all([fleet.spec(request, n) for n, request in enumerate(scenario.requests)]).tolist()


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_on_the_rest_of_a_sequence_loses_no_plan(seed):
    """With room for two parcels, that bound prunes labels. A light parcel that earns nothing switches it off."""
    day = stp.generate("li-freight", seed, requests=6, parcels=6)
    parcels = [replace(r, weight=2 * r.weight) for r in day.requests]
    roomy = [replace(vehicle, max_weight=10) for vehicle in day.vehicles]
    unusable = replace(day.requests[-1], id="crumb", weight=1, fare=0)
    pruned, full = (
        stp.solve(replace(day, vehicles=roomy, requests=requests), "freight").summary
        for requests in (parcels, [*parcels, unusable])
    )
    assert pruned["status"] == full["status"] == "optimal"
    assert pruned["objective"] == pytest.approx(full["objective"])
