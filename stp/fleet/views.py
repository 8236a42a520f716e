"""Says what the arrays mean. A view is of one number or of an array of them, and its values have that shape.

A view reads the fleet as it is at that moment. It never writes.
"""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from stp.fleet.loads import Amounts, is_private, unpacked
from stp.fleet.route import dropoff_of, head_of, tail_of
from stp.kernel.data.state import DROPOFF, MANY, NONE, State
from stp.travel import NEVER

Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Floats = NDArray[np.float64]


class Owner(Protocol):
    state: State


class Stops:
    """Reads the fields of some stops. `earliest` and `latest` are the time window for the start of service."""

    def __init__(self, owner: Owner, stops: Any) -> None:
        self._owner, self._stops = owner, stops

    def _field(self, name: str) -> Any:
        return self._owner.state.stops[name][self._stops]

    @property
    def place(self) -> Any:
        """Returns the stop's place, which is NONE for the end of a route that may end anywhere."""
        return self._field("place")

    @property
    def earliest(self) -> Any:
        return self._field("earliest")

    @property
    def latest(self) -> Any:
        return self._field("latest")

    @property
    def due(self) -> Any:
        """Returns the latest start that was promised. `latest` may be narrower, or after a delay wider."""
        return self._field("due")

    @property
    def service(self) -> Any:
        return self._field("service")

    @property
    def dwell(self) -> Any:
        """Returns how long the vehicle stays after the service, if it then leaves for another place."""
        return self._field("dwell")

    @property
    def floats(self) -> Any:
        """Says whether the stop is a floating break, which is taken at the place of the stop before it."""
        return self._field("floats")

    @property
    def request(self) -> Any:
        """Returns the engine's number for the stop's request, or NONE."""
        return np.maximum(self._field("request"), NONE)

    @property
    def is_break(self) -> Any:
        return self._field("request") < NONE

    @property
    def pinned_to(self) -> Any:
        """Returns the `owner` of the only shifts that may serve the stop, or NONE. For a break, it is its own shift."""
        return self._field("pinned")

    @property
    def is_private(self) -> Any:
        return is_private(self._field("change"))

    @property
    def limit(self) -> Any:
        """Returns the most seconds to a drop-off from the start of its pickup, or to a tail from leaving the head."""
        return self._field("limit")

    @property
    def most_stops(self) -> Any:
        """Returns, at a drop-off, how many more stops its ride may have."""
        return self._field("most_stops")

    @property
    def cost_cap(self) -> Any:
        """Returns, at a drop-off, what each person of its party may still pay."""
        return self._field("cost_cap")

    @property
    def cost_rate(self) -> Any:
        """Returns how the stop changes the rate at which the objective charges for those on board."""
        return self._field("cost_rate")

    @property
    def change(self) -> Amounts:
        """Returns how the stop changes the load, which is negative at a drop-off."""
        return unpacked(self._field("change"))

    @property
    def kind(self) -> Any:
        """This is a position in `STOP_KINDS`, or lies beyond them for a shift's start and the end of a break."""
        return self._field("kind")

    @property
    def is_dropoff(self) -> Any:
        return self._field("kind") == DROPOFF

    @property
    def vehicle(self) -> Any:
        """Returns the stop's vehicle, or NONE if it is in no route.

        Its times and its load hold only if it is in one.
        """
        return self._field("vehicle")

    @property
    def planned(self) -> Any:
        """Returns when the stop's service is planned to start."""
        return self._field("planned")

    @property
    def soonest(self) -> Any:
        """Returns the earliest start of the stop's service under any timing of its route."""
        return self._field("start")

    @property
    def latest_start(self) -> Any:
        """Returns the latest start of the stop's service that makes neither it nor a stop after it late."""
        return self._field("latest_start")

    @property
    def drive(self) -> Any:
        """Returns the seconds of driving from the stop before, without traffic."""
        return self._field("drive")

    @property
    def departure(self) -> Any:
        """Returns when the vehicle leaves for the stop."""
        return self._field("departs")

    @property
    def finished(self) -> Any:
        """Returns when the stop's service is planned to end."""
        return self.planned + self.service

    @property
    def ride_slack(self) -> Any:
        """Returns the longest detour after the stop that overruns nobody's ride limit."""
        return self._field("ride_slack")

    @property
    def load(self) -> Amounts:
        """Returns what is on board after the stop."""
        return unpacked(self._field("load"))

    @property
    def leaves_private(self) -> Any:
        """Says whether a private party is on board after the stop."""
        return is_private(self._field("load"))

    @property
    def leaves_empty(self) -> Any:
        """Says whether the vehicle is empty after the stop."""
        return self._field("load") == 0


