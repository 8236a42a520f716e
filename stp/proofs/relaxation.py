"""Checking that a proof's instance is no harder than a snapshot, so that what it shows holds for that too."""

import math
from collections.abc import Iterable
from typing import Any

from stp.model.limits import LimitsInForce
from stp.proofs.instances import InstanceWriter, Json, breaks_by_name


def is_relaxation(content: Json, limits: LimitsInForce) -> bool:
    """Writes the instance of the same rides anew, and compares the two. The content must be well formed."""
    try:
        return _is_relaxation(content, limits)
    except (LookupError, TypeError, ValueError):  # its names are missing, of the wrong type, or not the snapshot's
        return False


def _is_relaxation(content: Json, limits: LimitsInForce) -> bool:
    rides = [ride["id"] for ride in content["rides"] if ride["kind"] != "break"]
    breaks = [ride["id"] for ride in content["rides"] if ride["kind"] == "break"]
    riders = [rider["id"] for vehicle in content["vehicles"] for rider in vehicle["on_board"]]
    on_board = {name for state in limits.vehicles for name in state.on_board}
    if len({*rides, *riders}) < len(rides) + len(riders) or on_board & set(rides):
        return False
    if len(set(breaks)) < len(breaks) or not set(breaks) <= breaks_by_name(limits).keys():
        return False
    true = InstanceWriter(limits, rides, breaks, riders).content()
    claimed = {tuple(shift): vehicle for vehicle in content["vehicles"] for shift in vehicle["shifts"]}
    return (
        content["places"] == true["places"]
        and content["stop_s"] <= true["stop_s"]
        and all(_are_at_most(*rows, null=math.inf) for rows in zip(content["travel_s"], true["travel_s"], strict=True))
        and all(_is_looser_ride(*pair) for pair in zip(content["rides"], true["rides"], strict=True))
        and all(_is_looser_vehicle(claimed[tuple(one["shifts"][0])], one) for one in true["vehicles"])
    )


def _is_looser_ride(claimed: Json, true: Json) -> bool:
    return (
        (claimed["id"], claimed["kind"]) == (true["id"], true["kind"])
        and _are_at_most(claimed["load"], true["load"], null=0)
        and _is_looser_stop(claimed["dropoff"], true["dropoff"])
        and ("pickup" not in true or _is_looser_stop(claimed["pickup"], true["pickup"]))
        and ("pickup" not in true or _are_at_most([true["max_ride_s"]], [claimed["max_ride_s"]], null=math.inf))
    )


def _is_looser_stop(claimed: Json, true: Json) -> bool:
    """A shorter service would not do, since a ride is measured from the end of its pickup's."""
    return (
        (claimed["place"], claimed["service_s"]) == (true["place"], true["service_s"])
        and _are_at_most([claimed["earliest"]], [true["earliest"]], null=-math.inf)
        and _are_at_most([true["latest"]], [claimed["latest"]], null=math.inf)
    )


def _is_looser_vehicle(claimed: Json, true: Json) -> bool:
    riders = {rider["id"]: rider for rider in true["on_board"]}
    return (
        set(claimed["may_serve"]) >= set(true["may_serve"])
        and _are_at_most(true["room"], claimed["room"], null=math.inf)
        and _are_at_most(claimed["reach"], true["reach"], null=-math.inf)
        and _are_at_most(true["leave_by"], claimed["leave_by"], null=math.inf)
        and all(_is_looser_ride(rider, riders[rider["id"]]) for rider in claimed["on_board"])
    )


def _are_at_most(lower: Iterable[Any], upper: Iterable[Any], null: float) -> bool:
    pairs = zip(lower, upper, strict=True)
    return all((null if low is None else low) <= (null if high is None else high) for low, high in pairs)
