"""stp import"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import stp
from stp.cli.options import BAD_ROWS, Out, Overwrite, SkipBadRows, StopS
from stp.errors import InputError, number, one_of, positive, whole


def import_log(
    log: Annotated[Path, Argument(metavar="LOG", help="A CSV or xlsx file with a booking on each row.")],
    out: Out = Path("scenario"),
    column: Annotated[
        list[str] | None,
        Option(metavar="OURS=THEIRS", help="Which column is which; may be repeated. OURS= means none."),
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
    zone: Annotated[str | None, Option(help="The time zone, such as Europe/Berlin.")] = None,
    ignore_offsets: Annotated[
        bool, Option("--ignore-offsets", help="Take times as local, whatever offset they have.")
    ] = False,
    day_first: Annotated[bool | None, Option("--day-first/--month-first", help="How to read 03/04/2025.")] = None,
    encoding: Annotated[str | None, Option(help="The code page, such as cp1250, if the file is not Unicode.")] = None,
    day: Annotated[str | None, Option(metavar="YYYY-MM-DD", help="Take only this day.")] = None,
    each_day: Annotated[bool, Option("--each-day", help="Write a scenario folder for each day.")] = False,
    day_starts: Annotated[str, Option(metavar="H:MM", help="Earlier rides belong to the day before.")] = "0:00",
    skip_bad_rows: SkipBadRows = False,
    overwrite: Overwrite = False,
    simulate: Annotated[
        str | None, Option(metavar="STRATEGY", help="Also replay it with this strategy, and write a report to DIR/run.")
    ] = None,
) -> None:
    """Make a scenario from a booking log."""
    from stp.cli.display import show_table
    from stp.cli.simulate import replay
    from stp.dispatch import STRATEGIES
    from stp.formats.network import read_network
    from stp.formats.output import check_writable
    from stp.formats.scenario_writer import check_free
    from stp.formats.table import refuse, set_aside
    from stp.formats.times import time_zone
    from stp.importing.bookings import Reading, read_bookings
    from stp.importing.scenarios import FleetPlan, by_day, make_scenario

    check_writable(out)
    if simulate is not None:
        one_of(simulate, "strategy", STRATEGIES)
    settings: dict[str, Any] = {"encoding": encoding, "travel.speed_kmh": positive(speed, "speed")}
    settings |= {"travel.osm": osm, "travel.max_snap_m": positive(max_snap, "max-snap")} if osm else {}
    settings["defaults.pickup_window_s"] = round(60 * number(window, "window", 0, 10**6))
    settings["defaults.max_ride_factor"] = number(ride_factor, "ride-factor", 1, 10**4)
    settings["defaults.stop_s"] = stop_s or 0
    counts = [
        None if count is None else whole(count, name, least, 10**5)
        for count, name, least in ((vehicles, "vehicles", 1), (seats, "seats", 1), (wheelchairs, "wheelchairs", 0))
    ]
    plan = FleetPlan(counts[0], counts[1], counts[2], _depot(depot), _shift(shift))
    reading = Reading(
        _columns(column or []),
        encoding,
        None if zone is None else time_zone(zone),
        day_first,
        ignore_offsets,
        _time_of_day(day_starts, "day-starts"),
        round(60 * number(notice, "notice", 0, 10**6)),
        whole(service, "service", 0),
    )
    known = None if places is None else read_network(places, None, settings)
    table, clock, entries = read_bookings(log, reading, known and known[0], settings)

    headings = table.header.cells
    dates = {ours: f"{headings[at]} + " for ours, at in table.dates.items()}
    show_table(
        ["Read as", "Column"], ([ours, dates.get(ours, "") + headings[at]] for ours, at in table.columns.items()), 2
    )
    if unused := ", ".join(filter(None, table.unknown_columns())):
        print(f"Not used: {unused}", flush=True)
    if table.bad_rows and not (skip_bad_rows and entries):
        refuse(
            table.bad_rows,
            "" if skip_bad_rows else f"To go on without them, pass --skip-bad-rows; they go to {BAD_ROWS}.",
        )
    if not (days := by_day(entries, clock, reading.day_starts)):
        raise InputError(f"{log}: there are no bookings in it")
    if day is not None:
        if day not in days:
            raise InputError(
                f"{log}: no ride is on {day}; its days run from {next(iter(days))} to {[*days][-1]}", "day"
            )
        days = {day: days[day]}

    parts = {out / name: [name] for name in days} if each_day else {out: list(days)}
    scenarios = {}
    for folder, names in parts.items():
        rides = sorted((entry for name in names for entry in days[name]), key=lambda entry: entry.line.row)
        title = f"{log.stem} {names[0]}" if each_day or day else log.stem
        scenarios[folder] = make_scenario(title, rides, names, clock, plan, known, settings)
        if not overwrite:
            check_free(scenarios[folder], folder)
    for folder, scenario in scenarios.items():
        stp.save_scenario(scenario, folder, overwrite=True)
        print(f"Wrote {len(scenario.requests):,} requests and {len(scenario.vehicles):,} vehicles to {folder}")
    set_aside(table.bad_rows, out / BAD_ROWS)
    if simulate is not None:
        replay(str(out), stp.Policy(), simulate, {}, out / "run")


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
