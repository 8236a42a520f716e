"""Holds a scenario's assumptions to what a run really used.

`stp import` keeps its assumptions as sentences (importing/assumptions.py), which a what-if or an edited file can make
untrue. Such sentences are known here by their wording. A sentence of the user's own is left as it is.
"""

import math
import re
from collections.abc import Callable, Mapping

from stp.model.request import TIME_FIELDS
from stp.model.scenario import booking_time, driving_of
from stp.report.conditions import agency_of, noise_of, window_of
from stp.report.record import RunRecord
from stp.report.wording import time_label

_NUMBER = r"(\d+(?:\.\d+)?(?:e\+\d+)?)"
_WHOM = r"(every|\d[\d,]*) rides?"
_ARRIVE_BY_NOTICE_S = 7_200  # which the import adds for a rider who names only an arrival
_ROUNDING = 0.03  # the share by which a ratio of two rounded factors may be off


def assumptions_as_run(record: RunRecord, conditions: Mapping[str, str]) -> list[str]:
    """Returns the scenario's assumptions, in which the run's own `conditions` replace each that did not hold."""
    lines = []
    for line in record.scenario.assumptions:
        topic = line.partition(":")[0]
        if _holds(record, line):
            lines.append(line)
        elif topic in conditions:
            lines.append(f"{topic}: in this run, {conditions[topic]}.")
    speeds = [line for line in lines if line.startswith("Speed:")]
    if speeds and noise_of(record) and not any("noise" in line for line in speeds):
        lines.append(f"Legs: in this run, {conditions['Legs']}.")
    return lines


def _holds(record: RunRecord, line: str) -> bool:
    return all(check(record, *found.groups()) for pattern, check in _CLAIMS if (found := re.search(pattern, line)))


def _covers(record: RunRecord, whom: str, count: int) -> bool:
    return count >= (len(record.scenario.requests) if whom == "every" else int(whom.replace(",", "")))


def _has_notice(record: RunRecord, whom: str, minutes: str) -> bool:
    notice = round(60 * float(minutes))
    count = 0
    for request in record.scenario.requests:
        wanted = booking_time(request) + notice
        count += any(getattr(request, field) in (wanted, wanted + _ARRIVE_BY_NOTICE_S) for field in TIME_FIELDS[1:])
    return _covers(record, whom, count)


def _has_window(record: RunRecord, whom: str, minutes: str) -> bool:
    widths = (round(60 * float(minutes)), None)
    return _covers(record, whom, sum(window_of(request) in widths for request in record.scenario.requests))


def _has_ride_factor(record: RunRecord, factor: str) -> bool:
    return _is_about(record.scenario.defaults.get("max_ride_factor", float(factor)), factor)


def _has_service(record: RunRecord, seconds: str) -> bool:
    return any(request.service_s == float(seconds) for request in record.scenario.requests)


def _has_traffic(record: RunRecord, least: str, most: str) -> bool:
    if (traffic := driving_of(record.scenario).traffic) is None:
        return False
    # On roads the sentence's factors are relative to the fitted one, so only their spread can be compared.
    return math.isclose(max(traffic.factors) * float(least), min(traffic.factors) * float(most), rel_tol=_ROUNDING)


def _has_fleet(record: RunRecord, count: str, seats: str, wheelchairs: str, hours: str) -> bool:
    shifts, clock = record.scenario.vehicles, record.scenario.clock
    ends = shifts[0].shift_start, shifts[0].shift_end
    return (
        len({shift.id for shift in shifts}) == int(count.replace(",", ""))
        and all((shift.seats, shift.wheelchairs) == (int(seats), int(wheelchairs)) for shift in shifts)
        and all(clock.spell(time) in hours or time_label(clock, time) in hours for time in ends)
    )


def _has_feed(record: RunRecord, agency: str) -> bool:
    return record.scenario.gtfs is not None and agency_of(record.scenario.gtfs) == agency


def _is_about(value: float, stated: str) -> bool:
    return math.isclose(value, float(stated), rel_tol=1e-5)


_CLAIMS: list[tuple[str, Callable[..., bool]]] = [
    (rf"^Notice: the log has no booking time for {_WHOM}, so it is taken to be booked {_NUMBER} minutes", _has_notice),
    (rf"^Window: for {_WHOM}, the pickup may be at most {_NUMBER} minutes", _has_window),
    (rf"^Ride limit: for .*, {_NUMBER} times its direct time", _has_ride_factor),
    (rf"^Stop time: {_NUMBER} s for a party", _has_service),
    (rf"^Stop time: .*?{_NUMBER} s for each stop", lambda record, seconds: record.scenario.stop_s == float(seconds)),
    (
        rf"^Speed: (?:fitted as )?{_NUMBER} km/h on straight lines",
        lambda record, speed: _is_about(getattr(record.scenario.network, "speed_kmh", 0), speed),
    ),
    (r"^Speed: .*, without traffic\.$", lambda record: record.scenario.traffic is None),
    (rf"^Speed: .* By hour, driving takes {_NUMBER} to {_NUMBER} times", _has_traffic),
    (rf"^Speed: .* with a noise of {_NUMBER}\.$", lambda record, noise: _is_about(noise_of(record), noise)),
    (r"^Fleet: (\d[\d,]*) vehicle.*, with (\d+) seats? and (\d+) wheelchair .* works (.*) \(--shift\)", _has_fleet),
    (r"^Service: rides outside the GTFS feed of (.*) are declined\.$", _has_feed),
]
