"""Only the writer's thread changes a service. Jobs that wait together share a transaction, and one flush to disk."""

import logging
import queue
import sqlite3
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from time import monotonic
from typing import Any, TypeVar

from stp.engine.operating import OperatedEngine
from stp.engine.store.tables import Tables
from stp.errors import InputError
from stp.service.clock import WallClock
from stp.service.commands import plans, unreported, upkeep, waiting
from stp.service.commands.context import CommandContext
from stp.service.errors import Busy
from stp.service.settings import Settings
from stp.service.store.backups import back_up
from stp.service.store.file import ServiceFile, begin, set_value, value_of
from stp.service.store.tokens import SERVICE, Caller

T = TypeVar("T")

MOST_WAITING = 200

_GATHERING_S = 0.1  # Waiting jobs may join a transaction until it is so old.
_TICK_S, _QUIET_S, _RETRY_S = 0.2, 1.0, 60.0
_POLISHES = 20  # After a change, so many tries in a row must fail to improve the plan before it is left alone.
_POLISH_S = 0.1

log = logging.getLogger("stp")


@dataclass
class _Job:
    """A job is a command in the queue, with its caller and the future for its result."""

    command: Callable[[CommandContext], Any]
    caller: Caller = SERVICE
    is_apart: bool = False  # Such a job runs between two transactions.
    asked_at: float = field(default_factory=monotonic)
    future: Future[Any] = field(default_factory=Future)


