"""Holds and checks what an engine is created with."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from stp.dispatch import checked_strategy
from stp.errors import InputError, listed
from stp.formats.gtfs.reading import checked_feed
from stp.model import Policy, Scenario, Vehicle
from stp.model.driving import Driving
from stp.model.flex import check_covers
from stp.model.objective import checked_objective
from stp.model.traffic import checked_traffic, warn_if_in_utc
from stp.model.vehicle import check_fleet, service_start
from stp.options import Options, PastDay
from stp.travel import NEVER, Network, atlas_of
from stp.travel.coordinates import LineAtlas
from stp.travel.road_atlas import RoadAtlas


@dataclass(frozen=True)
class Setup:
    network: Network
    vehicles: Sequence[Vehicle]  # those that are there from the start
    options: Options

    @cached_property
    def driving(self) -> Driving:
        return Driving.of(self.options)


def checked_setup(network: Network, vehicles: Iterable[Vehicle], may_be_empty: bool = False, **given: Any) -> Setup:
    """Checks the arguments of `Engine`, and returns them as a `Setup`."""
    vehicles = listed(vehicles, "vehicles")
    if vehicles or not may_be_empty:
        check_fleet(network, vehicles, checked_traffic(given.get("traffic")))
        warn_if_in_utc(given.get("traffic"), service_start(vehicles))
    converted: dict[str, Any] = {
        "objective": checked_objective(given.get("objective", Options.objective), network, vehicles),
        "traffic": checked_traffic(given.get("traffic")),
        "gtfs": checked_feed(given.get("gtfs")),
        "history": _past_days(given.get("history", ())),
    }
    options = Options(**given | converted, opening=service_start(vehicles) if vehicles else -NEVER)
    checked_strategy(options.strategy)
    if not isinstance(options.policy, Policy | None):
        raise InputError(f"expected a Policy, not {options.policy!r}", "policy")
    if options.divert and not isinstance(atlas_of(network), LineAtlas | RoadAtlas):
        raise InputError(
            "divert needs straight lines or roads: a travel matrix knows nothing between its places", "divert"
        )
    if options.gtfs is not None:
        check_covers(options.gtfs, network)
    return Setup(network, vehicles, options)


def _past_days(history: object) -> list[PastDay]:
    if not isinstance(history, list | tuple) or not all(isinstance(day, Scenario) for day in history):
        raise InputError("history must be a list of scenarios, one for each past day", "history")
    return [PastDay(service_start(day.vehicles), day.requests) for day in history]
