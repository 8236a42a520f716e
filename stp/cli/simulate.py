"""Defines the command `stp simulate`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import stp
from stp.cli import options as shared
from stp.cli.run_flags import with_run_flags

if TYPE_CHECKING:
    from stp.model import Policy


@with_run_flags
def simulate(
    scenario: shared.ScenarioName = shared.BUILT_IN,
    dod: shared.Dod = None,
    adv: shared.Adv = None,
    u: shared.U = None,
    seed: shared.Seed = 0,
    strategy: shared.StrategyOrFunction = "exact",
    *,
    options: dict[str, Any],
    history: Annotated[
        list[Path] | None, Option(metavar="SCENARIO", help="A past day for anticipate to learn from; may be repeated.")
    ] = None,
    traffic: shared.TrafficFile = None,
    gtfs: shared.Gtfs = None,
    cost_per_hour: shared.CostPerHour = None,
    cost_per_km: shared.CostPerKm = None,
    deadline: Annotated[
        float | None, Option(metavar="SECONDS", help="Wall-clock limit for a decision or a batch.")
    ] = None,
    proofs: Annotated[
        bool, Option("--proofs", help="Write proofs/, with a file for each proof of infeasible.")
    ] = False,
    skip_bad_rows: shared.SkipBadRows = False,
    out: shared.Out = Path("out"),
    report: shared.Report = True,
    geojson: shared.GeoJson = False,
    tiles: shared.Tiles = None,
) -> None:
    """Decide each request as it comes, and write the results.

    The policy (--dod, --adv, --u) shapes the Oberharz day, by default as 1, 10 and 10. For a folder, it re-books
    the folder's own requests as a what-if. A folder of scenario folders is replayed day by day.
    """
    stop_s = options.pop("stop_s", None)
    options |= {"seed": seed, "deadline_s": deadline, "history": [stp.load_scenario(day) for day in history or ()]}
    options |= shared.given(cost_per_hour=cost_per_hour, cost_per_km=cost_per_km, gtfs=gtfs and str(gtfs.absolute()))
    options |= {"proofs": True} if proofs else {}
    policy = stp.Policy(dod, adv, u)
    replay(scenario, policy, strategy, options, out, report, geojson, skip_bad_rows, stop_s, traffic, tiles)


def replay(
    name: str,
    policy: "Policy",
    strategy: str,
    options: Mapping[str, Any],
    out: Path,
    report: bool = True,
    geojson: bool = False,
    skip_bad_rows: bool = False,
    stop_s: int | None = None,
    traffic: Path | None = None,
    tiles: str | None = None,
) -> None:
    from dataclasses import asdict

    from stp.cli.display import progress_bar, show_summary, show_table
    from stp.dispatch import load_strategy
    from stp.formats.geojson import check_geographic
    from stp.formats.output import check_writable, csv_text, write_files
    from stp.formats.proofs import PROOFS
    from stp.report.leaflet import tile_source
    from stp.study.demand import complete
    from stp.study.result import save_with_settings

    tile_source(tiles)
    policy, seed = complete(policy) if shared.is_built_in(name) else policy, options.get("seed", 0)
    caption = "" if policy == stp.Policy() else f"policy ⟨dod, adv, u⟩ = {policy}, seed {seed}"
    dispatcher = load_strategy(strategy)
    settings = {"format": 1, **asdict(policy), "strategy": strategy, "skip_bad_rows": skip_bad_rows, **options}
    settings["history"] = [day.name for day in options.get("history", ())]

    def run(name: str, out: Path, description: str) -> "stp.Result":
        check_writable(out / PROOFS if options.get("proofs") else out)
        day = shared.open_scenario(name, policy, seed, out / shared.BAD_ROWS if skip_bad_rows else None)
        day = shared.with_driving(day, stop_s, traffic)
        if geojson:
            check_geographic(day)
        with progress_bar(description) as step:
            result = stp.simulate(day, dispatcher, progress=step, **options)
        about = {
            "scenario": day.name,
            "vehicles": len({one.id for one in day.vehicles}),
            "assumptions": day.assumptions,
        }
        own = settings | shared.driving_settings(day) | about
        save_with_settings(result, out, own, report, geojson, caption, tiles)
        return result

    is_one = shared.is_built_in(name) or Path(name, "scenario.toml").exists()
    if is_one or not (days := sorted(path.parent for path in Path(name).glob("*/scenario.toml"))):
        return show_summary(run(name, out, "Deciding"), caption, out)
    summaries = {day.name: run(str(day), out / day.name, day.name).summary for day in days}
    keys = list(dict.fromkeys(key for summary in summaries.values() for key in summary))
    rows = ([day, *map(summary.get, keys)] for day, summary in summaries.items())
    write_files(out, {"days.csv": csv_text(["day", *keys], rows)})
    figures = (
        [day, f"{one['requests']:,}", f"{one['accepted']:,}", f"{one['rejection_rate']:.1%}"]
        for day, one in summaries.items()
    )
    show_table(["Day", "Requests", "Accepted", "Rejected"], figures)
    print(f"Wrote to {out}: days.csv, and a folder for each day")
