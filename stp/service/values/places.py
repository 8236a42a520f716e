"""These values say where a vehicle or a rider is. They are private data, and are erased as names are."""

from msgspec import Struct

from stp.travel import Place


class Position(Struct, frozen=True):
    """A vehicle was at this place at this time."""

    place: Place
    at: int


class RoadsideWait(Struct, frozen=True):
    """A rider has been left at this place, where this vehicle has broken down."""

    vehicle: str
    place: Place
    since: int
