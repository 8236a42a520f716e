"""The decorators for functions that only the kernel calls. Each leaves the function callable from Python too."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

from stp.kernel.jit.mode import MODE

if MODE == "linked":
    from stp.kernel.jit.linking import register
else:
    from stp.kernel.jit.plain import register

P = ParamSpec("P")
R = TypeVar("R")


def helper(function: Callable[P, R]) -> Callable[P, R]:
    """Marks a function that counts no references, and so can neither create nor return an array."""
    register(function, counts_references=False, is_inlined=False)
    return function


def allocating(function: Callable[P, R]) -> Callable[P, R]:
    """Marks a function that may create arrays."""
    register(function, counts_references=True, is_inlined=False)
    return function


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Marks a `helper` for inner loops, where a call would cost more than the work."""
    register(function, counts_references=False, is_inlined=True)
    return function
