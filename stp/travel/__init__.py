"""Provides travel times and distances. Users hold a `Network`, and the package works with its `Atlas`."""

from stp.travel.atlas import NEVER, Atlas, Place
from stp.travel.coordinates import GreatCircle, Plane
from stp.travel.links import Links
from stp.travel.matrix import Matrix
from stp.travel.network import Network, atlas_of
from stp.travel.roads import Roads

__all__ = ["NEVER", "Atlas", "GreatCircle", "Links", "Matrix", "Network", "Place", "Plane", "Roads", "atlas_of"]
