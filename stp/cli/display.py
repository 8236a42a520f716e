"""What the commands show in the terminal."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text


@contextmanager
def progress_bar(description: str, total: int, done: int = 0) -> Iterator[Callable[[object], None]]:
    """Yields a function to call after each step. Where there is no terminal, it prints a line every tenth."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield _tenths(description, total, done)
        return
    columns = (
        progress.TextColumn(description),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task(description, total=total, completed=done)
        yield lambda _: bar.advance(task)


def _tenths(description: str, total: int, done: int) -> Callable[[object], None]:
    def step(_: object) -> None:
        nonlocal done
        done += 1
        if done * 10 // total > (done - 1) * 10 // total:
            print(f"{description} {done:,}/{total:,}", file=sys.stderr, flush=True)

    return step


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> None:
    """The first `labels` columns are text, and the rest figures."""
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
