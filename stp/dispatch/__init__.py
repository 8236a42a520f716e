"""Holds the strategies, which decide how a ride, or a batch of rides, gets into the routes."""

import inspect
from importlib import import_module

from stp.dispatch.naming import imported_function, strategy_name
from stp.dispatch.strategy import Outcome, Strategy
from stp.errors import InputError, one_of
from stp.options import StrategyFunction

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

__all__ = ["STRATEGIES", "Outcome", "Strategy", "checked_strategy", "load_strategy", "strategy_class", "strategy_name"]


def strategy_class(name: str) -> type[Strategy]:
    """Returns the strategy with this name. It is imported only now, since some need libraries that load slowly."""
    module, _, kind = STRATEGIES[one_of(name, "strategy", STRATEGIES)].partition(".")
    return getattr(import_module(f"stp.dispatch.{module}"), kind)


def load_strategy(given: str | StrategyFunction) -> str | StrategyFunction:
    """Returns a built-in strategy's name or a function as it is, and imports one that is given as `module:function`."""
    if isinstance(given, str) and ":" in given:
        return imported_function(given)
    return checked_strategy(given)


def checked_strategy(given: str | StrategyFunction) -> str | StrategyFunction:
    """Refuses a strategy that is neither a built-in one's name nor a function of two arguments."""
    if not callable(given):
        return one_of(given, "strategy", STRATEGIES)
    try:
        inspect.signature(given).bind("snapshot", "request")
    except TypeError as error:
        cause = f"must take a snapshot and a request, but: {error}"
        raise InputError(f"the strategy {strategy_name(given)!r} {cause}", "strategy") from None
    except ValueError:  # a compiled function may not tell
        pass
    return given
