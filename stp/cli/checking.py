"""Defines the commands `stp check` and `stp verify`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import stp
from stp.cli.options import StrategyName
from stp.errors import InputError

_FIELDS = (
    *("status", "accepted", "reason", "rules", "conflict", "late"),
    *("vehicle", "pickup_at", "dropoff_at", "added_s"),
)


def check(
    snapshot: Annotated[Path, Argument(metavar="SNAPSHOT", help="A snapshot's JSON file.")],
    request: Annotated[Path, Argument(metavar="REQUEST", help="A JSON file with the fields of one request.")],
    strategy: StrategyName = "exact",
    effort: Annotated[float, Option(help="Scales the work of the search.")] = 1.0,
    deadline: Annotated[float | None, Option(metavar="SECONDS", help="Wall-clock limit for the decision.")] = None,
    save_snapshot: Annotated[
        Path | None, Option(metavar="FILE", help="If the ride is accepted, write the snapshot that has it.")
    ] = None,
    save_proof: Annotated[
        Path | None, Option(metavar="FILE", help="If the ride is infeasible, write the proof, where there is one.")
    ] = None,
) -> None:
    """Decide one request against a snapshot, and print the verdict as JSON.

    Exits with 0 whatever the verdict is.
    """
    from dataclasses import asdict

    from stp.formats.output import check_writable
    from stp.formats.snapshot import line_by_line, read_request

    for file in filter(None, (save_snapshot, save_proof)):
        check_writable(file.parent)
    state, ride = stp.load_snapshot(snapshot), read_request(request)
    _check_fits(state, ride, request)
    verdict = stp.check(state, ride, strategy=strategy, effort=effort, deadline_s=deadline)

    answer = {"request": ride.id, **{field: getattr(verdict, field) for field in _FIELDS}}
    answer |= {"stops": list(map(asdict, verdict.stops)), "snapshot": None, "proof": None}
    for field, path in (("snapshot", save_snapshot), ("proof", save_proof)):
        if path is not None and (value := getattr(verdict, field)) is not None:
            value.save(path)
            answer[field] = str(path)
    print(line_by_line(answer), end="")


def _check_fits(state: "stp.Snapshot", ride: "stp.Request", file: Path) -> None:
    from stp.snapshots.snapshot import check_newcomer

    try:
        check_newcomer(state, ride)
    except InputError as error:
        raise InputError(f"{file}: {error}", error.field) from None


def verify(files: Annotated[list[str], Argument(metavar="FILE...", help="The files of proofs.")]) -> None:
    """Check proofs, and print a line for each.

    Exits with 0 if every one holds, and with 1 if one does not, is malformed or cannot be read.
    """
    from stp.verifier import main

    raise Exit(main(files))
