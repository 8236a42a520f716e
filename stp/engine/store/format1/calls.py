"""Following the calls of a format-1 file. Each holds the steps of its strategy: a result, and the routes changed."""

import json
import math
import sqlite3
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

from stp.engine.store.format1.policy import Policy
from stp.engine.store.format1.routes import Route, Stop
from stp.engine.store.format1.travel import NEVER, Travel

_OUTCOME = ("status", "method", "reason", "vehicle", "pickup_at", "dropoff_at")
_EXPIRED = ("not_found", "batch", "it expired before a batch matched it")
_WITHDRAWN = ("declined", "batch", "it was cancelled before a batch matched it")


def read(connection: sqlite3.Connection) -> tuple[dict[str, dict[int, Any]], dict[str, Any]]:
    """The rows of format 2 by table and key, and its `present`."""
    setup = dict(connection.execute("SELECT name, content FROM setup"))
    network, vehicles, options = (json.loads(setup[name]) for name in ("network", "vehicles", "options"))
    tables = [setup[name] for name in ("seconds", "km") if name in setup]
    day = _Day(Travel(network, tables), vehicles, options)
    calls = connection.execute("SELECT name, now, subject, steps FROM calls ORDER BY number").fetchall()
    for name, now, subject, steps in calls:
        day.follow(name, now, json.loads(subject), json.loads(steps))

    history = [[_opening(past["vehicles"]), past["requests"]] for past in options["history"]]
    rows: dict[str, list[Any]] = {
        "setup": [options | {"history": history, "opening": _opening(vehicles)}, vehicles, network, *tables],
        "vehicles": [route.vehicle for route in day.routes],
        "routes": [route.facts() for route in day.routes],
        "requests": day.entries,
        "past": day.past,
    }
    present = {
        "calls": len(calls),
        "is_open": False,
        "now": day.now if calls else None,
        "quota_used": day.quota_used,
        "batches": {"pending": day.pending, "next_at": day.next_batch, "carried": day.carried},
    }
    return {table: dict(enumerate(contents)) for table, contents in rows.items()}, present


def _opening(vehicles: Sequence[Mapping[str, Any]]) -> int:
    return min(vehicle["shift_start"] for vehicle in vehicles)


