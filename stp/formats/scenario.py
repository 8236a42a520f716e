"""Reading a scenario folder."""

import math
from dataclasses import replace
from itertools import chain
from os import PathLike
from pathlib import Path

from stp.errors import InputError
from stp.formats.network import read_network
from stp.formats.settings import Settings, read_settings
from stp.formats.table import Row, read_optional_table, read_table, refuse
from stp.formats.times import TimeReader
from stp.model import Request, Scenario, Vehicle
from stp.model.request import TIME_FIELDS, arrives_by, wanted_pickup
from stp.model.scenario import booking_time, locate
from stp.model.vehicle import check_fleet
from stp.travel import Network

VEHICLE_COLUMNS = ("id", "start", "seats", "shift_start", "shift_end"), ("end", "max_route_s")
REQUEST_COLUMNS = (
    ("id", "booked_at", "origin", "destination"),
    (*TIME_FIELDS[1:], "max_ride_s", "service_s", "passengers"),
)


def load_scenario(folder: str | PathLike[str]) -> Scenario:
    """Reads a scenario folder. An `InputError` names each bad row's file, row, column and cause."""
    return read_scenario(Path(folder), needs_requests=True)


def read_scenario(folder: Path, needs_requests: bool) -> Scenario:
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such scenario folder")
    settings = read_settings(folder / "scenario.toml")
    network, population = read_network(folder, settings)
    fleet = read_table(folder / "vehicles.csv", *VEHICLE_COLUMNS, settings.get("encoding"))
    read_bookings = read_table if needs_requests else read_optional_table
    bookings = read_bookings(folder / "requests.csv", *REQUEST_COLUMNS, settings.get("encoding"))
    times = TimeReader(
        chain(bookings.cells(*TIME_FIELDS), fleet.cells("shift_start", "shift_end")),
        settings.get("time.zone"),
        settings.get("time.day_first"),
    )
    vehicles = fleet.convert(lambda row: _vehicle(row, network, times), unique="id")
    requests = bookings.convert(lambda row: _request(row, network, times, settings), unique="id")
    refuse(fleet.bad_rows + bookings.bad_rows)
    if not vehicles:
        raise InputError(f"{fleet.path}: there are no vehicles")
    return Scenario(
        network,
        vehicles,
        requests,
        name=settings.get("name", folder.resolve().name),
        objective=settings.get("objective", "served"),
        population=population,
        horizon_s=settings.get("horizon_s"),
        clock=times.clock,
        defaults={key.partition(".")[2]: value for key, value in settings.items() if key.startswith("defaults.")},
    )


def _vehicle(row: Row, network: Network, times: TimeReader) -> Vehicle:
    vehicle = Vehicle(
        row.text("id"),
        row.text("start"),
        row.optional(row.text, "end"),
        seats=row.whole("seats"),
        shift_start=row.time("shift_start", times),
        shift_end=row.time("shift_end", times),
        max_route_s=row.optional(row.duration, "max_route_s"),
    )
    check_fleet(network, [vehicle])
    return vehicle


def _request(row: Row, network: Network, times: TimeReader, settings: Settings) -> Request:
    request = Request(
        row.text("id"),
        row.text("origin"),
        row.text("destination"),
        booked_at=row.time("booked_at", times),
        **{field: row.time(field, times) for field in TIME_FIELDS[1:] if row.has(field)},
        max_ride_s=row.optional(row.duration, "max_ride_s"),
        service_s=row.duration("service_s") if row.has("service_s") else settings.get("defaults.service_s", 0),
        passengers=row.whole("passengers") if row.has("passengers") else 1,
    )
    locate(network, request)
    return with_defaults(request, network, settings)


def with_defaults(request: Request, network: Network, settings: Settings) -> Request:
    """Adds the default pickup window and ride limit, where the request has none of its own."""
    window, factor = settings.get("defaults.pickup_window_s"), settings.get("defaults.max_ride_factor")
    latest, limit = request.latest_pickup, request.max_ride_s
    if latest is None and window is not None and not arrives_by(request):
        latest = wanted_pickup(request, booking_time(request), 0) + window
    if limit is None and factor is not None:
        direct = network.seconds(request.origin, request.destination)
        limit = None if direct is None else math.floor(factor * direct + 1e-9)
    if (latest, limit) == (request.latest_pickup, request.max_ride_s):
        return request
    return replace(request, latest_pickup=latest, max_ride_s=limit)
