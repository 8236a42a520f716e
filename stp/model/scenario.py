"""Defines the scenario, which holds everything that a simulation needs."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

from stp.errors import InputError, duration, instance, listed, mapping, number, text
from stp.model.clock import Clock
from stp.model.decision import Decision
from stp.model.driving import Driving
from stp.model.event import CHANGES, DISRUPTIONS, REQUEST_EVENTS, Event
from stp.model.flex import Feed, check_covers
from stp.model.objective import Objective, check_request_for, checked_objective
from stp.model.request import Request, arrives_by
from stp.model.stop import Stop
from stp.model.traffic import checked_traffic, warn_if_in_utc
from stp.model.vehicle import Vehicle, check_fleet, service_start, shifts_by_id
from stp.options import LONGEST_STOP_S
from stp.travel import Atlas, Network, atlas_of

MOST_REQUESTS = 2_000_000

COST_RATES = ("cost_per_hour", "cost_per_km")
"""These are the `defaults` from which a summary works out the cost of a trip."""


@dataclass(frozen=True, repr=False)
class Scenario:
    """Holds a network, a fleet, and requests that each have a `booked_at`.

    `horizon_s` is the planning horizon that edod is measured against. By default it runs from the first
    booking or shift to the end of the last shift. `defaults` are those of scenario.toml, for generating days.
    A request outside the services of `gtfs` is declined. `assumptions` stand at the top of a report.
    """

    network: Network
    vehicles: Sequence[Vehicle]
    requests: Sequence[Request]
    _: KW_ONLY
    name: str = "scenario"
    objective: Objective = "served"
    events: Sequence[Event] = ()
    population: Mapping[str, float] = field(default_factory=dict)
    horizon_s: int | None = None
    clock: Clock = field(default_factory=Clock)
    defaults: Mapping[str, float] = field(default_factory=dict)
    stop_s: int = 0
    traffic: Mapping[Any, float] | None = None
    gtfs: Feed | None = None
    assumptions: Sequence[str] = ()

    def __post_init__(self) -> None:
        store = object.__setattr__
        for name in ("vehicles", "requests", "events"):
            store(self, name, listed(getattr(self, name), name))
        store(self, "population", dict(mapping(self.population, "population")))
        mapping(self.defaults, "defaults")
        instance(self.clock, Clock, "clock")
        store(self, "stop_s", duration(self.stop_s, "stop_s", 0, LONGEST_STOP_S))
        given_traffic, traffic = self.traffic, checked_traffic(self.traffic, self.clock.zone)
        store(self, "traffic", traffic)
        store(self, "assumptions", tuple(text(line, "assumptions") for line in listed(self.assumptions, "assumptions")))
        check_fleet(self.network, self.vehicles, traffic)
        if self.clock.zone is None and self.clock.spelling != "date":  # dates without a zone are local, as traffic is
            warn_if_in_utc(given_traffic, service_start(self.vehicles))
        if self.gtfs is not None:
            if not isinstance(self.gtfs, Feed):
                raise InputError(f"gtfs must be what load_gtfs returns, not {self.gtfs!r}", "gtfs")
            check_covers(self.gtfs, self.network)
        store(self, "objective", checked_objective(self.objective, self.network, self.vehicles))
        check_requests(self.network, self.vehicles, self.requests, self.objective)
        for request in self.requests:
            if request.booked_at is None:
                raise InputError(f"request {request.id!r}: a scenario needs its booked_at", "booked_at")
        groups: dict[str, Request] = {}
        for request in self.requests:
            check_group(groups, request)
        if self.events:
            checker = EventChecker(self.network, self.vehicles, self.requests, self.objective)
            for event in self.events:
                checker.check(event)
        for place, people in self.population.items():
            atlas_of(self.network).find(place, "population")
            number(people, "population", 0)
        if self.horizon_s is not None:
            store(self, "horizon_s", duration(self.horizon_s, "horizon_s", 1))

    def __repr__(self) -> str:
        return (
            f"<Scenario {self.name!r}: {len(self.network.places):,} places, "
            f"{len(self.vehicles):,} vehicles, {len(self.requests):,} requests>"
        )


class EventChecker:
    """Refuses an event that names nobody, repeats another or comes out of order."""

    def __init__(
        self, network: Network, vehicles: Sequence[Vehicle], requests: Sequence[Request], objective: Objective
    ) -> None:
        self._network, self._objective = network, objective
        self._vehicles = {name: shifts[0] for name, shifts in shifts_by_id(vehicles).items()}
        self._booked = {request.id: booking_time(request) for request in requests}
        self._times: dict[tuple[str, str], int | None] = {}
        self._first_disruptions: dict[str, int] = {}

    def check(self, event: Event) -> None:
        if not isinstance(event, Event):
            raise InputError(f"expected an Event, not {event!r}", "events")
        is_request = event.event in REQUEST_EVENTS
        name = f"{'request' if is_request else 'vehicle'} {event.id!r}"
        if event.id not in (self._booked if is_request else self._vehicles):
            raise InputError(f"there is no {name}", "id")
        key = "withdraw" if is_request else event.event, event.id
        if event.event in CHANGES:
            self._check_change(event)
        elif key in self._times and event.event != "delay":
            raise InputError(f"{name} has such an event already", "id")
        else:
            self._times[key] = event.at
        if is_request:
            if event.at is not None and event.at < self._booked[event.id]:
                raise InputError(f"{name} is not booked yet at that time", "at")
            return
        joins, leaves = self._times.get(("join", event.id)), self._times.get(("leave", event.id))
        if joins is not None and joins > self._vehicles[event.id].shift_start:
            raise InputError(f"{name} joins after its shift starts; let the shift start when it joins", "at")
        if joins is not None and leaves is not None and leaves < joins:
            raise InputError(f"{name} leaves before it joins", "at")
        if event.event in DISRUPTIONS and event.at is not None:
            self._first_disruptions[event.id] = min(self._first_disruptions.get(event.id, event.at), event.at)
        if joins is not None and self._first_disruptions.get(event.id, joins) < joins:
            raise InputError(f"{name} has a delay or a breakdown before it joins", "at")

    def _check_change(self, event: Event) -> None:
        if event.request is not None:
            check_request(self._network, self._vehicles, event.request, self._objective)
        if event.vehicle is not None and event.vehicle not in self._vehicles:
            raise InputError(f"there is no vehicle {event.vehicle!r}", "vehicle")


def check_group(groups: dict[str, Request], request: Request) -> None:
    """Refuses a request that is not booked at the same time as the first of its group.

    `groups` gathers the first request of each group.
    """
    if (
        request.group is not None
        and (first := groups.setdefault(request.group, request)).booked_at != request.booked_at
    ):
        raise InputError(
            f"request {request.id!r}: a group is booked at one time, but {first.id!r} has another booked_at", "group"
        )


def driving_of(scenario: Scenario) -> Driving:
    return Driving(scenario.stop_s, checked_traffic(scenario.traffic))


def feed_of(scenario: Scenario) -> Feed | None:
    """Returns the scenario's feed, if any, on the scenario's clock.

    Dates without a time zone are local, and are held as if they were UTC.
    """
    is_local = scenario.clock.spelling == "date" and scenario.clock.zone is None
    return replace(scenario.gtfs, zone="UTC") if scenario.gtfs and is_local else scenario.gtfs


def atlas_for_run(scenario: Scenario, stops: Sequence[Stop]) -> Atlas:
    """Returns the network's atlas, with the places that the requests, vehicles and stops give by coordinates."""
    ends = (place for request in scenario.requests for place in (request.origin, request.destination))
    starts = (vehicle.start for vehicle in scenario.vehicles)
    return atlas_of(scenario.network).including([*ends, *starts, *(stop.place for stop in stops)])


