"""Shows progress, tables and summaries in the terminal."""

import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from stp.study.result import Result


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function to call with the steps done and their total. Without a terminal, it prints every tenth."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield _Tenths(description)
        return
    columns = (
        progress.TextColumn(description),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=console, transient=True, speed_estimate_period=3_600) as bar:
        task = bar.add_task(description, total=None)

        def update(done: int, total: int) -> None:
            if bar.tasks[0].total != total or done < bar.tasks[0].completed:
                bar.reset(task, total=total, completed=done)
            bar.update(task, completed=done)

        yield update


class _Tenths:
    def __init__(self, description: str) -> None:
        self._description = description
        self._began, self._first, self._last = 0.0, 0, math.inf

    def __call__(self, done: int, total: int) -> None:
        if done < self._last:
            self._began, self._first = time.monotonic(), done
        elif done * 10 // total > self._last * 10 // total:
            left = (time.monotonic() - self._began) * (total - done) / (done - self._first)
            remark = f", {timedelta(seconds=round(left))} left" if left >= 1 else ""
            print(f"{self._description} {done:,}/{total:,}{remark}", file=sys.stderr, flush=True)
        self._last = done


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> None:
    """Prints a table whose first `labels` columns are text, and whose other columns are figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, heading in enumerate(header):
        table.add_column(Text(heading), justify="left" if position < labels else "right")
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console()
    if not console.is_terminal:
        console.width = 200
    console.print(table)
    console.print()


def show_summary(result: "Result", caption: str, out: Path) -> None:
    from stp.formats.proofs import PROOFS, proof_names
    from stp.report.wording import figure_groups

    scenario = result.scenario
    about = [
        f"{scenario.name}: {len(scenario.requests):,} requests",
        f"fleet of {len({vehicle.id for vehicle in scenario.vehicles}):,}",
    ]
    print(", ".join(filter(None, [*about, result.strategy, caption])), end="\n\n")
    for heading, figures in figure_groups(result.summary).items():
        show_table([heading, ""], figures)
    written = (
        "report.html",
        "sheets.html",
        "summary.json",
        "decisions.csv",
        "stops.csv",
        "payments.csv",
        "routes.geojson",
    )
    print(f"Wrote to {out}: {', '.join(name for name in written if (out / name).exists())}")
    if count := len(proof_names(out)):
        print(f"{out / PROOFS} has proofs for {count:,} of the {result.summary['infeasible']:,} infeasible decisions.")
