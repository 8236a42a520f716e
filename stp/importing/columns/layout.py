"""Records which column of a log has which role."""

from collections.abc import Callable, Iterable

import polars as pl

from stp.formats.frames import Frame
from stp.formats.table import refuse_near_misses
from stp.importing.columns.headings import NAMES
from stp.importing.columns.values import LogColumn
from stp.importing.reading import Reading
from stp.model.request import TIME_FIELDS

TIME_ROLES = (*TIME_FIELDS[1:], "booked_at", "cancelled_at", "picked_up_at", "dropped_off_at")

_SELDOM_NAMED = ("date", "status", "mobility", "duration", "picked_up_at", "dropped_off_at")


class Layout:
    """Records which column of a log has which role.

    `roles` maps our names to the log's columns, and `dates` maps each role that is a time to the column of its days.
    """

    def __init__(self, frame: Frame, reading: Reading) -> None:
        self.frame, self.reading = frame, reading
        sample = frame.sample()
        self.columns = [
            LogColumn(at, heading, cells.gather(sample).drop_nulls().to_list())
            for at, (heading, cells) in enumerate(zip(frame.header.cells, frame.columns, strict=True))
        ]
        self.roles: dict[str, LogColumn] = {}
        self.dates: dict[str, LogColumn] = {}
        self._parts: list[LogColumn] = []  # from which other columns were derived

    @property
    def where(self) -> str:
        return f"{self.frame.path}, row {self.frame.header.row}"

    @property
    def mark(self) -> str | None:
        """Returns the log's decimal mark, or None if that is unclear."""
        return self.frame.as_table(self._positions()).number_mark

    def unused(self, test: Callable[[LogColumn], object] = bool) -> list[LogColumn]:
        used = [*self.roles.values(), *self.dates.values(), *self._parts]
        return [column for column in self.columns if column not in used and test(column)]

    def is_open(self, role: str) -> bool:
        return role not in self.roles and role not in self.reading.columns

    def offer(self, role: str, columns: Iterable[LogColumn]) -> None:
        """Gives the role to the first of these columns, if the role is still open."""
        if self.is_open(role) and (first := next(iter(columns), None)):
            self.roles[role] = first

    def texts(self, role: str, is_needed: bool = False) -> pl.Series:
        return self.frame.texts(self.roles[role].position, role, is_needed)

    def derive(self, heading: str, cells: pl.Series, *parts: LogColumn) -> LogColumn:
        self.frame.columns.append(cells)
        self._parts += parts
        return LogColumn(len(self.frame.columns) - 1, heading, cells.gather(self.frame.sample()).drop_nulls().to_list())

    def refuse_near_misses(self) -> None:
        absent = [name for name in NAMES if self.is_open(name) and name not in _SELDOM_NAMED]
        near = {spelling: name for name in absent for spelling in (name, *NAMES[name][:2]) if len(spelling) > 5}
        remedy = "pass --column {0}=; if it is that, --column {0}=NAME"
        refuse_near_misses(self.where, [column.heading for column in self.unused()], near, remedy)

    def _positions(self) -> dict[str, int]:
        numeric = [role for role in self.roles if role not in ("date", "mobility", "status")]
        return {role: self.roles[role].position for role in numeric if self.roles[role] in self.columns}
