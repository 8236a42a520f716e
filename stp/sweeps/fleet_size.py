"""Finds the smallest fleet that keeps rejections under a target."""

from contextlib import closing
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from stp.errors import InputError, instance, number, whole
from stp.model import Policy, Scenario
from stp.model.vehicle import shifts_by_id
from stp.sweeps.grid import MOST_DAYS, SweepDay, make_grid
from stp.sweeps.journal import Journal
from stp.sweeps.results import Sweep
from stp.sweeps.running import Progress, run_settings
from stp.sweeps.study import make_study
from stp.sweeps.workers import open_workers


@dataclass(frozen=True)
class FleetSize:
    """Holds the answer of `smallest_fleet`.

    `vehicles` is None if even a vehicle for each request misses the target. `tried` has every size that was tried.
    """

    vehicles: int | None
    tried: Sweep


def smallest_fleet(
    scenario: Scenario | None = None,
    policy: Policy | None = None,
    *,
    target: float,
    strategy: str = "exact",
    seats: int | None = None,
    noise: float | None = None,
    on_time: float | None = None,
    seeds: int = 10,
    demand: str | None = None,
    requests: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> FleetSize:
    """Finds a fleet whose mean rejection rate is at most `target`, while that of one vehicle fewer is not.

    With `on_time`, its mean share of pickups on time must reach that too.

    The search doubles and then bisects, on the same days for every size. The other arguments are `sweep`'s.
    """
    target, policy = number(target, "target", 0, 1), Policy() if policy is None else instance(policy, Policy, "policy")
    study = make_study(scenario, demand, requests, options)
    axes = {
        "strategy": strategy,
        "vehicles": None,
        "seats": seats,
        "noise": noise,
        "on_time": on_time,
        **asdict(policy),
    }
    [setting] = make_grid(**{axis: [value] for axis, value in axes.items()})
    setting, seeds = study.completed(setting), whole(seeds, "seeds", 1, MOST_DAYS)
    day = study.scenario(SweepDay(setting, 0))
    tried: dict[int, pd.DataFrame] = {}

    with open_workers(study, workers, scheduler, seeds) as pool, closing(Journal(None, {}, False)) as journal:
        study.dry_run([setting])

        def suffices(vehicles: int) -> bool:
            result = run_settings(pool, journal, [setting._replace(vehicles=vehicles)], seeds, study.name, progress)
            if len(result.failures):
                seed, error = result.failures[["seed", "error"]].iloc[0]
                raise InputError(f"seed {seed} failed with {vehicles} vehicles: {error}")
            tried[vehicles] = result.runs
            rejected, punctual = result.runs[["rejection_rate", "on_time_rate"]].mean()
            return bool(rejected <= target + 1e-12 and punctual >= (on_time or 0) - 1e-12)

        too_few, enough = 0, len(shifts_by_id(day.vehicles))
        most = max(len(day.requests), enough)
        while too_few < most and not suffices(enough):
            too_few, enough = enough, min(2 * enough, most)
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            too_few, enough = (too_few, middle) if suffices(middle) else (middle, enough)
    runs = pd.concat([tried[vehicles] for vehicles in sorted(tried)])
    return FleetSize(enough if too_few < enough else None, Sweep(runs, study.name))
