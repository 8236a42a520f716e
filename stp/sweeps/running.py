"""Runs a sweep."""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from os import PathLike
from typing import Any

import pandas as pd

from stp.errors import check_callback, path, whole
from stp.formats.output import check_writable
from stp.model import Scenario
from stp.sweeps.grid import AXES, LATER_AXES, MOST_DAYS, Setting, SweepDay, days, make_grid
from stp.sweeps.journal import Journal
from stp.sweeps.results import Sweep
from stp.sweeps.study import make_study
from stp.sweeps.workers import Workers, open_workers

Numbers = float | Iterable[float] | None
Progress = Callable[[int, int], object]


def sweep(
    scenario: Scenario | None = None,
    *,
    dod: Numbers = None,
    adv: Numbers = None,
    u: Numbers = None,
    strategy: str | Iterable[str] = "exact",
    vehicles: Numbers = None,
    seats: Numbers = None,
    noise: Numbers = None,
    on_time: Numbers = None,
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

    Without a scenario, the region is the Oberharz. `demand` is "own" to reshape the scenario's requests, or
    "generated" to draw `requests` a day by population. With `out`, finished days are kept in that folder, and
    the same call resumes there. `options` go to `simulate`.
    """
    study = make_study(scenario, demand, requests, options)
    grid = make_grid(
        dod=dod, adv=adv, u=u, strategy=strategy, vehicles=vehicles, seats=seats, noise=noise, on_time=on_time
    )
    settings = [study.completed(setting) for setting in grid]
    seeds = whole(seeds, "seeds", 1, MOST_DAYS // len(settings))
    folder = None if out is None else path(out, "out")
    if folder is not None:
        check_writable(folder)
    axes = {axis: sorted({getattr(setting, axis) for setting in settings}, key=str) for axis in _axes_of(settings)}
    with open_workers(study, workers, scheduler, seeds * len(settings)) as pool:
        study.dry_run(settings)
        with closing(Journal(folder, study.identity() | axes, overwrite)) as journal:
            return run_settings(pool, journal, settings, seeds, study.name, progress)


def _axes_of(settings: Sequence[Setting]) -> list[str]:
    return [*AXES, *(axis for axis in LATER_AXES if any(axis in setting.later_axes() for setting in settings))]


def run_settings(
    pool: Workers, journal: Journal, settings: Sequence[Setting], seeds: int, name: str, progress: Progress | None
) -> Sweep:
    """Runs the days that the journal lacks."""
    check_callback(progress, "progress")
    total = seeds * len({setting.canonical() for setting in settings})
    done = sum(day in journal for day in days(settings, seeds))
    if done:
        logging.getLogger("stp").warning("Resuming: %d of %d days are done already.", done, total)
    if progress:
        progress(done, total)
    errors: dict[SweepDay, str] = {}
    for finished in pool.run(day for day in days(settings, seeds) if day not in journal):
        journal.add((one.day, one.summary) for one in finished if one.summary is not None)
        for one in finished:
            if one.summary is None:
                errors[one.day] = one.error
                logging.getLogger("stp").error("Seed %d of %s failed: %s", one.day.seed, one.day.setting, one.error)
        done += len(finished)
        if progress:
            progress(done, total)

    runs, failures, axes = [], [], _axes_of(settings)
    for setting in settings:  # a frame for each keeps the rows compact while they gather
        rows = []
        for seed in range(seeds):
            day = SweepDay(setting.canonical(), seed)
            key = {"dod": setting.dod, "adv": setting.adv, "u": setting.u, "seed": seed}
            key |= {axis: getattr(setting, axis) for axis in axes}
            if summary := journal.summary(day):
                figures = (name for name in summary if name not in ("noise", "noise_seed", "divert"))
                rows.append(key | {("dod_realised" if name == "dod" else name): summary[name] for name in figures})
            else:
                failures.append(key | {"error": errors[day]})
        runs += [pd.DataFrame(rows)] if rows else []
    every = pd.concat(runs, ignore_index=True) if runs else pd.DataFrame(columns=[*AXES, "seed"])
    return Sweep(every, name, pd.DataFrame(failures))
