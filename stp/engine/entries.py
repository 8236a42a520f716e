"""Holds a run's decisions. Those that the kernel has made by itself stay in arrays until someone asks for one."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stp.dispatch import Outcome
from stp.dispatch.insertion import NO_GAP
from stp.engine.ledger import LedgerEntry
from stp.fleet import NONE, Floats, Ints
from stp.fleet.diagnosis.obstacles import REASONS
from stp.fleet.replay import Replay
from stp.model import Request
from stp.model.request_columns import RequestColumns
from stp.model.scenario import booking_time
from stp.travel import Network

# The kernel's outcomes, by the number of the obstacle. Then follow that for no obstacle, and that for an insertion.
_OUTCOMES = (
    *(Outcome("infeasible", "screening", REASONS[obstacle]) for obstacle in sorted(REASONS)),
    NO_GAP,
    Outcome("accepted", "insertion"),
)
_INSERTED = len(_OUTCOMES) - 1
_TEXTS = {name: np.array([getattr(one, name) for one in _OUTCOMES], object) for name in ("status", "method", "reason")}


class ReplayedDay:
    """Looks up the entries of the requests that the kernel has decided, as a ledger's archive."""

    def __init__(self, network: Network, requests: Sequence[Request]) -> None:
        self.requests, self.asked = requests, RequestColumns.of(network, requests)
        self.replay = Replay(requests, self.asked)
        self.decided = 0  # no request from this number on has been decided by the kernel

    def entry(self, number: int) -> LedgerEntry:
        request, replay = self.requests[number], self.replay
        outcome, now = _OUTCOMES[replay.obstacle[number]], booking_time(request)
        if (vehicle := int(replay.vehicle[number])) != NONE:
            times = int(replay.pickup_at[number]), int(replay.dropoff_at[number])
            outcome = Outcome("accepted", "insertion", "", vehicle, *times)
        return LedgerEntry(request, outcome, now, float(replay.ms[number]), now)

    def number(self, request_id: str) -> int | None:
        number = self._numbers.get(request_id)
        return None if number is None or number >= self.decided else number

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {request.id: number for number, request in enumerate(self.requests)}


class Entries:
    """Holds each request's entry in the order of booking. `made` has those that are not as the kernel left them."""

    def __init__(self, made: Mapping[int, LedgerEntry], replayed: ReplayedDay | None = None) -> None:
        self.made, self._replayed = made, replayed
        self._count = len(made) if replayed is None else len(replayed.requests)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[LedgerEntry]:
        return map(self._entry, range(self._count))

    def _entry(self, number: int) -> LedgerEntry:
        return self.made[number] if self._replayed is None or number in self.made else self._replayed.entry(number)

    @cached_property
    def requests(self) -> Sequence[Request]:
        replayed = self._replayed
        if replayed and all(entry.request is replayed.requests[number] for number, entry in self.made.items()):
            return replayed.requests
        return [entry.request for entry in self]

    def asked(self, network: Network) -> RequestColumns:
        if self._replayed and self.requests is self._replayed.requests:
            return self._replayed.asked
        return RequestColumns.of(network, self.requests)

    def texts(self, field: str) -> NDArray[Any]:
        """Returns each outcome's `status`, `method` or `reason`."""

        def of_the_kernel(day: ReplayedDay) -> NDArray[Any]:
            return _TEXTS[field][np.where(day.replay.vehicle == NONE, day.replay.obstacle, _INSERTED)]

        return self._column(of_the_kernel, attrgetter(f"outcome.{field}"), object)

    @property
    def vehicles(self) -> Ints:
        return self._column(attrgetter("replay.vehicle"), attrgetter("outcome.vehicle"), np.int64)

    @property
    def decided_at(self) -> Ints:
        return self._column(attrgetter("asked.booked_at"), attrgetter("decided_at"), np.int64)

    @property
    def ms(self) -> Floats:
        return self._column(attrgetter("replay.ms"), attrgetter("ms"), float)

    def _column(
        self, of_the_kernel: Callable[[ReplayedDay], NDArray[Any]], of_an_entry: Callable[[LedgerEntry], Any], kind: Any
    ) -> NDArray[Any]:
        column = np.empty(self._count, kind) if self._replayed is None else of_the_kernel(self._replayed).astype(kind)
        if self.made:
            column[list(self.made)] = np.array(list(map(of_an_entry, self.made.values())), kind)
        return column
