"""A proof as its users hold it."""

import json
from os import PathLike
from typing import Any

from stp import errors, verifier
from stp.formats.output import write_file
from stp.formats.snapshot import line_by_line


class Proof:
    """This shows that no plan serves some rides, and is whole in itself. `stp.verify` checks it.

    `rides` are the ids of those rides, and `relaxed` the rules that it does without. As a string, it is its claim.
    """

    def __init__(self, content: dict[str, Any]) -> None:
        self._text = line_by_line(content)

    def __str__(self) -> str:
        return str(content_of(self).get("claim", ""))

    def __repr__(self) -> str:
        return f"<Proof: {self}>"

    def __eq__(self, other: object) -> bool:
        return self._text == other._text if isinstance(other, Proof) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._text)

    @property
    def rides(self) -> tuple[str, ...]:
        return tuple(ride.get("id") for ride in content_of(self)["rides"] if ride["kind"] != "break")

    @property
    def relaxed(self) -> tuple[str, ...]:
        return tuple(content_of(self).get("relaxed", ()))

    def save(self, path: str | PathLike[str]) -> None:
        """Writes it as one JSON file."""
        write_file(errors.path(path, "path"), text_of(self))


def text_of(proof: Proof) -> str:
    return proof._text  # noqa: SLF001


def content_of(proof: Proof) -> dict[str, Any]:
    return json.loads(text_of(proof))


def load_proof(path: str | PathLike[str]) -> Proof:
    """Reads a proof's file. It refuses one that is malformed, but does not check the argument."""
    location = errors.path(path, "path")
    try:
        content = verifier.read(str(location))
        verifier.read_instance(content)
        return Proof(content)
    except (verifier.Refused, ValueError, RecursionError) as refusal:
        raise errors.InputError(f"{location}: this is no proof: {refusal}", "path") from None
