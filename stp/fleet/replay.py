"""Hands the kernel many requests at once, as a table, and keeps its answers as another."""

from collections.abc import Sequence
from operator import attrgetter
from time import perf_counter

import numpy as np

from stp.fleet.fleet import Fleet
from stp.fleet.loads import load_of
from stp.fleet.views import Bools, Floats, Ints
from stp.kernel.data.state import AT_ONCE, IN_WINDOW, NONE
from stp.kernel.realtime import replay
from stp.model import Request
from stp.model.request_columns import RequestColumns
from stp.travel import NEVER

_KIND = attrgetter(  # A day has few kinds of request, if those are told apart by these fields alone.
    "passengers", "wheelchairs", "weight", "parcel", "private", "dropoff_service_s", "max_stops", "assigned_to", "needs"
)


class Replay:
    """Holds a day's requests in the order of booking, where a request's row is its number.

    A ride is plain if it has named places, no `Terms`, and is no arrive-by ride. Only plain ones may be decided here.
    """

    def __init__(self, requests: Sequence[Request], asked: RequestColumns) -> None:
        self._times = asked.booked_at.astype(np.int64)
        self._rides, is_plain = _table_of(requests, asked)
        self._not_plain = np.append(np.flatnonzero(~is_plain), len(requests))
        self._answers = np.zeros((len(requests), len(replay.ANSWER_COLUMNS)), np.int64)
        self.vehicle, self.obstacle = self._answers[:, replay.VEHICLE], self._answers[:, replay.OBSTACLE]
        self.pickup_at, self.dropoff_at = self._answers[:, replay.PICKUP_AT], self._answers[:, replay.DROPOFF_AT]
        self.ms: Floats = np.zeros(len(requests))

    def decide(self, fleet: Fleet, first: int, end: int, choice: int, searches_further: bool) -> int:
        """Decides the rows from `first` on, and returns the first that is left to the caller, or else `end`.

        The kernel reads no clock, so the time of the call is shared among its decisions by the work that each took.
        """
        began, row = perf_counter(), first
        end = min(end, int(self._not_plain[self._not_plain.searchsorted(first)]))
        while row < end:
            fleet.ensure_room()
            rides, times, answers = self._rides[row:end], self._times[row:end], self._answers[row:end]
            row += replay.decide_in_turn(fleet.state, rides, times, choice, searches_further, answers)
            if fleet.has_room:
                break
        if row > first:
            work = self._answers[first:row, replay.WORK] + 1
            self.ms[first:row] = work * ((perf_counter() - began) * 1000 / work.sum())
        return row


def _table_of(requests: Sequence[Request], asked: RequestColumns) -> tuple[Ints, Bools]:
    """Returns what `ride_for` would for each plain request, as rows, and which requests are plain."""
    load, dropoff_service, has_terms = _traits_of(requests).T

    has_window = ~np.isnan(asked.latest_pickup)
    names_arrival = ~(np.isnan(asked.earliest_dropoff) & np.isnan(asked.latest_dropoff))
    arrives_by = np.isnan(asked.earliest_pickup) & ~has_window & names_arrival
    columns = (  # in the order of `Ride`
        np.arange(len(requests)),
        asked.origin,
        asked.destination,
        np.fmax(asked.earliest_pickup, -NEVER),
        np.fmin(asked.latest_pickup, NEVER),
        np.fmax(asked.earliest_dropoff, -NEVER),
        np.fmin(asked.latest_dropoff, NEVER),
        np.fmin(asked.max_ride_s, NEVER),
        asked.service_s,
        load,
        np.where(dropoff_service == NONE, asked.service_s, dropoff_service),
        np.where(has_window, IN_WINDOW, AT_ONCE),
    )
    table = np.empty((len(requests), len(columns)), np.int64)
    for position, column in enumerate(columns):
        table[:, position] = column
    return table, (np.minimum(asked.origin, asked.destination) >= 0) & ~arrives_by & (has_terms == 0)


def _traits_of(requests: Sequence[Request]) -> Ints:
    """Returns a row of traits for each request, or a single row if they are all of one kind."""
    kinds = list(map(_KIND, requests))
    if kinds.count(kinds[0]) == len(kinds):
        return np.array([_traits(requests[0])], np.int64)
    by_kind = {kind: _traits(example) for kind, example in dict(zip(kinds, requests, strict=True)).items()}
    positions = {kind: position for position, kind in enumerate(by_kind)}
    return np.array([*by_kind.values()], np.int64)[list(map(positions.__getitem__, kinds))]


def _traits(request: Request) -> tuple[int, int, bool]:
    has_terms = request.max_stops is not None or request.assigned_to is not None or bool(request.needs)
    return load_of(request), NONE if request.dropoff_service_s is None else request.dropoff_service_s, has_terms
