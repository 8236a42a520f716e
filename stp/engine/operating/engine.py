"""A service's engine shares a file with the service, which begins and commits each transaction on that file."""

from collections.abc import Sequence

from stp.engine import advice, calls, recovery, reoptimisation
from stp.engine.engine import Engine
from stp.engine.ledger import Roadside
from stp.engine.operating import calls as operators
from stp.engine.operating import following
from stp.engine.operating.compaction import compact
from stp.engine.operating.following import Followed, ShiftReports
from stp.engine.operating.plan_updates import PlanUpdate, WatchedFile
from stp.engine.operating.reports import Report
from stp.engine.setup import Setup
from stp.engine.state import EngineState
from stp.engine.store import encoding, format2
from stp.engine.store.file import EngineFile
from stp.engine.store.tables import Tables
from stp.engine.transactions import Transactions
from stp.fleet import compiling
from stp.formats.database import Database
from stp.formats.serialised_values import serialise_vehicle
from stp.model import Request, Vehicle
from stp.solvers.budget import deadline_in

MOST_LATE_S = 3 * 3_600  # Without this limit, a rider at the roadside would be planned for tomorrow.


class OperatedEngine(Engine):
    """This engine has the calls that an operator needs, and tells its client how the plans change.

    It numbers shifts in the order in which they were added, and `compact` numbers them anew.
    """

    def __init__(self, database: Database) -> None:
        """Opens the engine within a transaction on the file, and converts one that is in an older format."""
        self._tables = Tables(database)
        if database.version == 2:
            format2.convert(self._tables)
        compiling.load("replanning", "costs", "annealing", "repair", "labelling")
        self.reload()

    @staticmethod
    def create(database: Database, setup: Setup) -> None:
        EngineFile(Tables(database)).write_whole(EngineState(setup))

    def reload(self) -> None:
        """Reads the state from the file again, as is needed after the file's transaction has been rolled back."""
        self._file = WatchedFile(self._tables)
        self._state = self._file.read()
        self._state.most_late_s = MOST_LATE_S
        self._transactions = Transactions(self._state, self._file)

    @property
    def setup(self) -> Setup:
        return self._state.setup

    @property
    def shift_count(self) -> int:
        return self._state.fleet.size

    @property
    def call_count(self) -> int:
        """So many calls have changed the engine since its file was created."""
        return self._file.calls()

    def take_plan_updates(self) -> dict[int, PlanUpdate]:
        """Returns an update for each shift that has changed since the last time, by the shift's number."""
        return self._transactions.read(self._file.take_plan_updates)

    def compact(self, setup: Setup | None = None) -> dict[int, int]:
        """Forgets the shifts that are over, and returns the new number of each other shift by its old one.

        A new `setup` must not change the time of any planned leg. Take the plan updates first, or they are lost.
        """
        memory, stranded = self._state.strategy.memory, recovery.worth_trying(self._state)
        numbers = compact(self._tables, encoding.serialise_setup(setup or self.setup), memory, stranded)
        self.reload()
        return numbers

    def add_shifts(self, shifts: Sequence[Vehicle], now: int) -> None:
        self._transactions.change(calls.join, (shifts, now))

    def change_hours(self, shift: int, starts: int, ends: int, now: int, deadline_s: float) -> Vehicle:
        changed = self._transactions.change(operators.change_hours, (shift, starts, ends, now), deadline_in(deadline_s))
        self._tables.write({"vehicles": {shift: serialise_vehicle(changed)}}, {})
        return changed

    def end_shift(self, shift: int, now: int, deadline_s: float) -> int:
        return self._transactions.change(operators.end_shift, (shift, now), deadline_in(deadline_s))

    def release(self, request_id: str, now: int) -> None:
        self._transactions.change(operators.release, (request_id, now))

    def shift_for(self, vehicle_id: str, report: Report) -> int | None:
        """Returns the shift that a report is about, or None if the vehicle was off duty."""
        return self._transactions.read(following.shift_for, (vehicle_id, report))

    def follow(self, shift: int, known: ShiftReports, now: int, deadline_s: float) -> Followed:
        """Makes the plan follow a shift's reports, after one has come or has been undone."""
        return self._transactions.change(following.follow, (shift, known, now), deadline_in(deadline_s))

    def stranded(self) -> list[str]:
        """Returns the ids of the promised rides that no vehicle has."""
        return self._transactions.read(
            lambda state: [state.ledger.entry(at).request.id for at in sorted(state.stranded)]
        )

    def has_stopped(self, shift: int) -> bool:
        """Says whether a shift has broken down, or was removed before it began."""
        return self._transactions.read(lambda state: bool(state.fleet.shifts(shift).is_broken))

    def knows(self, request_id: str) -> bool:
        """Says whether the engine has decided this request, and has not forgotten it in a compaction."""
        return self._transactions.read(lambda state: state.ledger.number(request_id) is not None)

    def roadside(self, request_id: str) -> Roadside | None:
        """Returns where a breakdown has last left this ride's rider, if one has."""
        return self._transactions.read(following.last_roadside, (request_id,))

    def polish(self, now: int, seed: int, deadline_s: float) -> bool:
        return self._transactions.change(reoptimisation.polish, (now, seed), deadline_in(deadline_s))

    def inquiry(self, request: Request, now: int) -> advice.Inquiry:
        """Copies what is needed for advice on a request, so that another thread can work the advice out."""
        return self._transactions.read(advice.inquire, (request, now, False))