def locate(network: Network, request: Request) -> None:
    """Refuses a request whose places the network cannot serve."""
    if not isinstance(request, Request):
        raise InputError(f"expected a Request, not {request!r}", "request")
    try:
        atlas_of(network).check(request.origin, "origin")
        atlas_of(network).check(request.destination, "destination")
    except InputError as error:
        raise InputError(f"request {request.id!r}: {error}", error.field) from None


def check_request(network: Network, vehicle_ids: Container[str], request: Request, objective: Objective) -> None:
    locate(network, request)
    check_request_for(objective, request)
    if request.assigned_to is not None and request.assigned_to not in vehicle_ids:
        raise InputError(f"request {request.id!r}: there is no vehicle {request.assigned_to!r}", "assigned_to")


def check_requests(
    network: Network, vehicles: Sequence[Vehicle], requests: Sequence[Request], objective: Objective = "served"
) -> None:
    if len(requests) > MOST_REQUESTS:
        raise InputError(f"there may be at most {MOST_REQUESTS:,} requests, not {len(requests):,}", "requests")
    seen, vehicle_ids = set(), {vehicle.id for vehicle in vehicles}
    for request in requests:
        check_request(network, vehicle_ids, request, objective)
        if request.id in seen:
            raise InputError(f"request id {request.id!r} is repeated", "id")
        seen.add(request.id)


