"""Runs work on another thread, while the caller does its own."""

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

T = TypeVar("T")


class BackgroundWork(Generic[T]):
    """Runs a function on a thread of its own. If none is wanted or can be had, it runs when its result is asked for."""

    def __init__(self, work: Callable[[], T], wants_thread: bool) -> None:
        self._work, self._has_ended = work, threading.Event()
        self._error: BaseException | None = None
        self.has_thread = wants_thread
        try:
            if wants_thread:
                threading.Thread(target=self._run, name="stp", daemon=True).start()
        except RuntimeError:  # the interpreter is shutting down, or the process is at its limit
            self.has_thread = False

    def result(self) -> T:
        if not self.has_thread:
            return self._work()
        self.wait()
        if self._error is not None:
            raise self._error
        return self._result

    def wait(self) -> None:
        while self.has_thread and not self._has_ended.wait(0.1):  # in short turns, which lets Ctrl-C through
            pass

    def _run(self) -> None:
        try:
            self._result = self._work()
        except BaseException as error:
            self._error = error
        finally:
            self._has_ended.set()
