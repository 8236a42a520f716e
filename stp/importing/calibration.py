"""Fits the travel model to the ride times that a log has observed.

A ride takes `stop_s`, plus its direct time multiplied by a factor for the hour. The fit has the least absolute error,
which a few forgotten meters or long detours cannot drag far.
"""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from stp.errors import InputError
from stp.formats.frames import Flags, Floats
from stp.formats.settings import Settings
from stp.importing.bookings import Log
from stp.importing.reading import counted
from stp.importing.travel import direct_seconds, straight_km
from stp.importing.zones import offsets_at
from stp.model.traffic import LEAST_FACTOR, MOST_FACTOR
from stp.options import MOST_NOISE

_FEWEST_RIDES, _FEWEST_IN_AN_HOUR, _MOST_RIDES = 20, 15, 60_000
_LONGEST_RIDE_S, _FASTEST_KMH = 4 * 3_600, 150  # beyond these, a time or a position was recorded wrongly
_STOPS_S = range(0, 601, 15)
_BLOCK_S = 600  # of which every third is held out, where there is only one day
_SIGMAS_PER_DEVIATION = 1.4826  # of a normal distribution, for its median absolute deviation


class Observed(NamedTuple):
    direct_s: Floats
    hour: np.ndarray
    ride_s: Floats
    is_held_out: Flags

    def part(self, chosen: Flags) -> "Observed":
        return Observed._make(column[chosen] for column in self)


class Fit(NamedTuple):
    stop_s: int
    factor: float  # on the direct times, over all hours
    by_hour: Floats  # the same, for each of the 24

    def ride_s(self, direct_s: Floats, hour: np.ndarray) -> Floats:
        return self.stop_s + direct_s * self.by_hour[hour]

    def error(self, rides: Observed) -> float:
        return float(np.abs(self.ride_s(rides.direct_s, rides.hour) - rides.ride_s).mean())


class Calibration(NamedTuple):
    fit: Fit
    noise: float
    account: str  # of the error, for the user


def hours_of(log: Log, times: Floats) -> np.ndarray:
    return ((times + offsets_at(times, log.clock.zone)) // 3_600 % 24).astype(int)


def calibrate(log: Log, settings: Settings) -> Calibration:
    rides, held_out = observed(log, settings)
    known, unseen = rides.part(~rides.is_held_out), rides.part(rides.is_held_out)
    fit = best_fit(known)
    ratios = np.log(known.ride_s / fit.ride_s(known.direct_s, known.hour))
    noise = _SIGMAS_PER_DEVIATION * float(np.median(np.abs(ratios - np.median(ratios))))
    before = Fit(settings["defaults.stop_s"], 1, np.ones(24)).error(unseen)
    account = (
        f"Calibration: fitted on {counted(len(known.ride_s), 'ride')}. On the {len(unseen.ride_s):,} "
        f"rides of {held_out}, "
        f"which it did not fit on, the mean error of a ride's time is {fit.error(unseen) / 60:.1f} min, against "
        f"{before / 60:.1f} min without it. Detours for other riders count as driving time."
    )
    return Calibration(fit, round(min(noise, MOST_NOISE), 2), account)


def observed(log: Log, settings: Settings) -> tuple[Observed, str]:
    """Returns the rides that went somewhere in a credible time, and says in words which of them are held out of the
    fit.
    """
    rides = usable_rides(log)
    direct, began = direct_seconds(log.places, rides, settings), rides["began"].to_numpy().astype(float)
    days = rides["day"].rank("dense").to_numpy() - 1
    if (count := int(days.max(initial=0)) + 1) > 1:
        is_held_out = days % 3 == 1
        held_out = f"{(count + 1) // 3} of its {count} days"
    else:
        is_held_out, held_out = began // _BLOCK_S % 3 == 1, "every third ten minutes of its only day"
    found = Observed(direct, hours_of(log, began), rides["took"].to_numpy().astype(float), is_held_out).part(direct > 0)
    if len(found.ride_s) < _FEWEST_RIDES or found.is_held_out.all() or not found.is_held_out.any():
        raise InputError(
            f"{log.layout.frame.path}: --calibrate needs at least {_FEWEST_RIDES} rides with real times, spread over "
            f"time, and this has {len(found.ride_s):,}",
            "calibrate",
        )
    return found, held_out


def usable_rides(log: Log) -> pl.DataFrame:
    """Returns the rides with credible real times, with columns for when each `began` and how long it `took`."""
    columns = log.rides.columns
    start = next((role for role in ("picked_up_at", "earliest_pickup") if role in columns), None)
    if "duration" not in columns and not (start and "dropped_off_at" in columns):
        raise InputError(
            f"{log.layout.frame.path}: --calibrate needs the real times of the rides; name them with --column "
            "picked_up_at=NAME and --column dropped_off_at=NAME, or with --column duration=NAME",
            "calibrate",
        )
    took = pl.col("duration") if "duration" in columns else pl.col("dropped_off_at") - pl.col(str(start))
    if "duration" not in columns and start != "picked_up_at":
        heading = log.layout.roles["earliest_pickup"].heading
        log.layout.reading.remark(f"Calibration: {heading} was taken as the real pickup (--column picked_up_at=NAME).")
    rides = log.rides.with_columns(began=pl.col(start or "wanted_at"), took=took)
    rides = rides.filter(pl.col("took").is_between(1, _LONGEST_RIDE_S) & pl.col("began").is_not_null())
    rides = rides.gather_every(max(math.ceil(len(rides) / _MOST_RIDES), 1))
    return rides.filter(straight_km(log.places, rides) * 3_600 <= _FASTEST_KMH * rides["took"].to_numpy())


def best_fit(rides: Observed) -> Fit:
    return min((_fit(rides, stop_s) for stop_s in _STOPS_S), key=lambda fit: fit.error(rides))


def _fit(rides: Observed, stop_s: int) -> Fit:
    """Fits the factors for a given dwell. An hour with few rides gets the factor of the whole day."""
    overall = _factor(rides, stop_s)
    hours = (rides.part(rides.hour == hour) for hour in range(24))
    by_hour = [_factor(own, stop_s) if len(own.ride_s) >= _FEWEST_IN_AN_HOUR else overall for own in hours]
    return Fit(stop_s, overall, np.array(by_hour))


def _factor(rides: Observed, stop_s: int) -> float:
    """Returns the factor with the least absolute error, which is the median of the rides' own, weighted by their
    length.
    """
    factors = (rides.ride_s - stop_s) / rides.direct_s
    median = np.quantile(factors, 0.5, weights=rides.direct_s, method="inverted_cdf")
    return float(np.clip(median, math.sqrt(LEAST_FACTOR), math.sqrt(MOST_FACTOR)))
