"""Running the kernel's repair within a budget."""

import numpy as np

from stp.exact.budget import Budget
from stp.kernel.fleet import Fleet
from stp.kernel.repair import MOST_WAITING, repair
from stp.kernel.state import NONE

_WORK_PER_STEP, _WORK_PER_STEP_AND_STOP = 1e-5, 1e-7
_WORK_BETWEEN_CHECKS = 0.002


def make_room_for(fleet: Fleet, ride: int, seed: int, budget: Budget) -> bool:
    """Whether the ride got into the routes. If not, they are as they were."""
    draft = fleet.draft()
    draft.counters["random"], draft.stops["misses"] = seed % 2**64, 1
    waiting, count = np.full(MOST_WAITING, ride), 1
    work = _WORK_PER_STEP + _WORK_PER_STEP_AND_STOP * np.count_nonzero(draft.stops["vehicle"] != NONE)
    steps = int(_WORK_BETWEEN_CHECKS / work) + 1
    while count and budget:
        count = repair(draft, waiting, count, steps)
        budget.spend(steps * work)
    if not count:
        fleet.state = draft
    return not count
