"""Reads the rides in a booking log, as columns."""

from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from stp.errors import InputError
from stp.formats.frames import Floats
from stp.formats.settings import Settings
from stp.importing.columns.layout import Layout
from stp.importing.columns.recognition import read_layout
from stp.importing.lookup import listed_places, looked_up, stops_of
from stp.importing.parties import read_durations, read_parties, read_terms
from stp.importing.places import LogPlaces, places_in_log
from stp.importing.reading import Reading
from stp.importing.times import WANTED_ROLES, first_given, read_times
from stp.importing.zones import offsets_at
from stp.model import Clock
from stp.model.clock import DAY_S, EPOCH
from stp.model.flex import Feed


class Log(NamedTuple):
    """Holds a booking log as it was understood.

    `rides` has the good rows: `id`, `origin` and `destination` as numbers of `places`, `wanted_at`, `day`, and the
    other roles that were found. The other rows are in the layout's frame.
    """

    layout: Layout
    clock: Clock
    places: LogPlaces
    rides: pl.DataFrame
    days: Floats  # of every row, good or not; NaN where it is not known

    def day_name(self, day: int) -> str:
        """Returns a day's date or, in a log without dates, its number from 1."""
        return date.fromordinal(EPOCH.toordinal() + day).isoformat() if self.clock.spelling == "date" else str(day + 1)


def read_bookings(
    path: Path, reading: Reading, places_path: Path | None, feed: Feed | None, settings: Settings, with_observed: bool
) -> Log:
    """Reads a booking log. If `with_observed` is set, it also reads when the rides really took place."""
    layout = read_layout(path, reading, needs_names=places_path is not None)
    ids = _ids(layout)
    times, clock = read_times(layout, with_observed)
    _check_order(layout, times)
    columns = times | read_parties(layout) | read_terms(layout)
    if with_observed and "duration" in layout.roles:
        columns["duration"] = read_durations(layout)
    places, (origins, destinations) = _places(layout, places_path, feed, settings)

    wanted = first_given(*(times[role] for role in WANTED_ROLES if role in times))
    days = (wanted + offsets_at(wanted, clock.zone) - reading.day_starts) // DAY_S
    columns |= {"origin": origins, "destination": destinations, "wanted_at": wanted, "day": days}
    rides = pl.DataFrame(columns, nan_to_null=True).with_columns(id=ids).filter(layout.frame.is_good)
    return Log(
        layout, clock, places, rides.cast(dict.fromkeys(columns.keys() - {"fare"}, pl.Int64), strict=False), days
    )


def _ids(layout: Layout) -> pl.Series:
    frame = layout.frame
    if "id" not in layout.roles:
        return (frame.sheets + " ").fill_null("") + "row " + frame.rows.cast(pl.String)
    ids = layout.texts("id", is_needed=True)
    if not (is_first := ids.is_first_distinct()).all():
        firsts = ids.to_frame("id").with_row_index().select(pl.col("index").min().over("id")).to_series()
        cause = "{!r} is repeated: it is in {} too (to number the rows instead, pass --column id=)"
        frame.refuse(~is_first.to_numpy(), "id", lambda at: cause.format(ids[at], frame.line(firsts[at]).place))
    return ids


def _check_order(layout: Layout, times: dict[str, Floats]) -> None:
    for earlier, later, cause in (
        ("earliest_pickup", "latest_pickup", "the window closes before it opens"),
        ("earliest_dropoff", "latest_dropoff", "the window closes before it opens"),
        ("booked_at", "cancelled_at", "it is cancelled before it is booked"),
    ):
        if earlier in times and later in times:
            layout.frame.refuse(np.less(times[later], times[earlier]), later, cause)


def _places(layout: Layout, path: Path | None, feed: Feed | None, settings: Settings) -> tuple[LogPlaces, list[Floats]]:
    if path is not None:
        places = listed_places(path, layout, settings)
    elif "origin_lat" in layout.roles:
        return places_in_log(layout, settings)
    elif feed is not None and any(area.stops for area in feed.areas.values()):
        places = stops_of(feed, layout)
    else:
        raise InputError(
            f"{layout.frame.path}: its places have no coordinates; give them in a file with --places, or name their "
            "columns, as in --column origin_lat=NAME",
            "places",
        )
    return places, looked_up(layout, places)
