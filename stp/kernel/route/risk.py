"""Estimates a route's risk: how many of its pickups will be late, if each leg's time varies independently.

The time at each stop is taken as normal. Its variance adds up along the legs, so the slack that a stop needs grows with
the square root of the driving before it, and a wait absorbs part of it (after Clark, 1961).
"""

import math

from stp.kernel.data.indices import (
    head_of,
    tail_of,
)
from stp.kernel.data.state import NONE, PICKUP, State
from stp.kernel.data.time_dependent import departure
from stp.kernel.jit.entry import EntryPoint
from stp.kernel.jit.functions import helper, inlined

_CERTAIN = 4.0  # standard deviations


@helper
def route_risk(state: State, vehicle: int) -> float:
    """Returns the route's expected number of late pickups by its `trial` times, and notes each arrival's `spread`."""
    counters, record, stop = state.counters[0], state.vehicles[vehicle], state.stops[head_of(vehicle)]
    mean, variance = float(stop.start), 0.0
    if stop.start >= counters.now and record.unseen_s > 0:
        mean, variance = float(record.arrives_at), (counters.noise * record.unseen_s) ** 2
    risk = _chance_after(mean, variance, stop.due) if stop.kind == PICKUP else 0.0
    mean, variance = _not_before(mean, variance, min(stop.earliest, stop.start))
    while stop.next != tail_of(vehicle):
        mean += stop.service
        stop = state.stops[stop.next]
        drive = stop.trial - departure(state.traffic, stop.trial, stop.drive)
        leaves = max(stop.trial - drive - int(counters.head_start * drive), counters.now)
        mean, variance = _not_before(mean + stop.dwell_before, variance, leaves)
        mean, variance = mean + drive, variance + (counters.noise * drive) ** 2
        stop.spread = math.sqrt(variance)
        if stop.kind == PICKUP:
            risk += _chance_after(mean, variance, stop.due)
        mean, variance = _not_before(mean, variance, stop.earliest)
    return risk


@helper
def present_risk(state: State, vehicle: int, as_planned: bool) -> float:
    """Returns the route's expected number of late pickups, by its planned times or else by its earliest."""
    at = state.stops[head_of(vehicle)].next
    while at != NONE:
        stop = state.stops[at]
        stop.trial = stop.planned if as_planned else stop.start
        at = stop.next
    return route_risk(state, vehicle)


@EntryPoint
def fleet_risk(state: State) -> tuple[float, int]:
    """Returns the number of late pickups to expect from the heads on, and the number of all those pickups."""
    risk, pickups = 0.0, 0
    for vehicle in range(len(state.vehicles)):
        risk += present_risk(state, vehicle, True)
        at = head_of(vehicle)
        while at != NONE:
            pickups += 1 if state.stops[at].kind == PICKUP else 0
            at = state.stops[at].next
    return risk, pickups


@inlined
def _below(deviations: float) -> float:
    """Returns the standard normal distribution function at so many deviations."""
    return 0.5 * math.erfc(-deviations / math.sqrt(2))


@helper
def _chance_after(mean: float, variance: float, time: int) -> float:
    return _below((mean - time - 0.5) / math.sqrt(variance + 1e-4))


@helper
def _not_before(mean: float, variance: float, time: int) -> tuple[float, float]:
    """Returns the mean and the variance of the later of a normal time and a fixed one."""
    spread, ahead = math.sqrt(variance), mean - time
    if abs(ahead) >= _CERTAIN * spread:
        return (mean, variance) if ahead > 0 else (float(time), 0.0)
    share, density = _below(ahead / spread), math.exp(-0.5 * (ahead / spread) ** 2) / math.sqrt(2 * math.pi)
    excess = ahead * share + spread * density
    square = (ahead * ahead + variance) * share + ahead * spread * density
    return time + excess, max(square - excess * excess, 0.0)
