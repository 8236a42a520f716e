"""The strategies, each of which decides one ride at a time."""

from stp.dispatch.cp import ConstraintModel
from stp.dispatch.exact import Exact
from stp.dispatch.insertion import Cheapest, FirstFit
from stp.dispatch.strategy import Options, Outcome, Strategy

STRATEGIES: dict[str, type[Strategy]] = {
    "first-fit": FirstFit,
    "cheapest": Cheapest,
    "cp": ConstraintModel,
    "exact": Exact,
}

__all__ = ["STRATEGIES", "Options", "Outcome", "Strategy"]
