"""Finds where a log's rides begin and end, by its own coordinates."""

import logging
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from stp.errors import number
from stp.formats.coordinates import doubtful_points
from stp.formats.frames import Floats, Frame
from stp.formats.settings import Settings
from stp.importing.columns.headings import ENDS
from stp.importing.columns.layout import Layout
from stp.importing.columns.values import LogColumn
from stp.importing.reading import Reading
from stp.travel.atlas import LARGEST_KM

_PER_UNIT = {"degrees": 1, "microdegrees": 1e-6, "metres": 1e-3, "feet": 0.3048e-3, "km": 1}


class LogPlaces(NamedTuple):
    """Holds the places of a log.

    `points` are lat and lon, or else x and y in km. All places of a list that the user gave are kept, used or not.
    """

    names: pl.Series
    points: Floats
    is_geographic: bool
    is_given: bool = False
    population: Floats | None = None


def places_in_log(layout: Layout, settings: Settings) -> tuple[LogPlaces, list[Floats]]:
    """Returns the places that the log's coordinates give, and the number of the place at each end of each row."""
    frame, unit = layout.frame, unit_of(layout.roles["origin_lat"], layout.roles["origin_lon"], layout.reading)
    is_geographic = unit.endswith("degrees")
    ends = [read_points(layout, f"{end}_lat", f"{end}_lon", unit) for end in ENDS]
    if is_geographic and frame.is_good.any():
        check_points(frame, ends, [(f"{end}_lat", f"the {end}") for end in ENDS], settings)

    good = np.flatnonzero(frame.is_good)
    labels = [
        layout.texts(end) if end in layout.roles else pl.repeat(None, len(frame), dtype=pl.String, eager=True)
        for end in ENDS
    ]
    visits = pl.concat(
        pl.DataFrame(
            {
                "at": 2 * good + side,
                "name": labels[side].gather(good),
                "a": ends[side][good, 0],
                "b": ends[side][good, 1],
            }
        )
        for side in range(2)
    ).sort("at")
    visits = visits.with_columns(name=_spelled_alike(visits["name"], layout.reading))
    first = visits.with_row_index().select(pl.col("index").min().over("name", "a", "b")).to_series().to_numpy()
    is_new = first == np.arange(len(first))
    numbers = np.full(2 * len(frame), np.nan)
    numbers[visits["at"].to_numpy()] = (np.cumsum(is_new) - 1)[first]
    different = visits.filter(is_new)
    return LogPlaces(_told_apart(different), different.select("a", "b").to_numpy(), is_geographic), [
        numbers[::2],
        numbers[1::2],
    ]


def unit_of(lat: LogColumn, lon: LogColumn, reading: Reading) -> str:
    if reading.coordinates is not None:
        return reading.coordinates
    is_plain_axis = lat.has("north", "y") and not lat.has("lat")
    if lat.key.endswith("km"):
        return "km"
    if max(abs(lat.middle), abs(lon.middle)) <= 180:
        if is_plain_axis:
            reading.remark(
                "X and Y were read as longitude and latitude. If they are on a plane, pass --coordinates km."
            )
        return "degrees"
    is_scaled = not is_plain_axis and 10**7 <= abs(lat.middle) <= 9 * 10**7 and lat.mostly_like(r"-?\d+")
    unit = "microdegrees" if is_scaled else "metres"
    worded = "millionths of a degree" if is_scaled else "metres on a plane"
    reading.remark(f"The coordinates were read as {worded}. For another unit, such as feet, pass --coordinates.")
    return unit


def read_points(layout: Layout, lat: str, lon: str, unit: str) -> Floats:
    roles, most = ((lat, lon), 180) if unit.endswith("degrees") else ((lon, lat), LARGEST_KM)
    axes = []
    for role in roles:
        mark = layout.mark if layout.roles[role] in layout.columns else "."
        values = layout.frame.numbers(layout.texts(role, is_needed=True), role, mark) * _PER_UNIT[unit]
        layout.frame.check(values, np.abs(values) > most, role, partial(number, field=role, low=-most, high=most))
        axes.append(values.round(7) + 0.0)
    return np.column_stack(axes)


def check_points(frame: Frame, ends: Sequence[Floats], labels: Sequence[tuple[str, str]], settings: Settings) -> None:
    """Refuses the rows whose coordinates are certainly wrong, and warns of doubtful ones.

    `labels` has each end's column, and what to call it.
    """
    good, notices = np.flatnonzero(frame.is_good), list[str]()
    causes: list[dict[int, str]] = [{} for _ in ends]
    for position, cause, is_certain in doubtful_points(np.concatenate([end[good] for end in ends]), settings):
        side, at = position // len(good), int(good[position % len(good)])
        if is_certain:
            causes[side][at] = f"{labels[side][1]}: {cause}"
        elif len(notices) < 20:
            notices.append(f"{frame.path}, {frame.line(at).place}: {labels[side][1]}: {cause}")
    for (field, _), found in zip(labels, causes, strict=True):
        frame.refuse(np.isin(np.arange(len(frame)), list(found)), field, found.__getitem__)
    if notices:
        logging.getLogger("stp").warning("%s", "\n".join(notices))


def folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _spelled_alike(names: pl.Series, reading: Reading) -> pl.Series:
    """Gives names that differ only in case or spacing the first of their spellings."""
    firsts: dict[str, str] = {}
    spellings = {name: firsts.setdefault(folded(name), name) for name in names.drop_nulls().unique(maintain_order=True)}
    changed = {name: first for name, first in spellings.items() if name != first}
    remark_on_spellings(changed, reading)
    return names.replace(changed) if changed else names


def remark_on_spellings(changed: dict[str, str], reading: Reading) -> None:
    if changed:
        examples = ", ".join(f"{name!r} as {first!r}" for name, first in list(changed.items())[:5])
        reading.remark(f"Places: names that differ only in case or spacing were read as one ({examples}).")


def _told_apart(places: pl.DataFrame) -> pl.Series:
    """Returns a different name for each place.

    A place without a name is called by its coordinates. Where a name has several points, the later ones get numbers.
    """

    def six_decimals(axis: str) -> pl.Expr:
        return pl.col(axis).round(6).cast(pl.Decimal(18, 6)).cast(pl.String)

    names = places.select(name=pl.col("name").fill_null(six_decimals("a") + " " + six_decimals("b")))["name"]
    while len(later := (~names.is_first_distinct()).arg_true()):
        numbered = pl.format("{} ({})", "name", pl.int_range(2, pl.len() + 2).over("name"))
        names = names.scatter(later, names.gather(later).to_frame().select(numbered).to_series())
    return names
