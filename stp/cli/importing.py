"""Defines the command `stp import`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import stp
from stp.cli.options import BAD_ROWS, CostPerHour, CostPerKm, Gtfs, Out, Overwrite, SkipBadRows, StopS, given
from stp.errors import InputError, number, one_of, positive, whole

if TYPE_CHECKING:
    from stp.formats.table import BadRow
    from stp.importing.bookings import Log
    from stp.importing.columns.layout import Layout
    from stp.importing.scenarios import Supply


def import_log(
    log: Annotated[
        Path, Argument(metavar="LOG", help="A CSV, xlsx or Parquet file with a booking on each row; may be packed.")
    ],
    out: Out = Path("scenario"),
    column: Annotated[
        list[str] | None,
        Option(
            metavar="OURS=THEIRS",
            help="Which column is which, by heading or position; may be repeated. OURS= means none.",
        ),
    ] = None,
    places: Annotated[Path | None, Option(help="For a log with place names: a table like places.csv.")] = None,
    vehicles: Annotated[int | None, Option(help="By default, one for three rides of the busiest hour.")] = None,
    seats: Annotated[int | None, Option(help="By default 4, or the largest party.")] = None,
    wheelchairs: Annotated[
        int | None, Option(help="Wheelchair places; by default, the most that a party needs.")
    ] = None,
    depot: Annotated[
        str | None, Option(help="A place or LAT,LON. By default, vehicles start at the first pickups.")
    ] = None,
    shift: Annotated[
        str | None, Option(metavar="6:00-22:00", help="Each day's shift. By default, one for it all.")
    ] = None,
    notice: Annotated[float, Option(metavar="MINUTES", help="From booking to pickup, if the log does not say.")] = 0,
    window: Annotated[float, Option(metavar="MINUTES", help="The longest wait, if the log does not say.")] = 10,
    ride_factor: Annotated[float, Option(help="The ride limit, as a multiple of the direct time.")] = 1.5,
    service: Annotated[int, Option(metavar="SECONDS", help="For each pickup and each drop-off.")] = 60,
    stop_s: StopS = None,
    speed: Annotated[float, Option(metavar="KMH", help="On straight lines, where there is no map.")] = 30,
    osm: Annotated[Path | None, Option(help="An OpenStreetMap extract, for driving times on roads.")] = None,
    max_snap: Annotated[float, Option(metavar="METRES", help="How far a place may be from a road.")] = 500,
    private_cars: Annotated[bool, Option("--private-cars", help="Keep off roads that are open only to taxis.")] = False,
    calibrate: Annotated[
        bool, Option("--calibrate", help="Fit speed, traffic, stop time and noise to the log's real ride times.")
    ] = False,
    gtfs: Gtfs = None,
    cost_per_hour: CostPerHour = None,
    cost_per_km: CostPerKm = None,
    time_unit: Annotated[
        str | None, Option(help="Of times that are numbers: seconds, minutes, hours, hhmm, days, unix or unix-ms.")
    ] = None,
    coordinates: Annotated[str | None, Option(help="Their unit: degrees, microdegrees, metres, feet or km.")] = None,
    zone: Annotated[str | None, Option(help="The time zone, such as Europe/Berlin.")] = None,
    ignore_offsets: Annotated[
        bool, Option("--ignore-offsets", help="Take times as local, whatever offset they have.")
    ] = False,
    day_first: Annotated[bool | None, Option("--day-first/--month-first", help="How to read 03/04/2025.")] = None,
    encoding: Annotated[str | None, Option(help="The code page, such as cp1250, if the file is not Unicode.")] = None,
    day: Annotated[str | None, Option(metavar="YYYY-MM-DD", help="Take only this day.")] = None,
    each_day: Annotated[bool, Option("--each-day", help="Write a scenario folder for each day.")] = False,
    day_starts: Annotated[str, Option(metavar="H:MM", help="Earlier rides belong to the day before.")] = "0:00",
    keep_cancelled: Annotated[
        bool, Option("--keep-cancelled", help="Take trips whose status is cancelled as rides too.")
    ] = False,
    skip_bad_rows: SkipBadRows = False,
    overwrite: Overwrite = False,
    simulate: Annotated[
        str | None, Option(metavar="STRATEGY", help="Also replay it with this strategy, and write a report to DIR/run.")
    ] = None,
) -> None:
    """Make a scenario from a booking log."""
    from dataclasses import replace

    from stp.cli.simulate import replay
    from stp.formats.output import check_writable
    from stp.formats.time_zones import time_zone
    from stp.importing.bookings import read_bookings
    from stp.importing.calibration import calibrate as fitted
    from stp.importing.reading import COORDINATES, TIME_UNITS, Reading
    from stp.importing.scenarios import Supply

    check_writable(out)
    if simulate is not None:
        from stp.dispatch import STRATEGIES

        one_of(simulate, "strategy", STRATEGIES)
    settings: dict[str, Any] = {"travel.speed_kmh": positive(speed, "speed")}
    if osm:
        settings |= {"travel.osm": osm, "travel.max_snap_m": positive(max_snap, "max-snap")}
        settings["travel.private_cars"] = private_cars
    settings["defaults.pickup_window_s"] = round(60 * number(window, "window", 0, 10**6))
    settings["defaults.max_ride_factor"] = number(ride_factor, "ride-factor", 1, 10**4)
    settings["defaults.stop_s"] = stop_s or 0
    rates = given(cost_per_hour=cost_per_hour, cost_per_km=cost_per_km)
    settings |= {f"defaults.{name}": number(rate, name, 0) for name, rate in rates.items()}
    counts = [
        None if count is None else whole(count, name, least, 10**5)
        for count, name, least in ((vehicles, "vehicles", 1), (seats, "seats", 1), (wheelchairs, "wheelchairs", 0))
    ]
    feed = None if gtfs is None else stp.load_gtfs(gtfs)
    notice_s, service_s = round(60 * number(notice, "notice", 0, 10**6)), whole(service, "service", 0)
    supply = Supply(settings, notice_s, service_s, counts[0], counts[1], counts[2], _depot(depot), _shift(shift), feed)
    zone = zone or (feed.zone if feed else None)
    reading = Reading(
        _columns(column or []),
        encoding,
        None if zone is None else time_zone(zone),
        day_first,
        ignore_offsets,
        _time_of_day(day_starts, "day-starts"),
        time_unit and one_of(time_unit, "time-unit", TIME_UNITS),
        coordinates and one_of(coordinates.replace("meters", "metres"), "coordinates", COORDINATES),
        keep_cancelled,
    )

    read = read_bookings(log, reading, places, feed, settings, with_observed=calibrate)
    _show_layout(read.layout, calibrate)
    chosen = None if day is None else _day_named(read, day)
    bad_rows = _bad_rows(read, chosen, skip_bad_rows)
    if calibrate:
        supply = replace(supply, calibration=fitted(read, settings))
    _write(read, supply, chosen, each_day, bad_rows, out, overwrite)
    if simulate is not None:
        replay(str(out), stp.Policy(), simulate, {}, out / "run")


def _show_layout(layout: "Layout", calibrates: bool) -> None:
    from stp.cli.display import show_table
    from stp.importing.columns.headings import NAMES

    def label(column: Any) -> str:
        is_repeated = layout.frame.header.cells.count(column.heading) > 1
        return f"{column.heading} ({column.position + 1})" if is_repeated else column.heading

    roles = [(role, layout.roles[role]) for role in NAMES if role in layout.roles]
    observed = () if calibrates else ("picked_up_at", "dropped_off_at", "duration")
    dates = {role: f"{column.heading} + " for role, column in layout.dates.items()}
    rows = [[role, dates.get(role, "") + label(column)] for role, column in roles if role not in observed]
    show_table(["Read as", "Column"], rows, 2)
    if unused := ", ".join(column.heading for column in layout.unused() if column.heading):
        print(f"Not used: {unused}", flush=True)
    if real := ", ".join(layout.roles[role].heading for role in observed if role in layout.roles):
        print(f"Real times, which --calibrate would use: {real}", flush=True)


def _day_named(log: "Log", name: str) -> int:
    import numpy as np

    days = {log.day_name(day): day for day in np.unique(log.days[~np.isnan(log.days)]).astype(int).tolist()}
    if name not in days:
        _bad_rows(log, None, may_skip=bool(days))
        first, last = next(iter(days)), [*days][-1]
        raise InputError(f"{log.layout.frame.path}: no ride is on {name}; its days run from {first} to {last}", "day")
    return days[name]


def _bad_rows(log: "Log", day: int | None, may_skip: bool) -> list["BadRow"]:
    """Returns the bad rows that are on the day, or might be.

    It refuses them instead if they may not be skipped, or if no good row would be left.
    """
    import numpy as np

    from stp.formats.table import MOST_REPORTED, refuse

    frame = log.layout.frame
    counts = np.ones(len(frame), bool) if day is None else (log.days == day) | np.isnan(log.days)
    if not (may_skip and (frame.is_good & counts).any()):
        advice = "" if may_skip else f"To go on without them, pass --skip-bad-rows; they go to {BAD_ROWS}."
        refuse(frame.bad_rows(counts, MOST_REPORTED), advice, int((counts & ~frame.is_good).sum()))
    return frame.bad_rows(counts)


def _write(
    log: "Log", supply: "Supply", day: int | None, each_day: bool, bad_rows: list["BadRow"], out: Path, overwrite: bool
) -> None:
    """Writes the scenario folders. Nothing is written until every folder is known to be free."""
    from stp.cli.display import show_table
    from stp.formats.output import write_files
    from stp.formats.scenario_writer import check_free
    from stp.formats.table import set_aside, skipped_note
    from stp.importing.assumptions import assumed, vehicle_count
    from stp.importing.overview import implausible, overview
    from stp.importing.scenarios import folder_files, make_fleet

    rides = log.rides if day is None else log.rides.filter(day=day)
    parts = {day: rides}
    if each_day:
        parts = {own["day"][0]: own for own in rides.sort("day", maintain_order=True).partition_by("day")}
    folders, said = {}, dict[str, None]()
    for date, own in parts.items():
        fleet, name = make_fleet(log, own, supply), "" if date is None else log.day_name(date)
        notes = [*assumed(log, own, supply, fleet), *log.layout.reading.remarks, *skipped_note(bad_rows)]
        notes += implausible(log, own, vehicle_count(fleet))
        said |= dict.fromkeys(note for note in notes if not said or note.startswith("Warning"))
        folder, title = out / name if each_day else out, f"{log.layout.frame.path.stem} {name}".strip()
        folders[folder] = folder_files(log, own, supply, fleet, title, notes, folder), len(own), vehicle_count(fleet)
        if not overwrite:
            check_free(folders[folder][0], folder)

    show_table(["Understood", ""], overview(log, rides), 2)
    print("Assumed, and kept in scenario.toml:", *(f"- {note}" for note in said), "", sep="\n")
    for folder, (files, requests, vehicles) in folders.items():
        write_files(folder, files)
        print(f"Wrote {requests:,} requests and {vehicles:,} vehicles to {folder}")
    set_aside(bad_rows, out / BAD_ROWS)


def _columns(pairs: list[str]) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair:
            raise InputError(f"--column takes ours=theirs, such as origin=From, not {pair!r}", "column")
    return {ours.strip(): theirs.strip() for ours, _, theirs in (pair.partition("=") for pair in pairs)}


def _depot(text: str | None) -> str | tuple[float, float] | None:
    try:
        lat, lon = map(float, (text or "").split(","))
    except ValueError:
        return text
    return lat, lon


def _time_of_day(text: str, option: str) -> int:
    from stp.formats.times import TimeReader, is_time_of_day

    if not is_time_of_day(text.strip()):
        raise InputError(f"--{option} takes times such as 6:00, not {text!r}", option)
    return TimeReader([text.strip()]).seconds(text.strip(), option)


def _shift(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    start, end = (_time_of_day(part, "shift") for part in text.partition("-")[::2])
    return start, end + 86_400 * (end <= start)
