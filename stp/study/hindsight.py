"""Bounds the number of requests that any dispatcher could have served."""

import numpy as np

from stp.fleet import Fleet
from stp.model import Scenario
from stp.model.event import REQUEST_EVENTS
from stp.model.scenario import booking_time, driving_of
from stp.solvers.budget import Budget
from stp.solvers.columns.served import served_bound_by_routes
from stp.solvers.fragments.bound import bound_as_a_whole, bound_by_halves

_FRAGMENT_WORK, _ROUTE_WORK = 12.0, 50.0


def hindsight_bound(scenario: Scenario) -> int:
    """Returns a bound on the requests served by a dispatcher who knows the whole day.

    Even that dispatcher picks nobody up before the booking.
    A request that is later cancelled or changed counts as served, since accepting it might have cost nothing.
    """
    withdrawn = {event.id for event in scenario.events if event.event in REQUEST_EVENTS}
    fleet, specs = Fleet(scenario.network, scenario.vehicles, driving=driving_of(scenario)), []
    for number, request in enumerate(scenario.requests):
        if request.id not in withdrawn:
            specs.append(fleet.spec(request, number).not_before(booking_time(request)))
    rides, budget = fleet.receive_all(specs), Budget(_FRAGMENT_WORK)
    if (bound := bound_as_a_whole(fleet, rides, budget)) is None:
        by_routes = served_bound_by_routes(fleet, rides, np.zeros(len(rides), bool), Budget(_ROUTE_WORK))
        bound = min(by_routes.most, bound_by_halves(fleet, rides, budget))
    return len(withdrawn) + bound
