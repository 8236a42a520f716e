"""Every order of stops for one shift, held to the rules as docs/rules.md words them.

An order is timed by putting off each stop as far as some rule demands, until none does.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from math import inf
from typing import Any, Literal

from stp.model import Break, Request
from stp.model.vehicle_state import VehicleState, breaks_to_take, route_deadline
from stp.testing.world import World
from stp.travel import Place

Visit = tuple[Literal["pickup", "dropoff", "break"], Any]  # with its request, or with the break
Order = Sequence[Visit]
Times = list[float]
Demand = tuple[int, Callable[[Times], float]]  # a position, and the least time that the other times leave for it

_MONEY_NOISE = 1e-9


class Shift:
    """This is one shift from the end of its fixed partial route on."""

    def __init__(self, world: World, state: VehicleState) -> None:
        self.world, self.state, self.vehicle = world, state, state.vehicle
        self.breaks, self.route_deadline = breaks_to_take(state, world.now), route_deadline(state, world.now)
        self._ready_at = state.free_at if state.ready_at is None else state.ready_at
        self._may_serve_at = max(self._ready_at, state.free_at - world.stop_s, self.vehicle.shift_start, world.now)
        self._may_leave_at = max(state.free_at, self._may_serve_at)

    def may_take(self, request: Request) -> bool:
        """Says whether the shift is allowed to fetch this ride."""
        return (
            request.assigned_to in (None, self.vehicle.id)
            and (self.state.only_for is None or request.id in self.state.only_for)
            and set(request.needs) <= set(self.vehicle.skills)
        )

    def routes(
        self, requests: Sequence[Request], allows: Callable[[Order], bool] = lambda order: True
    ) -> Iterator[tuple[Order, Times]]:
        """Yields each feasible order of these rides and of the breaks, with its earliest times.

        `allows` is a further rule for an order, and for each beginning of one.
        """

        def orders(order: Order, waiting: list[Request], riding: list[Request], breaks: list[Break]) -> Iterator[Order]:
            if not allows(order):
                return
            if not (waiting or riding or breaks):
                yield order
            elif self._may_go_on(order, waiting, riding, breaks):
                for at, request in enumerate(waiting):
                    yield from orders([*order, ("pickup", request)], _without(waiting, at), [*riding, request], breaks)
                for at, request in enumerate(riding):
                    yield from orders([*order, ("dropoff", request)], waiting, _without(riding, at), breaks)
                for at, pause in enumerate(breaks):
                    yield from orders([*order, ("break", pause)], waiting, riding, _without(breaks, at))

        on_board = [request for request in requests if request.id in self.state.on_board]
        to_fetch = [request for request in requests if request.id not in self.state.on_board]
        if not all(self._can_carry([request]) for request in to_fetch):
            return
        for order in orders([], to_fetch, on_board, list(self.breaks)):
            if (times := self.times(order)) is not None and self.keeps_budgets(order):
                yield order, times

    def _may_go_on(self, order: Order, waiting: list[Request], riding: list[Request], breaks: list[Break]) -> bool:
        """Says whether the beginning of an order keeps the rules, and each stop to come is still open and in reach."""
        if (times := self.times(order, riding)) is None:
            return False
        to_come: list[Visit] = [("dropoff", request) for request in (*waiting, *riding)]
        to_come += [("pickup", request) for request in waiting]
        to_come += [("break", pause) for pause in breaks]
        if order and any(window_of(visit)[1] < times[-1] + service_of(order[-1]) for visit in to_come):
            return False
        here = self.places(order)[-1]
        ahead = [*(one.origin for one in waiting), *(one.destination for one in (*waiting, *riding))]
        return all(self.world.seconds(here, there) < inf for there in (*ahead, self.vehicle.end or here))

    def places(self, order: Order) -> list[Place]:
        """Returns where the vehicle is, and then where each stop is."""
        places = [self.state.place]
        for kind, subject in order:
            if kind == "break":
                places.append(places[-1] if subject.anywhere else subject.place or self.vehicle.start)
            else:
                places.append(subject.origin if kind == "pickup" else subject.destination)
        return places

    def reached(self, before: Visit | None, here: Place, begins: float, there: Place | None) -> float:
        """Returns when the vehicle can be `there` after a stop that begins `here`. A place of None is wherever it is.

        With no stop before, it goes on from its state.
        """
        if there is None or there == here:
            return self._may_serve_at if before is None else begins + service_of(before)
        if before is None:
            return self.world.arrival(self._may_leave_at, here, there)
        if before[0] == "break":  # a break counts toward the dwell
            return self.world.arrival(begins + max(service_of(before), self.world.stop_s), here, there)
        return self.world.arrival(begins + service_of(before) + self.world.stop_s, here, there)

    def times(
        self, order: Order, unfinished: Sequence[Request] | None = None, not_before: Times | None = None
    ) -> Times | None:
        """Returns the earliest start of each stop, or None if no timing keeps the rules. It ignores the budgets.

        If the order is only a beginning, `unfinished` lists the riders on board after it.
        """
        if not order:
            return [] if unfinished is not None or self._can_finish_idle() else None
        self.world.take_steps(len(order))
        if not self._has_room(order, unfinished or []):
            return None
        timing = _Timing(self, order, self.vehicle.end if unfinished is None else None)
        return timing.earliest(not_before or [-inf] * len(order))

    def _can_finish_idle(self) -> bool:
        """Says whether a shift with no stops is over or can get to its end. Its route limit sees the fastest pace."""
        vehicle = self.vehicle
        # Where breaks do not count, the route limit runs only to the last ride.
        limit, deadline = (None, None) if vehicle.breaks else (vehicle.max_route_s, self.route_deadline)
        ends_by = vehicle.shift_end if deadline is None else min(vehicle.shift_end, deadline)
        if max(ends_by, self._ready_at) < self.world.now:
            return True
        if self.reached(None, self.state.place, -inf, vehicle.end) > ends_by:
            return False
        if limit is None or deadline is not None or vehicle.end is None:
            return True
        fastest = min([1, *self.world.traffic.factors]) if self.world.traffic else 1
        return self.world.seconds(self.state.place, vehicle.end) * Fraction(str(fastest)) <= limit

    def _has_room(self, order: Order, unfinished: Sequence[Request]) -> bool:
        """Checks the capacities, private rides, empty breaks and the stops within each ride."""
        every = [*(request for kind, request in order if kind == "dropoff"), *unfinished]
        aboard = {request.id: request for request in every if request.id in self.state.on_board}
        boarded_at = {name: -1 - self.state.stops_made.get(name, 0) for name in aboard}
        for position, (kind, request) in enumerate(order):
            if kind == "break" and aboard:
                return False
            if kind == "pickup":
                aboard[request.id], boarded_at[request.id] = request, position
                if not self._can_carry(list(aboard.values())):
                    return False
            if kind == "dropoff":
                del aboard[request.id]
                # Stops that were made beyond the limit cannot be undone, so that rider need only alight first.
                if (
                    position
                    and request.max_stops is not None
                    and position - boarded_at[request.id] - 1 > request.max_stops
                ):
                    return False
        return True

    def _can_carry(self, riders: Sequence[Request]) -> bool:
        vehicle, is_private = self.vehicle, any(one.private for one in riders)
        uses = (
            (sum(one.passengers - one.wheelchairs for one in riders), vehicle.seats),
            (sum(one.wheelchairs for one in riders), vehicle.wheelchairs),
            (sum(one.weight for one in riders), vehicle.max_weight),
            (sum(not one.parcel for one in riders), 1 if is_private else vehicle.max_parties),
        )
        return all(most is None or used <= most for used, most in uses)

    def shares(self, order: Order) -> dict[Request, float]:
        """Returns what each party pays in all, if the cost of each leg is split among the people on board."""
        riders = [request for kind, request in order if kind == "dropoff"]
        paid = {request: self.state.paid.get(request.id, 0.0) for request in riders}
        aboard, places = [request for request in riders if request.id in self.state.on_board], self.places(order)
        for (kind, request), here, there in zip(order, places, places[1:], strict=False):
            people = sum(one.passengers for one in aboard)
            for one in aboard:
                paid[one] += (self.vehicle.cost_per_km or 0.0) * self.world.km(here, there) * one.passengers / people
            if kind == "pickup":
                aboard.append(request)
            if kind == "dropoff":
                aboard.remove(request)
        return paid

    def keeps_budgets(self, order: Order) -> bool:
        if (budget_of := self.world.budget_of) is None:
            return True
        return all(paid <= budget_of(request) + _MONEY_NOISE for request, paid in self.shares(order).items())


class _Timing:
    """It holds the rules on the times of one order. `end` is None if the vehicle need not drive anywhere afterwards."""

    def __init__(self, shift: Shift, order: Order, end: Place | None) -> None:
        self._shift, self._order, self._end, self._places = shift, order, end, shift.places(order)[1:]
        self._opens: Times = []
        self._closes: Times = []
        self._demands: list[Demand] = []
        for position, visit in enumerate(order):
            self._add_stop(position, visit)
        self._finish_by(len(order) - 1, shift.vehicle.shift_end)
        self._add_route_limit()

    def earliest(self, not_before: Times) -> Times | None:
        """Returns the least times that meet every demand, or None if those lie beyond a window."""
        world, rounds = self._shift.world, 0
        times, before = list(map(max, self._opens, not_before)), None
        while times != before:
            # Without traffic each demand is a fixed gap, so only a contradiction pushes the times on for longer.
            if (rounds := rounds + 1) > len(times) + 2 and world.traffic is None:
                return None
            world.take_steps(len(self._demands))
            before = list(times)
            for position, least in self._demands:
                times[position] = max(times[position], least(times))
                if times[position] > self._closes[position]:
                    return None
        return times

    def _add_stop(self, position: int, visit: Visit) -> None:
        kind, subject = visit
        opens, closes = window_of(visit)
        self._opens.append(opens)
        self._closes.append(min(closes, self._shift.vehicle.shift_end))
        self._demands.append((position, lambda times: self._reached(times, position - 1, self._places[position])))
        if kind != "dropoff" or subject.max_ride_s is None:
            return
        if (boarded_at := self._shift.state.on_board.get(subject.id)) is not None:
            self._closes[position] = min(self._closes[position], boarded_at + subject.max_ride_s)
        else:
            longest = subject.service_s + subject.max_ride_s
            self._demands.append((self._order.index(("pickup", subject)), lambda times: times[position] - longest))

    def _add_route_limit(self) -> None:
        """A break before the first ride or after the last is no part of the route."""
        shift, limit = self._shift, self._shift.vehicle.max_route_s
        working = [position for position, (kind, _) in enumerate(self._order) if kind != "break"]
        if limit is None or not working:
            return
        first, last = working[0], working[-1]
        if shift.route_deadline is not None:
            self._finish_by(last, shift.route_deadline)
            return

        def late_enough(times: Times) -> float:
            leaves = self._reached(times, last, self._end) - limit
            return shift.world.arrival(leaves, shift.vehicle.start, self._places[first])

        self._demands.append((first, late_enough))

    def _finish_by(self, last: int, time: int) -> None:
        self._demands.append((last, lambda times: inf if self._reached(times, last, self._end) > time else -inf))

    def _reached(self, times: Times, position: int, there: Place | None) -> float:
        """Returns when the vehicle can be at a place after the stop at this position, or from its state after -1."""
        if position < 0:
            return self._shift.reached(None, self._shift.state.place, -inf, there)
        return self._shift.reached(self._order[position], self._places[position], times[position], there)


def window_of(visit: Visit) -> tuple[float, float]:
    kind, subject = visit
    if kind == "break":
        return subject.earliest, subject.latest
    opens, closes = getattr(subject, f"earliest_{kind}"), getattr(subject, f"latest_{kind}")
    return -inf if opens is None else opens, inf if closes is None else closes


def service_of(visit: Visit) -> int:
    kind, subject = visit
    if kind == "break":
        return subject.duration_s
    return subject.service_s if kind == "pickup" or subject.dropoff_service_s is None else subject.dropoff_service_s


def _without(entries: list[Any], position: int) -> list[Any]:
    return entries[:position] + entries[position + 1 :]
