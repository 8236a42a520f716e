"""Forecasts later requests from populations, past days and the requests seen so far."""

import copy
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from stp.fleet import Bools, Fleet, Floats, Ints, Ride, RideSpec
from stp.model.scenario import booking_time, locate
from stp.options import Options
from stp.travel import NEVER

# A request is a row of its booking time and the fields of `Ride`.
BOOKED, ORIGIN, OPENS, CLOSES = 0, 2, 4, 5
_TIMES = [BOOKED, OPENS, CLOSES, 6, 7]

REMEMBERED = 2_000
_POPULATION_COUNTS_AS = 200  # the populations together count as so many requests seen
_FEWEST_TO_SAMPLE, _MOST_IN_A_FUTURE = 15, 400
_BLUR_S = 2 * 3_600


class Future(NamedTuple):
    """Holds one sample of the requests to come within a period."""

    specs: list[RideSpec]
    is_short_notice: Bools  # whether each is booked only once service has started and the period has begun


class Forecast:
    """Estimates demand from the requests that it knows. It never changes: `having_seen` returns a new forecast."""

    def __init__(self, options: Options, fleet: Fleet) -> None:
        network = fleet.network
        self._opening = options.opening
        self._prior = np.zeros(len(network.places))
        for place, people in (options.population or {}).items():
            self._prior[fleet.atlas.find(place, "population")] = people
        self._prior *= _POPULATION_COUNTS_AS / (self._prior.sum() or 1)

        self._days, past = len(options.history), [np.empty((0, 1 + len(Ride._fields)), np.int64)]
        for day in options.history:
            for request in day.requests:
                locate(network, request)
            rows = np.array([(booking_time(r), *fleet.spec(r, 0).ride) for r in day.requests], np.int64)
            past.append(_moved_by(rows.reshape(-1, past[0].shape[1]), self._opening - day.opening))
        self._past = np.concatenate(past)
        self.known = self._past  # the requests of the past days, moved to today, and then today's

    def having_seen(self, requests: Sequence[tuple[int, Ride]]) -> "Forecast":
        rows = np.array([(now, *ride) for now, ride in requests], np.int64).reshape(-1, self._past.shape[1])
        today = np.concatenate([self.known[len(self._past) :], rows])[-REMEMBERED:]
        updated = copy.copy(self)
        updated.known = np.concatenate([self._past, today])
        return updated

    def origins(self) -> Floats:
        """Returns for each place a figure in proportion to how likely it is as the origin of a request."""
        counts = np.bincount(self.known[:, ORIGIN], minlength=len(self._prior)).astype(np.float64)
        counts[: len(self._prior)] += self._prior  # the places after those came as coordinates
        return counts

    def reaction_times(self) -> Ints:
        """Returns the seconds from booking to latest pickup of the known spontaneous requests, in rising order."""
        rows = self.known
        rows = rows[(rows[:, BOOKED] >= self._opening) & (rows[:, CLOSES] < NEVER)]
        return np.sort(rows[:, CLOSES] - rows[:, BOOKED])

    def futures(self, now: int, period: tuple[int, int], count: int, rng: np.random.Generator) -> Iterator[Future]:
        """Yields `count` samples of the requests to come whose pickups fall in the period, if any are expected."""
        pool, expected = self._like_past_days(now) if self._days else self._like_today(now, period[1], rng)
        wanted = np.maximum(pool[:, OPENS], pool[:, BOOKED])
        is_inside = (period[0] <= wanted) & (wanted <= period[1])
        inside = pool[is_inside]
        inside[:, OPENS] = wanted[is_inside]
        for _ in range(count if len(inside) else 0):
            size = min(rng.poisson(expected * len(inside) / len(pool)), _MOST_IN_A_FUTURE)
            rows = inside[rng.integers(len(inside), size=size)]
            specs = [RideSpec(Ride(*row[1:]), None) for row in rows.tolist()]
            yield Future(specs, rows[:, BOOKED] >= max(period[0], self._opening))

    def _like_past_days(self, now: int) -> tuple[Ints, float]:
        """Returns the past days' requests booked after this time of day, and how many of those a day had on average."""
        pool = self._past[self._past[:, BOOKED] > now]
        return pool, len(pool) / self._days

    def _like_today(self, now: int, until: int, rng: np.random.Generator) -> tuple[Ints, float]:
        """Returns requests to draw from, made from today's, and how many are expected.

        Bookings of the kind now being made go on at the rate so far: pre-bookings until service starts, and spontaneous
        requests until `until`.
        """
        seen, is_open = self.known, now >= self._opening
        seen = seen[(seen[:, BOOKED] >= self._opening) == is_open]
        if len(seen) < _FEWEST_TO_SAMPLE or now == seen[0, BOOKED]:
            return seen[:0], 0.0
        last = max(until, now) if is_open else self._opening - 1
        pool = seen[rng.integers(len(seen), size=REMEMBERED)]
        booked = rng.integers(now, last + 1, size=len(pool))
        pool = _moved_by(pool, booked - pool[:, BOOKED] if is_open else rng.integers(-_BLUR_S, _BLUR_S, len(pool)))
        pool[:, BOOKED] = booked
        return pool, (len(seen) - 1) * (last - now) / (now - seen[0, BOOKED])


def _moved_by(rows: Ints, seconds: Any) -> Ints:
    """Returns the requests with all their times later by so many seconds. An open end stays open."""
    times, moved = rows[:, _TIMES], rows.copy()
    moved[:, _TIMES] = np.where(np.abs(times) < NEVER, times + np.reshape(seconds, (-1, 1)), times)
    return moved
