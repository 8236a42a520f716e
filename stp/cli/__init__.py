"""Turns arguments into calls of the library. Commands import the library inside their bodies, to keep --help quick."""

import sys
from typing import Annotated

import typer

from stp.cli import audit, checking, compare, export, generate, importing, serve, simulate, solve, sweep
from stp.errors import InputError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
app.command()(simulate.simulate)
app.command()(sweep.sweep)
app.command()(sweep.fleet)
app.command()(solve.solve)
app.command("import")(importing.import_log)
app.command()(serve.serve)
app.command()(serve.token)
app.command()(compare.compare)
app.command()(export.export)
app.command()(generate.generate)
app.command()(audit.audit)
app.command()(checking.check)
app.command()(checking.verify)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"stp {version('stp')}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Accept or reject shared-taxi rides, with a plan or a proof.

    To see it work, run: stp simulate
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # not every terminal has ⟨ and ⟩
    try:
        app(prog_name="stp")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
