"""Reads a scenario folder."""

import logging
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

from stp import errors
from stp.errors import InputError
from stp.formats.benchmarks.recognition import as_scenario, read_benchmark
from stp.formats.gtfs.reading import load_gtfs
from stp.formats.network import read_network
from stp.formats.request_times import request_times
from stp.formats.settings import Settings, read_settings, section
from stp.formats.table import (
    FORMAT_2_COLUMNS,
    TIME_COLUMNS,
    Row,
    Table,
    read_optional_table,
    read_table,
    refuse,
    set_aside,
    skipped_note,
)
from stp.formats.times import TimeReader, mixed_layouts
from stp.formats.traffic import read_traffic
from stp.model import Break, Event, Objective, Request, Scenario, SharedCost, Vehicle
from stp.model.clock import DAY_S
from stp.model.objective import check_vehicle_for
from stp.model.request import TIME_FIELDS, arrives_by, wanted_pickup
from stp.model.scenario import MOST_REQUESTS, EventChecker, booking_time, check_group, check_request, locate
from stp.model.traffic import Traffic
from stp.model.vehicle import MOST_VEHICLES, check_fleet, check_together, service_start
from stp.travel import Network, atlas_of

# The columns that may be absent or empty, each with the method of `Row` that reads it.
_VEHICLE_READERS = {
    **{"max_route_s": Row.duration, "cost_per_km": Row.number},
    **dict.fromkeys(["wheelchairs", "max_weight", "max_parties"], Row.whole),
    "skills": Row.skills,
}
REQUEST_READERS = {
    **{"max_ride_s": Row.duration, "service_s": Row.duration, "parcel": Row.flag, "assigned_to": Row.text},
    **dict.fromkeys(["passengers", "wheelchairs", "weight", "max_stops"], Row.whole),
    **dict.fromkeys(["fare", "detour_discount", "budget"], Row.number),
    **{"dropoff_service_s": Row.duration, "needs": Row.skills, "private": Row.flag, "group": Row.text},
}
_LONGEST_NIGHT_SHIFT_S = 18 * 3_600  # any longer, and an end before the start is more likely a slip
_EVENT_COLUMNS = ("vehicle", "seconds", "origin", "destination", *TIME_FIELDS[1:], *REQUEST_READERS)


def load_scenario(path: str | PathLike[str], *, bad_rows: str | PathLike[str] | None = None) -> Scenario:
    """Reads a scenario folder or a benchmark file of Cordeau, of Li and Lim, or of Sartori and Buriol.

    An `InputError` names each bad row's file, row, column and cause. With `bad_rows`, bad requests and events are
    skipped instead, and written to that file.
    """
    source = errors.path(path, "path")
    if source.is_file():
        return as_scenario(read_benchmark(source))
    return read_scenario(
        source, needs_requests=True, bad_rows=None if bad_rows is None else errors.path(bad_rows, "bad_rows")
    )


