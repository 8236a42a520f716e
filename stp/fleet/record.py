"""Holds the stops that were made and those that are planned, as a table."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stp.fleet.views import Bools, Ints
from stp.kernel.data.state import DROPOFF, NONE, PICKUP, RETRACTION, ROW
from stp.model import STOP_KINDS, Stop
from stp.travel import Atlas

__all__ = ["RETRACTION", "StopTable"]


class StopTable(NamedTuple):
    """Holds the fields of `Stop` as columns of numbers. A kind indexes `STOP_KINDS`, and NONE means no request."""

    vehicle: Ints
    kind: Ints
    request: Ints
    place: Ints
    departed_at: Ints
    service_start: Ints
    service_end: Ints
    load: Ints

    @classmethod
    def of(cls, rows: NDArray[Any]) -> "StopTable":
        """Makes a table from the kernel's rows."""
        return cls(*rows.view(np.int64).reshape(-1, len(cls._fields)).T.copy())

    def as_rows(self) -> NDArray[Any]:
        """Returns the table as the kernel's rows."""
        return np.ascontiguousarray(np.array(self, np.int64).T).view(ROW).ravel()

    def by(self, ranks: Ints) -> "StopTable":
        """Returns the table sorted by the vehicles' ranks. Each vehicle's stops keep their order."""
        order = np.argsort(ranks[self.vehicle], kind="stable")
        return StopTable(*(column[order] for column in self))

    def corrected(self) -> "StopTable":
        """Returns the table without its retractions, and without the rows that those take back."""
        is_kept = self.kind != RETRACTION
        if is_kept.all():
            return self
        for vehicle in set(self.vehicle[~is_kept].tolist()):
            standing: list[int] = []
            for row in np.flatnonzero(self.vehicle == vehicle).tolist():
                if self.kind[row] == RETRACTION:
                    is_kept[standing[len(standing) - self.load[row] :]] = False
                    del standing[len(standing) - self.load[row] :]
                else:
                    standing.append(row)
        return self.only(is_kept)

    def only(self, is_wanted: Bools) -> "StopTable":
        return StopTable(*(column[is_wanted] for column in self))

    def followed_by(self, later: "StopTable") -> "StopTable":
        return StopTable(*(np.concatenate(parts) for parts in zip(self, later, strict=True)))

    @property
    def is_pickup(self) -> Bools:
        return self.kind == PICKUP

    @property
    def is_dropoff(self) -> Bools:
        return self.kind == DROPOFF

    def rows(self) -> Iterable[tuple[int, ...]]:
        return zip(*(column.tolist() for column in self), strict=True)

    def named(
        self, atlas: Atlas, vehicle_ids: Sequence[str], request_ids: Sequence[str] | Mapping[int, str]
    ) -> list[Stop]:
        """Returns the rows as `Stop`s, with names and ids in place of the numbers."""
        return [
            Stop(
                vehicle_ids[vehicle],
                STOP_KINDS[kind],
                None if request == NONE else request_ids[request],
                atlas.names[place],
                *times_and_load,
            )
            for vehicle, kind, request, place, *times_and_load in self.rows()
        ]
