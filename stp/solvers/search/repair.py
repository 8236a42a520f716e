"""Running the kernel's repair within a budget."""

from stp.fleet import Fleet
from stp.fleet.searches import Repair
from stp.solvers.budget import Budget

_WORK_PER_STEP, _WORK_PER_STEP_AND_STOP = 1e-5, 1e-7
_WORK_BETWEEN_CHECKS = 0.002


def make_room_for(fleet: Fleet, ride: int, seed: int, budget: Budget) -> bool:
    """Whether the ride got into the routes. If not, they are as they were."""
    repair = Repair(fleet.copy(), ride, seed)
    work = _WORK_PER_STEP + _WORK_PER_STEP_AND_STOP * len(fleet.routed_stops())
    steps = int(_WORK_BETWEEN_CHECKS / work) + 1
    while budget:
        has_room = repair.run(steps)
        budget.spend(steps * work)
        if has_room:
            fleet.become(repair.fleet)
            return True
    return False
