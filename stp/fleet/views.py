"""What the arrays mean. A view is of one number or of an array of them, and its values have that shape.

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
    def __init__(self, owner: Owner, stops: Any) -> None:
        self._owner, self._stops = owner, stops

    def _field(self, name: str) -> Any:
        return self._owner.state.stops[name][self._stops]

    @property
    def place(self) -> Any:
        """NONE for the end of a route that may end anywhere."""
        return self._field("place")

    @property
    def earliest(self) -> Any:
        return self._field("earliest")

    @property
    def latest(self) -> Any:
        return self._field("latest")

    @property
    def due(self) -> Any:
        """The latest that was promised. `latest` may be narrower, or after a delay wider."""
        return self._field("due")

    @property
    def service(self) -> Any:
        return self._field("service")

    @property
    def dwell(self) -> Any:
        """How long the vehicle stays after the service, if it then leaves for another place."""
        return self._field("dwell")

    @property
    def floats(self) -> Any:
        """Whether it is a break that takes the place of the stop before it."""
        return self._field("floats")

    @property
    def request(self) -> Any:
        """The engine's number for it, or NONE."""
        return np.maximum(self._field("request"), NONE)

    @property
    def is_break(self) -> Any:
        return self._field("request") < NONE

    @property
    def pinned_to(self) -> Any:
        """The `owner` of the shifts that may serve it; for a break, its own shift."""
        return self._field("pinned")

    @property
    def is_private(self) -> Any:
        return is_private(self._field("change"))

    @property
    def limit(self) -> Any:
        """At a drop-off or a tail: the most seconds from the start of its pickup, or from leaving the head."""
        return self._field("limit")

    @property
    def most_stops(self) -> Any:
        """At a drop-off: how many more stops its ride may have."""
        return self._field("most_stops")

    @property
    def cost_cap(self) -> Any:
        """At a drop-off: what each person of its party may still pay."""
        return self._field("cost_cap")

    @property
    def cost_rate(self) -> Any:
        """How the stop changes the rate at which the objective charges for those on board."""
        return self._field("cost_rate")

    @property
    def change(self) -> Amounts:
        return unpacked(self._field("change"))

    @property
    def is_dropoff(self) -> Any:
        return self._field("kind") == DROPOFF

    @property
    def vehicle(self) -> Any:
        """NONE unless it is in a route. The properties below hold only if it is."""
        return self._field("vehicle")

    @property
    def planned(self) -> Any:
        """When its service starts."""
        return self._field("planned")

    @property
    def soonest(self) -> Any:
        """No timing of its route starts it earlier."""
        return self._field("start")

    @property
    def latest_start(self) -> Any:
        """A later start would make this stop or one after it late."""
        return self._field("latest_start")

    @property
    def drive(self) -> Any:
        """Seconds from the stop before, without traffic."""
        return self._field("drive")

    @property
    def departure(self) -> Any:
        """When the vehicle leaves for it."""
        return self._field("departs")

    @property
    def finished(self) -> Any:
        return self.planned + self.service

    @property
    def ride_slack(self) -> Any:
        """A longer detour after it would overrun somebody's ride limit."""
        return self._field("ride_slack")

    @property
    def load(self) -> Amounts:
        """On board afterwards."""
        return unpacked(self._field("load"))

    @property
    def leaves_private(self) -> Any:
        return is_private(self._field("load"))

    @property
    def leaves_empty(self) -> Any:
        return self._field("load") == 0


class Rides:
    """A driver's break is among them: a ride that fills its vehicle and goes nowhere."""

    def __init__(self, owner: Owner, rides: Any) -> None:
        self._owner, self._rides = owner, rides
        self.pickup, self.dropoff = Stops(owner, rides), Stops(owner, dropoff_of(rides))

    def _field(self, name: str) -> Any:
        return self._owner.state.stops[name][self._rides]

    @property
    def request(self) -> Any:
        """The engine's number for it."""
        return self._field("request")

    @property
    def is_break(self) -> Any:
        return self.request < NONE

    @property
    def is_parcel(self) -> Any:
        return self.pickup.change.parties == 0

    @property
    def vehicle(self) -> Any:
        """NONE unless it is in a route, which it is until the vehicle leaves for the drop-off."""
        return self.dropoff.vehicle

    @property
    def boarded_at(self) -> Any:
        """When its pickup really ends, or at the latest when its vehicle left for the next stop."""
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
        """What the objective pays for it."""
        return self._field("reward")


class Shifts:
    """Vehicles, from the end of their fixed partial routes to the end of their shifts."""

    def __init__(self, owner: Owner, vehicles: Any) -> None:
        self._owner, self._vehicles = owner, vehicles
        self.head, self.tail = Stops(owner, head_of(vehicles)), Stops(owner, tail_of(vehicles))

    def _field(self, name: str) -> Any:
        return self._owner.state.vehicles[name][self._vehicles]

    @property
    def ready_at(self) -> Any:
        """The earliest that it can serve another stop where it is."""
        return np.maximum(self.head.finished, self._owner.state.counters["now"][0])

    @property
    def leaves_from(self) -> Any:
        """The earliest that it can leave for another place."""
        return np.maximum(self.head.finished + self.head.dwell, self.ready_at)

    @property
    def owner(self) -> Any:
        """The first of the shifts that share its id."""
        return self._field("owner")

    @property
    def skills(self) -> Any:
        return self._field("skills")

    @property
    def home(self) -> Any:
        return self._field("home")

    @property
    def duty_limit(self) -> Any:
        """The limit on its route if it has breaks. If not, that is its tail's `limit`."""
        return self._field("duty_limit")

    @property
    def duty_until(self) -> Any:
        """What `duty_limit` comes to, once the route has begun."""
        return self._field("duty_until")

    @property
    def has_limit_ahead(self) -> Any:
        """Whether its route has a limit, and has not begun."""
        return (self.tail.limit < NEVER) | ((self.duty_limit < NEVER) & (self.duty_until == NEVER))

    @property
    def ends_at(self) -> Any:
        return self.tail.latest

    @property
    def capacity(self) -> Amounts:
        return unpacked(self._field("capacity"))

    @property
    def per_km(self) -> Any:
        """What the objective charges."""
        return self._field("per_km")

    @property
    def closed_from(self) -> Any:
        """The number of the first request that came after it was retired."""
        return self._field("closed_from")

    @property
    def is_retired(self) -> Any:
        return self.closed_from < MANY

    @property
    def is_broken(self) -> Any:
        """If so, it counts as retired too."""
        return self.closed_from == -MANY
