"""Finds the smallest fleet that keeps rejections under a target."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from stp.errors import InputError, instance, number, whole
from stp.model import Policy, Scenario
from stp.model.vehicle import shifts_by_id
from stp.report.sweep_wording import Answer, fleet_answer
from stp.sweeps.axes import StrategyGiven
from stp.sweeps.grid import MOST_DAYS
from stp.sweeps.journal import Journal
from stp.sweeps.results import Sweep
from stp.sweeps.running import Progress, Schedule, run_settings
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
    strategy: StrategyGiven = "exact",
    seats: int | None = None,
    noise: float | None = None,
    on_time: float | None = None,
    days: Callable[..., Scenario] | None = None,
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
    one_each = {"strategy": strategy, "seats": seats, "noise": noise, "on_time": on_time, **asdict(policy)}
    standard = {axis: [value] for axis, value in one_each.items()}
    study, [setting] = make_study(
        scenario, demand=demand, requests=requests, days=days, standard=standard, axes=None, options=options
    )
    seeds = whole(seeds, "seeds", 1, MOST_DAYS)
    tried: dict[int, pd.DataFrame] = {}

    with (
        open_workers(study, workers, scheduler, len(Schedule(study, [setting], seeds))) as pool,
        closing(Journal(None, {}, False)) as journal,
    ):
        study.dry_run([setting])

        def suffices(vehicles: int) -> bool:
            schedule = Schedule(study, [setting._replace(vehicles=vehicles)], seeds)
            result = run_settings(pool, journal, schedule, progress)
            if len(result.failures):
                seed, error = result.failures[["seed", "error"]].iloc[0]
                raise InputError(f"seed {seed} failed with {vehicles} vehicles: {error}")
            tried[vehicles] = result.runs
            rejected, punctual = result.means[["rejection_rate", "on_time_rate"]].fillna(1).iloc[0]
            return bool(rejected <= target + 1e-12 and punctual >= (on_time or 0) - 1e-12)

        too_few, enough = 0, len(shifts_by_id(study.demand.region.vehicles))
        while too_few < enough and not suffices(enough):
            most_requests = int(tried[enough]["requests"].max())
            too_few, enough = enough, max(min(2 * enough, most_requests), enough)
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            too_few, enough = (too_few, middle) if suffices(middle) else (middle, enough)
    found = enough if too_few < enough else None
    runs = pd.concat([tried[vehicles] for vehicles in sorted(tried)])
    assumptions = study.assumptions([setting._replace(vehicles=vehicles) for vehicles in tried])
    return FleetSize(found, _Tried(runs, study.demand.region.name, assumptions, fleet_answer(found, target, on_time)))


class _Tried(Sweep):
    """Holds the fleet sizes that were tried. Its report begins with the answer."""

    def __init__(self, runs: pd.DataFrame, name: str, assumptions: list[str], answer: Answer) -> None:
        super().__init__(runs, name, assumptions=assumptions)
        self._found = answer

    def _answer(self) -> Answer:
        return self._found
