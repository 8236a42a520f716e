"""Defines what every kind of network offers its users."""

from typing import TypeVar

import numpy as np

from stp.errors import InputError
from stp.travel.atlas import NEVER, Atlas, Place, checked_place

N = TypeVar("N", bound="Network")


class Network:
    """Holds named places, and travel times between them that obey the triangle inequality.

    Create a `GreatCircle`, a `Plane`, a `Matrix`, `Roads` or `Links`. For travel times of your own, fill a `Matrix`:
    the engine does not call `seconds` or `km`, and so refuses a network that overrides them.
    """

    def __init__(self, atlas: Atlas) -> None:
        self._atlas = atlas
        self.places = tuple(map(str, atlas.names))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self.places):,} places>"

    def seconds(self, origin: Place, destination: Place) -> int | None:
        """Returns the travel time without traffic, rounded up, or None if there is no way."""
        atlas, ends = self._between(origin, destination)
        seconds = int(atlas.seconds(*ends))
        return None if seconds >= NEVER else seconds

    def km(self, origin: Place, destination: Place) -> float | None:
        """Returns the distance driven, or None if there is no way or the network knows no distances."""
        atlas, ends = self._between(origin, destination)
        km = float(atlas.km(*ends))
        return km if np.isfinite(km) else None

    def _between(self, origin: Place, destination: Place) -> tuple[Atlas, list[int]]:
        ends = {"origin": checked_place(origin, "origin"), "destination": checked_place(destination, "destination")}
        return self._atlas.of_only(ends)


def check_network(network: object) -> Network:
    """Refuses what is no network, and a network with a method of its own that the engine would ignore."""
    if not isinstance(network, Network):
        raise InputError(f"expected a network, not {network!r}", "network")
    for name in ("seconds", "km"):
        if name in vars(network) or getattr(type(network), name) is not getattr(Network, name):
            raise InputError(
                f"this {type(network).__name__} overrides `{name}`, which the engine would ignore; "
                "for travel times or distances of your own, fill a Matrix",
                "network",
            )
    return network


def network_of(kind: type[N], atlas: Atlas) -> N:
    """Makes a network of this kind around an atlas that is ready."""
    network = kind.__new__(kind)
    Network.__init__(network, atlas)
    return network


def atlas_of(network: Network) -> Atlas:
    """Returns a network's atlas, for the package's own use.

    This is no method, because it is no part of what users may rely on.
    """
    return network._atlas  # noqa: SLF001
