"""Defines the command `stp audit`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import stp
from stp.cli.options import BAD_ROWS, Adv, Dod, ScenarioName, U, open_scenario
from stp.errors import InputError, whole


def audit(
    scenario: ScenarioName,
    run_dir: Annotated[
        Path, Argument(metavar="RUN_DIR", help="A run's folder, or a JSON file of routes for a Cordeau file.")
    ],
    dod: Dod = None,
    adv: Adv = None,
    u: U = None,
    seed: Annotated[int | None, Option(help="The run's seed.")] = None,
) -> None:
    """Check a run against its scenario, and list each broken rule.

    Exits with 1 if there is one. The policy and the seed come from the run's settings.json, unless given.
    """
    from dataclasses import replace
    from tempfile import TemporaryDirectory

    from stp.audit import audit
    from stp.formats.run import read_json, read_run
    from stp.model.traffic import traffic_from

    stp.Policy(dod, adv, u)
    if run_dir.is_file():
        return _audit_routes(stp.load_scenario(scenario), run_dir)
    path = run_dir / "settings.json"
    given = {"dod": dod, "adv": adv, "u": u, "seed": seed}
    settings: dict[str, Any] = read_json(path) or {}
    settings |= {name: value for name, value in given.items() if value is not None}
    try:
        policy = stp.Policy(settings.get("dod"), settings.get("adv"), settings.get("u"))
        seed = whole(settings.get("seed", 0), "seed", 0, 2**63 - 1)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    with TemporaryDirectory() as scratch:
        day = open_scenario(scenario, policy, seed, Path(scratch, BAD_ROWS) if settings.get("skip_bad_rows") else None)
    try:
        if "stop_s" in settings:
            day = replace(day, stop_s=settings["stop_s"], traffic=traffic_from(settings.get("traffic")))
    except (InputError, LookupError, TypeError) as error:
        raise InputError(f"{path}: {error}") from None
    run = read_run(run_dir, day.clock, set(day.network.places))
    _conclude(audit(day, *run), f"{len(run.decisions):,} decisions and {len(run.stops):,} stops")


def _audit_routes(scenario: "stp.Scenario", path: Path) -> None:
    from stp.formats.cordeau import read_routes
    from stp.study.solving import follow_routes

    routes, stated = read_routes(path, scenario)
    if (result := follow_routes(scenario, routes)) is None:
        return _conclude(["timing: no timing of these routes keeps every rule"], "")
    cost, violations = result.summary["objective"], list[object](result.audit())
    if stated is not None and abs(stated - cost) > 0.01:  # costs are published with two decimals
        violations.append(f"cost: given as {stated:g}, but the routes make it {cost:.2f}")
    _conclude(violations, f"these routes, at a cost of {cost:.2f}")


def _conclude(violations: Sequence[object], subject: str) -> None:
    for violation in violations:
        print(violation)
    if violations:
        print(f"Broken rules: {len(violations):,}")
        raise Exit(1)
    print(f"Every rule holds in {subject}.")
