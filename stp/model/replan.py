"""What a delay or a breakdown comes to."""

from collections.abc import Mapping
from dataclasses import dataclass

STRANDED = "stranded: its vehicle broke down, and no other can serve it"
"""The `reason` that such a ride's decision gets."""


@dataclass(frozen=True)
class Replan:
    """`late` has each unfinished ride that is past its promise, with the seconds by which its pickup or its drop-off
    is late or its ride too long, whichever is most. `moved` are now in another vehicle. `stranded` are in none."""

    late: Mapping[str, int]
    moved: tuple[str, ...] = ()
    stranded: tuple[str, ...] = ()
