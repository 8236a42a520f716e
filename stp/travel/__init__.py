"""Travel times and distances between named places."""

from stp.travel.coordinates import GreatCircle, Plane
from stp.travel.matrix import Matrix
from stp.travel.network import NEVER, Network
from stp.travel.roads import Roads

__all__ = ["NEVER", "GreatCircle", "Matrix", "Network", "Plane", "Roads"]
