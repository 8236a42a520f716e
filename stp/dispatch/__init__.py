"""Holds the strategies, which decide how a ride, or a batch of rides, gets into the routes."""

from importlib import import_module

from stp.dispatch.strategy import Outcome, Strategy
from stp.errors import one_of

STRATEGIES = {
    "first-fit": "insertion.FirstFit",
    "cheapest": "insertion.Cheapest",
    "cp": "cp.ConstraintModel",
    "exact": "exact.Exact",
    "anticipate": "anticipate.Anticipate",
    "incremental": "incremental.Incremental",
    "nearest": "nearest.Nearest",
    "grasp": "matching.Grasp",
    "columns": "matching.Columns",
}

__all__ = ["STRATEGIES", "Outcome", "Strategy", "strategy_class"]


def strategy_class(name: str) -> type[Strategy]:
    """Returns the strategy with this name. It is imported only now, since some need libraries that load slowly."""
    module, _, kind = STRATEGIES[one_of(name, "strategy", STRATEGIES)].partition(".")
    return getattr(import_module(f"stp.dispatch.{module}"), kind)
