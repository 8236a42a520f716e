"""Gives each late or stranded ride the best that can now be had, before any newcomer.

A promise is kept apart from the limit in force. After every change, the limits are worked out anew from the promises, a
search lessens the lateness, and the limits are then held to the plan, so that no later decision can use the slack.
"""

from typing import NamedTuple

import numpy as np

from stp.engine.state import EngineState
from stp.fleet import Ints, compiling
from stp.fleet.operations import delays
from stp.fleet.states.loading import note_late_pickup
from stp.model.replan import STRANDED
from stp.solvers.budget import Budget
from stp.solvers.search.replanning import lessen_lateness
from stp.travel import NEVER

_WORK, _PATIENCE = 0.12, 600


class Search(NamedTuple):
    """Says how to search for less lateness. Only a fact can justify making one ride later for the sake of others."""

    share: float  # of the usual work
    makes_nobody_later: bool = False


NO_SEARCH, AFTER_CHANGE = Search(0), Search(1, makes_nobody_later=True)
AFTER_DELAY, AFTER_OBSERVING, AFTER_BREAKDOWN = Search(1), Search(2), Search(8)
WHEN_EARLY = Search(0.2, makes_nobody_later=True)  # a vehicle that is early seldom helps, and often reports


def recover(state: EngineState, search: Search, deadline: float) -> None:
    fleet = state.fleet
    if not fleet.is_disrupted:
        return
    compiling.load("replanning")
    delays.tighten(fleet)
    stranded = worth_trying(state)
    if search.share and (stranded or delays.relaxed_shifts(fleet)):
        rides = receive_stranded(state, stranded)
        _place_in_time(state, rides, search, deadline)
        for number, ride in zip(stranded, rides.tolist(), strict=True):
            if fleet.rides(ride).is_routed:
                _note_rescue(state, number, ride)
        delays.tighten(fleet)
    delays.hold_to_plan(fleet)


def strand(state: EngineState, number: int) -> None:
    """Notes that a promised ride is in no route, so that `recover` looks for a vehicle."""
    entry, state.fleet.is_disrupted = state.ledger.entry(number), True
    state.ledger.replace(number, entry._replace(outcome=entry.outcome._replace(reason=STRANDED)))
    state.stranded |= {number}


def unstrand(state: EngineState, number: int) -> None:
    entry = state.ledger.entry(number)
    if entry.outcome.reason == STRANDED:
        state.ledger.replace(number, entry._replace(outcome=entry.outcome._replace(reason="")))
    state.stranded -= {number}


def receive_stranded(state: EngineState, numbers: list[int]) -> Ints:
    """Writes these stranded requests into the fleet, each with the lateness that it has had, and returns the rides."""
    if not numbers:
        return np.empty(0, np.int64)
    rides = state.fleet.receive_all([state.promised_spec(number).uncapped() for number in numbers])
    for number, ride in zip(numbers, rides.tolist(), strict=True):
        for roadside in state.ledger.entry(number).roadside[-1:]:
            note_late_pickup(state.fleet, ride, roadside.late_before)
    return rides


def worth_trying(state: EngineState) -> list[int]:
    """Returns the stranded requests that can still be picked up in time, with the riders at the roadside first."""
    in_time = [number for number in sorted(state.stranded) if _last_chance(state, number) >= state.fleet.now]

    def urgency(number: int) -> tuple[bool, int]:
        return not state.ledger.entry(number).roadside, state.promised_spec(number).ride.earliest_pickup

    return sorted(in_time, key=urgency)


def _last_chance(state: EngineState, number: int) -> int:
    ride = state.promised_spec(number).ride
    wanted_at = max(ride.earliest_pickup, state.ledger.entry(number).outcome.pickup_at)
    return (ride.latest_pickup if ride.latest_pickup < NEVER else wanted_at) + state.most_late_s


def _place_in_time(state: EngineState, rides: Ints, search: Search, deadline: float) -> None:
    """Searches for the least lateness, and places these rides unless their pickups would miss their last chances.

    It plans again without the rides that were too late, since they may have pushed others aside.
    """
    fleet, effort = state.fleet, search.share * state.options.effort
    before = fleet.copy() if len(rides) else fleet
    last_chances = np.array([_last_chance(state, number) for number in fleet.rides(rides).request.tolist()], np.int64)
    while True:
        seed, budget = state.options.seed + fleet.now, Budget(_WORK * effort, deadline)
        lessen_lateness(fleet, rides, seed, budget, _PATIENCE * effort, search.makes_nobody_later)
        is_too_late = fleet.rides(rides).is_routed & (fleet.rides(rides).pickup.planned > last_chances)
        if not is_too_late.any():
            return
        fleet.become(before)
        rides, last_chances = rides[~is_too_late], last_chances[~is_too_late]


def _note_rescue(state: EngineState, number: int, ride: int) -> None:
    """A rider who waits at the roadside is promised the time now planned, so that no later ride puts that off."""
    unstrand(state, number)
    entry = state.ledger.entry(number)
    if entry.roadside and entry.roadside[-1].latest_pickup == NEVER:
        planned = int(state.fleet.rides(ride).pickup.planned)
        state.fleet.narrow_window(ride, -NEVER, planned)
        promised = entry.roadside[-1]._replace(latest_pickup=planned)
        state.ledger.replace(number, entry._replace(roadside=(*entry.roadside[:-1], promised)))
