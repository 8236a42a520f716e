"""The brute force of `stp.testing`, for a scenario or for an engine's day so far.

It works out each vehicle's state from the stops that were driven, and so does not rely on `Engine.snapshot`.
"""

from functools import cache
from itertools import pairwise, product
from math import inf

from stp import VehicleState
from stp.model.traffic import checked_traffic
from stp.testing.search import has_plan
from stp.testing.shift import Shift, service_of
from stp.testing.world import World


class Oracle:
    """The fleet at `now`. `stops` are the engine's; only those that a vehicle has left for are used.

    `budgets` maps each request's id to the most that it may pay, and `retired` a vehicle's id to the ids of the
    requests that it may still take. An order is a list of (kind, request), or ("break", the break).
    """

    def __init__(self, day, stops=(), now=-inf, budgets=None, retired=None, allows=lambda order: True):
        """Shifts of one vehicle must not touch, and the breaks of one shift must differ in length.

        `allows` is a further rule for an order of stops, and for each beginning of one.
        """
        budget_of = (lambda request: budgets[request.id]) if budgets else None
        self.world = World(day.network, now, day.stop_s, checked_traffic(day.traffic), budget_of)
        self.vehicles, self.now, self.allows, self.budgets = day.vehicles, now, allows, budgets
        self.travel = self.world.seconds
        self.fixed = {v: [s for s in stops if is_of(v, s) and s.departed_at < now] for v in self.vehicles}
        self.shifts = {v: Shift(self.world, self._state(v, (retired or {}).get(v.id))) for v in self.vehicles}

    def _state(self, vehicle, only_for):
        if not (past := self.fixed[vehicle]):
            return VehicleState(vehicle, breaks=vehicle.breaks, only_for=only_for)
        last, done = past[-1], {stop.request for stop in past if stop.kind == "dropoff"}
        dwells_from = last.service_start if last.kind == "break" else last.service_end
        boardings = {s.request: at for at, s in enumerate(past) if s.kind == "pickup" and s.request not in done}
        taken = {stop.service_end - stop.service_start for stop in past if stop.kind == "break"}
        return VehicleState(
            vehicle,
            last.place,
            max(last.service_end, dwells_from + self.world.stop_s),
            {name: past[at].service_end for name, at in boardings.items()},
            ready_at=last.service_end,
            breaks=[pause for pause in vehicle.breaks if pause.duration_s not in taken],
            route_ends_by=self._route_ends_by(vehicle, past),
            only_for=() if last.kind == "end" else only_for,
            stops_made={name: len(past) - 1 - at for name, at in boardings.items()},
            paid={name: self._paid(vehicle, past, at) for name, at in boardings.items() if self.budgets},
        )

    def _route_ends_by(self, vehicle, past):
        first = next((stop for stop in past if stop.kind != "break"), None)
        if first is None or vehicle.max_route_s is None:
            return None
        return self.world.departure(first.service_start, vehicle.start, first.place) + vehicle.max_route_s

    def _paid(self, vehicle, past, boarding):
        people = past[boarding].load - (past[boarding - 1].load if boarding else 0)
        km_each = sum(self.world.km(one.place, other.place) / one.load for one, other in pairwise(past[boarding:]))
        return vehicle.cost_per_km * km_each * people

    def _unfinished(self, requests):
        done = {stop.request for stops in self.fixed.values() for stop in stops if stop.kind == "dropoff"}
        return [request for request in requests if request.id not in done]

    def feasible(self, requests):
        """Whether one plan completes all of these requests, whatever part of them lies in the fixed past."""
        return has_plan([self.shifts[v] for v in self.vehicles], self._unfinished(requests), self.allows)

    def best(self, requests, value, optional=()):
        """The highest sum of `value(vehicle, order)` of any plan, which may leave out the `optional` requests."""
        best = cache(lambda v, share: max((value(v, order) for order, _ in self.routes(v, share)), default=-inf))
        return max((sum(map(best, self.vehicles, shares)) for shares in self.splits(requests, optional)), default=-inf)

    def splits(self, requests, optional=()):
        """Each way to give the unfinished requests to the vehicles, as one tuple of requests a vehicle."""
        carrier = {name: vehicle for vehicle, shift in self.shifts.items() for name in shift.state.on_board}
        left = self._unfinished(requests)
        choices = [
            [carrier[r.id]] if r.id in carrier else [v for v in self.vehicles if self.may_take(v, r)] for r in left
        ]
        for chosen in product(*(own + [None] * (r in optional) for r, own in zip(left, choices, strict=True))):
            pairs = list(zip(left, chosen, strict=True))
            if not {r.group for r, v in pairs if v} & {r.group for r, v in pairs if not v} - {None}:
                yield [tuple(r for r, v in pairs if v is vehicle) for vehicle in self.vehicles]

    def may_take(self, vehicle, request):
        return self.shifts[vehicle].may_take(request)

    def routes(self, vehicle, requests):
        """Each feasible order for one vehicle, with its earliest times."""
        return self.shifts[vehicle].routes(requests, self.allows)

    def times(self, vehicle, order, not_before=None):
        """The earliest start of each stop, or None if no timing keeps the rules."""
        return self.shifts[vehicle].times(order, not_before=not_before)

    def shares(self, vehicle, order):
        """What each request in the order pays if every leg's cost is split per person, the fixed past included."""
        return self.shifts[vehicle].shares(order)

    def path(self, vehicle, order):
        return list(pairwise([*self.shifts[vehicle].places(order), *([vehicle.end] if vehicle.end else [])]))

    def km(self, vehicle, order):
        return sum(self.world.km(*leg) for leg in self.path(vehicle, order))

    def profit(self, vehicle, order):
        """Of a whole day's order."""
        profit, legs = -vehicle.cost_per_km * self.km(vehicle, order), self.path(vehicle, order)
        for last, (kind, r) in enumerate(order):
            if kind == "dropoff":
                first, direct = order.index(("pickup", r)), self.travel(r.origin, r.destination)
                moving = sum(self.travel(*leg) for leg in legs[first + 1 : last + 1])
                moving += sum(map(service_of, order[first + 1 : last]))
                profit += r.fare - (r.detour_discount * (moving / direct - 1) if direct else 0)
        return profit


def is_of(shift, stop):
    return stop.vehicle == shift.id and shift.shift_start <= stop.departed_at <= shift.shift_end
