"""The engine tells its client which shifts' stops have changed, and what they now are."""

from collections import Counter, defaultdict
from typing import NamedTuple

from stp.engine.state import EngineState
from stp.engine.store.file import EngineFile
from stp.engine.store.tables import Tables
from stp.fleet import NONE
from stp.fleet.operations.tracking import AWAITED, tracking_of
from stp.fleet.record import RETRACTION, StopTable
from stp.model import STOP_KINDS
from stp.travel import Place


class Visit(NamedTuple):
    """A visit is a `Stop` without its vehicle and its load."""

    kind: str
    request: str | None
    place: Place
    departed_at: int
    service_start: int
    service_end: int


class PlanUpdate(NamedTuple):
    """A plan update says how one shift's stops have changed.

    `plan` begins with the shift's last fixed stop and replaces the earlier plan. `passed` has the stops that have come
    to lie before that one since the last update. A report can take such stops back: `retracted` says how many of the
    last ones in earlier updates. `is_awaited` says that the plan's first stop has yet to be reported as done.
    """

    passed: list[Visit]
    plan: list[Visit]
    retracted: int
    is_awaited: bool


class WatchedFile(EngineFile):
    """This file notes what each call has changed once that is written, so a call that is undone leaves no update."""

    def __init__(self, tables: Tables) -> None:
        super().__init__(tables)
        self._passed: dict[int, list[Visit]] = defaultdict(list)  # It has a key for each shift that has changed.
        self._retracted: Counter[int] = Counter()
        self._request_ids: dict[int, str] = {}

    def write(self, state: EngineState) -> StopTable:
        past = super().write(state)
        for shift in state.fleet.changed():
            self._passed.setdefault(shift, [])
        for shift, kind, request, place, departed_at, starts, ends, load in past.rows():
            passed = self._passed[shift]
            if kind == RETRACTION:
                self._retracted[shift] += max(load - len(passed), 0)
                del passed[max(len(passed) - load, 0) :]
            else:
                passed.append(self._visit(state, kind, request, place, departed_at, starts, ends))
        return past

    def take_plan_updates(self, state: EngineState) -> dict[int, PlanUpdate]:
        """Returns an update for each shift that has changed since the last time, by the shift's number."""
        updates = {
            shift: PlanUpdate(
                passed, self._plan(state, shift), self._retracted[shift], tracking_of(state.fleet, shift) >= AWAITED
            )
            for shift, passed in self._passed.items()
        }
        self._passed.clear()
        self._retracted.clear()
        return updates

    def _plan(self, state: EngineState, shift: int) -> list[Visit]:
        """Lists a route's stops, without the shift's start, the ends of breaks, or an end that may be anywhere."""
        stops = state.fleet.stops(state.fleet.path(shift))
        columns = stops.kind, stops.request, stops.place, stops.departure, stops.planned, stops.finished
        return [
            self._visit(state, kind, request, place, departed_at, starts, ends)
            for kind, request, place, departed_at, starts, ends in zip(*(one.tolist() for one in columns), strict=True)
            if kind < len(STOP_KINDS) and place != NONE
        ]

    def _visit(
        self, state: EngineState, kind: int, request: int, place: int, departed_at: int, starts: int, ends: int
    ) -> Visit:
        if request != NONE and request not in self._request_ids:
            self._request_ids[request] = state.ledger.entry(request).request.id
        request_id = self._request_ids.get(request)
        return Visit(STOP_KINDS[kind], request_id, state.fleet.atlas.names[place], departed_at, starts, ends)
