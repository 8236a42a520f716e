"""Words the proofs that need no search: what would rule a ride out even if no other were waiting."""

import numpy as np

from stp.fleet.fleet import Fleet
from stp.fleet.reach import able_vehicles, obstacles
from stp.fleet.views import Ints
from stp.kernel.route import screening

REASONS = {
    screening.NO_WAY_THERE: "the destination cannot be reached from the origin",
    screening.RIDE_LIMIT_TOO_SHORT: "the direct ride takes longer than the ride limit",
    screening.WINDOW_HAS_PASSED: "it is already too late to keep its windows",
    screening.WINDOWS_CONFLICT: "no ride fits both its pickup window and its drop-off window",
    screening.NO_VEHICLE: "no vehicle that may take it is in service",
    screening.SKILLS_LACKING: "no vehicle that may take it has all the skills that it needs",
    screening.PARTY_TOO_LARGE: "the party is larger than any vehicle that may take it",
    screening.LOAD_DOES_NOT_FIT: "no vehicle that may take it has the seats, wheelchair places and room that it needs",
    screening.ORIGIN_CUT_OFF: "the origin cannot be reached by any vehicle that has room for it",
    screening.OUT_OF_REACH: "no vehicle that has room for it can reach the pickup in time",
    screening.OUTSIDE_SHIFTS: "no vehicle that could pick it up can finish within its shift",
    screening.ROUTE_TOO_LONG: "no vehicle that could pick it up can finish within the limit on its route",
    screening.BREAKS_IN_THE_WAY: "no vehicle that could pick it up can serve it and take its breaks",
}
_OVER_COST_CAP = "its budget does not cover its share of the cost, even if all others in play were to share"
_NOBODY = np.empty(0, np.int64)


def obstacle(fleet: Fleet, ride: int, waiting: Ints = _NOBODY) -> str | None:
    """Returns why the ride is impossible by itself, or None if screening finds no such reason.

    `waiting` are the rides outside the routes that could still share its costs.
    """
    found = screening.find_obstacle(fleet.state, ride)
    if found == screening.NO_OBSTACLE and fleet.shares_costs and _is_over_cost_cap(fleet, ride, waiting):
        return _OVER_COST_CAP
    return REASONS.get(found)


def _is_over_cost_cap(fleet: Fleet, ride: int, waiting: Ints) -> bool:
    """Says whether the ride's share would exceed its cost cap even if all others in play were on board with it."""
    view, others = (
        fleet.rides(ride),
        fleet.rides(np.concatenate([fleet.movable(), fleet.on_board(), waiting[waiting != ride]])),
    )
    company = others.pickup.change.people[~others.is_break].sum()
    if company and not fleet.atlas.is_direct:  # a table's km may be shorter by way of another's stop
        return False
    alone = fleet.km(view.pickup.place, view.dropoff.place)
    if alone * fleet.shifts().per_km.max() <= view.dropoff.cost_cap * view.pickup.change.people:
        return False
    shifts = fleet.shifts(able_vehicles(fleet, np.array([ride]))[0])
    on_board = np.minimum(shifts.capacity.people, view.pickup.change.people + company)
    return bool((shifts.per_km * alone / on_board > view.dropoff.cost_cap * (1 + 1e-9)).all())


def is_hopeless(fleet: Fleet, ride: int) -> bool:
    """Says whether an obstacle lies in the ride itself, so that no vehicle which may yet join could help."""
    return screening.find_obstacle(fleet.state, ride) < screening.NO_VEHICLE


def obstacle_in_figures(fleet: Fleet, ride: int) -> str:
    """Returns figures to append to the reason from `obstacle`, or an empty string if there is nothing to add."""
    found, view = screening.find_obstacle(fleet.state, ride), fleet.rides(ride)
    by_vehicle = obstacles(fleet, np.arange(fleet.size), np.array([ride]))[:, 0]
    allowed = np.flatnonzero(by_vehicle > screening.SKILLS_LACKING)
    if found == screening.PARTY_TOO_LARGE:
        return f": the largest has room for {fleet.shifts(allowed).capacity.people.max()}"
    if found == screening.RIDE_LIMIT_TOO_SHORT:
        drive = fleet.time_range(view.pickup.place, view.dropoff.place, view.pickup.earliest, view.dropoff.latest)[0]
        return f": it takes {drive + view.pickup.dwell} s"
    if found == screening.OUT_OF_REACH:
        able = fleet.shifts(np.flatnonzero(by_vehicle > screening.LOAD_DOES_NOT_FIT))
        first = np.where(
            able.head.place == view.pickup.place,
            able.ready_at,
            fleet.arrivals(able.leaves_from, able.head.place, view.pickup.place),
        ).min()
        return f": none can be there before {first}, and it must start by {view.pickup.latest}"
    return ""
