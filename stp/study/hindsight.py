"""The most requests that any dispatcher could have served."""

import numpy as np

from stp.exact.budget import Budget
from stp.exact.hindsight import served_bound
from stp.kernel.bookings import Booking
from stp.kernel.fleet import Fleet
from stp.model import Scenario
from stp.model.event import REQUEST_EVENTS
from stp.model.scenario import booking_time

_WORK = 12.0


def hindsight_bound(scenario: Scenario) -> int:
    """The dispatcher knows the whole day, and only picks nobody up before the booking.

    A request that is later cancelled counts as served, since accepting it might have cost nothing.
    """
    withdrawn = {event.id for event in scenario.events if event.event in REQUEST_EVENTS}
    fleet, bookings = Fleet(scenario.network, scenario.vehicles), []
    for number, request in enumerate(scenario.requests):
        if request.id not in withdrawn:
            ride, terms = fleet.booking(request, number)
            opens = max(ride.earliest_pickup, booking_time(request))
            bookings.append(Booking(ride._replace(earliest_pickup=opens), terms))
    return len(withdrawn) + served_bound(fleet, np.array(fleet.receive_all(bookings), np.int64), Budget(_WORK))
