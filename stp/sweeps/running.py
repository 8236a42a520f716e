"""Runs a sweep."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from os import PathLike
from typing import Any

from stp.errors import check_callback, path, whole
from stp.formats.output import check_writable
from stp.model import Scenario
from stp.sweeps.axes import StrategyGiven
from stp.sweeps.grid import MOST_DAYS, Setting, SweepDay, standard_axes_of
from stp.sweeps.journal import Journal
from stp.sweeps.results import Sweep
from stp.sweeps.rows import Rows
from stp.sweeps.study import Study, make_study
from stp.sweeps.workers import Workers, open_workers

Numbers = float | Iterable[float] | None
Progress = Callable[[int, int], object]


def sweep(
    scenario: Scenario | None = None,
    *,
    dod: Numbers = None,
    adv: Numbers = None,
    u: Numbers = None,
    strategy: StrategyGiven | Iterable[StrategyGiven] = "exact",
    vehicles: Numbers = None,
    seats: Numbers = None,
    noise: Numbers = None,
    on_time: Numbers = None,
    axes: Mapping[str, Any] | None = None,
    days: Callable[..., Scenario] | None = None,
    seeds: int = 10,
    demand: str | None = None,
    requests: int | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Sweep:
    """Simulates every combination of the settings on the same days, those of the seeds from 0 up.

    Without a scenario, the region is the Oberharz. `demand` is "own" to reshape the scenario's requests, "resampled" to
    draw days from them, or "generated" to draw `requests` a day by population. Instead, `days(seed, **its axes)` may
    return each day. `axes` has further lists of values by name: those for an option of `simulate` go there, and the
    others to `days`. With `out`, finished days are kept in that folder, and the same call resumes there. `options` go
    to `simulate`.
    """
    standard = {"dod": dod, "adv": adv, "u": u, "strategy": strategy, "vehicles": vehicles, "seats": seats}
    standard |= {"noise": noise, "on_time": on_time}
    study, settings = make_study(
        scenario, demand=demand, requests=requests, days=days, standard=standard, axes=axes, options=options
    )
    schedule = Schedule(study, settings, whole(seeds, "seeds", 1, MOST_DAYS // len(settings)))
    folder = None if out is None else path(out, "out")
    if folder is not None:
        check_writable(folder)
    grid = {axis: sorted({getattr(one, axis) for one in settings}, key=str) for axis in standard_axes_of(settings)}
    with open_workers(study, workers, scheduler, len(schedule)) as pool:
        study.dry_run(settings)
        with closing(Journal(folder, study.identity() | grid, overwrite, study.data_digests())) as journal:
            return run_settings(pool, journal, schedule, progress)


class Schedule:
    """Says which days a sweep simulates. A day that would come again unchanged is simulated once."""

    def __init__(self, study: Study, settings: Sequence[Setting], seeds: int) -> None:
        self.study, self.settings = study, settings
        distinct = dict.fromkeys(setting.canonical() for setting in settings)
        self._days = {setting: min(study.period(setting) or seeds, seeds) for setting in distinct}
        self.seeds = max(self._days.values())

    def __len__(self) -> int:
        return sum(self._days.values())

    def __iter__(self) -> Iterator[SweepDay]:
        """Yields the days seed by seed, so that the time left is easy to foresee and a stopped sweep is balanced."""
        for seed in range(self.seeds):
            yield from (SweepDay(setting, seed) for setting, days in self._days.items() if seed < days)

    def simulated_for(self, setting: Setting, seed: int) -> SweepDay:
        """Returns the simulated day whose figures stand for those of a setting and a seed."""
        return SweepDay(setting.canonical(), seed % self._days[setting.canonical()])


def run_settings(pool: Workers, journal: Journal, schedule: Schedule, progress: Progress | None) -> Sweep:
    """Runs the days that the journal lacks, and returns the results of all."""
    check_callback(progress, "progress")
    done, total = sum(day in journal for day in schedule), len(schedule)
    if done:
        logging.getLogger("stp").warning("Resuming: %d of %d days are done already.", done, total)
    if progress:
        progress(done, total)
    errors: dict[SweepDay, str] = {}
    for finished in pool.run(day for day in schedule if day not in journal):
        journal.add((one.day, one.summary) for one in finished if one.summary is not None)
        for one in finished:
            if one.summary is None:
                errors[one.day] = one.error
                logging.getLogger("stp").error("Seed %d of %s failed: %s", one.day.seed, one.day.setting, one.error)
        done += len(finished)
        if progress:
            progress(done, total)

    study = schedule.study
    rows = Rows(study, schedule.settings)
    for setting in schedule.settings:
        days = [schedule.simulated_for(setting, seed) for seed in range(schedule.seeds)]
        rows.add(setting, [(day, journal.summary(day) or errors[day]) for day in days])
    return Sweep(
        rows.runs(), study.demand.region.name, rows.failures(), assumptions=study.assumptions(schedule.settings)
    )