def read_scenario(folder: Path, needs_requests: bool, bad_rows: Path | None) -> Scenario:
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such scenario folder")
    settings = read_settings(folder / "scenario.toml")
    if "travel.osm" in settings:
        settings["travel.osm"] = folder / settings["travel.osm"]
    matrix, links = (path if path.exists() else None for path in (folder / "travel_times.csv", folder / "links.csv"))
    network, population = read_network(folder / "places.csv", matrix, settings, links)
    encoding, places = settings.get("encoding"), atlas_of(network).numbers
    is_format_1 = settings.get("format", 1) == 1

    def columns(*names: str) -> list[str]:
        """Returns the names that this format knows.

        In format 1, a folder may have columns of its own with the names that came later.
        """
        return [name for name in names if not (is_format_1 and name in (*FORMAT_2_COLUMNS, "dropoff_service_s"))]

    objective = _objective(settings)

    needs = {"profit": ["cost_per_km"], "shared_cost": ["cost_per_km"]}.get(str(objective), [])
    fleet = read_table(
        folder / "vehicles.csv",
        ["id", "start", "seats", "shift_start", "shift_end", *needs],
        columns("end", *_VEHICLE_READERS),
        encoding,
        MOST_VEHICLES,
    )
    needs = ["fare"] if objective == "profit" and not section(settings, "tariff").keys() - {"detour_discount"} else []
    bookings = (read_table if needs_requests else read_optional_table)(
        folder / "requests.csv",
        ["id", "booked_at", "origin", "destination", *needs],
        columns(*TIME_FIELDS[1:], *REQUEST_READERS),
        encoding,
        MOST_REQUESTS,
        ["dropoff_service_s"],
    )
    pauses = read_optional_table(
        folder / "breaks.csv", ["vehicle", "earliest", "latest", "duration_s"], ["place"], encoding, newer=["anywhere"]
    )
    event_table = read_optional_table(folder / "events.csv", ["event", "id"], ["at"], encoding, newer=_EVENT_COLUMNS)
    cells = chain.from_iterable(table.cells(*TIME_COLUMNS) for table in (bookings, fleet, pauses, event_table))
    times = TimeReader(cells, settings.get("time.zone"), settings.get("time.day_first"))
    for column in TIME_FIELDS if times.clock.spelling == "date" else ():
        if warning := mixed_layouts(dict.fromkeys(cell.partition(":")[0] for cell in bookings.cells(column))):
            logging.getLogger("stp").warning("%s, column %s: %s", bookings.path, column, warning)

    traffic = read_traffic(path, times.clock, encoding) if (path := folder / "traffic.csv").exists() else None
    shifts: dict[str, list[Vehicle]] = {}
    vehicles = fleet.convert(lambda row: _vehicle(row, network, traffic, times, objective, shifts))
    if not fleet.bad_rows:  # or the breaks of a bad vehicle would be blamed too
        vehicles = _with_breaks(vehicles, pauses, network, traffic, times)
    night_ends, names = _end_of_night(vehicles, times), set(fleet.cells("id")) | {vehicle.id for vehicle in vehicles}

    groups: dict[str, Request] = {}

    def request(row: Row) -> Request:
        given = {column: read(row, column) for column, read in REQUEST_READERS.items() if row.has(column)}
        row.text("booked_at")
        fields: dict[str, Any] = {
            "service_s": settings.get("defaults.service_s", 0),
            **request_times(row, times, 0 if night_ends and _reaches_morning(row, vehicles) else night_ends),
            **given,
        }
        made = Request(row.text("id"), row.place("origin", places), row.place("destination", places), **fields)
        locate(network, made)
        made = with_defaults(made, network, settings, "detour_discount" in given)
        check_request(network, names, made, objective)
        check_group(groups, made)
        return made

    requests = bookings.convert(request, "id")
    if fleet.bad_rows or pauses.bad_rows or bad_rows is None:
        refuse(fleet.bad_rows + pauses.bad_rows + bookings.bad_rows)
    if not vehicles:
        raise InputError(f"{fleet.path}: there are no vehicles")
    events = _events(
        event_table, EventChecker(network, vehicles, requests, objective), times, night_ends, requests, network
    )
    set_aside(bookings.bad_rows + event_table.bad_rows, bad_rows)
    about: dict[str, Any] = {
        "objective": objective,
        "events": events,
        "population": population,
        "horizon_s": settings.get("horizon_s"),
        "gtfs": load_gtfs(folder / settings["gtfs"]) if "gtfs" in settings else None,
        "assumptions": [*settings.get("assumptions", ()), *skipped_note(bookings.bad_rows + event_table.bad_rows)],
        "stop_s": settings.pop("defaults.stop_s", 0),
        "traffic": traffic,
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


def _vehicle(
    row: Row,
    network: Network,
    traffic: Traffic | None,
    times: TimeReader,
    objective: Objective,
    shifts: dict[str, list[Vehicle]],
) -> Vehicle:
    """Reads one shift of a vehicle, and adds it to `shifts`, which gathers the shifts of each id."""
    places = atlas_of(network).numbers
    given: dict[str, Any] = {column: read(row, column) for column, read in _VEHICLE_READERS.items() if row.has(column)}
    start = row.time("shift_start", times)
    end = row.time_after("shift_end", times, start, _LONGEST_NIGHT_SHIFT_S + 1)
    vehicle = Vehicle(
        row.text("id"),
        row.place("start", places),
        row.place("end", places) if row.has("end") else None,
        seats=row.whole("seats"),
        shift_start=start,
        shift_end=end,
        **given,
    )
    check_fleet(network, [vehicle], traffic)
    check_vehicle_for(objective, vehicle)
    check_together([*shifts.get(vehicle.id, ()), vehicle])
    shifts.setdefault(vehicle.id, []).append(vehicle)
    return vehicle


def _with_breaks(
    vehicles: Sequence[Vehicle], table: Table, network: Network, traffic: Traffic | None, times: TimeReader
) -> list[Vehicle]:
    """Returns the vehicles with the table's breaks, each of which goes to the shift in which it can start."""
    shifts, positions = list(vehicles), defaultdict(list)
    for position, vehicle in sorted(enumerate(vehicles), key=lambda one: one[1].shift_start):
        positions[vehicle.id].append(position)

    def add(row: Row) -> None:
        if not (own := positions.get(row.text("vehicle"))):
            raise InputError(f"there is no vehicle {row.text('vehicle')!r}", "vehicle")
        for position in own:
            shift = shifts[position]
            opens = row.time_after("earliest", times, shift.shift_start, _LONGEST_NIGHT_SHIFT_S)
            closes = row.time_after("latest", times, opens)
            if opens < shift.shift_end and closes >= shift.shift_start:
                break
        place = row.place("place", atlas_of(network).numbers) if row.has("place") else None
        pause = Break(opens, closes, row.duration("duration_s"), place, bool(row.optional(row.flag, "anywhere")))
        shift = replace(shift, breaks=(*shift.breaks, pause))
        check_fleet(network, [shift], traffic)
        shifts[position] = shift

    table.convert(add)
    return shifts


def _end_of_night(vehicles: Sequence[Vehicle], times: TimeReader) -> int:
    """Returns the time of day before which a time counts as after midnight.

    It is 0 unless service runs through midnight and there are no dates.
    """
    if not vehicles or times.clock.spelling != "hours":
        return 0
    opening, closing = service_start(vehicles), max(vehicle.shift_end for vehicle in vehicles)
    is_one_day = (
        opening < DAY_S <= closing < opening + DAY_S + DAY_S // 4
    )  # a night shift may overlap the next morning's
    return min(closing - DAY_S + 1, opening) if is_one_day else 0


def _reaches_morning(row: Row, vehicles: Sequence[Vehicle]) -> bool:
    """Tells whether a request's time window is still open when the first shift starts."""
    has_end = row.has("latest_pickup") and row.is_time_of_day("latest_pickup")
    return has_end and row.time_of_day("latest_pickup") > service_start(vehicles)


def _events(
    table: Table,
    checker: EventChecker,
    times: TimeReader,
    night_ends: int,
    requests: Sequence[Request],
    network: Network,
) -> list[Event]:
    by_id = {request.id: request for request in requests} if table.lines else {}

    def amended(row: Row) -> Request:
        """Returns the request as the row amends it. An empty cell leaves its field as the rows above have it."""
        if (name := row.text("id")) not in by_id:
            raise InputError(f"there is no request {name!r}", "id")
        given: dict[str, Any] = {
            column: read(row, column) for column, read in REQUEST_READERS.items() if row.has(column)
        }
        given |= {end: row.place(end, atlas_of(network).numbers) for end in ("origin", "destination") if row.has(end)}
        given |= request_times(row, times, night_ends)
        by_id[name] = replace(by_id[name], **given)
        return by_id[name]

    def event(row: Row) -> Event:
        at = row.time("at", times) if row.has("at") else None
        at = at + DAY_S if at is not None and 0 <= at < night_ends else at
        kind = row.text("event").casefold().replace("-", "_").replace(" ", "_")
        vehicle = row.optional(row.text, "vehicle") if kind == "assign" else None
        request, seconds = amended(row) if kind == "amend" else None, _delay(row) if kind == "delay" else None
        made = Event(at, kind, row.text("id"), request=request, vehicle=vehicle, seconds=seconds)
        checker.check(made)
        return made

    return table.convert(event)


def _delay(row: Row) -> int:
    return row.whole("seconds") if row.text("seconds").startswith(("-", "\N{MINUS SIGN}")) else row.duration("seconds")


def with_defaults(request: Request, network: Network, settings: Settings, has_discount: bool) -> Request:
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
