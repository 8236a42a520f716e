"""The limits that a new ride is held to."""

from collections.abc import Sequence
from typing import NamedTuple

from stp.model.request import Request
from stp.model.traffic import Traffic
from stp.model.vehicle_state import VehicleState
from stp.travel import Network


class LimitsInForce(NamedTuple):
    """This is like a snapshot whose windows, shifts and breaks reach as far as lateness has relaxed them.

    It is what `infeasible` is a statement about. A promised ride that no vehicle can serve is not among its requests.
    """

    network: Network
    now: int
    vehicles: Sequence[VehicleState]
    requests: Sequence[Request]
    stop_s: int
    traffic: Traffic | None
    shares_costs: bool
