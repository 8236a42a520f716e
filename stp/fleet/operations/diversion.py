"""Lets the vehicles that are under way divert, for as long as a decision takes."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from stp.fleet import measuring
from stp.fleet.fleet import Diversions, Fleet
from stp.fleet.route import head_of, tail_of
from stp.fleet.views import Ints
from stp.kernel.data.state import NONE, STOP
from stp.kernel.realtime import diversion
from stp.kernel.route import waiting
from stp.travel import NEVER


def open_diversions(fleet: Fleet) -> None:
    """Makes the route of each vehicle that is under way begin where it can next turn.

    That lasts until `commit_diversions`, and the clock must not move meanwhile.
    """
    if fleet.diversions is not None or not len(vehicles := _under_way(fleet)):
        return
    firsts = fleet.stops(fleet.state.stops["next"][head_of(vehicles)])
    origins, targets, planned, drives = fleet.shifts(vehicles).head.place, firsts.place, firsts.planned, firsts.drive
    places = fleet.places.passing(origins, targets, _driven(fleet, firsts.departure, drives), drives)
    fleet.admit_places(places)
    heads = np.empty(len(vehicles), STOP)
    diversion.open_diversions(fleet.state, vehicles, places, heads)
    can_turn = vehicles != NONE
    fleet.diversions = Diversions(heads[can_turn], targets[can_turn], planned[can_turn])


def commit_diversions(fleet: Fleet) -> None:
    """Ends what `open_diversions` began: each vehicle either turns or drives on as it meant to.

    A vehicle drives on if it is still wanted at the same place, and no later.
    """
    if fleet.diversions is None:
        return
    waiting.plan_times(fleet.state)
    (heads, targets, planned), fleet.diversions = fleet.diversions, None
    present = fleet.state.stops[head_of(heads["vehicle"])]
    firsts = fleet.stops(present["next"])
    is_no_later = (firsts.planned <= planned + 1) | (firsts.departure <= present["start"])
    goes_on = (firsts.place == targets) & is_no_later & ~firsts.is_break
    places = fleet.places.keep(present["place"][~goes_on])
    fleet.admit_places(np.concatenate([heads["place"], places]))
    fleet.reserve(len(places))
    diversion.drive_on(fleet.state, heads[goes_on])
    diversion.turn(fleet.state, heads[~goes_on], places)


@contextmanager
def diversions_closed(fleet: Fleet) -> Iterator[None]:
    """Gives the vehicles their true heads for a while, in the midst of a decision."""
    were_open = fleet.diversions is not None
    commit_diversions(fleet)
    yield
    if were_open:
        open_diversions(fleet)


def _under_way(fleet: Fleet) -> Ints:
    """Returns the vehicles that are on a leg.

    The drive to the end counts too, except for a vehicle with breaks and a route limit, which would have to begin with
    it.
    """
    now, everyone, stops = fleet.now, np.arange(fleet.size), fleet.state.stops
    tails = stops[tail_of(everyone)]
    is_homeward = (tails["departs"] < now) & (tails["planned"] > now) & (fleet.state.vehicles["duty_limit"] == NEVER)
    is_homeward &= stops["next"][head_of(everyone)] == tail_of(everyone)
    return np.flatnonzero((fleet.state.vehicles["leaves_at"] < now) | is_homeward)


def _driven(fleet: Fleet, departures: Ints, drives: Ints) -> Ints:
    """Returns how much of each drive is behind the vehicle, in seconds without traffic and rounded up."""
    if fleet.driving.traffic is None:
        return np.minimum(fleet.now - departures, drives)
    too_little, enough = np.zeros_like(drives), drives
    while (enough - too_little > 1).any():
        middle = (too_little + enough + 1) // 2
        is_enough = measuring.arrivals(fleet.state.traffic, departures, middle) >= fleet.now
        too_little, enough = np.where(is_enough, too_little, middle), np.where(is_enough, middle, enough)
    return enough
