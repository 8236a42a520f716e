"""Telling a client which routes have changed, from the rows that the engine writes."""

from collections import defaultdict
from typing import Any, NamedTuple

from stp.engine.state import EngineState
from stp.engine.store.file import EngineFile
from stp.engine.store.tables import Rows, Tables
from stp.model import STOP_KINDS
from stp.travel import Place


class Visit(NamedTuple):
    """A `Stop` without its vehicle and load."""

    kind: str
    request: str | None
    place: Place
    departed_at: int
    service_start: int
    service_end: int


class News(NamedTuple):
    """Of one shift."""

    passed: list[Visit]  # the stops that have dropped out of its plan since the last news
    plan: list[Visit]  # its last fixed stop, and all after it


class WatchedFile(EngineFile):
    def __init__(self, tables: Tables) -> None:
        super().__init__(tables)
        self._routes: dict[int, Any] = {}
        self._passed: dict[int, list[Any]] = defaultdict(list)
        self._ids: dict[int, str] = {}

    def write(self, state: EngineState) -> Rows:
        rows = super().write(state)
        self._routes.update(rows["routes"])
        for shift, *row in rows["past"].values():
            self._passed[shift].append(row)
        return rows

    def take_news(self, places: tuple[str, ...]) -> dict[int, News]:
        """By shift. `places` are the network's."""

        def visit(kind: str, request: int, place: Any, *times: int) -> Visit:
            return Visit(kind, self._id(request), places[place] if isinstance(place, int) else tuple(place), *times)

        news = {}
        for shift, route in self._routes.items():
            passed = [visit(STOP_KINDS[kind], *rest) for kind, *rest, _ in self._passed.pop(shift, ())]
            plan = [
                visit(one["kind"], one.get("request", -1), one["place"], one["departed_at"], one["start"], one["end"])
                for one in (route["head"], *route["stops"], route["end"])
                if one["kind"] in STOP_KINDS and one["place"] is not None
            ]
            news[shift] = News(passed, plan)
        self._routes = {}
        return news

    def _id(self, number: int) -> str | None:
        if number >= 0 and number not in self._ids:
            self._ids[number] = self.tables.row("requests", number)["request"]["id"]
        return self._ids.get(number)
