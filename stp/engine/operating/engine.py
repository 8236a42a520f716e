"""The engine of a service. Its file has one long transaction after another, which its owner begins and ends."""

from collections.abc import Sequence
from itertools import pairwise

from stp.engine import advice, calls, disruptions, reoptimisation
from stp.engine.engine import Engine
from stp.engine.operating import calls as operators
from stp.engine.operating.compaction import renew
from stp.engine.operating.plan_updates import News, Visit, WatchedFile
from stp.engine.setup import Setup
from stp.engine.state import EngineState
from stp.engine.store import encoding
from stp.engine.store.file import EngineFile
from stp.engine.store.tables import Tables
from stp.engine.transactions import Transactions
from stp.fleet import compiling
from stp.formats.database import Database
from stp.model import Replan, Request, Vehicle
from stp.solvers.budget import deadline_in


class OperatedEngine(Engine):
    """Shifts are numbered in the order in which they were added, until `renew`."""

    def __init__(self, database: Database) -> None:
        self._tables = Tables(database)
        compiling.load("replanning", "costs", "annealing", "repair", "labelling")
        self.reload()

    @staticmethod
    def create(database: Database, setup: Setup) -> None:
        EngineFile(Tables(database)).write_whole(EngineState(setup))

    def reload(self) -> None:
        """Goes by the file, as after its transaction has been rolled back."""
        self._file = WatchedFile(self._tables)
        self._state = self._file.read()
        self._transactions = Transactions(self._state, self._file)

    @property
    def setup(self) -> Setup:
        return self._state.setup

    @property
    def shift_count(self) -> int:
        return self._state.fleet.size

    @property
    def calls(self) -> int:
        """How many have changed it."""
        return self._file.calls()

    def take_news(self) -> dict[int, News]:
        """Of each shift whose stops have changed since this was last asked."""
        return self._file.take_news(self.setup.network.places)

    def renew(self, setup: Setup | None = None) -> dict[int, int]:
        """Forgets what is over, and returns the new number of each shift that is not.

        A new `setup` must leave all legs as they are. The news must have been taken.
        """
        memory = self._state.strategy.memory
        numbers = renew(self._tables, encoding.serialise_setup(setup or self.setup), memory)
        self.reload()
        return numbers

    def add_shifts(self, shifts: Sequence[Vehicle], now: int) -> None:
        self._transactions.change(calls.join, (shifts, now))

    def change_hours(self, shift: int, starts: int, ends: int, now: int, deadline_s: float) -> Vehicle:
        changed = self._transactions.change(operators.change_hours, (shift, starts, ends, now), deadline_in(deadline_s))
        self._tables.write({"vehicles": {shift: encoding.serialise_vehicle(changed)}}, {})
        return changed

    def end_shift(self, shift: int, now: int, deadline_s: float) -> int:
        return self._transactions.change(operators.end_shift, (shift, now), deadline_in(deadline_s))

    def release(self, request_id: str, now: int) -> None:
        self._transactions.change(operators.release, (request_id, now))

    def break_down(self, vehicle_id: str, mended_at: int, most_late_s: int, now: int, deadline_s: float) -> Replan:
        return self._transactions.change(
            disruptions.breakdown_until, (vehicle_id, mended_at, most_late_s, now), deadline_in(deadline_s)
        )

    def polish(self, now: int, seed: int, deadline_s: float) -> bool:
        return self._transactions.change(reoptimisation.polish, (now, seed), deadline_in(deadline_s))

    def inquiry(self, request: Request, now: int) -> advice.Inquiry:
        """For advice, which can then be worked out on another thread."""
        return self._transactions.read(advice.inquire, (request, now, False))

    def free_after(self, visits: Sequence[Visit], free_at: int) -> int:
        """When a vehicle that is done with the first of these stops at `free_at` is done with the last."""
        network, driving = self.setup.network, self.setup.driving
        for before, visit in pairwise(visits):
            if before.place != visit.place:
                leaves = free_at + (driving.stop_s if before.request else 0)
                drive = network.seconds(before.place, visit.place) or 0
                free_at = driving.traffic.arrival(leaves, drive) if driving.traffic else leaves + drive
            service = 0 if visit.kind == "move" else visit.service_end - visit.service_start
            free_at = max(free_at + service, visit.service_end)
        return free_at
