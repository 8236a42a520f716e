"""Runs days in this process, in a pool of processes, or on a Dask cluster."""

import logging
import os
import signal
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from typing import Any, NamedTuple

import loky

from stp.cores import one_core
from stp.errors import InputError, whole
from stp.study.statistics import Summary
from stp.sweeps.grid import SweepDay
from stp.sweeps.packing import failure_of, packed, unpacked
from stp.sweeps.study import Study

_TASK_S = 0.25  # quick days go out in bundles that take about this long
_CONNECT_S, _LOOK_S, _ALONE_S = 4, 1, 60
_package: bytes  # the study, in a worker of the local pool


class Finished(NamedTuple):
    day: SweepDay
    summary: Summary | None
    error: str = ""
    seconds: float = 0.0


def run_days(study: Study, days: Sequence[SweepDay]) -> list[Finished]:
    """Runs the days in turn, each on one core, since the other workers' days have the rest."""
    finished = []
    for day in days:
        began = time.perf_counter()
        try:
            with one_core():
                summary = study.run(day)
            finished.append(Finished(day, summary, "", time.perf_counter() - began))
        except (Exception, SystemExit) as error:  # a user's function may call sys.exit
            finished.append(Finished(day, None, f"{type(error).__name__}: {error}"))
    return finished


def _run_packed(package: bytes, days: Sequence[SweepDay]) -> list[Finished]:
    return run_days(unpacked(package), days)


class Workers(ABC):
    """Keeps a few bundles of days under way. Days whose worker died are run again, each by itself."""

    def run(self, days: Iterable[SweepDay]) -> Iterator[list[Finished]]:
        bundles, suspects = _Bundler(days), deque[SweepDay]()
        under_way: dict[Any, list[SweepDay]] = {}
        while True:
            while not suspects and len(under_way) < 2 * self._size() and (bundle := bundles.take()):
                under_way[self._submit(bundle)] = bundle
            if under_way:
                for task in self._wait(list(under_way)):
                    bundle, finished = under_way.pop(task), self._result(task)
                    if finished is None:
                        suspects.extend(bundle)
                    else:
                        bundles.learn(finished)
                        yield finished
            elif suspects:
                day = suspects.popleft()
                yield self._result(self._submit([day])) or [Finished(day, None, "its worker process died")]
            else:
                return

    @abstractmethod
    def _size(self) -> int: ...

    @abstractmethod
    def _submit(self, days: list[SweepDay]) -> Any: ...

    @abstractmethod
    def _wait(self, tasks: list[Any]) -> Iterable[Any]:
        """Waits until some of the tasks have finished, and returns those."""

    @abstractmethod
    def _result(self, task: Any) -> list[Finished] | None:
        """Waits for the task and returns its days, or None if its worker died."""

    @abstractmethod
    def close(self) -> None: ...


class _Bundler:
    def __init__(self, days: Iterable[SweepDay]) -> None:
        self._days = iter(days)
        self._seconds: dict[object, float] = {}

    def learn(self, finished: Iterable[Finished]) -> None:
        self._seconds.update((one.day.setting, one.seconds) for one in finished)

    def take(self) -> list[SweepDay]:
        bundle: list[SweepDay] = []
        seconds = 0.0
        while seconds < _TASK_S and (day := next(self._days, None)):
            bundle.append(day)
            seconds += max(self._seconds.get(day.setting, _TASK_S), _TASK_S / 100)
        return bundle


class _InProcess(Workers):
    def __init__(self, study: Study) -> None:
        self._study = study

    def _size(self) -> int:
        return 1

    def _submit(self, days: list[SweepDay]) -> Any:
        return tuple(days)

    def _wait(self, tasks: list[Any]) -> Iterable[Any]:
        return tasks[:1]

    def _result(self, task: Any) -> list[Finished] | None:
        return run_days(self._study, task)

    def close(self) -> None:
        pass


class _Pool(Workers):
    """Runs days in local processes.

    Unlike the standard library's, loky's workers need no `if __name__ == "__main__"` in a user's script.
    """

    def __init__(self, study: Study, count: int) -> None:
        self._count, self._package = count, b""
        self._pool: Any = None
        try:
            self._package = packed(study, self._failure_on_worker)
        except BaseException:
            self.close()
            raise
        self._pool = self._pool or self._start()

    def _start(self) -> Any:
        one_thread = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        arguments = (self._package, os.getpid())
        return loky.ProcessPoolExecutor(self._count, initializer=_begin_work, initargs=arguments, env=one_thread)

    def _failure_on_worker(self, package: bytes) -> str | None:
        """Starts the workers with this package, and returns why one cannot unpack it, if so."""
        self.close()
        self._package = package
        self._pool = self._start()
        try:
            if failure := self._pool.submit(_try_package).result():
                self._pool.shutdown()
        except loky.BrokenProcessPool:
            return "a worker process died"
        return failure

    def _size(self) -> int:
        return self._count

    def _submit(self, days: list[SweepDay]) -> Any:
        try:
            return self._pool.submit(_work, days)
        except loky.BrokenProcessPool:
            self._pool = self._start()
            return self._pool.submit(_work, days)

    def _wait(self, tasks: list[Any]) -> Iterable[Any]:
        return loky.wait(tasks, return_when=loky.FIRST_COMPLETED).done

    def _result(self, task: Any) -> list[Finished] | None:
        try:
            return task.result()
        except loky.BrokenProcessPool:
            return None

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)


