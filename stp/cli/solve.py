"""Defines the command `stp solve`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import stp
from stp.cli import options as shared
from stp.cli.benchmarks import Vehicles, open_benchmark, write_solution


def solve(
    scenario: Annotated[
        str, Argument(metavar="SCENARIO_OR_FILE", help="A scenario folder, a benchmark file, or oberharz.")
    ],
    method: Annotated[
        str, Option(help="auto, local-search, columns, lagrange, cp, grasp, grasp-plain or freight.")
    ] = "auto",
    seconds: Annotated[float | None, Option(help="Wall-clock limit. Without it, --effort limits the work.")] = None,
    effort: Annotated[float, Option(help="Scales the work; 1 is about ten seconds, and repeats exactly.")] = 1.0,
    feasibility_only: Annotated[
        bool, Option("--feasibility-only", help="Find any plan that serves every request.")
    ] = False,
    per_gap: Annotated[int, Option(help="For freight: the most parcel stops between two passenger stops.")] = 1,
    vehicles: Vehicles = None,
    stop_s: shared.StopS = None,
    traffic: shared.TrafficFile = None,
    seed: shared.Seed = 0,
    skip_bad_rows: shared.SkipBadRows = False,
    out: shared.Out = Path("out"),
    report: shared.Report = True,
    geojson: shared.GeoJson = False,
) -> None:
    """Find the best plan and a bound, with every request known."""
    from stp.cli.display import show_summary
    from stp.formats.benchmarks.recognition import as_scenario
    from stp.formats.geojson import check_geographic
    from stp.formats.output import check_writable
    from stp.study.result import save_with_settings

    check_writable(out)
    if (benchmark := open_benchmark(scenario, vehicles)) is not None:
        problem = as_scenario(benchmark, vehicles)
    else:
        problem = shared.open_scenario(scenario, stp.Policy(), seed, out / shared.BAD_ROWS if skip_bad_rows else None)
    problem = shared.with_driving(problem, stop_s, traffic)
    if geojson:
        check_geographic(problem)
    result = stp.solve(
        problem, method, seconds=seconds, effort=effort, seed=seed, feasibility_only=feasibility_only, per_gap=per_gap
    )
    settings = {"format": 1, "method": method, "seconds": seconds, "effort": effort, "seed": seed}
    settings |= {"feasibility_only": feasibility_only, "per_gap": per_gap, "skip_bad_rows": skip_bad_rows}
    settings |= shared.given(vehicles=vehicles)
    save_with_settings(result, out, settings | shared.driving_settings(problem), report, geojson)
    show_summary(result, "", out)
    if benchmark is not None:
        write_solution(benchmark, result, out)
