"""Compiling the kernel's inner functions with Numba's documented interface alone. That takes several times as long."""

from collections.abc import Callable
from typing import Any

from numba.extending import register_jitable

from stp.kernel.jit.mode import CHECKS_BOUNDS


def register(function: Callable[..., Any], counts_references: bool, is_inlined: bool) -> None:
    """Lets compiled code call the function. Numba counts references in all of them."""
    register_jitable(error_model="numpy", boundscheck=CHECKS_BOUNDS, forceinline=is_inlined)(function)
