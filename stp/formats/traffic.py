"""Reads and writes traffic.csv, the factors of time-dependent travel times."""

from pathlib import Path

from stp.errors import InputError
from stp.formats.output import csv_text
from stp.formats.table import Row, read_table, refuse
from stp.formats.times import TimeReader
from stp.model import Clock
from stp.model.clock import DAY_S
from stp.model.traffic import Traffic, checked_factor, checked_traffic


def read_traffic(path: Path, clock: Clock, encoding: str | None = None) -> Traffic | None:
    """Reads traffic.csv. Times of day are in the zone of the scenario's clock, and 24:00 is the next midnight."""
    table = read_table(path, ["at", "factor"], encoding=encoding)
    times = TimeReader(table.cells("at"), clock.zone, clock.day_first)
    if times.clock.spelling == "date" and clock.spelling == "hours":
        raise InputError(f"{path}: its times have dates, but those of the scenario have none", "at")
    factors: dict[int, float] = {}

    def read(row: Row) -> None:
        at, factor = row.time("at", times), checked_factor(row.number("factor"), "factor")
        if factors.setdefault(at, factor) != factor:
            raise InputError("this time is repeated with another factor", "at")

    table.convert(read)
    refuse(table.bad_rows)
    is_of_day = times.clock.spelling == "hours" and factors
    if is_of_day and max(factors) == DAY_S and min(factors) >= 0:
        factors.setdefault(0, factors.pop(DAY_S))
    if is_of_day and max(factors) > DAY_S and clock.spelling == "date":
        raise InputError(f"{path}: in a scenario with dates, its times of day must be before 24:00", "at")
    return checked_traffic(factors, clock.zone)


def traffic_text(traffic: Traffic, clock: Clock) -> str:
    spell = (Clock("hours") if traffic.is_daily else clock).spell
    return csv_text(("at", "factor"), zip(map(spell, traffic.starts), traffic.factors, strict=True))
