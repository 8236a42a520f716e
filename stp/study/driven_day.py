"""Makes the result of a day that a user has driven call by call, by telling the engine's history as a scenario."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stp.dispatch import strategy_name
from stp.engine import batches
from stp.engine.journal import CONVERT, LEFT_OVER, OBSERVE, RESUME, JournalEntry, first_decisions
from stp.engine.ledger import LedgerEntry, decision_of
from stp.engine.state import EngineState
from stp.fleet import NONE
from stp.fleet.record import StopTable
from stp.fleet.roster import Roster
from stp.model import STOP_KINDS, Event, Request, Scenario, Vehicle
from stp.model.clock import Clock
from stp.model.event import CHANGES, VEHICLE_EVENTS
from stp.model.traffic import zone_from
from stp.options import Options
from stp.study.result import Result, figures_of
from stp.travel import NEVER

_MOVE = STOP_KINDS.index("move")
_SINCE_1970_S = 10 * 365 * 86_400  # A shift that starts later than this counts its seconds from 1970.


def result_of(state: EngineState) -> Result:
    """Lets the vehicles finish, and returns the result. The state must be a fork, since this spoils it."""
    while (next_at := batches.next_batch(state)) < math.inf:
        batches.run_due(state, int(next_at), math.inf)
    fleet, options, journal = state.fleet, state.options, _completed(state)
    names = _VehicleNames(fleet.roster.vehicles, journal)
    fleet.roster = Roster().joined_by(names.shifts)

    every = [*(state.ledger.entries | first_decisions(state.ledger, journal)).values()]
    left_out = {one.id for one in journal if one.event == LEFT_OVER}
    since = journal[0].at if journal and journal[0].event == RESUME else -NEVER
    entries = [_as_booked(entry, names, since) for entry in every if entry.request.id not in left_out]
    journal = [one for one in journal if one.event in (*VEHICLE_EVENTS, OBSERVE) or one.id not in left_out]
    scenario = Scenario(
        fleet.network,
        names.shifts,
        _first_requests(entries, journal, names),
        name="engine",
        objective=options.objective,
        events=_events(journal, names),
        clock=_clock(options),
        stop_s=options.stop_s,
        traffic=options.traffic,
        gtfs=options.gtfs,
    )
    changes = [decision_of(one.after, fleet.roster.ids) for one in journal if one.after is not None]
    figures: dict[str, Any] = figures_of(options, state.batches.slowest_ms if state.period_s else None)
    if options.on_time is not None:
        figures["on_time"] = options.on_time
    if observed := {names.of(one): one.at for one in journal if one.event == OBSERVE}:
        figures["observed_until"] = observed
    stops = _without(fleet.record(), every, left_out)
    name = strategy_name(options.strategy)
    return Result(scenario, name, entries, fleet, figures, changes=changes, options=options, stops=stops)


def _clock(options: Options) -> Clock:
    """An engine knows a time zone only from its feed or its traffic, so other dates are shown in UTC."""
    if options.opening < _SINCE_1970_S:
        return Clock()
    zone = options.gtfs.zone if options.gtfs else options.traffic.zone if options.traffic else 0
    return Clock("date", zone=zone_from(zone), with_offset=True)


def _completed(state: EngineState) -> list[JournalEntry]:
    """Returns the journal. What a file of an older format went through is told as far as its state shows that."""
    journal = state.journal
    if not journal or journal[0].event != CONVERT:
        return journal
    fleet, noted = state.fleet, {(one.event, one.id) for one in journal}
    entries = map(state.ledger.entry, range(state.ledger.count))
    earlier = [JournalEntry(entry.decided_at, "cancel", entry.request.id) for entry in entries if entry.is_cancelled]
    for shift, name in enumerate(fleet.roster.ids):
        earlier.append(JournalEntry(journal[0].at, OBSERVE, name))
        if fleet.shifts(shift).is_broken:
            earlier.append(JournalEntry(journal[0].at, "breakdown", name))
    return [*(one for one in earlier if one.event == OBSERVE or (one.event, one.id) not in noted), *journal[1:]]


class _VehicleNames:
    """A vehicle that joins again after it has left or broken down counts as another, such as `van (2)`."""

    def __init__(self, shifts: Sequence[Vehicle], journal: Sequence[JournalEntry]) -> None:
        self._returns: dict[str, list[int]] = defaultdict(list)  # by the vehicle's id, the times at which it came back
        self._by_entry: dict[int, str] = {}
        gone, joined = set[str](), []
        for one in journal:
            if one.event == "join" and one.id in gone:
                gone.remove(one.id)
                self._returns[one.id].append(one.at)
            elif one.event in ("leave", "breakdown"):
                gone.add(one.id)
            self._by_entry[id(one)] = self.by_time(one.id, one.at)
            if one.event == "join" and one.shift is not None:
                joined.append(replace(one.shift, id=self._by_entry[id(one)]))
        resumed = [one.shift for one in journal if one.event == RESUME and one.shift is not None]
        self.first = [*resumed, *shifts[len(resumed) : len(shifts) - len(joined)]]
        self.shifts = [*self.first, *joined]

    def by_time(self, vehicle_id: str, time: int) -> str:
        returns = sum(at <= time for at in self._returns.get(vehicle_id, ()))
        return f"{vehicle_id} ({returns + 1})" if returns else vehicle_id

    def of(self, entry: JournalEntry) -> str:
        return self._by_entry[id(entry)]

    def pinned(self, request: Request, time: int) -> Request:
        name = request.assigned_to and self.by_time(request.assigned_to, time)
        return request if name == request.assigned_to else replace(request, assigned_to=name)


def _as_booked(entry: LedgerEntry, names: _VehicleNames, since: int) -> LedgerEntry:
    """A request counts as booked when the engine heard of it, whatever its `booked_at` said."""
    booked_at = max(entry.asked_at, since) if entry.outcome.method == "batch" else entry.decided_at
    return entry._replace(request=names.pinned(replace(entry.request, booked_at=booked_at), booked_at))


def _first_requests(
    entries: Sequence[LedgerEntry], journal: Sequence[JournalEntry], names: _VehicleNames
) -> list[Request]:
    """Returns the requests as they were first booked. A `group` stays only if it was decided as one."""
    unchanged = {one.id: names.pinned(one.before.request, one.at) for one in reversed(journal) if one.before}
    fates = defaultdict(set)
    for entry in entries:
        fates[entry.request.group].add((entry.request.booked_at, entry.outcome.status == "accepted"))
    return [
        replace(
            unchanged.get(request.id, request),
            booked_at=request.booked_at,
            group=request.group if len(fates[request.group]) == 1 else None,
        )
        for request in (entry.request for entry in entries)
    ]


def _events(journal: Sequence[JournalEntry], names: _VehicleNames) -> list[Event]:
    events, seen = [], {("join", shift.id) for shift in names.first}
    for one in journal:
        if one.event in CHANGES and one.after is not None:
            request = names.pinned(one.after.request, one.at)
            detail: Any = {"request": request} if one.event == "amend" else {"vehicle": request.assigned_to}
            events.append(Event(one.at, one.event, one.id, **detail))
        elif one.event == "cancel":
            events.append(Event(one.at, one.event, one.id))
        elif one.event in VEHICLE_EVENTS:
            name = names.of(one)
            if one.event == "delay" or (one.event, name) not in seen:
                events.append(Event(one.at, one.event, name, seconds=one.seconds))
            seen.add((one.event, name))
    return events


def _without(stops: StopTable, entries: Sequence[LedgerEntry], left_out: Collection[str]) -> StopTable:
    """Turns the stops of these riders into moves, and numbers the other requests anew."""
    is_kept = np.array([entry.request.id not in left_out for entry in entries] + [True])
    if is_kept.all():
        return stops
    people = np.array([entry.request.passengers for entry in entries] + [0]) * is_kept
    changes = people[stops.request] * np.where(stops.is_pickup, 1, -1)
    loads = np.zeros_like(stops.load)
    for shift in set(stops.vehicle.tolist()):
        own = stops.vehicle == shift
        loads[own] = np.minimum(np.cumsum(changes[own]), stops.load[own])  # a breakdown empties the vehicle
    numbers = np.append(np.where(is_kept, np.cumsum(is_kept) - 1, NONE)[:-1], NONE)
    kinds = np.where(is_kept[stops.request], stops.kind, _MOVE)
    return stops._replace(kind=kinds, request=numbers[stops.request], load=loads)
