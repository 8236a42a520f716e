"""Runs large neighbourhood search (LNS) with simulated annealing on the compact tables.

The search may leave any ride out, at a penalty that grows for each step in which the ride is absent. So a ride that is
hard to place ends up ejecting others, which are placed in their turn. Christiaens and Vanden Berghe (2020) count
absences, and Nagata and Kobayashi (2010) guide ejections, in that way to save a vehicle. Here the penalties are added
to the cost, so that the same steps also lead from one plan for a tight fleet to a better one.
"""

import math
from typing import NamedTuple

import numpy as np

from stp.kernel.data.indices import dropoff_of, head_of, is_pickup, ride_of
from stp.kernel.data.rng import below, shuffle, uniform
from stp.kernel.data.state import NONE, Floats, Indices
from stp.kernel.jit.entry import LongEntryPoint
from stp.kernel.jit.functions import helper, inlined
from stp.kernel.search.compact.insertion import insert
from stp.kernel.search.compact.routes import keep_changes, spend, undo_changes, write_plan
from stp.kernel.search.compact.ruin import MOST_STRINGS, RuinScratch, remove_strings
from stp.kernel.search.compact.tables import Tables

_MOST_ADDED = 6  # absent rides that one step tries to insert
_AROUND_ABSENT = 0.3  # the share of the steps that have an absent ride as their centre, if there is one
_BOLD = 0.2  # the share of the steps that insert rides at a loss, since they may pay together
_SHUFFLED, _BY_PENALTY, _BY_WINDOWS, _BY_LENGTH, _BY_OPENING = 0.4, 0.5, 0.65, 0.85, 0.925  # the orders' shares, summed


class Progress(NamedTuple):
    """Holds what a search carries from one call to the next."""

    penalties: Floats  # for leaving out each ride
    centres: Indices  # the stops around which steps ruin; one may be listed many times
    best: Indices  # each stop's successor in the best plan so far


@LongEntryPoint
def anneal(tables: Tables, progress: Progress, until: int, temperature: float, cooling: float, growth: float) -> None:
    """Searches on from the routes as they are, until the `work` counter reaches `until`.

    The temperature falls by the factor `cooling` on the way. In each step, the penalty of an absent ride grows by
    `growth`, up to its reward.
    """
    state, tally, size = tables.state, tables.tally[0], len(tables.nodes)
    absent, loose, keys = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    vehicles, cuts = np.empty(MOST_STRINGS, np.int64), np.empty(MOST_STRINGS, np.int64)
    scratch = RuinScratch(loose, vehicles, cuts, np.empty(size + 1, np.int64))
    absent_count = _list_absent(tables, absent)
    _note_if_best(tables, absent, absent_count, progress.best)
    began = state.counters[0].work
    while state.counters[0].work < until:
        spend(tables, 40 + absent_count // 2)
        centre = progress.centres[below(state, len(progress.centres))]
        if absent_count and uniform(state) < _AROUND_ABSENT:
            centre = absent[below(state, absent_count)] + below(state, 2)
        for position in range(absent_count):
            ride = absent[position]
            progress.penalties[ride] = min(progress.penalties[ride] + growth, tables.rewards[ride])

        added = _choose_absent(tables, centre, absent, absent_count, loose)
        cooled = temperature * cooling ** ((state.counters[0].work - began) / (until - began))
        allowance = tally.cost - cooled * math.log(1 - uniform(state))
        for position in range(added):
            allowance += progress.penalties[loose[position]]
        count = remove_strings(tables, scratch, centre, added)
        if count != NONE:
            _order(tables, progress.penalties, loose, keys, count)
            if added and uniform(state) < 0.5:
                _put_first(loose, count, ride_of(centre))
            if _recreate(tables, progress.penalties, loose, count, allowance):
                keep_changes(tables)
                absent_count = _list_absent(tables, absent)
                _note_if_best(tables, absent, absent_count, progress.best)
                continue
        undo_changes(tables)
        for position in range(absent_count):
            tables.nodes[absent[position]].vehicle = tables.nodes[dropoff_of(absent[position])].vehicle = NONE


@helper
def _recreate(tables: Tables, penalties: Floats, rides: Indices, count: int, allowance: float) -> bool:
    """Inserts the rides in turn, and says whether the plan's cost and the penalties for those left out are allowed.

    No insertion lowers the cost, so it gives up as soon as the `allowance` is overrun.
    """
    tally, is_bold = tables.tally[0], uniform(tables.state) < _BOLD
    for position in range(count):
        ride, to_spare = rides[position], allowance - tally.cost
        if not insert(tables, ride, to_spare if is_bold else min(to_spare, penalties[ride])):
            allowance -= penalties[ride]
        if tally.cost > allowance:
            return False
    return tally.cost <= allowance


@helper
def _note_if_best(tables: Tables, absent: Indices, absent_count: int, best: Indices) -> None:
    tally = tables.tally[0]
    value = tally.cost
    for position in range(absent_count):
        value += tables.rewards[absent[position]]
    if value < tally.best_value - 1e-7:
        tally.best_value = value
        write_plan(tables, best)


@helper
def _list_absent(tables: Tables, absent: Indices) -> int:
    """Lists the rides that are in no route, and returns how many there are."""
    count = 0
    for ride in range(head_of(len(tables.routes)), len(tables.nodes), 2):
        absent[count] = ride
        count += tables.nodes[ride].vehicle == NONE
    spend(tables, len(tables.nodes) // 16)
    return count


@helper
def _choose_absent(tables: Tables, centre: int, absent: Indices, count: int, chosen: Indices) -> int:
    """Lists the absent rides that a step tries to add, which are the nearest to `centre`, and returns how many."""
    if count <= _MOST_ADDED:
        for position in range(count):
            chosen[position] = absent[position]
        return count
    count = 0
    if tables.nodes[centre].vehicle == NONE:
        chosen[0], count = ride_of(centre), 1
    for stop in tables.neighbours[centre]:
        if is_pickup(stop) and tables.nodes[stop].vehicle == NONE and stop != ride_of(centre):
            chosen[count] = stop
            count += 1
            if count == _MOST_ADDED:
                break
    spend(tables, tables.neighbours.shape[1] // 8)
    return count


@inlined
def _put_first(rides: Indices, count: int, ride: int) -> None:
    """Moves the ride to the front, if it is among the first `count`."""
    for position in range(count):
        if rides[position] == ride:
            rides[0], rides[position] = ride, rides[0]


@helper
def _order(tables: Tables, penalties: Floats, rides: Indices, keys: Floats, count: int) -> None:
    """Orders the rides for reinsertion: at random, with those first that are hard to place, or by time."""
    shuffle(tables.state, rides, count)
    draw = uniform(tables.state)
    for sorted_count in range(0 if draw < _SHUFFLED else count):
        ride, position = rides[sorted_count], sorted_count
        key = _key(tables, penalties, ride, draw)
        while position > 0 and key < keys[position - 1]:
            rides[position], keys[position] = rides[position - 1], keys[position - 1]
            position -= 1
        rides[position], keys[position] = ride, key


@inlined
def _key(tables: Tables, penalties: Floats, ride: int, draw: float) -> float:
    pickup, dropoff = tables.nodes[ride], tables.nodes[dropoff_of(ride)]
    if draw < _BY_PENALTY:
        return -penalties[ride]
    if draw < _BY_WINDOWS:
        return float(pickup.latest - pickup.earliest + dropoff.latest - dropoff.earliest)
    if draw < _BY_LENGTH:
        return -float(tables.legs[ride, dropoff.column].time)
    return float(pickup.earliest if draw < _BY_OPENING else -dropoff.latest)
