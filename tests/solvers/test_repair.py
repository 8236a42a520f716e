"""The search that makes room for one ride."""

import stp
from stp.fleet import NONE
from stp.solvers.budget import Budget
from stp.solvers.search import repair
from stp.study.solving import _set_up


def test_a_search_that_fails_restarts_from_the_first_plan(monkeypatch):
    _, fleet, rides = _set_up(stp.oberharz(stp.Policy(0, 0, 10), 1, requests=110, vehicles=3))
    left_out = [ride for ride in rides.tolist() if fleet.insert(ride)[0] == NONE]
    rounds, subproblem_around = [], repair.subproblem_around

    def noted(present, waiting, size):
        rounds.append((list(waiting), [present.route(vehicle) for vehicle in range(present.size)]))
        return subproblem_around(present, waiting, size)

    monkeypatch.setattr(repair, "subproblem_around", noted)
    monkeypatch.setattr(repair, "_LONGEST_ROUND", 0.002)
    for ride in reversed(left_out):
        rounds.clear()
        if not repair.make_room_for(fleet.copy(), ride, 0, Budget(0.05)):
            break
    restarts = [repair._FIRST_TRY, repair._FIRST_TRY + repair._LATER_TRY]
    assert all(rounds[number] == rounds[0] != rounds[number - 1] for number in restarts)
