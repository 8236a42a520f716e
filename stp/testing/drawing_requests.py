"""Drawing a request for a snapshot. It mostly suits one of the shifts, so that only the other rides can keep it out."""

from itertools import count
from math import inf
from typing import Any

from hypothesis import strategies as st

from stp.formats.serialised_values import serialise_fields
from stp.model import Request, SharedCost
from stp.snapshots.snapshot import Snapshot
from stp.testing.drawing import NUMBERS, Draft, among, as_call, drafts, one_in, parties, pick
from stp.testing.shift import Shift
from stp.testing.world import World
from stp.travel import Place

_MOST_PLACES = 12  # to choose among, so that a large network is not searched through
_LEAST_UNIT_S = 5

# Durations are in units of the ride's direct time, so that they suit a network of any size.
_SLACKS = among(0, 0.1, 0.3, 0.6, 1, 2)
_REQUESTS = drafts(
    shift=NUMBERS,
    origin=NUMBERS,
    destination=NUMBERS,
    may_go_anywhere=one_in(15),  # also to its own origin, or where there is no way
    rival=NUMBERS,
    offset=among(0, 0, 0.2, 0.5, 1, 2, -0.3),
    windows=among("pickup", "pickup", "pickup", "both", "dropoff", "arrive by"),
    pickup_width=_SLACKS,
    dropoff_slack=_SLACKS,
    dropoff_width=_SLACKS,
    spare_ride=st.none() | _SLACKS,
    service=among(0, 0, 0.25),
    party=parties(14),
    term=among(*[None] * 9, "needs", "assigned_to", "max_stops"),
    amount=NUMBERS,
)


@st.composite
def draw_request(draw: st.DrawFn, snapshot: Snapshot) -> Request:
    draft, world = draw(_REQUESTS), World(snapshot.network, snapshot.now, snapshot.stop_s, snapshot.traffic)
    shift = Shift(world, pick(snapshot.vehicles, draft.shift)) if snapshot.vehicles else None
    origin, destination = _trip(draft, snapshot, world)
    fields = _times(draft, snapshot, world, shift, origin, destination) | _terms(draft, snapshot, shift)
    return as_call(draw, Request, **serialise_fields(Request(_new_id(snapshot), origin, destination, **fields)))


def _trip(draft: Draft, snapshot: Snapshot, world: World) -> tuple[Place, Place]:
    """Returns two of the network's places. If it has many, those in use come first."""
    in_use = [state.place for state in snapshot.vehicles]
    in_use += [place for request in snapshot.requests for place in (request.origin, request.destination)]
    named = snapshot.network.places
    places = list(dict.fromkeys([*named, *in_use] if len(named) < _MOST_PLACES else [*in_use, *named]))[:_MOST_PLACES]
    origin = pick(places, draft.origin)
    onward = [place for place in places if place != origin and world.seconds(origin, place) < inf]
    return origin, pick(onward if onward and not draft.may_go_anywhere else places, draft.destination)


def _times(
    draft: Draft, snapshot: Snapshot, world: World, shift: Shift | None, origin: Place, destination: Place
) -> dict[str, Any]:
    """Returns limits around a pickup soon after the shift can be there, or near the pickup of a promised ride."""
    has_way = world.seconds(origin, destination) < inf
    unit = max(world.seconds(origin, destination) if has_way else 0, _LEAST_UNIT_S)
    reached = snapshot.now if shift is None else shift.reached(None, shift.state.place, 0, origin)
    soonest = snapshot.now if reached == inf else int(reached)
    promised = [one.latest_pickup for one in snapshot.requests if one.latest_pickup is not None]
    boards = pick([soonest, *(time for time in promised if time > soonest)], draft.rival) + round(unit * draft.offset)
    service_s = round(unit * draft.service)
    boarded_at = arrives = boards + service_s
    if has_way and origin != destination:
        arrives = int(world.arrival(boarded_at + snapshot.stop_s, origin, destination))

    fields = {"service_s": service_s}
    if draft.windows in ("pickup", "both"):
        fields |= {"earliest_pickup": boards, "latest_pickup": boards + round(unit * draft.pickup_width)}
    if draft.windows != "pickup":
        fields["latest_dropoff"] = arrives + round(unit * draft.dropoff_slack)
    if draft.windows in ("dropoff", "both"):
        fields["earliest_dropoff"] = fields["latest_dropoff"] - round(unit * draft.dropoff_width)
    if draft.spare_ride is not None:
        fields["max_ride_s"] = arrives - boarded_at + round(unit * draft.spare_ride)
    return fields


def _terms(draft: Draft, snapshot: Snapshot, shift: Shift | None) -> dict[str, Any]:
    """Returns the party, and any skill, pin, limit on stops or price."""
    terms = dict(draft.party)
    skills = sorted({skill for state in snapshot.vehicles for skill in state.vehicle.skills})
    if draft.term == "needs" and skills:
        terms["needs"] = [pick(skills, draft.amount)]
    if draft.term == "assigned_to" and shift is not None:
        terms["assigned_to"] = shift.vehicle.id
    if draft.term == "max_stops":
        terms["max_stops"] = pick([0, 1], draft.amount)
    if isinstance(snapshot.objective, SharedCost):
        terms |= {"parcel": False, "budget": pick([None, None, 1.0, 4.0], draft.amount)}
    if snapshot.objective == "profit":
        terms["fare"] = pick([50.0, 5.0, 0.0], draft.amount)
    return terms


def _new_id(snapshot: Snapshot) -> str:
    taken = {request.id for request in (*snapshot.requests, *snapshot.pending)}
    return next(name for number in count(1) if (name := f"new{number}" if number > 1 else "new") not in taken)
