"""Tells the formats of benchmark files apart by their content."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import dropwhile
from pathlib import Path

from stp.errors import InputError, whole
from stp.formats.benchmarks.cordeau import read_cordeau
from stp.formats.benchmarks.pdptw import Instance, read_li_lim, read_sartori
from stp.formats.benchmarks.pdptw_scenario import scenario_of
from stp.formats.benchmarks.rows import TextRow, has_numbers, rows_in
from stp.formats.text import decoded, read_unpacked
from stp.model import Scenario
from stp.model.vehicle import MOST_VEHICLES

_FORMATS = """stp reads a scenario folder, and benchmark files in three formats:
  Cordeau's: a row `vehicles n max_route_duration seats max_ride`, then rows `id x y service load earliest latest`
  Li and Lim's: a row `vehicles capacity speed`, then rows `id x y load earliest latest service pickup delivery`
  Sartori and Buriol's: SIZE, ROUTE-TIME and CAPACITY, then the sections NODES and EDGES
For a log of bookings, use stp import."""
_ROWS_LOOKED_AT = 3  # so that one bad row is blamed itself, and does not hide the format


def read_benchmark(path: Path) -> Scenario | Instance:
    """Reads a Cordeau file as a scenario, and one of Li and Lim or of Sartori and Buriol as it stands."""
    rows = rows_in(decoded(path, read_unpacked(path)))
    if any(len(row.cells) == 1 and row.cells[0].upper().rstrip(":") in ("NODES", "EDGES") for row in rows):
        return read_sartori(path, rows)
    data = list(dropwhile(lambda row: not has_numbers(row), rows))
    if _has_shape(data, (5,), 7):
        return read_cordeau(path, data)
    if _has_shape(data, (2, 3), 9):
        return read_li_lim(path, data)
    raise InputError(f"{path}: {_description(rows, data)}.\n{_FORMATS}")


def as_scenario(benchmark: Scenario | Instance, vehicles: int | None = None) -> Scenario:
    """Returns what `read_benchmark` has read as a scenario, with so many vehicles if their number is given."""
    scenario = benchmark if isinstance(benchmark, Scenario) else scenario_of(benchmark)
    if vehicles is None:
        return scenario
    count = whole(vehicles, "vehicles", 1, MOST_VEHICLES)
    return replace(scenario, vehicles=[replace(scenario.vehicles[0], id=f"v{at + 1}") for at in range(count)])


def _has_shape(rows: Sequence[TextRow], header_widths: Sequence[int], width: int) -> bool:
    below = rows[1 : 1 + _ROWS_LOOKED_AT]
    return any(len(row.cells) == width for row in below) and len(rows[0].cells) in header_widths


def _description(rows: Sequence[TextRow], data: Sequence[TextRow]) -> str:
    if not rows:
        return "the file is empty"
    if len(data) < 2 or not has_numbers(data[1]):
        return "this is no format that stp reads"
    first, second = data[:2]
    widths = f"row {first.row} has {len(first.cells)} numbers, and row {second.row} has {len(second.cells)}"
    return f"this is no format that stp reads ({widths})"
