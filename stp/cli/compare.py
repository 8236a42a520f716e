"""Defines the command `stp compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from stp.errors import InputError


def compare(
    runs: Annotated[list[Path], Argument(metavar="RUN_DIR...", help="The folders of two or more runs.")],
    out: Annotated[Path, Option(metavar="FILE", help="The page to write, or a folder for it.")] = Path("compare.html"),
) -> None:
    """Set runs side by side in one page."""
    from stp.cli.display import show_table
    from stp.formats.output import write_files
    from stp.report.comparison import comparison_page, demand_warning, key_figures, read_runs

    if len(runs) < 2:
        raise InputError("give the folders of at least two runs")
    compared = read_runs(runs)
    warning = demand_warning(compared)
    out = out if out.suffix.lower() in (".html", ".htm") else out / "compare.html"
    write_files(out.parent, {out.name: comparison_page(compared, warning)})
    rows = ([label, *(value for value, _ in values)] for label, values in key_figures(compared).items())
    show_table(["", *(run.name for run in compared)], rows)
    if warning:
        print(f"Warning: {warning}")
    print(f"Wrote {out}")
