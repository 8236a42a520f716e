"""Defines the commands `stp sweep` and `stp fleet`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

import stp
from stp.cli import options as shared
from stp.cli.run_flags import with_run_flags
from stp.errors import InputError

if TYPE_CHECKING:
    from stp.model import Scenario

Seeds = Annotated[int, Option(help="Days for each setting.")]
Demand = Annotated[
    str | None,
    Option(help="own reshapes the folder's requests, if it has any; generated draws them by population."),
]
Requests = Annotated[int | None, Option(help="Requests to generate a day.")]
Workers = Annotated[int | None, Option(help="Processes to use. By default, one for each core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")]


@with_run_flags
def sweep(
    scenario: shared.ScenarioName = shared.BUILT_IN,
    dod: Annotated[str | None, Option(metavar="LIST", help="Shares of spontaneous requests, such as 0,0.5,1.")] = None,
    adv: Annotated[str | None, Option(metavar="LIST", help="Minutes of notice.")] = None,
    u: Annotated[str | None, Option(metavar="LIST", help="Widths of the window, in minutes.")] = None,
    strategy: Annotated[str, Option(metavar="LIST", help="Strategies, as for stp simulate.")] = "exact",
    vehicles: Annotated[str | None, Option(metavar="LIST", help="Fleet sizes.")] = None,
    seats: Annotated[str | None, Option(metavar="LIST", help="Seats in each vehicle.")] = None,
    seeds: Seeds = 10,
    demand: Demand = None,
    requests: Requests = None,
    *,
    options: dict[str, Any],
    traffic: shared.TrafficFile = None,
    noise: Annotated[str | None, Option(metavar="LIST", help="How much each leg's real time varies.")] = None,
    on_time: Annotated[str | None, Option(metavar="LIST", help="Shares of pickups to keep slack for.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    skip_bad_rows: shared.SkipBadRows = False,
    out: shared.Out = Path("out/sweep"),
    overwrite: Annotated[bool, Option("--overwrite", help="Discard the days in that folder and start over.")] = False,
    report: shared.Report = True,
) -> None:
    """Compare every combination of settings on the same days.

    If it is interrupted, the same command finishes the missing days.
    """
    from stp.cli.display import progress_bar, show_table
    from stp.report.sweep import worded

    region = _region(scenario, out / shared.BAD_ROWS if skip_bad_rows else None)
    with progress_bar("Days") as step:
        result = stp.sweep(
            region,
            dod=_numbers(dod, "dod"),
            adv=_numbers(adv, "adv"),
            u=_numbers(u, "u"),
            strategy=_items(strategy),
            vehicles=_numbers(vehicles, "vehicles"),
            seats=_numbers(seats, "seats"),
            noise=_numbers(noise, "noise"),
            on_time=_numbers(on_time, "on-time"),
            seeds=seeds,
            demand=demand,
            requests=requests,
            out=out,
            overwrite=overwrite,
            workers=workers,
            scheduler=scheduler,
            progress=step,
            **options,
            **shared.given(traffic=_traffic(traffic, region)),
        )
    result.save(out, report=report)
    show_table(*worded(result.means))
    print(f"Means with 95% intervals. Wrote {len(result.runs):,} days to {out}")
    if len(result.failures):
        print(f"Days that failed: {len(result.failures):,}; see failures.csv. The same command tries them again.")
        raise Exit(1)


@with_run_flags
def fleet(
    target: Annotated[float, Option(help="The largest share of rejections to allow, such as 0.1.")],
    scenario: shared.ScenarioName = shared.BUILT_IN,
    dod: shared.Dod = None,
    adv: shared.Adv = None,
    u: shared.U = None,
    strategy: shared.StrategyName = "exact",
    seats: Annotated[int | None, Option(help="Seats in each vehicle.")] = None,
    seeds: Seeds = 10,
    demand: Demand = None,
    requests: Requests = None,
    *,
    options: dict[str, Any],
    traffic: shared.TrafficFile = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Also write the days tried, with a report.")] = None,
) -> None:
    """Find the smallest fleet that keeps rejections within a target."""
    from stp.cli.display import progress_bar, show_table
    from stp.formats.output import check_writable
    from stp.report.sweep import worded

    if out:
        check_writable(out)
    region = _region(scenario)
    with progress_bar("Days") as step:
        found = stp.smallest_fleet(
            region,
            stp.Policy(dod, adv, u),
            target=target,
            strategy=strategy,
            seats=seats,
            seeds=seeds,
            demand=demand,
            requests=requests,
            workers=workers,
            scheduler=scheduler,
            progress=step,
            **options,
            **shared.given(traffic=_traffic(traffic, region)),
        )
    if out:
        found.tried.save(out)
    show_table(*worded(found.tried.means))
    on_time = options.get("on_time")
    aim = f"rejections within {target:.1%}" + ("" if on_time is None else f" and {on_time:.1%} on time")
    if found.vehicles is None:
        print(f"No fleet of these vehicles keeps {aim}, not even one for each request.")
        raise Exit(1)
    print(f"The smallest fleet that keeps {aim}: {found.vehicles:,}")


def _region(name: str, bad_rows: Path | None = None) -> "Scenario | None":
    from stp.formats.scenario import read_scenario

    return None if shared.is_built_in(name) else read_scenario(Path(name), needs_requests=False, bad_rows=bad_rows)


def _traffic(path: Path | None, region: "Scenario | None") -> object:
    from stp.formats.traffic import read_traffic
    from stp.model import Clock

    return None if path is None else read_traffic(path, Clock() if region is None else region.clock)


def _items(listed: str) -> list[str]:
    return [item.strip() for item in listed.split(",") if item.strip()]


def _numbers(listed: str | None, option: str) -> list[float] | None:
    try:
        return None if listed is None else [float(item) for item in _items(listed)]
    except ValueError:
        raise InputError(f"--{option} takes numbers with commas between them, not {listed!r}", option) from None
