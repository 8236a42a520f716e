"""Says how many threads a call may use. No result depends on that, unless a deadline is set."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from stp.errors import InputError

_is_one_of_many = ContextVar("is_one_of_many", default=False)


def cores() -> int:
    """Returns the number of cores that the process may run on, or STP_THREADS if that is set."""
    if _is_one_of_many.get():
        return 1
    if given := os.environ.get("STP_THREADS", "").strip():
        if not given.isdecimal() or not 1 <= int(given) <= 1_024:
            raise InputError(f"STP_THREADS must be a whole number from 1 to 1,024, not {given!r}")
        return int(given)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def one_core() -> Iterator[None]:
    """Limits the calls within it to one core, for work that shares the machine with more of its kind."""
    token = _is_one_of_many.set(True)
    try:
        yield
    finally:
        _is_one_of_many.reset(token)
