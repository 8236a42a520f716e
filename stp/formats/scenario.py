"""Reading a scenario folder."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

from stp import errors
from stp.errors import InputError
from stp.formats.cordeau import read_cordeau
from stp.formats.network import read_network
from stp.formats.request_times import request_times
from stp.formats.settings import Settings, read_settings, section
from stp.formats.table import TIME_COLUMNS, Row, Table, read_optional_table, read_table, refuse, set_aside
from stp.formats.times import TimeReader
from stp.model import Break, Event, Objective, Request, Scenario, SharedCost, Vehicle
from stp.model.clock import DAY_S
from stp.model.objective import check_vehicle_for
from stp.model.request import TIME_FIELDS, arrives_by, wanted_pickup
from stp.model.scenario import MOST_REQUESTS, EventChecker, booking_time, check_request, locate
from stp.model.vehicle import MOST_VEHICLES, check_fleet, service_start
from stp.travel import Network

# The columns that may be absent or empty, each with the method of `Row` that reads it.
_VEHICLE_READERS = {
    **{"end": Row.text, "max_route_s": Row.duration, "cost_per_km": Row.number},
    **dict.fromkeys(["wheelchairs", "max_weight", "max_parties"], Row.whole),
}
REQUEST_READERS = {
    **{"max_ride_s": Row.duration, "service_s": Row.duration, "parcel": Row.flag, "assigned_to": Row.text},
    **dict.fromkeys(["passengers", "wheelchairs", "weight", "max_stops"], Row.whole),
    **dict.fromkeys(["fare", "detour_discount", "budget"], Row.number),
}


def load_scenario(path: str | PathLike[str], *, bad_rows: str | PathLike[str] | None = None) -> Scenario:
    """Reads a scenario folder or a Cordeau file. An `InputError` names each bad row's file, row, column and cause.

    With `bad_rows`, bad requests and events are skipped instead, and written to that file.
    """
    source = errors.path(path, "path")
    if source.is_file():
        return read_cordeau(source)
    return read_scenario(
        source, needs_requests=True, bad_rows=None if bad_rows is None else errors.path(bad_rows, "bad_rows")
    )


def read_scenario(folder: Path, needs_requests: bool, bad_rows: Path | None) -> Scenario:
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such scenario folder")
    settings = read_settings(folder / "scenario.toml")
    if "travel.osm" in settings:
        settings["travel.osm"] = folder / settings["travel.osm"]
    matrix, encoding = folder / "travel_times.csv", settings.get("encoding")
    network, population = read_network(folder / "places.csv", matrix if matrix.exists() else None, settings)
    objective = _objective(settings)

    needs = {"profit": ["cost_per_km"], "shared_cost": ["cost_per_km"]}.get(str(objective), [])
    fleet = read_table(
        folder / "vehicles.csv",
        ["id", "start", "seats", "shift_start", "shift_end", *needs],
        [*_VEHICLE_READERS],
        encoding,
        MOST_VEHICLES,
    )
    needs = ["fare"] if objective == "profit" and not section(settings, "tariff").keys() - {"detour_discount"} else []
    bookings = (read_table if needs_requests else read_optional_table)(
        folder / "requests.csv",
        ["id", "booked_at", "origin", "destination", *needs],
        [*TIME_FIELDS[1:], *REQUEST_READERS],
        encoding,
        MOST_REQUESTS,
    )
    pauses = read_optional_table(
        folder / "breaks.csv", ["vehicle", "earliest", "latest", "duration_s"], ["place"], encoding
    )
    happenings = read_optional_table(folder / "events.csv", ["event", "id"], ["at"], encoding)
    cells = chain.from_iterable(table.cells(*TIME_COLUMNS) for table in (bookings, fleet, pauses, happenings))
    times = TimeReader(cells, settings.get("time.zone"), settings.get("time.day_first"))

    vehicles = fleet.convert(lambda row: _vehicle(row, network, times, objective), "id")
    if not fleet.bad_rows:  # or the breaks of a bad vehicle would be blamed too
        vehicles = _with_breaks(vehicles, pauses, network, times)
    night_ends, names = _end_of_night(vehicles, times), set(fleet.cells("id")) | {vehicle.id for vehicle in vehicles}

    def request(row: Row) -> Request:
        given = {column: read(row, column) for column, read in REQUEST_READERS.items() if row.has(column)}
        row.text("booked_at")
        fields: dict[str, Any] = {
            "service_s": settings.get("defaults.service_s", 0),
            **request_times(row, times, night_ends),
            **given,
        }
        made = Request(row.text("id"), row.text("origin"), row.text("destination"), **fields)
        locate(network, made)
        made = _with_defaults(made, network, settings, "detour_discount" in given)
        check_request(network, names, made, objective)
        return made

    requests = bookings.convert(request, "id")
    if fleet.bad_rows or pauses.bad_rows or bad_rows is None:
        refuse(fleet.bad_rows + pauses.bad_rows + bookings.bad_rows)
    if not vehicles:
        raise InputError(f"{fleet.path}: there are no vehicles")
    events = _events(happenings, EventChecker(vehicles, requests), times, night_ends)
    set_aside(bookings.bad_rows + happenings.bad_rows, bad_rows)
    about: dict[str, Any] = {
        "objective": objective,
        "events": events,
        "population": population,
        "horizon_s": settings.get("horizon_s"),
    }
    try:
        name = settings.get("name", folder.resolve().name)
        return Scenario(
            network, vehicles, requests, name=name, clock=times.clock, defaults=section(settings, "defaults"), **about
        )
    except InputError as error:
        raise InputError(f"{folder}: {error}", error.field) from None


def _objective(settings: Settings) -> Objective:
    if settings.get("objective") != "shared_cost":
        return settings.get("objective", "served")
    return SharedCost(
        **{key.replace("lambda", "lambda_"): value for key, value in section(settings, "shared_cost").items()}
    )


def _vehicle(row: Row, network: Network, times: TimeReader, objective: Objective) -> Vehicle:
    given: dict[str, Any] = {column: read(row, column) for column, read in _VEHICLE_READERS.items() if row.has(column)}
    start = row.time("shift_start", times)
    end = row.time_after("shift_end", times, start)
    vehicle = Vehicle(
        row.text("id"), row.text("start"), seats=row.whole("seats"), shift_start=start, shift_end=end, **given
    )
    check_fleet(network, [vehicle])
    check_vehicle_for(objective, vehicle)
    return vehicle


def _with_breaks(vehicles: Sequence[Vehicle], table: Table, network: Network, times: TimeReader) -> list[Vehicle]:
    by_id = {vehicle.id: vehicle for vehicle in vehicles}

    def add(row: Row) -> None:
        if (vehicle := by_id.get(row.text("vehicle"))) is None:
            raise InputError(f"there is no vehicle {row.text('vehicle')!r}", "vehicle")
        opens = row.time_after("earliest", times, vehicle.shift_start)
        pause = Break(
            opens, row.time_after("latest", times, opens), row.duration("duration_s"), row.optional(row.text, "place")
        )
        vehicle = replace(vehicle, breaks=(*vehicle.breaks, pause))
        check_fleet(network, [vehicle])
        by_id[vehicle.id] = vehicle

    table.convert(add)
    return list(by_id.values())


def _end_of_night(vehicles: Sequence[Vehicle], times: TimeReader) -> int:
    """Where service runs through midnight and there are no dates, earlier times of day than this are after it."""
    if not vehicles or times.clock.spelling != "hours":
        return 0
    opening, closing = service_start(vehicles), max(vehicle.shift_end for vehicle in vehicles)
    return closing - DAY_S + 1 if 0 <= closing - DAY_S < opening < DAY_S else 0


def _events(table: Table, checker: EventChecker, times: TimeReader, night_ends: int) -> list[Event]:
    def event(row: Row) -> Event:
        at = row.time("at", times) if row.has("at") else None
        at = at + DAY_S if at is not None and 0 <= at < night_ends else at
        made = Event(at, row.text("event").casefold().replace("-", "_").replace(" ", "_"), row.text("id"))
        checker.check(made)
        return made

    return table.convert(event)


def _with_defaults(request: Request, network: Network, settings: Settings, has_discount: bool) -> Request:
    """Adds what `[defaults]` and `[tariff]` give, where the request has nothing of its own."""
    added: dict[str, Any] = {}
    window, factor = settings.get("defaults.pickup_window_s"), settings.get("defaults.max_ride_factor")
    if request.latest_pickup is None and window is not None and not arrives_by(request):
        added["latest_pickup"] = wanted_pickup(request, booking_time(request), 0) + window
    if request.max_ride_s is None and factor is not None and not request.parcel:
        direct = network.seconds(request.origin, request.destination)
        added["max_ride_s"] = None if direct is None else math.floor(factor * direct + 1e-9)
    if request.max_stops is None and "defaults.max_stops" in settings and not request.parcel:
        added["max_stops"] = settings["defaults.max_stops"]
    if not has_discount and "tariff.detour_discount" in settings and not request.parcel:
        added["detour_discount"] = settings["tariff.detour_discount"]
    base, per_km = (settings.get(f"tariff.{'parcel_' * request.parcel}{part}") for part in ("base", "per_km"))
    if request.fare is None and (base, per_km) != (None, None):
        added["fare"] = (base or 0) + (per_km or 0) * (network.km(request.origin, request.destination) or 0)
    return replace(request, **added) if added else request
