"""`stp export` writes a scenario's service as a feed for journey planners."""

import re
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
    phone: Annotated[str | None, Option(metavar="NUMBER", help="The number that riders call to book.")] = None,
    booking_url: Annotated[str | None, Option(metavar="URL", help="The page on which riders book.")] = None,
    zone: Annotated[str | None, Option(help="The time zone, if the scenario names none.")] = None,
    notice: Annotated[int, Option(metavar="MINUTES", help="How long ahead a ride must be booked.")] = 0,
) -> None:
    """Write a scenario's service as a GTFS-Flex feed."""
    from dataclasses import replace
    from datetime import date

    from stp.formats.gtfs.contacts import with_contacts
    from stp.formats.gtfs.describing import describe
    from stp.formats.gtfs.writing import feed_archive
    from stp.formats.output import write_files
    from stp.formats.time_zones import time_zone

    one_of(kind, "format", ["gtfs"])
    _check_link(url, "url")
    _check_link(booking_url, "booking-url")
    if phone is not None and sum(map(str.isdecimal, phone)) < 3:
        raise InputError(f"--phone must be a telephone number, not {phone!r}", "phone")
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
    own = {"agency_name": feed.agency, "agency_url": feed.url or _NO_URL} | feed.contacts.agency
    own |= shared.given(agency_name=agency or None, agency_url=url)
    feed = replace(feed, agency=own["agency_name"], url=own["agency_url"], contacts=feed.contacts._replace(agency=own))
    feed = with_contacts(feed, phone and phone.strip(), booking_url)
    out = out / "gtfs.zip" if out.is_dir() else out
    write_files(out.parent, {out.name: feed_archive(feed)})
    print(f"Wrote {out}: {len(feed.trips):,} trips in {len(feed.areas):,} zones or groups of stops, in {feed.zone}")
    lacks = {"--url": feed.url == _NO_URL, "--zone": feed.zone == "Etc/UTC"}
    if lacking := [flag for flag in lacks if lacks[flag]]:
        print(f"Before you publish it, set {' and '.join(lacking)}.")
    rules = feed.contacts.rules.values()
    if booking_url is None and any(
        rule.get("booking_url") == feed.url and "phone_number" not in rule for rule in rules
    ):
        print(f"Riders are sent to {feed.url} to book. For a number or another page, set --phone or --booking-url.")


def _check_link(link: str | None, option: str) -> None:
    if link is not None and not re.fullmatch(r"https?://[^\s/]\S*", link):
        raise InputError(f"--{option} must begin with https:// and have no spaces, not {link!r}", option)
