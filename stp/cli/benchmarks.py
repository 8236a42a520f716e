"""Holds what `stp solve` and `stp audit` do for benchmark files."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import stp
from stp.errors import InputError, whole

if TYPE_CHECKING:
    from stp.formats.benchmarks.pdptw import Instance

    Benchmark = stp.Scenario | Instance

Vehicles = Annotated[int | None, Option(help="The size of a benchmark file's fleet; by default, the file's own.")]

_COST_SLACK = 0.01  # costs are published with two decimals


def open_benchmark(name: str, vehicles: int | None) -> "Benchmark | None":
    """Reads a benchmark file, or returns None if the name is not that of a file."""
    from stp.formats.benchmarks.recognition import read_benchmark
    from stp.model.vehicle import MOST_VEHICLES

    if vehicles is not None:
        whole(vehicles, "vehicles", 1, MOST_VEHICLES)
    if Path(name).is_file():
        return read_benchmark(Path(name))
    if vehicles is not None:
        raise InputError(
            f"--vehicles is for a benchmark file, and {name} is none; a folder has its fleet in vehicles.csv",
            "vehicles",
        )
    return None


def write_solution(benchmark: "Benchmark", result: "stp.Result", out: Path) -> None:
    """Writes the plan in the form in which solutions are published, or removes an older one if there is no plan."""
    from stp.formats.benchmarks.solutions import SOLUTION_FILE, routes_of, solution_text
    from stp.formats.output import write_files

    routes = routes_of(result.stops[["vehicle", "kind", "place"]].itertuples(index=False))
    has_plan = result.summary["objective"] is not None
    text = solution_text(result.scenario.name, result.strategy, routes) if has_plan else None
    write_files(out, {SOLUTION_FILE: text})
    if not has_plan:
        return
    print(f"Wrote {_counted(routes)} to {out / SOLUTION_FILE}")
    if faults := faults_of_plan(benchmark, routes, result.summary["objective"]):
        print("The plan takes short cuts that the file's table does not allow. By that table:", *faults, sep="\n")


def faults_of_plan(benchmark: "Benchmark", routes: Sequence[Sequence[int]], cost: float) -> list[object]:
    """Checks a plan of `solve` against the instance's own numbers, where the scenario may differ from those."""
    return [] if isinstance(benchmark, stp.Scenario) else _checked(benchmark, routes, cost)[0]


def audit_solution(benchmark: "Benchmark", path: Path, vehicles: int | None) -> tuple[list[object], str]:
    """Returns the rules that a file of routes breaks, and a phrase that names the routes and their cost."""
    from stp.formats.benchmarks.solutions import read_solution

    if isinstance(benchmark, stp.Scenario):
        routes, stated = read_solution(path, 2 * len(benchmark.requests))
        most: int | None = vehicles or len(benchmark.vehicles)
        violations, cost = _timed(benchmark, routes, stated, path)
    else:
        routes, stated = read_solution(path, len(benchmark.nodes) - 1)
        most = vehicles or benchmark.vehicles
        violations, cost = _checked(benchmark, routes, stated)
    if most is not None and len(routes) > most:
        violations.insert(0, f"fleet: {_counted(routes)}, but the fleet has {most:,}")
    return violations, f"{_counted(routes)}, at a cost of {cost:.2f}"


def _checked(instance: "Instance", routes: Sequence[Sequence[int]], stated: float | None) -> tuple[list[object], float]:
    from stp.audit.pdptw import check_routes, cost_of

    cost = cost_of(instance, routes)
    return [*check_routes(instance, routes), *_wrong_cost(stated, cost)], cost


def _timed(
    scenario: "stp.Scenario", routes: Sequence[Sequence[int]], stated: float | None, path: Path
) -> tuple[list[object], float]:
    """Checks routes for a Cordeau file. Its ride limits may need a pickup to wait, so the engine times them."""
    from stp.formats.benchmarks.cordeau import requests_in
    from stp.formats.benchmarks.recognition import as_scenario
    from stp.study.solving import follow_routes

    if len(routes) > len(scenario.vehicles):
        scenario = as_scenario(scenario, len(routes))
    try:
        orders = requests_in(routes, scenario)
    except InputError as error:
        raise InputError(f"{path}, {error}", error.field) from None
    if (result := follow_routes(scenario, orders)) is None:
        return ["timing: no timing of these routes keeps every rule"], 0.0
    cost = result.summary["objective"]
    return [*result.audit(), *_wrong_cost(stated, cost)], cost


def _wrong_cost(stated: float | None, cost: float) -> list[str]:
    is_wrong = stated is not None and abs(stated - cost) > _COST_SLACK
    return [f"cost: given as {stated:.10g}, but the routes make it {cost:.2f}"] if is_wrong else []


def _counted(routes: Sequence[object]) -> str:
    return f"{len(routes):,} route{'s' * (len(routes) != 1)}"
