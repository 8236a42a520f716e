"""Chooses where to reposition idle vehicles, by Daskin's expected coverage, one vehicle at a time."""

from typing import NamedTuple

import numpy as np

from stp.dispatch.forecast import Forecast
from stp.fleet import Fleet, tail_of
from stp.fleet.operations.repositioning import Move

_MOST_SITES = 150
_BUSY = 0.5  # the chance that a vehicle near a request cannot take it
_PATIENCE_S = 1_200  # a site is worth 1/e as much if it takes this long to get there
_NEARBY_S = 1_500  # another vehicle counts 1/e as much if it is free so much later
_LEAST_GAIN = 1.05
_LEAST_IDLE_S = 600


class _IdlePeriod(NamedTuple):
    """Describes a period in which a vehicle is idle."""

    vehicle: int
    position: int  # how many of its route's stops come first
    place: int
    free_at: int
    next_place: int
    needed_at: int


def choose_moves(fleet: Fleet, forecast: Forecast) -> list[Move]:
    """Returns repositioning moves that cover more of the likely requests and delay no stop.

    Each vehicle gets at most one, in its first idle period.
    """
    reaction, demand = forecast.reaction_times(), forecast.origins()
    if not len(reaction):
        return []
    sites = np.argsort(-demand, kind="stable")[:_MOST_SITES]
    sites = sites[demand[sites] > 0]

    def covers(drives: np.ndarray) -> np.ndarray:
        """Returns the share of requests whose notice leaves time for each of these drives."""
        return 1 - np.searchsorted(reaction, drives) / len(reaction)

    if not (periods := _idle_periods(fleet)):
        return []
    vehicles, positions, places, free_at, next_places, needed_at = map(np.array, zip(*periods, strict=True))
    leaves = free_at[:, None] + fleet.driving.stop_s * (places[:, None] != sites)
    drives = fleet.arrivals(leaves, places[:, None], sites) - free_at[:, None]
    onward = fleet.time_range(sites, next_places[:, None], free_at[:, None], needed_at[:, None])[1]
    from_sites, coverage = covers(fleet.seconds(sites[:, None], sites)), covers(drives)

    moves = []
    for row in np.argsort(free_at, kind="stable").tolist():
        presence = np.exp(-np.maximum(free_at - free_at[row], 0) / _NEARBY_S) * (needed_at > free_at[row])
        presence[row] = 0
        uncovered = demand[sites] * np.prod(1 - (1 - _BUSY) * presence[:, None] * coverage, axis=0)
        worth = from_sites @ uncovered * np.exp(-drives[row] / _PATIENCE_S)
        worth[free_at[row] + drives[row] + onward[row] + _LEAST_IDLE_S > needed_at[row]] = 0
        site = int(worth.argmax())
        if worth[site] > _LEAST_GAIN * (coverage[row] @ uncovered) and drives[row, site] > 0:
            coverage[row] = from_sites[site]
            free_at[row] += drives[row, site]
            moves.append(Move(int(vehicles[row]), int(positions[row]), int(sites[site]), int(free_at[row])))
    return moves


def _idle_periods(fleet: Fleet) -> list[_IdlePeriod]:
    """Returns the first idle period of each vehicle that may be repositioned."""
    shifts, every_stop = fleet.shifts(), fleet.stops(slice(None))
    place, planned, leaves_empty = every_stop.place, every_stop.planned, every_stop.leaves_empty
    departure, free_at = every_stop.departure, np.maximum(every_stop.finished, fleet.now)
    periods = []
    for vehicle in np.flatnonzero((shifts.ends_at > fleet.now) & ~shifts.has_limit_ahead).tolist():
        for position, (last, following) in enumerate(fleet.route(vehicle).arcs):
            is_end = following == tail_of(vehicle)
            if is_end or (leaves_empty[last] and departure[following] - free_at[last] >= _LEAST_IDLE_S):
                needed_at = every_stop.latest[following] if is_end else planned[following]
                periods.append(_IdlePeriod(vehicle, position, place[last], free_at[last], place[following], needed_at))
                break
    return periods
