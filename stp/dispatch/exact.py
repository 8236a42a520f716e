"""`exact`: insertion, then repair, then the exact models, until there is a plan or a proof."""

import math

from stp.dispatch.cp import ConstraintModel
from stp.dispatch.insertion import Cheapest
from stp.dispatch.strategy import Options, Outcome, accepted
from stp.kernel.fleet import Fleet
from stp.kernel.repair import repair

_REPAIR_STEPS = 1_000


class Exact:
    def __init__(self, options: Options) -> None:
        self._options = options
        self._insertion = Cheapest(options)
        self._model = ConstraintModel(options)
        repair.load()

    def decide(self, fleet: Fleet, ride: int) -> Outcome:
        outcome = self._insertion.decide(fleet, ride)
        if outcome.status != "not_found":
            return outcome
        return self._repair(fleet, ride) or self._model.decide(fleet, ride)

    def _repair(self, fleet: Fleet, ride: int) -> Outcome | None:
        draft = fleet.draft()
        draft.counters["random"] = self._options.seed + int(draft.stops["request"][ride]) * 2**32
        if not repair(draft, ride, math.ceil(_REPAIR_STEPS * self._options.effort)):
            return None
        fleet.state = draft
        return accepted(fleet, ride, "repair")
