"""Puts the kernel's arrays behind names: routes, rides, who is on board, and who can reach a place.

A vehicle, a stop and a ride are each a number, which means something only to one `Fleet` and its copies. A ride's
number is also that of its pickup. Nobody outside this package does arithmetic with them.
"""

from stp.fleet.fleet import Fleet
from stp.fleet.ride_specs import RideSpec
from stp.fleet.route import Route, dropoff_of, head_of, tail_of
from stp.fleet.views import Bools, Floats, Ints
from stp.kernel.data.state import MANY, NONE, Ride
from stp.kernel.search.insertion import CHEAPEST, FIRST_FIT, QUICKEST

__all__ = [
    "CHEAPEST",
    "FIRST_FIT",
    "MANY",
    "NONE",
    "QUICKEST",
    "Bools",
    "Fleet",
    "Floats",
    "Ints",
    "Ride",
    "RideSpec",
    "Route",
    "dropoff_of",
    "head_of",
    "tail_of",
]