def _begin_work(package: bytes, parent: int) -> None:
    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    global _package
    _package = package
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    if os.name == "posix":
        threading.Thread(target=end_with_parent, daemon=True).start()


def _work(days: list[SweepDay]) -> list[Finished]:
    return _run_packed(_package, days)


def _try_package() -> str | None:
    return failure_of(_package)


class _Cluster(Workers):
    def __init__(self, study: Study, address: str) -> None:
        try:
            import distributed  # noqa: PLC0415
        except ImportError:
            raise InputError("a scheduler needs the cluster extra: pip install '.[cluster]'", "scheduler") from None
        self._dask, self._address = distributed, address
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError, RuntimeError, TypeError):
            raise InputError(f"no Dask scheduler answers at {address}", "scheduler") from None
        self._threads = 1
        self._counted_at = -float("inf")
        try:
            self._client.wait_for_workers(1, timeout=_CONNECT_S)
        except TimeoutError:
            self.close()
            raise InputError(f"the Dask scheduler at {address} has no workers", "scheduler") from None
        try:
            package = packed(study, self._failure_on_worker)
        except BaseException:
            self.close()
            raise
        # As the result of a task, unlike scattered data, the study survives the loss of its worker.
        self._package = self._client.submit(_itself, package, pure=False)

    def _failure_on_worker(self, package: bytes) -> str | None:
        """Has each of the present workers unpack the study, and returns why one cannot, if so."""
        tasks = [
            self._client.submit(failure_of, package, workers=[worker], allow_other_workers=True, pure=False)
            for worker in self._client.nthreads()
        ]
        return next(filter(None, map(self._result, tasks)), None)

    def _size(self) -> int:
        if time.monotonic() - self._counted_at > 2 and self._client.status == "running":
            self._threads, self._counted_at = max(sum(self._client.nthreads().values()), 1), time.monotonic()
        return self._threads

    def _submit(self, days: list[SweepDay]) -> Any:
        return self._client.submit(_run_packed, self._package, days, pure=False)

    def _wait(self, tasks: list[Any]) -> Iterable[Any]:
        return self._watching(lambda: self._dask.wait(tasks, timeout=_LOOK_S, return_when="FIRST_COMPLETED").done)

    def _watching(self, attempt: Callable[[], Any]) -> Any:
        """Repeats an attempt that times out, for as long as there is a cluster to wait for."""
        alone_since = None
        while True:
            with suppress(TimeoutError), self._client.as_current():
                return attempt()
            if self._client.status != "running":
                raise InputError(
                    f"the Dask scheduler at {self._address} has gone; the days so far are kept", "scheduler"
                )
            if self._client.nthreads():
                alone_since = None
            elif alone_since is None:
                alone_since = time.monotonic()
                logging.getLogger("stp").warning(
                    "The Dask cluster has no workers left. Waiting %d s for one.", _ALONE_S
                )
            elif time.monotonic() - alone_since > _ALONE_S:
                raise InputError(
                    f"the Dask cluster at {self._address} has had no workers for {_ALONE_S} s. Finished days are kept "
                    "in the output folder, and the same command goes on from them",
                    "scheduler",
                )

    def _result(self, task: Any) -> Any:
        try:
            return self._watching(lambda: task.result(timeout=_LOOK_S))  # a result can go with its worker
        except InputError:
            raise
        except self._dask.KilledWorker:
            return None
        except Exception as error:
            raise InputError(f"the Dask cluster at {self._address} failed: {error!r}", "scheduler") from None

    def close(self) -> None:
        self._client.close()


def _itself(package: bytes) -> bytes:
    return package


def open_workers(study: Study, workers: int | None, scheduler: str | None, days: int) -> closing[Workers]:
    if scheduler is not None:
        if workers is not None:
            raise InputError("give either a number of workers or a scheduler, which has its own", "workers")
        return closing(_Cluster(study, scheduler))
    count = min(loky.cpu_count() if workers is None else whole(workers, "workers", 1, 10_000), days)
    return closing(_Pool(study, count) if count > 1 else _InProcess(study))
