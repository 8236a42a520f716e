"""Describes the outcome of a disruption, which is a delay or a breakdown."""

from collections.abc import Mapping
from dataclasses import dataclass

STRANDED = "stranded: its vehicle broke down, and no other can serve it"
"""This is the `reason` in the decision of a ride that a breakdown has left without a vehicle."""


@dataclass(frozen=True)
class Replan:
    """Tells what a disruption has done to the promised rides.

    `late` has each unfinished ride that is past its promise, with the seconds by which its pickup or its drop-off is
    late or its ride too long, whichever is most. The rides in `moved` are now in another vehicle, and those in
    `stranded` are in none.
    """

    late: Mapping[str, int]
    moved: tuple[str, ...] = ()
    stranded: tuple[str, ...] = ()
