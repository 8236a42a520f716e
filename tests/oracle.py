"""Brute force, written from the rules in docs/rules.md. It imports nothing from stp.

Every split of the requests over the vehicles and every order of stops is tried. An order is timed by putting off
each stop as far as some rule demands, until none does.
"""

from fractions import Fraction
from functools import cache
from itertools import pairwise, product
from math import ceil, inf


class Oracle:
    """The fleet at `now`. `stops` are the engine's; only those that a vehicle has left for are used.

    `budgets` maps each request's id to the most that it may pay, and `retired` a vehicle's id to the ids of the
    requests that it may still take. An order is a list of (kind, request), or ("break", the break).
    """

    def __init__(self, world, stops=(), now=-inf, budgets=None, retired=None, allows=lambda order: True):
        """`world` is like a scenario, whose traffic does not come again. Shifts of one vehicle must not touch.

        `allows` is a further rule for an order of stops, and for each beginning of one.
        """
        self.network, self.vehicles, self.stop_s = world.network, world.vehicles, world.stop_s
        self.traffic = sorted((at, Fraction(str(factor))) for at, factor in (world.traffic or {}).items())
        self.now, self.allows, self.budgets, self.retired = now, allows, budgets, retired or {}
        self.fixed = {v: [s for s in stops if is_of(v, s) and s.departed_at < now] for v in self.vehicles}
        self.travel, self.arrival = cache(self._travel), cache(self._arrival)

    def _travel(self, origin, destination):
        seconds = self.network.seconds(origin, destination)
        return inf if seconds is None else seconds

    def _arrival(self, leaves, origin, destination):
        left, time, factor = self.travel(origin, destination), leaves, 1
        if inf in (left, abs(leaves)):
            return inf if left == inf else leaves
        for boundary, next_factor in self.traffic:
            if boundary > time:
                if time + left * factor <= boundary:
                    break
                left, time = left - Fraction(boundary - time) / factor, boundary
            factor = next_factor
        return ceil(time + left * factor)

    def departure(self, arrives, origin, destination):
        """The latest that is in time."""
        leaves = arrives - (0 if self.traffic else self.travel(origin, destination))
        while self.arrival(leaves, origin, destination) > arrives:
            leaves -= 1
        return leaves

    def feasible(self, requests):
        """Whether one plan completes all of these requests, whatever part of them lies in the fixed past."""
        can = cache(lambda vehicle, share: next(self.routes(vehicle, share), None) is not None)
        # Short routes are quick to try, so the even splits come first, and in each split the smallest share.
        for shares in sorted(self.splits(requests), key=lambda shares: max(map(len, shares), default=0)):
            tasks = sorted(zip(self.vehicles, shares, strict=True), key=lambda task: len(task[1]))
            if all(can(vehicle, share) for vehicle, share in tasks):
                return True
        return False

    def best(self, requests, value, optional=()):
        """The highest sum of `value(vehicle, order)` of any plan, which may leave out the `optional` requests."""
        best = cache(lambda v, share: max((value(v, order) for order, _ in self.routes(v, share)), default=-inf))
        return max((sum(map(best, self.vehicles, shares)) for shares in self.splits(requests, optional)), default=-inf)

    def splits(self, requests, optional=()):
        """Each way to give the unfinished requests to the vehicles, as one tuple of requests a vehicle."""
        done = {stop.request for stops in self.fixed.values() for stop in stops if stop.kind == "dropoff"}
        carrier = {stop.request: v for v, stops in self.fixed.items() for stop in stops if stop.kind == "pickup"}
        left = [request for request in requests if request.id not in done]
        choices = [
            [carrier[r.id]] if r.id in carrier else [v for v in self.vehicles if self.may_take(v, r)] for r in left
        ]
        for chosen in product(*(own + [None] * (r in optional) for r, own in zip(left, choices, strict=True))):
            pairs = list(zip(left, chosen, strict=True))
            if not {r.group for r, v in pairs if v} & {r.group for r, v in pairs if not v} - {None}:
                yield [tuple(r for r, v in pairs if v is vehicle) for vehicle in self.vehicles]

    def may_take(self, vehicle, request):
        return (
            request.assigned_to in (None, vehicle.id)
            and request.id in self.retired.get(vehicle.id, [request.id])
            and set(request.needs) <= set(vehicle.skills)
            and not any(stop.kind == "end" for stop in self.fixed[vehicle])
        )

    def routes(self, vehicle, requests):
        """Each feasible order for one vehicle, with its earliest times. Its breaks must differ in length."""
        past = self.fixed[vehicle]
        boarded = {stop.request for stop in past}
        riding = [r for r in requests if r.id in boarded]
        waiting = [r for r in requests if r.id not in boarded]
        taken = {stop.service_end - stop.service_start for stop in past if stop.kind == "break"}
        breaks = [pause for pause in vehicle.breaks if pause.duration_s not in taken]
        for order in self._orders(vehicle, [], waiting, riding, breaks):
            if (times := self.times(vehicle, order)) is not None and self._keeps_budgets(vehicle, order):
                yield order, times

    def _orders(self, vehicle, order, waiting, riding, breaks):
        if not self.allows(order):
            return
        if not (waiting or riding or breaks):
            yield order
        elif self.times(vehicle, order, riding) is not None:
            for r in waiting:
                yield from self._orders(vehicle, [*order, ("pickup", r)], _without(waiting, r), [*riding, r], breaks)
            for r in riding:
                yield from self._orders(vehicle, [*order, ("dropoff", r)], waiting, _without(riding, r), breaks)
            for pause in breaks:
                yield from self._orders(vehicle, [*order, ("break", pause)], waiting, riding, _without(breaks, pause))

    def places(self, vehicle, order):
        """Where the vehicle is, and then where each stop is."""
        past = self.fixed[vehicle]
        places = [past[-1].place if past else vehicle.start]
        for kind, subject in order:
            if kind == "break":
                places.append(places[-1] if subject.anywhere else subject.place or vehicle.start)
            else:
                places.append(subject.origin if kind == "pickup" else subject.destination)
        return places

    def times(self, vehicle, order, unfinished=None, not_before=None):
        """The earliest start of each stop, or None if no timing keeps the rules.

        If the order is only a beginning, `unfinished` lists the riders on board after it.
        """
        if not order:
            return []
        if not self._has_room(vehicle, order, unfinished or []):
            return None
        lower, upper, demands = _Timing(self, vehicle, order, is_whole=unfinished is None).rules()
        return _least_solution(list(map(max, lower, not_before or lower)), upper, demands)

    def _has_room(self, vehicle, order, unfinished):
        """The capacities, private rides, empty breaks and the stops within each ride, going backward."""
        names = [stop.request for stop in self.fixed[vehicle]] + [getattr(r, "id", None) for _, r in order]
        on_board = list(unfinished)
        for position, (kind, r) in reversed(list(enumerate(order, len(names) - len(order)))):
            if kind == "break" and on_board:
                return False
            on_board += [r] * (kind == "dropoff")
            if kind == "dropoff" and r.max_stops is not None and position - names.index(r.id) - 1 > r.max_stops:
                return False
            parties = sum(not one.parcel for one in on_board)
            for used, most in (
                (sum(one.passengers - one.wheelchairs for one in on_board), vehicle.seats),
                (sum(one.wheelchairs for one in on_board), vehicle.wheelchairs),
                (sum(one.weight for one in on_board), vehicle.max_weight),
                (parties, 1 if any(one.private for one in on_board) else vehicle.max_parties),
            ):
                if most is not None and used > most:
                    return False
            on_board = _without(on_board, r) if kind == "pickup" else on_board
        return True

    def shares(self, vehicle, order):
        """What each request in the order pays if every leg's cost is split per person, the fixed past included."""
        visits = [(stop.place, stop.request, stop.load) for stop in self.fixed[vehicle]]
        for (kind, r), place in zip(order, self.places(vehicle, order)[1:], strict=True):
            change = 0 if kind == "break" else r.passengers * (1 if kind == "pickup" else -1)
            visits.append((place, getattr(r, "id", None), (visits[-1][2] if visits else 0) + change))
        paid = {}
        for kind, r in order:
            if kind == "dropoff":
                first, last = (at for at, visit in enumerate(visits) if visit[1] == r.id)
                legs = pairwise(visits[first : last + 1])
                paid[r] = sum(vehicle.cost_per_km * self.network.km(a[0], b[0]) * r.passengers / a[2] for a, b in legs)
        return paid

    def _keeps_budgets(self, vehicle, order):
        return not self.budgets or all(
            paid <= self.budgets[r.id] + 1e-9 for r, paid in self.shares(vehicle, order).items()
        )

    def path(self, vehicle, order):
        return list(pairwise([*self.places(vehicle, order), *([vehicle.end] if vehicle.end else [])]))

    def km(self, vehicle, order):
        return sum(self.network.km(*leg) for leg in self.path(vehicle, order))

    def profit(self, vehicle, order):
        """Of a whole day's order."""
        profit, legs = -vehicle.cost_per_km * self.km(vehicle, order), self.path(vehicle, order)
        for last, (kind, r) in enumerate(order):
            if kind == "dropoff":
                first, direct = order.index(("pickup", r)), self.travel(r.origin, r.destination)
                moving = sum(self.travel(*leg) for leg in legs[first + 1 : last + 1])
                moving += sum(service_of(*stop) for stop in order[first + 1 : last])
                profit += r.fare - (r.detour_discount * (moving / direct - 1) if direct else 0)
        return profit


