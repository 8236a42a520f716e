"""Travel times and distances. Users hold a `Network`; the package works with its `Atlas`."""

from stp.travel.atlas import NEVER, Atlas
from stp.travel.coordinates import GreatCircle, Plane
from stp.travel.matrix import Matrix
from stp.travel.network import Network, atlas_of
from stp.travel.roads import Roads

__all__ = ["NEVER", "Atlas", "GreatCircle", "Matrix", "Network", "Plane", "Roads", "atlas_of"]
