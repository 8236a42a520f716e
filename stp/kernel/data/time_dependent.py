"""Works out time-dependent travel times. `drive` is always a leg's time without traffic."""

import math

from stp.kernel.data.state import Floats, Indices, TrafficProfile
from stp.kernel.jit.entry import EntryPoint
from stp.kernel.jit.functions import helper, inlined
from stp.travel.atlas import NEVER, PACE_SLACK

_FAR = NEVER // 8  # a time or a drive beyond this stands for no limit or no way


@inlined
def has_traffic(traffic: TrafficProfile) -> bool:
    return len(traffic.starts) > 0


@inlined
def arrival(traffic: TrafficProfile, leaves: int, drive: int) -> int:
    """Returns when a leg that begins at `leaves` ends. Leaving later never means arriving sooner (FIFO)."""
    return _arrival(traffic, leaves, drive) if has_traffic(traffic) else leaves + drive


@inlined
def departure(traffic: TrafficProfile, arrives: int, drive: int) -> int:
    """Returns the latest that a leg can begin, if it is to end by `arrives`."""
    return _departure(traffic, arrives, drive) if has_traffic(traffic) else arrives - drive


@inlined
def at_least(traffic: TrafficProfile, drive: int) -> int:
    """Returns the least that a leg can take at any time of day."""
    return _scaled(drive, traffic.fastest) if has_traffic(traffic) else drive


@inlined
def least_within(traffic: TrafficProfile, drive: int, opens: int, closes: int) -> int:
    """Returns the least that a leg can take if all of it lies between these times."""
    return _scaled(drive, factors_within(traffic, opens, closes)[0]) if has_traffic(traffic) else drive


@helper
def factor_at(traffic: TrafficProfile, time: int) -> tuple[float, int, int]:
    """Returns the traffic's factor at this time, and from when until when that holds."""
    starts, count = traffic.starts, len(traffic.starts)
    if not traffic.period:
        passed = _passed(starts, time)
        until = starts[passed] if passed < count else NEVER
        return (traffic.factors[passed - 1], starts[passed - 1], until) if passed else (1.0, -NEVER, until)

    era = _passed(traffic.changes, time)
    era_from = traffic.changes[era - 1] if era else -NEVER
    era_until = traffic.changes[era] if era < len(traffic.changes) else NEVER
    local = time + traffic.offsets[era]
    if local < starts[0]:
        return 1.0, era_from, min(era_until, time + starts[0] - local)
    midnight = time - local % traffic.period
    passed = _passed(starts, time - midnight)
    since = midnight + (starts[passed - 1] if passed else starts[count - 1] - traffic.period)
    until = midnight + (starts[passed] if passed < count else starts[0] + traffic.period)
    return traffic.factors[(passed - 1) % count], max(since, era_from), min(until, era_until)


@helper
def factors_within(traffic: TrafficProfile, opens: int, closes: int) -> tuple[float, float]:
    """Returns the least and the greatest factor between these times."""
    least, most, time = math.inf, 0.0, max(opens, -_FAR)
    closes = min(closes, _FAR, max(time, 0) + 2 * traffic.period) if traffic.period else min(closes, _FAR)
    while most == 0 or time < closes:
        factor, _, time = factor_at(traffic, time)
        least, most = min(least, factor), max(most, factor)
    return least, most


@EntryPoint
def all_arrivals(traffic: TrafficProfile, leaves: Indices, drives: Indices, out: Indices) -> None:
    for leg in range(len(out)):
        out[leg] = arrival(traffic, leaves[leg], drives[leg])


@EntryPoint
def all_factors(traffic: TrafficProfile, opens: Indices, closes: Indices, least: Floats, most: Floats) -> None:
    for leg in range(len(least)):
        least[leg], most[leg] = factors_within(traffic, opens[leg], closes[leg])


@helper
def _passed(times: Indices, time: int) -> int:
    """Returns how many of the sorted times are no later than `time`."""
    low, high = 0, len(times)
    while low < high:
        middle = (low + high) // 2
        if times[middle] <= time:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def _scaled(drive: int, factor: float) -> int:
    return drive if drive >= _FAR else math.ceil(drive * factor - PACE_SLACK)


@helper
def _arrival(traffic: TrafficProfile, leaves: int, drive: int) -> int:
    if drive == 0 or drive >= _FAR or abs(leaves) >= _FAR:
        return leaves + at_least(traffic, drive)
    left = float(drive)
    while True:
        factor, _, until = factor_at(traffic, leaves)
        if left * factor <= until - leaves:
            return leaves + math.ceil(left * factor - PACE_SLACK)
        left, leaves = left - (until - leaves) / factor, until


@helper
def _departure(traffic: TrafficProfile, arrives: int, drive: int) -> int:
    if drive == 0 or drive >= _FAR or abs(arrives) >= _FAR:
        return arrives - at_least(traffic, drive)
    left, time = float(drive), arrives
    factor, since, _ = factor_at(traffic, time - 1)
    while left * factor > time - since:
        left, time = left - (time - since) / factor, since
        factor, since, _ = factor_at(traffic, time - 1)
    leaves = time - math.floor(left * factor) + 1
    while _arrival(traffic, leaves, drive) > arrives:  # so that rounding cannot set the two directions at odds
        leaves -= 1
    return leaves
