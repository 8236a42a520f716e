"""Defines the commands `stp sweep` and `stp fleet`."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

import stp
from stp.cli import options as shared
from stp.cli.run_flags import with_run_flags
from stp.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from stp.model import Scenario

Seeds = Annotated[int, Option(help="Days for each setting.")]
Demand = Annotated[
    str | None,
    Option(
        help="own takes the folder's requests, if it has any; resampled draws days from them; "
        "generated draws requests by population."
    ),
]
Days = Annotated[
    str | None, Option(metavar="MODULE:FUNCTION", help="A function that returns the scenario for each seed.")
]
Axes = Annotated[
    list[str] | None,
    Option("--axis", metavar="NAME=LIST", help="Values of any option, or of an argument of --days. Can be repeated."),
]
Requests = Annotated[int | None, Option(help="Requests to generate or draw for a day.")]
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
    axis: Axes = None,
    seeds: Seeds = 10,
    demand: Demand = None,
    days: Days = None,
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
    from stp.cli.display import progress_bar
    from stp.report.sweep_wording import best_first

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
            axes=_axes(axis or []),
            seeds=seeds,
            demand=demand,
            days=_function(days),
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
    _show(best_first(result.means))
    print(f"Wrote the results to {out}")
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
    strategy: shared.StrategyOrFunction = "exact",
    seats: Annotated[int | None, Option(help="Seats in each vehicle.")] = None,
    seeds: Seeds = 10,
    demand: Demand = None,
    days: Days = None,
    requests: Requests = None,
    *,
    options: dict[str, Any],
    traffic: shared.TrafficFile = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Also write the days tried, with a report.")] = None,
) -> None:
    """Find the smallest fleet that keeps rejections within a target."""
    from stp.cli.display import progress_bar
    from stp.formats.output import check_writable
    from stp.report.sweep_wording import fleet_answer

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
            days=_function(days),
            requests=requests,
            workers=workers,
            scheduler=scheduler,
            progress=step,
            **options,
            **shared.given(traffic=_traffic(traffic, region)),
        )
    if out:
        found.tried.save(out)
    _show(found.tried.means)
    print(fleet_answer(found.vehicles, target, options.get("on_time")).sentence)
    if found.vehicles is None:
        raise Exit(1)


def _show(means: "pd.DataFrame") -> None:
    from stp.cli.display import show_table
    from stp.report.sweep_wording import cautions, days_text, has_intervals, worded

    if len(means):
        show_table(*worded(means))
        print(days_text(means) + " Means with 95% intervals." * has_intervals(means), *cautions(means), sep="\n")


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


def _function(given: str | None) -> Any:
    from stp.dispatch.naming import imported_function

    if given is not None and ":" not in given:
        raise InputError(f"--days takes module:function, not {given!r}; the number of days is --seeds", "days")
    return None if given is None else imported_function(given, "days")


def _axes(given: list[str]) -> dict[str, list[Any]]:
    axes: dict[str, list[Any]] = {}
    for text in given:
        name, equals, listed = text.partition("=")
        name = name.strip().replace("-", "_")
        if not (name and equals):
            raise InputError(f"--axis takes a name and its values, such as stop_s=0,60, not {text!r}", "axes")
        if name in axes:
            raise InputError(f"--axis {name} is given twice", "axes")
        axes[name] = list(map(_value, _items(listed)))
    return axes


def _value(text: str) -> Any:
    """Returns what a word on the command line stands for: a number, a switch, None, or else the word itself."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)