def check_scenario(scenario: object) -> None:
    if not isinstance(scenario, Scenario):
        raise InputError(f"expected a Scenario, such as load_scenario returns, not {scenario!r}", "scenario")


def direct_seconds(network: Network, requests: Sequence[Request]) -> list[int]:
    """Returns each request's travel time without a detour, or NEVER where there is no way."""
    origins, destinations = [request.origin for request in requests], [request.destination for request in requests]
    atlas = atlas_of(network)
    try:
        numbers = atlas.numbered(origins), atlas.numbered(destinations)
    except KeyError:
        atlas = atlas.including([*origins, *destinations])
        numbers = atlas.numbered(origins), atlas.numbered(destinations)
    return atlas.seconds(*numbers).tolist()


def booking_time(request: Request) -> int:
    """Returns `booked_at` of a scenario's request, which always has one."""
    assert request.booked_at is not None
    return request.booked_at


def with_pickup_time(request: Request) -> Request:
    """Gives a request for at once that time as its earliest pickup, so that its booking can be moved.

    Any other request is returned as it is.
    """
    if request.earliest_pickup is not None or arrives_by(request):
        return request
    closes = booking_time(request) if request.latest_pickup is None else request.latest_pickup
    return replace(request, earliest_pickup=min(booking_time(request), closes))


def known_at_start(scenario: Scenario) -> Scenario:
    """Returns the static problem, in which every request is booked before anything happens, and there are no events."""
    start = min([service_start(scenario.vehicles), *map(booking_time, scenario.requests)])
    requests = [replace(with_pickup_time(request), booked_at=start) for request in scenario.requests]
    return replace(scenario, requests=requests, events=())


def changes_of(scenario: Scenario) -> list[Event]:
    """Returns the scenario's amendments and assignments, in the order in which they happen."""
    return sorted((event for event in scenario.events if event.event in CHANGES), key=lambda event: event.at or 0)


def as_changed(scenario: Scenario, decisions: Sequence[Decision]) -> Scenario:
    """Returns the scenario with its requests as they are after the accepted amendments and assignments."""
    if not any(decisions):
        return scenario
    requests = {request.id: request for request in scenario.requests}
    for event, decision in zip(changes_of(scenario), decisions, strict=False):
        if decision.accepted:
            old = requests[event.id]
            new = replace(old, assigned_to=event.vehicle) if event.request is None else event.request
            requests[event.id] = replace(new, booked_at=old.booked_at, group=old.group)
    return replace(scenario, requests=list(requests.values()))