class _Day:
    def __init__(self, travel: Travel, vehicles: Sequence[Mapping[str, Any]], options: Mapping[str, Any]) -> None:
        self._travel, self._options, self.now = travel, options, -NEVER
        self._policy = None if options["policy"] is None else Policy(options, vehicles)
        self._period = options["period_s"] or (60 if options["strategy"] in ("nearest", "grasp", "columns") else 0)
        self._dearest = max(vehicle["cost_per_km"] or 0.0 for vehicle in vehicles)
        self._steps: deque[Any] = deque()
        self._numbers: dict[str, int] = {}
        self.routes = [Route(number, vehicle, travel, self.now) for number, vehicle in enumerate(vehicles)]
        self.entries: list[dict[str, Any]] = []
        self.past: list[list[int]] = []
        self.pending: list[int] = []
        self.carried: list[list[int]] = []
        self.next_batch = self.quota_used = 0

    def follow(self, name: str, now: int, subject: Any, steps: list[Any]) -> None:
        self._steps = deque(steps)
        while self.pending and self.next_batch <= now:
            self._run_batch()
        self._advance(now)
        if name == "add_vehicle":
            joining = subject | {"shift_start": max(subject["shift_start"], now)}
            self.routes.append(Route(len(self.routes), joining, self._travel, now))
        elif name in ("request", "cancel", "retire"):
            self._drop_moves()
            self._tidy(getattr(self, f"_{name}")(subject))
        if self._steps:
            raise LookupError("a call has steps left over")

    def _request(self, request: dict[str, Any]) -> bool:
        number, now, policy = len(self.entries), self.now, self._policy
        entry = {"request": request, "asked_at": now, "quota": 0}
        self.entries.append(entry)
        self._numbers[request["id"]] = number
        direct = self._travel.seconds(*self._places(request))
        direct = direct if direct < NEVER else 0
        objection = policy and policy.objection(request, now, direct, self.quota_used)
        outcome = ("declined", "policy", objection) if objection else self._step([self._ride(number)])
        self._answer(number, outcome)
        if outcome[0] == "pending":
            self.next_batch = self.next_batch if self.pending else (now // self._period + 1) * self._period
            self.pending.append(number)
        if policy and outcome[0] in ("accepted", "pending"):
            entry["quota"] = share = policy.share(request, now, direct)
            self.quota_used += share
        return outcome[0] == "accepted"

    def _cancel(self, request_id: str) -> bool:
        number = self._numbers[request_id]
        if number in self.pending:
            self._answer(number, _WITHDRAWN)
        else:
            [route] = [route for route in self.routes if any(stop.request == number for stop in route.stops)]
            route.withdraw(number, self.now)
        self.entries[number]["is_cancelled"] = True
        self._release(number)
        return True

    def _retire(self, vehicle_id: str) -> bool:
        [route] = [route for route in self.routes if route.vehicle["id"] == vehicle_id]
        route.closed_from = len(self.entries)
        self._step([])
        if route.follow(route.stops, self.now):
            route.end.latest = route.end.start
        return True

    def _run_batch(self) -> None:
        self._advance(self.next_batch)
        self.next_batch += self._period
        self._drop_moves()
        rides, waiting = [self._ride(number) for number in self.pending], len(self.pending)
        self.carried = self._step(rides)
        vehicle_of = {stop: route.number for route in self.routes for stop in route.stops}
        for pickup, dropoff in rides:
            if pickup in vehicle_of:
                self._answer(pickup.request, ("accepted", "batch", "", vehicle_of[pickup], pickup.start, dropoff.start))
            elif pickup.latest < self.next_batch:
                self._answer(pickup.request, _EXPIRED)
        self._tidy(len(self.pending) < waiting)

    def _answer(self, number: int, outcome: Sequence[Any]) -> None:
        self.entries[number] |= {"outcome": dict(zip(_OUTCOME, outcome, strict=False)), "decided_at": self.now}
        if number in self.pending:
            self.pending.remove(number)
        if outcome[0] != "accepted":
            self._release(number)

    def _release(self, number: int) -> None:
        self.quota_used -= self.entries[number]["quota"]
        self.entries[number]["quota"] = 0

    def _advance(self, now: int) -> None:
        self.now = now
        for route in self.routes:
            route.advance(now, self.past)

    def _drop_moves(self) -> None:
        for route in self.routes if self._options["strategy"] == "anticipate" else ():
            if any(stop.kind == "move" for stop in route.stops):
                route.follow([stop for stop in route.stops if stop.kind != "move"], self.now)

    def _tidy(self, has_changed: bool) -> None:
        if has_changed and self._options["improve"]:
            self._step([])
        for vehicle, position, place, arrives_at in self._step([]) if self._options["strategy"] == "anticipate" else ():
            route, move = self.routes[vehicle], Stop("move", place, max(arrives_at, self.now))
            route.follow([*route.stops[:position], move, *route.stops[position:]], self.now)

    def _step(self, waiting: Sequence[tuple[Stop, Stop]]) -> Any:
        """Adopts the routes that the step changed. A stop's name is twice its request's, plus 1 where that ends."""
        result, changed = self._steps.popleft()
        named: dict[tuple[int | None, int], Stop] = {
            (None, 2 * stop.request + end): stop for ride in waiting for end, stop in enumerate(ride)
        }
        for vehicle, *_ in changed:
            for stop in self.routes[vehicle].stops:
                named[vehicle if stop.request < 0 else None, 2 * stop.request + (stop.first is not None)] = stop
        for vehicle, *names in changed:
            stops = [named[vehicle if name < 0 else None, name] for name in names]
            if not self.routes[vehicle].follow(stops, self.now):
                raise LookupError("a stored route does not fit")
        return result

    def _places(self, request: Mapping[str, Any]) -> tuple[int, int]:
        return self._travel.numbers[request["origin"]], self._travel.numbers[request["destination"]]

    def _ride(self, number: int) -> tuple[Stop, Stop]:
        """Each window is narrowed by what the other one and the ride limit imply."""
        request = self.entries[number]["request"]
        origin, destination = self._places(request)
        service, people = request.get("service_s", 0), request.get("passengers", 1)
        limit = min(service + request.get("max_ride_s", NEVER), NEVER)
        shortest = service + self._travel.seconds(origin, destination)
        arrives_from, arrives_by = request.get("earliest_dropoff", -NEVER), request.get("latest_dropoff", NEVER)
        opens = max(request.get("earliest_pickup", -NEVER), arrives_from - limit, self.now)
        closes = min(request.get("latest_pickup", NEVER), arrives_by - shortest)
        pickup = Stop("pickup", origin, opens, closes, service, number, people)
        window = max(arrives_from, opens + shortest), min(arrives_by, closes + limit)
        allowances = request.get("max_stops", math.inf), self._budget(request, people)
        return pickup, Stop("dropoff", destination, *window, service, number, -people, pickup, limit, *allowances)

    def _budget(self, request: Mapping[str, Any], people: int) -> float:
        """For each person."""
        objective = self._options["objective"]
        if not isinstance(objective, dict) and objective != "shared_cost":
            return math.inf
        price = objective["private_per_km"] if isinstance(objective, dict) else None
        km = self._travel.km(*self._places(request))
        private = (self._dearest if price is None else price) * (km if math.isfinite(km) else 0.0)
        return request.get("budget", private) / people * (1 + 1e-10)
