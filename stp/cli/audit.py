"""stp audit"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import stp
from stp.cli.options import Adv, Dod, ScenarioName, U, open_scenario
from stp.errors import InputError, whole


def audit(
    scenario: ScenarioName,
    run_dir: Annotated[Path, Argument(metavar="RUN_DIR", help="The folder that the run was written to.")],
    dod: Dod = None,
    adv: Adv = None,
    u: U = None,
    seed: Annotated[int | None, Option(help="The run's seed.")] = None,
) -> None:
    """Check a run against its scenario, and list each broken rule.

    Exits with 1 if there is one. The policy and the seed come from the run's settings.json, unless given.
    """
    from stp.audit import audit
    from stp.formats.run import read_json, read_run

    stp.Policy(dod, adv, u)
    path = run_dir / "settings.json"
    given = {"dod": dod, "adv": adv, "u": u, "seed": seed}
    settings = (read_json(path) or {}) | {name: value for name, value in given.items() if value is not None}
    try:
        policy = stp.Policy(settings.get("dod"), settings.get("adv"), settings.get("u"))
        seed = whole(settings.get("seed", 0), "seed", 0, 2**63 - 1)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    day = open_scenario(scenario, policy, seed)
    run = read_run(run_dir, day.clock)
    violations = audit(day, *run)
    for violation in violations:
        print(violation)
    if violations:
        print(f"Broken rules: {len(violations):,}")
        raise Exit(1)
    print(f"Every rule holds in {len(run.decisions):,} decisions and {len(run.stops):,} stops.")
