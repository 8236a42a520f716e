"""Reads a run's pages without a browser, and makes the days that they show."""

import base64
import gzip
import html
import json
import re
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import stp
from stp.model import Clock
from tests.worlds import LONG_LINE, ride, taxi

HOUR = 3_600
BERLIN = ZoneInfo("Europe/Berlin")


def text_of(page):
    """The words of a page, or of a piece of one, without its scripts and styles."""
    markup = page.read_text() if isinstance(page, Path) else page
    markup = re.sub(r"<(script|style)\b.*?</\1>", "", markup, flags=re.DOTALL)
    return html.unescape(re.sub(r"(<[^>]*>|\s)+", " ", markup))


def unpacked(page, name):
    packed = re.search(rf'<script id="{name}"[^>]*>([^<]*)', page.read_text())[1]
    return json.loads(gzip.decompress(base64.b64decode(packed)))


def saved(folder, vehicles, requests, events=(), network=LONG_LINE, **options):
    stp.simulate(stp.Scenario(network, vehicles, requests, events=events), "cheapest", **options).save(folder)
    return folder / "report.html"


def booked(name, origin, destination, at, **limits):
    return ride(
        name, origin, destination, at, within=600, **{"booked_at": 0, "service_s": 60, "private": True, **limits}
    )


def shift(name, start, from_hour, until_hour):
    return taxi(name, start, shift_start=from_hour * HOUR, shift_end=until_hour * HOUR)


def month(hours=(8, 12, 17), vans=3):
    """Thirty days from 10 March 2025, across the change of clocks, with a ride for each van at each of these hours."""
    midnights = [datetime(2025, 3, 10, tzinfo=BERLIN) + timedelta(days=day) for day in range(30)]

    def at(midnight, hour):
        return int((midnight + timedelta(hours=hour)).timestamp())

    shifts = [
        taxi(f"van {van}", shift_start=at(midnight, hours[0] - 1), shift_end=at(midnight, hours[-1] + 1))
        for midnight in midnights
        for van in range(vans)
    ]
    rides = [
        booked(f"{day}-{hour}-{van}", "A", "B", at(midnight, hour), assigned_to=f"van {van}", booked_at=at(midnight, 0))
        for day, midnight in enumerate(midnights)
        for hour in hours
        for van in range(vans)
    ]
    return stp.Scenario(LONG_LINE, shifts, rides, clock=Clock("date", zone=BERLIN))
