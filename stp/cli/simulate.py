"""stp simulate"""

from pathlib import Path

import stp
from stp.cli.options import (
    BUILT_IN,
    Adv,
    Dod,
    Effort,
    Out,
    Report,
    ScenarioName,
    Seed,
    StrategyName,
    U,
    is_built_in,
    open_scenario,
)


def simulate(
    scenario: ScenarioName = BUILT_IN,
    dod: Dod = None,
    adv: Adv = None,
    u: U = None,
    seed: Seed = 0,
    strategy: StrategyName = "exact",
    effort: Effort = 1.0,
    out: Out = Path("out"),
    report: Report = True,
) -> None:
    """Decide each request as it comes, and write the results.

    The policy (--dod, --adv, --u) shapes the Oberharz day, by default as 1, 10 and 10. For a folder,
    it re-books the folder's own requests as a what-if.
    """
    from dataclasses import asdict

    from stp.cli.display import progress_bar, show_table
    from stp.formats.output import check_writable, write_files
    from stp.formats.run import json_text
    from stp.report.wording import figure_groups
    from stp.study.demand import complete

    policy = stp.Policy(dod, adv, u)
    policy = complete(policy) if is_built_in(scenario) else policy
    day = open_scenario(scenario, policy, seed)
    check_writable(out)
    with progress_bar("Deciding") as step:
        result = stp.simulate(day, strategy, seed=seed, effort=effort, progress=step)

    caption = "" if policy == stp.Policy() else f"policy ⟨dod, adv, u⟩ = {policy}, seed {seed}"
    settings = {"format": 1, **asdict(policy), "seed": seed, "strategy": strategy, "effort": effort}
    files = result._files(report, caption) | {"settings.json": json_text(settings)}
    write_files(out, files)

    about = [
        f"{day.name}: {len(day.requests):,} requests",
        f"fleet of {len(day.vehicles):,}",
        strategy,
        caption,
    ]
    print(", ".join(filter(None, about)), end="\n\n")
    for heading, figures in figure_groups(result.summary).items():
        show_table([heading, ""], figures)
    print(f"Wrote to {out}: {', '.join(name for name, content in files.items() if content is not None)}")
