"""What an engine is created with."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from stp.dispatch import STRATEGIES, Options
from stp.dispatch.options import PastDay
from stp.errors import InputError, listed, one_of, whole
from stp.formats.gtfs.reading import checked_feed
from stp.model import Objective, Policy, Scenario, Vehicle
from stp.model.coverage import check_covers
from stp.model.driving import PLAIN, Driving, checked_driving
from stp.model.flex import Feed
from stp.model.objective import checked_objective
from stp.model.times import Duration, duration
from stp.model.vehicle import check_fleet, service_start
from stp.travel import NEVER, Network, atlas_of
from stp.travel.coordinates import LineAtlas
from stp.travel.road_atlas import RoadAtlas


@dataclass(frozen=True)
class Setup:
    network: Network
    vehicles: Sequence[Vehicle]  # those that are there from the start
    strategy: str
    objective: Objective
    policy: Policy | None
    expected_requests: int | None
    options: Options
    driving: Driving = PLAIN
    promise_s: int | None = None
    answer_within_s: int | None = None
    feed: Feed | None = None


def checked_setup(
    network: Network,
    vehicles: Iterable[Vehicle],
    *,
    strategy: str = "exact",
    objective: Objective = "served",
    policy: Policy | None = None,
    expected_requests: int | None = None,
    population: Mapping[str, float] | None = None,
    history: Sequence[Scenario] = (),
    stop_s: Duration = 0,
    traffic: Mapping[Any, float] | None = None,
    promise_s: Duration | None = None,
    answer_within_s: Duration | None = None,
    divert: bool = False,
    noise: float = 0.0,
    on_time: float | None = None,
    gtfs: object = None,
    may_be_empty: bool = False,
    **options: Any,
) -> Setup:
    """From the arguments of `Engine`."""
    vehicles = listed(vehicles, "vehicles")
    if vehicles or not may_be_empty:
        check_fleet(network, vehicles)
    if not isinstance(policy, Policy | None):
        raise InputError(f"expected a Policy, not {policy!r}", "policy")
    if not isinstance(history, list | tuple) or not all(isinstance(day, Scenario) for day in history):
        raise InputError("history must be a list of scenarios, one for each past day", "history")
    driving = checked_driving(stop_s, traffic, divert, noise, on_time)
    if divert and not isinstance(atlas_of(network), LineAtlas | RoadAtlas):
        raise InputError(
            "divert needs straight lines or roads: a travel matrix knows nothing between its places", "divert"
        )
    if (feed := checked_feed(gtfs)) is not None:
        check_covers(feed, network)
    past = [PastDay(service_start(day.vehicles), day.requests) for day in history]
    opening = service_start(vehicles) if vehicles else -NEVER
    return Setup(
        network,
        vehicles,
        one_of(strategy, "strategy", STRATEGIES),
        checked_objective(objective, network, vehicles),
        policy,
        None if expected_requests is None else whole(expected_requests, "expected_requests", 0),
        Options(population={} if population is None else population, history=past, opening=opening, **options),
        driving,
        None if promise_s is None else duration(promise_s, "promise_s"),
        None if answer_within_s is None else duration(answer_within_s, "answer_within_s", 1),
        feed,
    )
