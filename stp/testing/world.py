"""What all shifts have in common in the brute force: the clock, the travel times and the budgets."""

from bisect import bisect_right
from collections.abc import Callable
from datetime import datetime
from fractions import Fraction
from functools import cache
from math import ceil, inf

from stp.errors import InputError
from stp.model import Request
from stp.model.traffic import Traffic, zone_from
from stp.travel import Network, Place

_DAY_S = 86_400
_CLOCK_CHANGE_S = 900  # a time zone changes its offset only at a quarter of an hour


class World:
    """It works out travel in exact fractions. A time is a whole number, or infinite where there is no way.

    `budget_of` gives the most that a request may pay, and is None unless costs are shared.
    """

    def __init__(
        self,
        network: Network,
        now: float,
        stop_s: int,
        traffic: Traffic | None,
        budget_of: Callable[[Request], float] | None = None,
        most_steps: float = inf,
    ) -> None:
        self.now, self.stop_s, self.traffic, self.budget_of = now, stop_s, traffic, budget_of
        self.network, self._steps_left = network, most_steps
        self.seconds, self.km, self.arrival = cache(self._seconds), cache(self._km), cache(self._arrival)

    def take_steps(self, count: int) -> None:
        self._steps_left -= count
        if self._steps_left < 0:
            raise InputError(
                "the snapshot is too large for brute force: its stops have too many orders and timings; "
                "use fewer rides or narrower windows",
                "snapshot",
            )

    def departure(self, arrives: int, origin: Place, destination: Place) -> int:
        """Returns the latest time to leave in order to arrive by then. There must be a way."""
        leaves = arrives - (0 if self.traffic else int(self.seconds(origin, destination)))
        while self.arrival(leaves, origin, destination) > arrives:
            leaves -= 1
        return leaves

    def _seconds(self, origin: Place, destination: Place) -> float:
        seconds = self.network.seconds(origin, destination)
        return inf if seconds is None else seconds

    def _km(self, origin: Place, destination: Place) -> float:
        km = self.network.km(origin, destination)
        return inf if km is None else km

    def _arrival(self, leaves: float, origin: Place, destination: Place) -> float:
        seconds = self.seconds(origin, destination)
        if seconds == inf:
            return inf
        if self.traffic is None or abs(leaves) == inf:
            return leaves + seconds
        self.take_steps(10)
        time, left = int(leaves), Fraction(seconds)
        while True:
            factor, until = _factor_at(self.traffic, time)
            if until is None or time + left * factor <= until:
                return ceil(time + left * factor)
            time, left = until, left - (until - time) / factor


def _factor_at(traffic: Traffic, time: int) -> tuple[Fraction, int | None]:
    """Returns the factor at this time, and a later time until which it holds, or None if it holds for good."""
    factors = [Fraction(str(factor)) for factor in traffic.factors]
    if not traffic.is_daily:
        passed = bisect_right(traffic.starts, time)
        return [Fraction(1), *factors][passed], [*traffic.starts, None][passed]
    offset = datetime.fromtimestamp(max(time, 0), zone_from(traffic.zone)).utcoffset()
    local = time + (int(offset.total_seconds()) if offset else 0)
    if local < traffic.starts[0]:  # the daily factors begin on day 0
        factor, lasts = Fraction(1), traffic.starts[0] - local
    else:
        passed = bisect_right(traffic.starts, local % _DAY_S)
        factor, lasts = factors[passed - 1], [*traffic.starts, traffic.starts[0] + _DAY_S][passed] - local % _DAY_S
    return factor, time + min(lasts, _CLOCK_CHANGE_S - time % _CLOCK_CHANGE_S)
