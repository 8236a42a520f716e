"""Makes each call whole: after any exception it is either done or undone, in memory as on disk."""

import gc
import inspect
import math
import threading
import traceback
from collections.abc import Callable
from typing import Any, TypeVar

from stp.engine.state import EngineState
from stp.engine.store.file import EngineFile

T = TypeVar("T")


class Transactions:
    """Gives one call at a time access to the state.

    A call begins with a checkpoint and ends by clearing `_is_under_way`. Whoever finds that still set finishes the
    matter, so even an interruption of the clean-up does no harm.
    """

    def __init__(self, state: EngineState, file: EngineFile | None = None) -> None:
        self._state, self.file = state, file
        self._lock = threading.RLock()
        self._is_under_way = False
        self._calls_before = 0  # how many calls the file held when this one began
        self._unheard: tuple[object, object, Any] | None = None

    def change(self, call: Callable[..., T], arguments: tuple[Any, ...], deadline: float = math.inf) -> T:
        """Returns `call(state, *arguments, deadline)`, once its changes are safe.

        If it was done but an interruption kept its answer from the caller, the same call again gets that answer.
        """
        if deadline < math.inf and gc.isenabled():
            return _unpaused(self.change, call, arguments, deadline)
        answer: Any = None
        is_done = False
        try:
            with self._lock:
                if self._is_under_way:
                    self._finish_earlier()
                if self._unheard is not None and self._unheard[:2] == (call, arguments):
                    answer, is_done = self._unheard[2], True
                    self._unheard = None
                    return answer
                state, file = self._state, self.file
                state.checkpoint()
                if file is not None:
                    self._calls_before = file.calls()
                try:
                    self._is_under_way = True
                    answer = call(state, *arguments, deadline)
                    if file is not None:
                        file.write(state)
                    is_done, self._is_under_way = True, False
                except BaseException:
                    is_done = self._finish() if self._is_under_way else is_done
                    raise
            return answer
        except BaseException:
            if is_done:
                self._unheard = (call, arguments, answer)
            raise

    def read(self, query: Callable[..., T], arguments: tuple[Any, ...] = (), deadline: float = math.inf) -> T:
        """Returns `query(state, *arguments)`, which must change nothing."""
        if deadline < math.inf and gc.isenabled():
            return _unpaused(self.read, query, arguments, deadline)
        with self._lock:
            if self._is_under_way:
                self._finish_earlier()
            return query(self._state, *arguments)

    def _finish_earlier(self) -> None:
        """Finishes a call that an interruption has left under way. It refuses to do so from within that call."""
        frames = [frame for frame, _ in traceback.walk_stack(inspect.currentframe())][2:]  # the frames around this call
        if any(frame.f_code is Transactions.change.__code__ and frame.f_locals["self"] is self for frame in frames):
            raise RuntimeError("the engine was called from within one of its own calls, as by a signal handler")
        self._finish()

    def _finish(self) -> bool:
        """Undoes the call that was under way, unless the file already has it, and returns whether it has."""
        is_done = False
        if self.file is not None:
            self.file.abandon_writing()
            is_done = self.file.calls() > self._calls_before
        if not is_done:
            self._state.roll_back()
        self._is_under_way = False
        return is_done


def _unpaused(function: Callable[..., T], *arguments: object) -> T:
    """Calls the function with Python's garbage collector held off, since a full collection can take 100 ms."""
    try:
        gc.disable()
        return function(*arguments)
    finally:
        gc.enable()
