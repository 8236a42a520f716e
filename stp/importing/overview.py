"""Tells the user what was understood of a log, and what in it is implausible."""

import numpy as np
import polars as pl

from stp.formats.frames import Floats
from stp.importing.bookings import Log
from stp.importing.reading import counted
from stp.importing.travel import straight_km
from stp.travel.globe import rough_km

_NO_LENGTH_KM, _LONG_KM = 0.01, 150
_SHORT_DAY_S = 3_600
_LONG_GAP_DAYS = 366
_MOST_A_DAY = {"hours": 30, "minutes": 1_800, "hhmm": 2_400}  # the largest number that each unit would give


def overview(log: Log, rides: pl.DataFrame) -> list[tuple[str, str]]:
    """Returns an overview of the rides as labels, each with its figures."""
    per_day, km = rides["day"].value_counts()["count"].to_numpy(), straight_km(log.places, rides)
    days, times = rides["day"].to_numpy(), rides["wanted_at"].to_numpy()
    people, width, height = rides["passengers"].to_numpy(), *extent_km(log, rides)
    first, last = (log.day_name(int(day)) for day in (days.min(), days.max()))
    return [
        ("Rides", f"{len(rides):,}, from {log.clock.spell(int(times.min()))} to {log.clock.spell(int(times.max()))}"),
        ("Days", f"{len(per_day):,} with rides, from {first} to {last}" if first != last else f"1 ({first})"),
        ("Rides a day", f"{per_day.mean():,.0f} on average, from {per_day.min():,} to {per_day.max():,}"),
        ("Area", f"{width:,.1f} km by {height:,.1f} km, with {counted(len(used_places(rides)), 'place')}"),
        (
            "Ride lengths",
            f"median {np.median(km):,.1f} km, from {km.min():,.1f} to {km.max():,.1f} km, in a straight line",
        ),
        ("Parties", f"{people.mean():.2f} people on average, and at most {people.max():,}"),
        ("Wheelchairs", f"in {counted(int((rides['wheelchairs'] > 0).sum()), 'ride')}"),
    ]


def used_places(rides: pl.DataFrame) -> np.ndarray:
    return np.flatnonzero(np.bincount(rides.select("origin", "destination").to_numpy().ravel()))


def extent_km(log: Log, rides: pl.DataFrame) -> tuple[float, float]:
    """Returns the extent of the rides' places from west to east, and from south to north."""
    points = log.places.points[used_places(rides)]
    if not log.places.is_geographic:
        return float(np.ptp(points[:, 0])), float(np.ptp(points[:, 1]))
    km_per_degree = float(rough_km(np.zeros(2), np.array([1.0, 0.0])))
    degrees_wide = min(np.ptp(points[:, 1]), np.ptp(points[:, 1] % 360))
    width = km_per_degree * degrees_wide * np.cos(np.radians(points[:, 0].mean()))
    return float(width), float(km_per_degree * np.ptp(points[:, 0]))


def implausible(log: Log, rides: pl.DataFrame, vehicles: int) -> list[str]:
    km = straight_km(log.places, rides)
    found = [_short_span(log), _long_gap(log, rides), _large_fleet(log, rides, vehicles), *_odd_lengths(km)]
    if "booked_at" in rides.columns and (late := int((rides["booked_at"] > rides["wanted_at"] + 600).sum())):
        found.append(f"Rides booked more than ten minutes after the time that they ask for: {late:,}.")
    if (largest := int(rides["passengers"].to_numpy().max())) > 16:
        found.append(f"The largest party has {largest:,} people. Check which column was read as passengers.")
    if len(rides) > 50 and rides["wanted_at"].n_unique() <= rides["day"].n_unique():
        found.append("All rides of a day want to leave at the same moment. Check which column was read as the time.")
    return [f"Warning: {sentence}" for sentence in found if sentence]


def _odd_lengths(km: Floats) -> list[str]:
    found = []
    if none := int((km < _NO_LENGTH_KM).sum()):
        found.append(f"Rides of no length, which end where they begin: {none:,} of {len(km):,}.")
    if long := int((km > _LONG_KM).sum()):
        found.append(f"Rides of more than {_LONG_KM} km: {long:,} of {len(km):,}. Check the coordinates.")
    return found


def _long_gap(log: Log, rides: pl.DataFrame) -> str:
    """Returns a warning if more than a year passes without a ride, or else no text."""
    days = rides["day"].unique().sort().to_numpy()
    if len(days) < 2 or np.diff(days).max() <= _LONG_GAP_DAYS:
        return ""
    at = int(np.diff(days).argmax())
    last, next_one = (log.day_name(int(day)) for day in days[at : at + 2])
    return f"There is no ride between {last} and {next_one}. Check that the dates were read rightly."


def _short_span(log: Log) -> str:
    """Returns a warning if the whole log's times are bare numbers within a day's first hour, or else no text."""
    if log.clock.spelling == "date" or log.layout.reading.time_unit:
        return ""
    wanted = next(
        log.layout.roles[role] for role in log.layout.roles if role.endswith(("pickup", "dropoff", "booked_at"))
    )
    of_day = log.rides["wanted_at"].to_numpy() % 86_400
    if not wanted.numbers or of_day.max() >= _SHORT_DAY_S:
        return ""
    unit = next((unit for unit, most in _MOST_A_DAY.items() if max(wanted.numbers) <= most), "minutes")
    return (
        f"Times were read as seconds, so the rides span only {np.ptp(of_day) / 60:,.0f} minutes, just after midnight. "
        f"If they are in another unit, name it, as in --time-unit {unit}."
    )


def _large_fleet(log: Log, rides: pl.DataFrame, vehicles: int) -> str:
    width, height = extent_km(log, rides)
    busiest_day = int(rides["day"].value_counts()["count"].to_numpy().max())
    if vehicles <= 20 or (vehicles <= busiest_day and vehicles <= 3 * max(width * height, 10)):
        return ""
    return (
        f"A fleet of {vehicles:,} is large for {width:,.0f} km by {height:,.0f} km and {busiest_day:,} rides a day. "
        "Check that the times and the days were read rightly, and set --vehicles."
    )
