"""Supplies what a log lacks, and writes it as a scenario folder."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from stp.errors import InputError, suggestion
from stp.formats.frames import frame_text
from stp.formats.scenario_writer import REQUEST_COLUMNS, Files, scenario_files
from stp.formats.settings import Settings, section
from stp.importing.bookings import Log
from stp.importing.calibration import Calibration, hours_of
from stp.importing.overview import used_places
from stp.importing.travel import direct_seconds, network_of
from stp.importing.zones import from_local, spelled
from stp.model import Scenario, Vehicle
from stp.model.clock import DAY_S
from stp.model.flex import Feed
from stp.model.request import TIME_FIELDS
from stp.model.vehicle import MOST_VEHICLES
from stp.travel.atlas import Point

RIDES_PER_VEHICLE_HOUR = 3

_BEFORE_S, _AFTER_S = 1_800, 3 * 3_600
_ARRIVE_BY_NOTICE_S = 7_200  # time to get there, for a rider who named only an arrival
_DEPOT = "depot"
_FEW = 500  # places, which are enough to check a feed against and to suggest a name from


@dataclass(frozen=True)
class Supply:
    """Holds what the log does not say. A value of None is made up from the rides."""

    settings: Settings
    notice_s: int
    service_s: int
    vehicles: int | None = None
    seats: int | None = None
    wheelchairs: int | None = None
    depot: str | Point | None = None
    shift: tuple[int, int] | None = None  # seconds from the day's midnight
    feed: Feed | None = None
    calibration: Calibration | None = None

    @property
    def speed_kmh(self) -> float:
        speed = self.settings["travel.speed_kmh"]
        return speed if self.calibration is None else round(speed / self.calibration.fit.factor, 1)


def make_fleet(log: Log, rides: pl.DataFrame, supply: Supply) -> list[Vehicle]:
    wanted = rides["wanted_at"].to_numpy()
    busiest = np.unique(wanted // 3_600, return_counts=True)[1].max()
    count = supply.vehicles or min(math.ceil(busiest / RIDES_PER_VEHICLE_HOUR), MOST_VEHICLES)
    seats = supply.seats or max(4, int(rides["passengers"].to_numpy().max()))
    wheelchairs = int(rides["wheelchairs"].to_numpy().max()) if supply.wheelchairs is None else supply.wheelchairs
    depot = _DEPOT if isinstance(supply.depot, tuple) else supply.depot
    first_origins = log.places.names.gather(rides["origin"].gather(np.argsort(wanted, kind="stable")[:count])).to_list()
    shifts = [(int(wanted.min()) - _BEFORE_S, int(wanted.max()) + _AFTER_S)]
    if supply.shift is not None:
        shifts = [_on_day(log, day, supply.shift) for day in rides["day"].unique().sort()]
    if count * len(shifts) > MOST_VEHICLES:
        raise InputError(f"that makes more than {MOST_VEHICLES:,} shifts; pass --day or --each-day", "shift")
    return [
        Vehicle(
            f"v{number + 1}",
            depot or first_origins[number % len(first_origins)],
            depot,
            seats=seats,
            wheelchairs=wheelchairs,
            shift_start=start,
            shift_end=end,
        )
        for start, end in shifts
        for number in range(count)
    ]


def _on_day(log: Log, day: int, shift: tuple[int, int]) -> tuple[int, int]:
    start, end = from_local(np.array(shift, float) + day * DAY_S, log.clock.zone)[0]
    return int(start), int(end)


def folder_files(
    log: Log,
    rides: pl.DataFrame,
    supply: Supply,
    fleet: Sequence[Vehicle],
    name: str,
    assumptions: Sequence[str],
    folder: Path,
) -> Files:
    """Returns the files of the scenario folder.

    A scenario without requests gives the small files, and the large ones are written from the columns.
    """
    places = _places(log, rides, supply)
    starts = places.filter(pl.col("name").is_in([vehicle.start for vehicle in fleet]) | (pl.int_range(pl.len()) < _FEW))
    points = {name: (first, second) for name, first, second, *_ in starts.iter_rows()}
    if isinstance(supply.depot, str) and supply.depot not in points:
        raise InputError(f"the depot {supply.depot!r} is not a known place{suggestion(supply.depot, points)}", "depot")
    settings = supply.settings | {"travel.speed_kmh": supply.speed_kmh}
    defaults, traffic = section(settings, "defaults"), None
    if (calibration := supply.calibration) is not None:
        defaults |= {"stop_s": calibration.fit.stop_s, "noise": calibration.noise}
        factors = calibration.fit.by_hour / (1 if "travel.osm" in settings else calibration.fit.factor)
        traffic = {3_600 * hour: round(factor, 3) for hour, factor in enumerate(factors.tolist())}
    outline = Scenario(
        network_of(points, log.places.is_geographic, settings),
        fleet,
        [],
        name=name,
        clock=log.clock,
        stop_s=defaults.pop("stop_s"),
        defaults=defaults,
        traffic=traffic,
        gtfs=supply.feed,
        assumptions=assumptions,
    )
    requests = _requests(log, rides, supply)
    large = {"places.csv": frame_text(places), "events.csv": _events(log, requests)}
    return scenario_files(outline, folder) | large | {"requests.csv": _requests_text(log, requests)}


def _places(log: Log, rides: pl.DataFrame, supply: Supply) -> pl.DataFrame:
    known = log.places
    axes = ("lat", "lon") if known.is_geographic else ("x_km", "y_km")
    places = pl.DataFrame({"name": known.names, axes[0]: known.points[:, 0], axes[1]: known.points[:, 1]})
    if known.population is not None and not np.isnan(known.population).all():
        places = places.with_columns(population=pl.Series(known.population, nan_to_null=True).cast(pl.Int64))
    if not known.is_given:
        is_kept = (known.names == (supply.depot if isinstance(supply.depot, str) else "")).to_numpy(writable=True)
        is_kept[used_places(rides)] = True
        places = places if is_kept.all() else places.filter(is_kept)
    if not isinstance(supply.depot, tuple):
        return places
    if known.is_given:
        raise InputError("with --places, the depot is one of their names", "depot")
    depot = pl.DataFrame([(_DEPOT, *supply.depot)], places.schema, orient="row")
    return pl.concat([places.filter(pl.col("name") != _DEPOT), depot])


def _requests(log: Log, rides: pl.DataFrame, supply: Supply) -> pl.DataFrame:
    optional = (*TIME_FIELDS, "max_ride_s", "service_s", "fare", "cancelled_at", "no_show")
    rides = rides.with_columns(pl.lit(None, pl.Int64).alias(role) for role in optional if role not in rides.columns)
    arrives_by = pl.col("earliest_pickup").is_null() & pl.col("latest_pickup").is_null()
    booked_at = pl.col("wanted_at") - supply.notice_s - _ARRIVE_BY_NOTICE_S * arrives_by.cast(pl.Int64)
    if supply.calibration is not None:  # a limit on the direct time alone would leave no room for stops and traffic
        hours = hours_of(log, rides["wanted_at"].to_numpy())
        usual = supply.calibration.fit.ride_s(direct_seconds(log.places, rides, supply.settings), hours)
        limits = pl.Series(usual * supply.settings["defaults.max_ride_factor"], nan_to_null=True).ceil().cast(pl.Int64)
        rides = rides.with_columns(pl.col("max_ride_s").fill_null(limits))
    return rides.with_columns(
        pl.col("booked_at").fill_null(booked_at),
        pl.col("service_s").fill_null(supply.service_s),
        origin=log.places.names.gather(rides["origin"]),
        destination=log.places.names.gather(rides["destination"]),
    )


def _requests_text(log: Log, requests: pl.DataFrame) -> bytes:
    is_used = {"wheelchairs": requests["wheelchairs"].sum() > 0, "fare": requests["fare"].is_not_null().any()}
    columns = [*REQUEST_COLUMNS, *(column for column, used in is_used.items() if used)]
    times = {field: spelled(requests[field].cast(pl.Float64).to_numpy(), log.clock) for field in TIME_FIELDS}
    return frame_text(requests.select(columns).with_columns(**times))


def _events(log: Log, requests: pl.DataFrame) -> bytes | None:
    is_cancelled = pl.col("cancelled_at").is_not_null()
    events = requests.filter(is_cancelled | (pl.col("no_show") == 1)).select(
        at=pl.when(is_cancelled).then(pl.max_horizontal("cancelled_at", "booked_at")).cast(pl.Float64),
        event=pl.when(is_cancelled).then(pl.lit("cancel")).otherwise(pl.lit("no_show")),
        id="id",
    )
    return frame_text(events.with_columns(at=spelled(events["at"].to_numpy(), log.clock))) if len(events) else None
