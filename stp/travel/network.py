"""What every kind of network offers its users."""

import numpy as np

from stp.travel.atlas import NEVER, Atlas


class Network:
    """Named places, and travel times between them that obey the triangle inequality.

    Create a `GreatCircle`, a `Plane`, a `Matrix` or `Roads`.
    """

    def __init__(self, atlas: Atlas) -> None:
        self._atlas = atlas
        self.places = atlas.names

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self.places):,} places>"

    def seconds(self, origin: str, destination: str) -> int | None:
        """The travel time, rounded up; None if there is no way."""
        atlas = self._atlas
        seconds = int(atlas.seconds(atlas.find(origin, "origin"), atlas.find(destination, "destination")))
        return None if seconds >= NEVER else seconds

    def km(self, origin: str, destination: str) -> float | None:
        """The distance driven; None if there is no way, or the network knows no distances."""
        atlas = self._atlas
        km = float(atlas.km(atlas.find(origin, "origin"), atlas.find(destination, "destination")))
        return km if np.isfinite(km) else None


def atlas_of(network: Network) -> Atlas:
    """The package's way into a network. It is no method, because it is no part of what users may rely on."""
    return network._atlas  # noqa: SLF001
