import os
import signal
import threading

import pytest
from ortools.sat.python import cp_model

import stp
from stp.solvers.budget import Budget
from stp.solvers.cpsat import run
from tests.worlds import LINE, ride, taxi


def test_ctrl_c_stops_a_solve_that_would_not_end():
    model = cp_model.CpModel()
    holes = [[model.new_bool_var("") for _ in range(30)] for _ in range(31)]
    for pigeon, choices in enumerate(holes):
        model.add_bool_or(choices)
        for other in holes[:pigeon]:
            for mine, theirs in zip(choices, other, strict=True):
                model.add_bool_or([~mine, ~theirs])
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        run(model, Budget(), cp_model_presolve=False, linearization_level=0, symmetry_level=0)


def test_a_request_with_no_arcs_is_not_dropped_in_silence():
    requests = [ride("one", "A", "B", at=0, max_ride_s=600), ride("two", "A", "B", at=300, max_ride_s=600)]
    assert stp.feasible(LINE, [taxi()], requests).status == "infeasible"


def test_a_ride_that_takes_no_time_still_needs_its_seats():
    # Were the drop-off allowed first, the load would dip and then fit.
    requests = [
        ride("through", "A", "C", at=0, passengers=3, max_ride_s=1_200),
        ride("hop", "B", "B", 600, passengers=2),
    ]
    assert stp.feasible(LINE, [taxi()], requests).status == "infeasible"


def test_running_out_of_budget_is_unknown():
    day = stp.oberharz(stp.Policy(dod=0, u=40), requests=60)
    requests = [request for request in day.requests if request.earliest_pickup < 44 * 3600]
    assert stp.feasible(day.network, day.vehicles, requests, effort=1e-6).status == "unknown"
