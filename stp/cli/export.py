"""`stp export` writes a scenario's service as a feed for journey planners."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from stp.cli import options as shared
from stp.errors import InputError, one_of, whole

_NO_URL = "https://example.org"


def export(
    kind: Annotated[str, Argument(metavar="FORMAT", help="gtfs")],
    scenario: shared.ScenarioName = shared.BUILT_IN,
    out: Annotated[Path, Option(metavar="FILE", help="The zip archive to write.")] = Path("gtfs.zip"),
    agency: Annotated[str | None, Option(help="The operator's name; by default the scenario's.")] = None,
    url: Annotated[str | None, Option(help="The operator's website.")] = None,
    zone: Annotated[str | None, Option(help="The time zone, if the scenario names none.")] = None,
    notice: Annotated[int, Option(metavar="MINUTES", help="How long ahead a ride must be booked.")] = 0,
) -> None:
    """Write a scenario's service as a GTFS-Flex feed."""
    from dataclasses import replace
    from datetime import date

    from stp.formats.gtfs.describing import describe
    from stp.formats.gtfs.writing import feed_archive
    from stp.formats.output import write_files
    from stp.formats.times import time_zone

    one_of(kind, "format", ["gtfs"])
    if url is not None and not url.startswith(("http://", "https://")):
        raise InputError(f"--url must begin with https://, not {url!r}", "url")
    day = shared.open_service(scenario)
    if zone is not None:
        time_zone(zone)
    if day.gtfs is None:
        known = getattr(day.clock.zone, "key", "Europe/Berlin" if shared.is_built_in(scenario) else "Etc/UTC")
        feed = describe(day, day.name, _NO_URL, zone or known, whole(notice, "notice", 0, 10**5), date.today())
    elif notice or zone:
        raise InputError("the scenario has a feed of its own, which sets the notice and the time zone", "gtfs")
    else:
        feed = day.gtfs
    feed = replace(feed, agency=agency or feed.agency, url=url or feed.url or _NO_URL)
    out = out / "gtfs.zip" if out.is_dir() else out
    write_files(out.parent, {out.name: feed_archive(feed)})
    print(f"Wrote {out}: {len(feed.trips):,} trips in {len(feed.areas):,} zones or groups of stops, in {feed.zone}")
    if lacking := [
        flag for flag, lacks in (("--url", feed.url == _NO_URL), ("--zone", feed.zone == "Etc/UTC")) if lacks
    ]:
        print(f"Before you publish it, set {' and '.join(lacking)}.")
