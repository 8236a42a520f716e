"""Compiling the kernel's inner functions with Numba's own `njit`, which takes several times as long as linking them."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import overload

from stp.kernel.jit.mode import CHECKS_BOUNDS


def register(function: Callable[..., Any], counts_references: bool, is_inlined: bool) -> None:
    """Lets compiled code call the function. Numba counts references in all of them."""
    compiled = numba.njit(error_model="numpy", boundscheck=CHECKS_BOUNDS, forceinline=is_inlined)(function)
    widening = _with_wide_numbers(function, compiled)
    overload(function, strict=False)(lambda *_: widening)


def _with_wide_numbers(function: Callable[..., Any], compiled: Any) -> Callable[..., Any]:
    """Returns a function that converts each number to the type in its annotation, and then calls `compiled`.

    The kernel's records hold 32-bit integers, and Numba cannot unify named tuples whose integers differ in width.
    It also cannot loop over arguments of several types, so the function is written out.
    """
    parameters = inspect.signature(function).parameters
    passed = [_converted(name, parameter.annotation) for name, parameter in parameters.items()]
    return eval(f"lambda {', '.join(parameters)}: _compiled({', '.join(passed)})", {"_compiled": compiled, "np": np})


def _converted(name: str, annotation: Any) -> str:
    if annotation is int or isinstance(annotation, TypeVar):
        return f"np.int64({name})"
    return f"np.float64({name})" if annotation is float else name