class _Timing:
    """The rules on an order's times. A demand is a position, and the least time that the others leave for it."""

    def __init__(self, oracle, vehicle, order, is_whole):
        self.oracle, self.vehicle, self.order, self.past = oracle, vehicle, order, oracle.fixed[vehicle]
        self.here, *self.places = oracle.places(vehicle, order)
        self.end = vehicle.end if is_whole else None

    def rules(self):
        lower, upper, demands = [], [], []
        boarded_at = {stop.request: stop.service_end for stop in self.past if stop.kind == "pickup"}
        for j, (kind, r) in enumerate(self.order):
            opens, closes = (getattr(r, side + f"_{kind}" * (kind != "break")) for side in ("earliest", "latest"))
            lower.append(-inf if opens is None else opens)
            upper.append(min(inf if closes is None else closes, self.vehicle.shift_end))
            demands.append((j, lambda times, j=j: self.reached(times, j - 1, self.places[j])))
            if kind == "dropoff" and r.max_ride_s is not None:
                if r.id in boarded_at:
                    upper[j] = min(upper[j], boarded_at[r.id] + r.max_ride_s)
                else:
                    longest = r.service_s + r.max_ride_s
                    demands.append((self.order.index(("pickup", r)), lambda times, j=j, s=longest: times[j] - s))
        demands.append(self.finished_by(len(self.order) - 1, self.vehicle.shift_end))
        return lower, upper, demands + self.route_limit()

    def reached(self, times, j, there):
        """When the vehicle can be at a place after the stop at position j, or from where it is if that is -1."""
        if j >= 0:
            kind, here, begins = self.order[j][0], self.places[j], times[j]
            ends = begins + service_of(*self.order[j])
        elif self.past:
            kind, here, begins, ends = (
                self.past[-1].kind,
                self.here,
                self.past[-1].service_start,
                self.past[-1].service_end,
            )
        else:
            kind, here, begins, ends = "start", self.here, self.vehicle.shift_start, self.vehicle.shift_start
        if there not in (None, here) and kind not in ("start", "end"):
            ends = max(ends, (begins if kind == "break" else ends) + self.oracle.stop_s)
        return self.oracle.arrival(max(ends, self.oracle.now), here, there or here)

    def finished_by(self, j, time):
        return j, lambda times: inf if self.reached(times, j, self.end) > time else -inf

    def route_limit(self):
        limit, start = self.vehicle.max_route_s, self.vehicle.start
        working = [j for j, (kind, _) in enumerate(self.order) if kind != "break"]
        if limit is None or not working:
            return []
        first, last = working[0], working[-1]
        if begun := next((stop for stop in self.past if stop.kind != "break"), None):
            return [self.finished_by(last, self.oracle.departure(begun.service_start, start, begun.place) + limit)]

        def late_enough(times):
            return self.oracle.arrival(self.reached(times, last, self.end) - limit, start, self.places[first])

        return [(first, late_enough)]


def is_of(shift, stop):
    return stop.vehicle == shift.id and shift.shift_start <= stop.departed_at <= shift.shift_end


def service_of(kind, subject):
    if kind == "break":
        return subject.duration_s
    return subject.service_s if kind == "pickup" or subject.dropoff_service_s is None else subject.dropoff_service_s


def _without(requests, request):
    return [other for other in requests if other is not request]


def _least_solution(times, upper, demands):
    before = None
    while times != before:
        before = list(times)
        for j, least in demands:
            times[j] = max(times[j], least(times))
            if times[j] > upper[j]:
                return None
    return times
