"""Letting Ctrl-C through while a library computes."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")


def interruptibly(work: Callable[[], T], stop: Callable[[], object] | None = None) -> T:
    """Python handles signals only between bytecodes of the main thread, so that one must not do the work.

    After an interruption, `stop` is called until the work ends. Without it, the work is left behind.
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
