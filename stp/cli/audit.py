"""Defines the command `stp audit`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

import stp
from stp.cli.benchmarks import Vehicles, audit_solution, faults_of_plan, open_benchmark
from stp.cli.options import BAD_ROWS, Adv, Dod, U, open_scenario
from stp.errors import InputError, whole

if TYPE_CHECKING:
    from stp.audit.proofs import ProofAudit

_MOST_NAMED = 10


def audit(
    scenario: Annotated[str, Argument(metavar="SCENARIO", help="A scenario folder, a benchmark file, or oberharz.")],
    run_dir: Annotated[
        Path, Argument(metavar="RUN_DIR", help="A run's folder, or a file of routes for a benchmark file.")
    ],
    dod: Dod = None,
    adv: Adv = None,
    u: U = None,
    seed: Annotated[int | None, Option(help="The run's seed.")] = None,
    vehicles: Vehicles = None,
) -> None:
    """Check a run against its scenario, and list each broken rule.

    Exits with 1 if there is one. The policy, seed and vehicles come from the run's settings.json, unless given.
    It also verifies the run's proofs, and says how many infeasible decisions have none.
    """
    from dataclasses import replace
    from tempfile import TemporaryDirectory

    from stp.audit import audit
    from stp.audit.proofs import audit_proofs
    from stp.formats.benchmarks.recognition import as_scenario
    from stp.formats.benchmarks.solutions import routes_of
    from stp.formats.proofs import read_proofs
    from stp.formats.run import read_json, read_run
    from stp.model.traffic import traffic_from

    stp.Policy(dod, adv, u)
    benchmark = open_benchmark(scenario, vehicles)
    if run_dir.is_file():
        return _conclude(*audit_solution(benchmark or stp.load_scenario(scenario), run_dir, vehicles))
    path = run_dir / "settings.json"
    given = {"dod": dod, "adv": adv, "u": u, "seed": seed, "vehicles": vehicles}
    settings: dict[str, Any] = read_json(path) or {}
    settings |= {name: value for name, value in given.items() if value is not None}
    try:
        policy = stp.Policy(settings.get("dod"), settings.get("adv"), settings.get("u"))
        seed = whole(settings.get("seed", 0), "seed", 0, 2**63 - 1)
        if benchmark is not None and settings.get("vehicles") is not None:
            vehicles = whole(settings["vehicles"], "vehicles", 1)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if benchmark is None:
        with TemporaryDirectory() as scratch:
            bad_rows = Path(scratch, BAD_ROWS) if settings.get("skip_bad_rows") else None
            day = open_scenario(scenario, policy, seed, bad_rows)
    else:
        day = as_scenario(benchmark, vehicles)
        day = day if policy == stp.Policy() else stp.reshape(day, policy, seed)
    try:
        if "stop_s" in settings:
            day = replace(day, stop_s=settings["stop_s"], traffic=traffic_from(settings.get("traffic")))
    except (InputError, LookupError, TypeError) as error:
        raise InputError(f"{path}: {error}") from None
    if isinstance(feed := settings.get("gtfs"), str):
        day = _with_feed(day, Path(feed))
    run = read_run(run_dir, day.clock, set(day.network.places))
    violations = list[object](audit(day, *run))
    summary = run.summary or {}
    if benchmark is not None and not violations and "bound" in summary and summary.get("objective") is not None:
        routes = routes_of((stop.vehicle, stop.kind, stop.place) for stop in run.stops)
        violations = faults_of_plan(benchmark, routes, summary["objective"])
    stops = None if violations else run.stops  # a record that breaks a rule gives no state to hold a proof to
    proofs = audit_proofs(day, run.decisions, stops, run.summary, run.changes, read_proofs(run_dir))
    subject = f"{len(run.decisions):,} decisions and {len(run.stops):,} stops"
    _conclude([*violations, *proofs.violations], subject, _remarks(proofs))


def _with_feed(day: "stp.Scenario", feed: Path) -> "stp.Scenario":
    from dataclasses import replace

    if feed.exists():
        return replace(day, gtfs=stp.load_gtfs(feed))
    print(f"The run's feed {feed} is gone, so its rules are not checked.")
    return replace(day, gtfs=None)


def _remarks(proofs: "ProofAudit") -> list[str]:
    """Says what has become of the run's infeasible decisions."""
    if not proofs.infeasible:
        return []
    lines = [f"Infeasible decisions: {proofs.infeasible:,}"]
    if proofs.tied:
        lines.append(f"  {len(proofs.tied):,} verified, by a proof that holds for the run's own state")
    if proofs.untied:
        lines.append(
            f"  {len(proofs.untied):,} with a proof that holds by itself, but was not tied to the run, "
            f"whose record does not give the state then: {_some_of(proofs.untied)}"
        )
    if proofs.failed:
        lines.append(f"  {len(proofs.failed):,} unverified, with a proof that fails: {_some_of(proofs.failed)}")
    if proofs.missing:
        lines.append(f"  {len(proofs.missing):,} unverified, with no proof: {_some_of(proofs.missing)}")
    if len(proofs.missing) == proofs.infeasible:
        lines.append("stp simulate --proofs writes the proofs that can be had.")
    return lines


def _some_of(ids: Sequence[str]) -> str:
    more = f" and {len(ids) - _MOST_NAMED:,} more" if len(ids) > _MOST_NAMED else ""
    return ", ".join(map(repr, ids[:_MOST_NAMED])) + more


def _conclude(violations: Sequence[object], subject: str, remarks: Sequence[str] = ()) -> None:
    if violations:
        print(*violations, *remarks, f"Broken rules: {len(violations):,}", sep="\n")
        raise Exit(1)
    print(f"Every rule holds in {subject}.", *remarks, sep="\n")
