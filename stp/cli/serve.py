"""`stp serve` runs a service, and `stp token` manages who may call it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from stp.cli import options as shared
from stp.errors import InputError

if TYPE_CHECKING:
    from datetime import tzinfo

    from stp.formats.settings import Settings as WrittenSettings
    from stp.model import Scenario
    from stp.service.settings import Settings
    from stp.service.writer import Writer

_EXTRA = ("fastapi", "prometheus_client", "tzlocal", "uvicorn")


def serve(
    scenario: shared.ScenarioName = shared.BUILT_IN,
    db: Annotated[Path | None, Option(metavar="FILE", help="The service's file, which the first start makes.")] = None,
    port: Annotated[int, Option(help="0 takes any that is free.")] = 8000,
    host: Annotated[str, Option(help="The address to listen on. For any other, put TLS in front.")] = "127.0.0.1",
    zone: Annotated[str | None, Option(help="The time zone; by default the scenario's, or else the machine's.")] = None,
    strategy: Annotated[
        str, Option(help="first-fit, cheapest, cp, exact, anticipate, incremental or nearest.")
    ] = "exact",
    deadline: Annotated[float, Option(metavar="SECONDS", help="Wall-clock limit for a decision.")] = 3.0,
    hold_s: Annotated[int, Option(metavar="SECONDS", help="How long an offer is held.")] = 120,
    horizon_days: Annotated[int, Option(help="How far ahead rides can be booked.")] = 14,
    keep_days: Annotated[int, Option(help="Erase names, numbers and places so long after a ride.")] = 30,
    rate: Annotated[int, Option(help="The most calls a second with one token.")] = 500,
    backups: Annotated[Path | None, Option(metavar="DIR", help="Where backups go; by default FILE.backups.")] = None,
    tiles: shared.Tiles = None,
    demo: Annotated[
        bool, Option("--demo", help="Made-up callers and drivers on a faster clock. Nothing is kept.")
    ] = False,
    phone: Annotated[str | None, Option(metavar="NUMBER", help="The desk's number, for riders and drivers.")] = None,
) -> None:
    """Run a service: an API, a booking desk, and pages for drivers and riders."""
    from importlib.util import find_spec
    from tempfile import TemporaryDirectory

    if not all(map(find_spec, _EXTRA)):
        raise InputError("stp serve needs the extra serve: in a clone of stp, run pip install '.[serve]'")
    if (db is None) != demo:
        raise InputError(
            "a demo keeps no file, so leave out --db" if demo else "name the service's file with --db", "db"
        )
    from stp.formats.settings import read_settings
    from stp.service import server
    from stp.service.clock import WallClock
    from stp.service.settings import Settings

    area = shared.open_service(scenario)
    written = {} if shared.is_built_in(scenario) else read_settings(Path(scenario, "scenario.toml"))
    local = _zone(zone, written, area, shared.is_built_in(scenario))
    limits = deadline, hold_s, horizon_days, keep_days, rate
    settings = Settings(area, db or Path(), local, written, strategy, *limits, backups, tiles, phone)
    try:
        if not demo:
            return server.run(settings, WallClock(), host, port, _announce)
        with TemporaryDirectory() as folder:
            _run_demo(settings, Path(folder, "demo.db"), host, port)
    except KeyboardInterrupt:
        print("Stopped.")


def _zone(given: str | None, written: "WrittenSettings", area: "Scenario", is_built_in: bool) -> "tzinfo":
    import tzlocal

    from stp.formats.time_zones import time_zone

    if given is None and "time.zone" in written:
        return written["time.zone"]
    known = given or (area.gtfs.zone if area.gtfs else "Europe/Berlin" if is_built_in else None)
    try:
        return time_zone(known or tzlocal.get_localzone_name() or "UTC")
    except LookupError:
        raise InputError("the machine's time zone is not known; name one with --zone", "zone") from None


def _announce(writer: "Writer", address: str) -> None:
    from stp.service.store import tokens

    settings = writer.settings
    print(
        f"{settings.scenario.name} is served in the time zone {settings.zone}. The desk is at {address}/desk",
        flush=True,
    )
    with writer.file.reading() as db:
        if not tokens.listed(db):
            print(f"To get in, make a token: stp token --db {settings.file} --role desk", flush=True)


def _run_demo(settings: "Settings", file: Path, host: str, port: int) -> None:
    import time
    from dataclasses import replace

    from stp.service import demo, server
    from stp.service.clock import FastClock, day_of, on_day
    from stp.service.store.tokens import Caller, issue

    def begin(writer: "Writer", address: str) -> None:
        print(f"A demo with made-up callers, {demo.SPEED} times as fast as life. Ctrl-C ends it.")
        for caller in (Caller("desk", "demo"), Caller("driver", "demo", settings.scenario.vehicles[0].id)):
            token = writer.submit(lambda context, caller=caller: issue(context.db, caller)).result()  # type: ignore[misc]
            print(f"The {caller.role}: {address}/{caller.role}#{token}", flush=True)
        demo.Demo(writer).start()

    morning = on_day(day_of(int(time.time()), settings.zone), 8 * 3_600, settings.zone)
    settings = replace(settings, file=file, backups=None, hold_s=min(settings.hold_s * demo.SPEED, 3_600))
    server.run(settings, FastClock(morning, demo.SPEED), host, port, begin)


def token(
    db: Annotated[Path, Option(metavar="FILE", help="The service's file. The server may be running.")],
    role: Annotated[str | None, Option(help="desk, app or driver.")] = None,
    vehicle: Annotated[str | None, Option(metavar="ID", help="A driver's vehicle.")] = None,
    name: Annotated[str | None, Option(help="Signs its changes. Apps with one name share their bookings.")] = None,
    list_all: Annotated[bool, Option("--list", help="List the tokens instead.")] = False,
    revoke: Annotated[
        str | None, Option(metavar="NUMBER", help="Revoke a token instead: its number, or itself.")
    ] = None,
) -> None:
    """Make a token for a service, and print it. It cannot be shown again."""
    import sqlite3
    import sys
    from contextlib import closing

    from stp.service.store import tokens
    from stp.service.store.file import begin, open_file

    if [role is not None, list_all, revoke is not None].count(True) != 1:
        raise InputError("give one of --role, --list and --revoke")
    caller = None if role is None else tokens.checked_caller(role, name, vehicle)
    if not db.exists() and caller is None:
        raise InputError(f"{db}: there is no such file", "db")
    if not db.exists():
        print(f"{db} is new. Start the service with --db {db}.", file=sys.stderr)
    try:
        with closing(open_file(db)) as connection:
            if list_all:
                return _show_tokens(tokens.listed(connection))
            with connection:
                begin(connection)
                if revoke is not None:
                    tokens.revoke(connection, revoke)
                made = caller and tokens.issue(connection, caller)
    except sqlite3.Error as error:
        raise InputError(f"{db}: cannot be written: {error}", "db") from None
    print(made or "Revoked.")


def _show_tokens(listed: list[tuple[int, str, str, str | None, int, int | None]]) -> None:
    from datetime import date

    from stp.cli.display import show_table

    rows = (
        [str(key), role, name, vehicle or "", *(str(date.fromtimestamp(time)) if time else "" for time in times)]
        for key, role, name, vehicle, *times in listed
    )
    show_table(["Number", "Role", "Name", "Vehicle", "Made", "Revoked"], rows, labels=6)
