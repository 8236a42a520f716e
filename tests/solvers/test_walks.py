"""The bound by walks, which must hold whatever its prices are."""

import random

import pytest

import stp
from stp.solvers.bounds import simple_bound
from stp.solvers.budget import Budget
from stp.solvers.required import serve_required
from stp.solvers.task import Task
from stp.solvers.walks import bound_by_walks
from stp.study.solving import _set_up
from tests.worlds import random_day, ride, taxi


def bounds(scenario):
    """By walks, and the simple one; None without a plan."""
    _, fleet, rides = _set_up(scenario)
    task = Task(fleet, rides.tolist(), [True] * len(rides))
    serve_required(task, Budget(0.05))
    if task.missing:
        return None
    bound_by_walks(task, Budget(0.01))
    return task.bound, simple_bound(task)


@pytest.mark.parametrize("seed", range(12))
def test_it_lies_between_the_simple_bound_and_the_optimum(seed):
    rng = random.Random(seed)
    network = stp.Plane({f"p{n}": (rng.uniform(0, 8), rng.uniform(0, 8)) for n in range(15)}, 30)
    rides = [
        ride(f"r{n}", f"p{2 * n}", f"p{2 * n + 1}", rng.randint(1_500, 9_000), 2_400, service_s=120, booked_at=0)
        for n in range(7)
    ]
    fleet = [taxi(name, "p14", rng.choice(["p14", None]), shift_end=16_000) for name in "vw"]
    scenario = stp.Scenario(network, fleet, rides, objective="distance")
    best, (by_walks, simple) = stp.solve(scenario, "columns").summary, bounds(scenario)
    assert best["status"] == "optimal"
    assert simple < by_walks <= best["objective"] + 1e-6


def test_it_holds_under_every_rule():
    bounded = 0
    for seed in range(400):
        scenario = random_day(random.Random(seed), 3, "distance")
        if (found := bounds(scenario)) and found[0] > 0:
            bounded += 1
            assert found[0] <= stp.solve(scenario, "columns").summary["objective"] + 1e-6, seed
    assert bounded >= 5
