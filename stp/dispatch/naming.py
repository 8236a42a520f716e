"""Names a user's own strategy, and finds one that the command line names."""

import os
import sys
from functools import partial, reduce
from importlib import import_module

from stp.errors import InputError
from stp.options import StrategyFunction


def strategy_name(strategy: str | StrategyFunction) -> str:
    """Returns the name by which results call a strategy. That of a function is its `__name__`."""
    if isinstance(strategy, str):
        return strategy
    if isinstance(name := getattr(strategy, "__name__", None), str):
        return name
    return strategy_name(strategy.func) if isinstance(strategy, partial) else type(strategy).__name__


def imported_function(reference: str, field: str = "strategy") -> StrategyFunction:
    """Imports `module:function`. The module may lie in the current folder."""
    module, _, name = reference.partition(":")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        found: object = reduce(getattr, name.split("."), import_module(module.removesuffix(".py")))
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"the {field} {reference!r} cannot be imported: {cause}", field) from None
    if not callable(found):
        raise InputError(f"the {field} {reference!r} is no function, but {type(found).__name__}", field)
    return found
