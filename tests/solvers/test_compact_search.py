"""The search on compact tables, against the kernel's own timing and against brute force."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

import stp
from stp.fleet.algorithms.compact import CompactAnnealing
from stp.solvers.budget import Budget
from stp.solvers.population import Member, Population, cross_by_routes, cross_by_time
from stp.solvers.task import Task
from stp.study.solving import _set_up
from tests.solvers.test_solve import optimum
from tests.worlds import LINE, random_day, randoms, ride, taxi


def task_of(day):
    _, fleet, rides = _set_up(day)
    task = Task(fleet, rides.tolist())
    task.make_compact(Budget())
    return task


def compact_day(rng, requests, objective):
    """Returns a random day that the tables can hold, and its task."""
    while True:
        day = random_day(rng, requests, objective, traffic=False)
        plain = [replace(one, max_stops=None, detour_discount=0, assigned_to=None) for one in day.requests]
        if (task := task_of(day := replace(day, requests=plain))).compact:
            return day, task


def with_a_random_insertion(rng, task, orders, number):
    vehicle = rng.choice(np.flatnonzero(task.able[1][:, number]).tolist())
    order, pickup = list(orders[vehicle]), task.compact.first_ride + 2 * number
    first, second = sorted(rng.randint(0, len(order)) for _ in range(2))
    order[second:second], order[first:first] = [pickup + 1], [pickup]
    return [*orders[:vehicle], tuple(order), *orders[vehicle + 1 :]]


@given(rng=randoms)
def test_the_tables_accept_and_cost_the_same_orders_as_the_kernel(rng):
    _, task = compact_day(rng, 8, rng.choice(["served", "profit"]))
    problem, annealing = task.compact, CompactAnnealing(task.compact, 0)
    orders = problem.orders_of(task.fleet)
    for number in np.flatnonzero(~task.served & task.able[1].any(axis=0)).tolist():
        for _ in range(5):
            tried, fleet = with_a_random_insertion(rng, task, orders, number), task.fleet.copy()
            is_feasible = fleet.set_routes(problem.routes_of(tried))
            assert annealing.start_from(tried) == is_feasible
            if is_feasible:
                assert annealing.cost == pytest.approx(fleet.costs()[problem.vehicles].sum(), abs=1e-4)
                orders = tried
                break
            assert fleet.set_routes(problem.routes_of(annealing.best_orders()))  # what is left of it is feasible


@given(rng=randoms)
def test_every_plan_of_a_hot_search_is_feasible_and_has_the_rides_and_the_cost_that_it_says(rng):
    _, task = compact_day(rng, 25, rng.choice(["served", "profit"]))
    problem, annealing = task.compact, CompactAnnealing(task.compact, rng.getrandbits(32))
    assert annealing.start_from(problem.orders_of(task.fleet))
    for _ in range(5):
        annealing.run(2e-4, temperature=task.dearest_leg)
        annealing.forget_best()
        fleet = task.fleet.copy()
        assert fleet.set_routes(problem.routes_of(annealing.best_orders()))
        assert fleet.rides(task.rides).is_routed.tolist() == annealing.served.tolist()
        assert annealing.cost == pytest.approx(fleet.costs()[problem.vehicles].sum(), abs=1e-4)


@given(rng=randoms)
def test_the_search_serves_as_many_as_the_oracle(rng):
    day, _ = compact_day(rng, 5, "served")
    assert stp.solve(day, "local-search", effort=0.002).summary["objective"] == optimum(day)


@pytest.mark.parametrize(
    ("vehicle", "limits", "rules"),
    [
        ({}, {}, {"traffic": {0: 1.5}}),
        ({"breaks": [stp.Break(0, 5_000, 60, anywhere=True)]}, {}, {}),
        ({"breaks": [stp.Break(0, 5_000, 60)], "max_route_s": 9_000}, {}, {}),
        ({}, {"max_stops": 1}, {}),
        ({}, {"detour_discount": 1, "fare": 50}, {"objective": "profit"}),
        ({}, {}, {"objective": stp.SharedCost(0.5)}),
    ],
)
def test_a_rule_that_the_tables_cannot_hold_leaves_the_problem_to_the_general_search(vehicle, limits, rules):
    day = stp.Scenario(LINE, [taxi(cost_per_km=1, **vehicle)], [ride("r", "B", "C", booked_at=0, **limits)], **rules)
    assert task_of(day).compact is None
    assert stp.solve(day, "local-search", effort=0.001).summary["accepted"] == 1


@pytest.mark.parametrize(("shift_end", "is_compact"), [(10_000, True), (2**33, False)])
def test_a_leg_with_no_way_is_never_driven(shift_end, is_compact):
    one_way = stp.Matrix("ABC", {("A", "B"): 60, ("A", "C"): 60}, {("A", "B"): 1, ("A", "C"): 1})
    day = stp.Scenario(one_way, [taxi(shift_end=shift_end)], [ride(to, "A", to, booked_at=0) for to in "BC"])
    assert (task_of(day).compact is not None) == is_compact
    assert stp.solve(day, "local-search", effort=0.001).summary["accepted"] == 1


def planted_day(rng, vehicles, rides_each):
    """Returns a day made from routes without any waiting, and their distance. Insertion cannot place all its rides."""
    places, requests, ends, km = {"depot": (0, 0)}, [], [], 0.0
    for vehicle in range(vehicles):
        stops = sorted((number + rng.uniform(0, 6), number) for number in range(rides_each) for _ in range(2))
        here, time, visits = (0, 0), 0, {}
        for position, (_, number) in enumerate(stops):
            there = places[f"{vehicle} {position}"] = tuple(0.8 * value + rng.uniform(-4, 4) for value in here)
            km, time, here = km + math.dist(here, there), time + math.ceil(60 * math.dist(here, there)), there
            visits.setdefault(number, []).append((f"{vehicle} {position}", time))
        ends.append(time)
        for number, ((origin, boards), (destination, alights)) in visits.items():
            windows = {"earliest_pickup": max(boards - 200, 0), "latest_pickup": boards + 200}
            windows |= {"earliest_dropoff": max(alights - 200, 0), "latest_dropoff": alights + 200}
            requests.append(stp.Request(f"{vehicle} {number}", origin, destination, booked_at=0, **windows))
    fleet = [taxi(f"v{number}", "depot", seats=20, shift_end=max(ends)) for number in range(vehicles)]
    return stp.Scenario(stp.Plane(places, 60), fleet, requests, objective="distance"), km


def test_a_tight_fleet_with_long_routes_gets_a_plan_no_longer_than_the_planted_one():
    day, km = planted_day(random.Random(1), 3, 30)
    assert stp.simulate(replace(day, objective="served"), "cheapest").summary["accepted"] < len(day.requests)
    result, again = (stp.solve(day, "local-search", effort=0.05) for _ in range(2))
    assert result.summary["objective"] <= km
    assert result.audit() == []
    assert result.stops.equals(again.stops)


@given(rng=randoms)
def test_a_cross_by_routes_has_whole_rides_once_each_and_moves_them_only_within_a_class(rng):
    classes = np.array([rng.randint(0, 1) for _ in range(6)])

    def plan():
        vehicles = {pickup: rng.randrange(7) for pickup in range(12, 52, 2)}  # the last stands for none
        return [tuple(stop for stop in range(12, 52) if vehicles[stop & ~1] == vehicle) for vehicle in range(6)]

    first, second = plan(), plan()
    child = cross_by_routes(first, second, classes, rng)
    stops = [stop for order in child for stop in order]
    assert len(stops) == len(set(stops))
    assert child != first
    for vehicle, order in enumerate(child):
        assert {stop ^ 1 for stop in order} == set(order)
        peers = [second[other] for other in np.flatnonzero(classes == classes[vehicle])]
        assert any(set(order) <= set(parent) for parent in [first[vehicle], *peers])


def test_a_cross_by_time_joins_the_routes_that_meet_at_the_cut():
    moments = [0] * 4 + [time for time in (10, 10, 20, 20, 30, 30) for _ in range(2)]
    first = [(4, 5, 8, 9, 12, 13), (6, 7, 10, 11, 14, 15)]
    second = [(6, 7, 10, 14, 11, 15), (4, 5, 8, 12, 9, 13)]
    children = {tuple(cross_by_time(first, second, np.zeros(2), moments, random.Random(seed))) for seed in range(20)}
    assert children == {tuple(first), tuple(reversed(second))}
    apart = {tuple(cross_by_time(first, second, np.arange(2), moments, random.Random(seed))) for seed in range(20)}
    assert ((4, 5, 8, 9, 14, 15), (6, 7, 10, 11, 12, 13)) in apart


def test_a_population_drops_a_near_twin_before_a_worse_plan_that_differs():
    best, twin = Member(1, [(4, 5, 6, 7), (8, 9)]), Member(2, [(8, 9), (4, 5, 6, 7)])
    other, worst = Member(3, [(4, 8, 9, 5), (6, 7)]), Member(4, [(6, 8, 4, 7, 5, 9), ()])
    population = Population()
    population.add([worst, twin, other, best])
    population.cull(2, least_distance=0.1)
    assert population.members == [best, other]
