"""Where idle vehicles should wait: Daskin's expected coverage, one vehicle at a time."""

import numpy as np

from stp.dispatch.forecast import Forecast
from stp.exact.problem import travel_between
from stp.kernel.fleet import Fleet, Move
from stp.kernel.state import NONE, START
from stp.travel import NEVER

_MOST_SITES = 150
_BUSY = 0.5  # the chance that a vehicle near a request cannot take it
_PATIENCE_S = 1_200  # a site is worth 1/e as much if it takes this long to get there
_NEARBY_S = 1_500  # another vehicle counts 1/e as much if it is free so much later
_LEAST_GAIN = 1.05
_LEAST_IDLE_S = 600


def choose_moves(fleet: Fleet, forecast: Forecast) -> list[Move]:
    """For each vehicle's first idle spell, a move that covers more of the likely requests and delays no stop."""
    reaction, demand = forecast.reaction_times(), forecast.origins()
    if not len(reaction):
        return []
    sites = np.argsort(-demand, kind="stable")[:_MOST_SITES]
    sites = sites[demand[sites] > 0]

    def covers(drives: np.ndarray) -> np.ndarray:
        """The share of requests that leave time for such a drive."""
        return 1 - np.searchsorted(reaction, drives) / len(reaction)

    stops, spells = fleet.state.stops, _idle_spells(fleet)
    if not spells:
        return []
    vehicles, positions, lasts, free_at = map(np.array, zip(*spells, strict=True))
    nexts = stops["next"][lasts]
    drives = travel_between(fleet, stops["place"][lasts, None], sites)
    onward = travel_between(fleet, sites, stops["place"][nexts, None])
    needed_at = np.where(stops["next"][nexts] == NONE, stops["latest"][nexts], stops["start"][nexts])
    from_sites, coverage = covers(travel_between(fleet, sites[:, None], sites)), covers(drives)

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


def _idle_spells(fleet: Fleet) -> list[tuple[int, int, int, int]]:
    """Each vehicle's first: the vehicle, the position and index of the stop before it, and when it begins."""
    stops, now, spells = fleet.state.stops, fleet.now, []
    following, loads = stops["next"].tolist(), stops["load"].tolist()
    ends, leaves = (stops["start"] + stops["service"]).tolist(), (stops["start"] - stops["drive"]).tolist()
    heads, tails = stops[0 : fleet.first_ride : 2], stops[1 : fleet.first_ride : 2]
    would_start_the_clock = (heads["kind"] == START) & (tails["limit"] < NEVER)
    for vehicle in np.flatnonzero((tails["latest"] > now) & ~would_start_the_clock).tolist():
        position, at = 0, 2 * vehicle
        while following[at] != 2 * vehicle + 1 and (
            loads[at] or leaves[following[at]] - max(ends[at], now) < _LEAST_IDLE_S
        ):
            position, at = position + 1, following[at]
        spells.append((vehicle, position, at, max(ends[at], now)))
    return spells