class Rides:
    """Reads the fields of some rides.

    A driver's break is among them, as a ride that fills its vehicle and goes nowhere.
    """

    def __init__(self, owner: Owner, rides: Any) -> None:
        self._owner, self._rides = owner, rides
        self.pickup, self.dropoff = Stops(owner, rides), Stops(owner, dropoff_of(rides))

    def _field(self, name: str) -> Any:
        return self._owner.state.stops[name][self._rides]

    @property
    def request(self) -> Any:
        """Returns the engine's number for the ride's request. A break's is below NONE."""
        return self._field("request")

    @property
    def is_break(self) -> Any:
        return self.request < NONE

    @property
    def is_parcel(self) -> Any:
        return self.pickup.change.parties == 0

    @property
    def vehicle(self) -> Any:
        """Returns the ride's vehicle, or NONE if it is in no route.

        It is in one until the vehicle leaves for the drop-off.
        """
        return self.dropoff.vehicle

    @property
    def boarded_at(self) -> Any:
        """Returns when the ride's pickup really ends, or at the latest when its vehicle left for the next stop."""
        head = Stops(self._owner, head_of(self.vehicle))
        past = np.where(head.request == self.request, head.finished, np.minimum(self.pickup.finished, head.departure))
        return np.where(self.pickup.vehicle == NONE, past, self.pickup.finished)

    @property
    def is_routed(self) -> Any:
        return self.vehicle != NONE

    @property
    def pinned_to(self) -> Any:
        return self.pickup.pinned_to

    @property
    def is_pinned(self) -> Any:
        return self.pinned_to != NONE

    @property
    def reward(self) -> Any:
        """Returns what the objective pays for serving the ride."""
        return self._field("reward")


class Shifts:
    """Reads the fields of some vehicles, from the end of their fixed partial routes to the end of their shifts."""

    def __init__(self, owner: Owner, vehicles: Any) -> None:
        self._owner, self._vehicles = owner, vehicles
        self.head, self.tail = Stops(owner, head_of(vehicles)), Stops(owner, tail_of(vehicles))

    def _field(self, name: str) -> Any:
        return self._owner.state.vehicles[name][self._vehicles]

    @property
    def ready_at(self) -> Any:
        """Returns the earliest that the vehicle can serve another stop where it is."""
        return np.maximum(self.head.finished, self._owner.state.counters["now"][0])

    @property
    def leaves_from(self) -> Any:
        """Returns the earliest that the vehicle can leave for another place."""
        return np.maximum(self.head.finished + self.head.dwell, self.ready_at)

    @property
    def owner(self) -> Any:
        """Returns the first of the shifts that share this one's id, which stands for them all."""
        return self._field("owner")

    @property
    def skills(self) -> Any:
        return self._field("skills")

    @property
    def home(self) -> Any:
        """Returns the place where the shift starts."""
        return self._field("home")

    @property
    def duty_limit(self) -> Any:
        """Returns the limit on the route of a vehicle that has breaks. Without breaks, that is its tail's `limit`."""
        return self._field("duty_limit")

    @property
    def duty_until(self) -> Any:
        """Returns the time by which `duty_limit` makes the route end, or NEVER until the route has begun."""
        return self._field("duty_until")

    @property
    def has_limit_ahead(self) -> Any:
        """Says whether the route has a limit, and has not begun."""
        return (self.tail.limit < NEVER) | ((self.duty_limit < NEVER) & (self.duty_until == NEVER))

    @property
    def ends_at(self) -> Any:
        return self.tail.latest

    @property
    def capacity(self) -> Amounts:
        return unpacked(self._field("capacity"))

    @property
    def per_km(self) -> Any:
        """Returns what the objective charges for each km that the vehicle drives."""
        return self._field("per_km")

    @property
    def closed_from(self) -> Any:
        """Returns the number of the first request that came after the vehicle was retired, or else MANY."""
        return self._field("closed_from")

    @property
    def is_retired(self) -> Any:
        return self.closed_from < MANY

    @property
    def is_broken(self) -> Any:
        """Says whether the vehicle has broken down. If so, it counts as retired too."""
        return self.closed_from == -MANY
