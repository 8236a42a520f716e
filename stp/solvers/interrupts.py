"""Lets Ctrl-C through while a library computes."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")


def interruptibly(work: Callable[[], T], stop: Callable[[], object] | None = None) -> T:
    """Returns the result of `work`, which it runs on another thread so that Ctrl-C can interrupt the wait.

    Python handles signals only between bytecodes of the main thread. After an interruption, `stop` is called until the
    work ends. Without a `stop`, the work is left running.
    """
    if threading.current_thread() is not threading.main_thread():
        return work()
    result: Future[T] = Future()
    has_ended = threading.Lock()
    has_ended.acquire()

    def run() -> None:
        try:
            result.set_result(work())
        except BaseException as error:
            result.set_exception(error)
        has_ended.release()

    thread = threading.Thread(target=run, daemon=True)
    try:
        thread.start()
        while not result.done():  # an interrupted `join` would mark the thread as ended, though it runs on
            has_ended.acquire(timeout=0.1)
    finally:
        while stop and thread.is_alive() and not result.done():
            stop()
            has_ended.acquire(timeout=0.01)
    return result.result()