class Writer:
    """The writer owns the file and the engine, and runs one command at a time.

    Until `start`, and after `stop`, a command runs at once on the caller's thread.
    """

    def __init__(self, settings: Settings, clock: WallClock) -> None:
        self.settings, self.clock = settings, clock
        setup = settings.engine_setup()
        self.file = ServiceFile(settings.file)
        self._jobs: queue.SimpleQueue[_Job | None] = queue.SimpleQueue()
        self._thread: threading.Thread | None = None
        self._polishes_left, self._last_asked, self._troubled_until = _POLISHES, monotonic(), 0.0
        self.latest_event, self.is_failing = 0, False
        self._advanced_in = 0  # The engine's clock was last moved for its own sake in this minute.
        try:
            begin(self.file.connection)
            if self.file.version == 0:
                OperatedEngine.create(self.file, setup)
            Tables(self.file).check_all()
            self._engine = OperatedEngine(self.file)
            clock.not_before(self._engine.now or 0)
            self._run(_Job(lambda context: upkeep.start(context, setup)))
            self._commit()
        except BaseException:
            self.file.close()
            raise

    @property
    def backlog(self) -> int:
        return self._jobs.qsize()

    def submit(self, command: Callable[[CommandContext], T], caller: Caller = SERVICE) -> Future[T]:
        """Queues a command. Its result comes once its changes are on disk. If it raises, it has changed nothing."""
        return self._submit(_Job(command, caller))

    def back_up(self, kind: str) -> Future[Path]:
        folder = self.settings.backup_folder
        return self._submit(_Job(lambda context: back_up(self.file, folder, kind, context.now), is_apart=True))

    def start(self) -> None:
        self._thread = threading.Thread(target=self._serve, name="writer")
        self._thread.start()

    def stop(self) -> None:
        if self._thread is not None:
            self._jobs.put(None)
            self._thread.join()
            self._thread = None

    def close(self) -> None:
        self.stop()
        self.file.close()

    def do_chores(self, is_quiet: bool = True) -> bool:
        """Does what has become due and, if it `is_quiet`, one step of idle work. Returns whether more is left."""
        context = self._context(_Job(bool))
        minute = (context.now - 1) // 60  # A stop that has been put off to a full minute is overdue a second later.
        if minute != self._advanced_in or self.is_failing or upkeep.is_due(context) or waiting.has_expired(context):
            self._transact(_Job(_advance)).result()
            self._advanced_in = minute
        if (day := value_of(context.db, "day")) != value_of(context.db, "backed_up") and day is not None:
            back_up(self.file, self.settings.backup_folder, "daily", context.now)
            self._transact(_Job(lambda context: set_value(context.db, "backed_up", day))).result()
        if is_quiet and waiting.next_in_line(context):
            return self._transact(_Job(waiting.try_next)).result()
        if is_quiet and self._polishes_left:
            is_better = self._transact(_Job(_polish)).result()
            self._polishes_left = _POLISHES if is_better else self._polishes_left - 1
        return is_quiet and self._polishes_left > 0

    def _submit(self, job: _Job) -> Future[Any]:
        if self._thread is None:
            self._polishes_left = _POLISHES
            return self._transact(job)
        if self.backlog >= MOST_WAITING:
            raise Busy("too many calls are waiting; try again in a moment")
        self._jobs.put(job)
        return job.future

    def _serve(self) -> None:
        chores_at = 0.0
        while True:
            try:
                if (job := self._jobs.get(timeout=max(chores_at - monotonic(), 0.001))) is None:
                    return
                latest_event = self.latest_event
                self._transact(job, gathers=True)
                if self.latest_event != latest_event:  # A position, for one, leaves the plan as it was.
                    self._polishes_left = _POLISHES
                self._last_asked = monotonic()
            except queue.Empty:
                pass
            if monotonic() >= chores_at:
                chores_at = monotonic() + (0 if self._try_chores() else _TICK_S)

    def _try_chores(self) -> bool:
        if monotonic() < self._troubled_until:
            return False
        try:
            return self.do_chores(is_quiet=monotonic() - self._last_asked > _QUIET_S)
        except Exception as error:
            log.error(
                "Upkeep failed, and is tried again in a minute: %s", error, exc_info=not isinstance(error, OSError)
            )
            self._troubled_until = monotonic() + _RETRY_S
            return False

    def _transact(self, first: _Job, gathers: bool = False) -> Future[Any]:
        """Runs a job in a transaction and commits it. With `gathers`, the waiting jobs join that transaction."""
        outcomes: list[tuple[_Job, Any, Exception | None]] = []
        job: _Job | None = first
        try:
            if not first.is_apart:
                self._begin()
            began = monotonic()
            while job is not None and not job.is_apart:
                outcomes.append(self._outcome(job))
                job = None
                job = self._next() if gathers and monotonic() - began < _GATHERING_S else None
            if outcomes:
                self._commit()
        except Exception as error:
            log.error("Nothing could be written: %s", error)
            self.is_failing = True
            with suppress(sqlite3.Error):
                self.file.connection.rollback()
            outcomes = [(one, None, error) for one in [*(one for one, *_ in outcomes), *([job] if job else ())]]
            job = None
        if job is not None:
            outcomes.append(self._outcome_apart(job))
        for one, result, failure in outcomes:
            if one.future.set_running_or_notify_cancel():
                one.future.set_result(result) if failure is None else one.future.set_exception(failure)
        return first.future

    def _next(self) -> _Job | None:
        try:
            job = self._jobs.get_nowait()
        except queue.Empty:
            return None
        if job is None:
            self._jobs.put(None)
        return job

    def _begin(self) -> None:
        if self.is_failing:
            self._engine.reload()
        begin(self.file.connection)
        self._run(_Job(_catch_up))

    def _outcome(self, job: _Job) -> tuple[_Job, Any, Exception | None]:
        calls = self._engine.call_count
        has_changed_engine = True
        try:
            with self.file.transaction():
                try:
                    return job, self._run(job), None
                except InputError:
                    has_changed_engine = self._engine.call_count != calls
                    raise
        except Exception as error:
            if not self.file.connection.in_transaction:
                raise
            if has_changed_engine:
                self._engine.reload()
            return job, None, error

    def _outcome_apart(self, job: _Job) -> tuple[_Job, Any, Exception | None]:
        try:
            return job, job.command(self._context(job)), None
        except Exception as error:
            return job, None, error

    def _run(self, job: _Job) -> Any:
        context = self._context(job)
        result = job.command(context)
        plans.apply_updates(context)
        return result

    def _context(self, job: _Job) -> CommandContext:
        now = max(self.clock.now(), self._engine.now or 0)
        return CommandContext(self.settings, self.file.connection, self._engine, now, job.caller, job.asked_at)

    def _commit(self) -> None:
        latest = self.file.connection.execute("SELECT coalesce(max(key), 0) FROM events").fetchone()[0]
        self.file.commit()
        self.latest_event, self.is_failing = latest, False


def _catch_up(context: CommandContext) -> None:
    """Runs first in each transaction, so that no command sees an expired hold or yesterday's booking horizon."""
    if upkeep.is_due(context):
        upkeep.begin_day(context)
    waiting.expire(context)


def _advance(context: CommandContext) -> None:
    """Moves the engine's clock, so that the estimates of an overdue vehicle slide and the desk is asked about it."""
    context.engine.advance(context.now)
    plans.apply_updates(context)
    unreported.ask_desk(context)


def _polish(context: CommandContext) -> bool:
    is_better = context.engine.polish(context.now, context.engine.call_count, _POLISH_S)
    if is_better:
        context.log_event("improved")
    return is_better
