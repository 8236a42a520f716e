"""Brute force, written from the rules in docs/rules.md. It imports nothing from stp.

Every split of the requests over the vehicles and every order of stops is tried. An order is timed as a
system of difference constraints, by Bellman and Ford.
"""

from functools import cache
from itertools import pairwise, product
from math import inf


class Oracle:
    """The fleet at `now`. `stops` are the engine's; only those that a vehicle has left for are used.

    `budgets` maps each request's id to the most that it may pay, and `retired` a vehicle's id to the ids of the
    requests that it may still take. An order is a list of (kind, request), or ("break", the break).
    """

    def __init__(self, network, vehicles, stops=(), now=-inf, budgets=None, retired=None, allows=lambda order: True):
        """`allows` is a further rule for an order of stops, and for each beginning of one."""
        self.vehicles, self.now, self.allows = vehicles, now, allows
        self.network, self.budgets, self.retired = network, budgets, retired or {}
        self.fixed = {v.id: [s for s in stops if s.vehicle == v.id and s.departed_at < now] for v in vehicles}

    def travel(self, origin, destination):
        seconds = self.network.seconds(origin, destination)
        return inf if seconds is None else seconds

    def feasible(self, requests):
        """Whether one plan completes all of these requests, whatever part of them lies in the fixed past."""
        can = cache(lambda vehicle, share: next(self.routes(vehicle, share), None) is not None)
        return any(all(map(can, self.vehicles, shares)) for shares in self.splits(requests))

    def best(self, requests, value, optional=()):
        """The highest sum of `value(vehicle, order)` of any plan, which may leave out the `optional` requests."""
        best = cache(lambda v, share: max((value(v, order) for order, _ in self.routes(v, share)), default=-inf))
        return max((sum(map(best, self.vehicles, shares)) for shares in self.splits(requests, optional)), default=-inf)

    def splits(self, requests, optional=()):
        """Each way to give the unfinished requests to the vehicles, as one tuple of requests a vehicle."""
        past = [stop for stops in self.fixed.values() for stop in stops]
        done = {stop.request for stop in past if stop.kind == "dropoff"}
        carrier = {stop.request: stop.vehicle for stop in past if stop.kind == "pickup"}
        left = [request for request in requests if request.id not in done]
        choices = [
            [
                v
                for v in self.vehicles
                if carrier.get(r.id, r.assigned_to or v.id) == v.id and r.id in self.retired.get(v.id, [r.id])
            ]
            + [None] * (r in optional)
            for r in left
        ]
        for chosen in product(*choices):
            yield [tuple(r for r, v in zip(left, chosen, strict=True) if v is vehicle) for vehicle in self.vehicles]

    def routes(self, vehicle, requests):
        """Each feasible order for one vehicle, with its earliest times. Its breaks must differ in length."""
        past = self.fixed[vehicle.id]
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

    def position(self, vehicle):
        past = self.fixed[vehicle.id]
        place, free = (past[-1].place, past[-1].service_end) if past else (vehicle.start, vehicle.shift_start)
        return place, max(free, self.now)

    def times(self, vehicle, order, unfinished=None):
        """The earliest start of each stop, or None if no timing keeps the rules.

        If the order is only a beginning, `unfinished` lists the riders on board after it.
        """
        if not order:
            return []
        if not self._has_room(vehicle, order, unfinished or []):
            return None
        place, free = self.position(vehicle)
        boarded_at = {stop.request: stop.service_end for stop in self.fixed[vehicle.id] if stop.kind == "pickup"}
        lower, upper, gaps, service = [], [], [], 0  # a gap (i, j, g) demands time[j] >= time[i] + g
        for j, (kind, r) in enumerate(order):
            there = place_of(vehicle, kind, r)
            opens, closes = (getattr(r, side + f"_{kind}" * (kind != "break")) for side in ("earliest", "latest"))
            lower.append(-inf if opens is None else opens)
            upper.append(inf if closes is None else closes)
            if j == 0:
                lower[0] = max(lower[0], free + self.travel(place, there))
            else:
                gaps.append((j - 1, j, service + self.travel(place, there)))
            if kind == "dropoff" and r.max_ride_s is not None:
                if r.id in boarded_at:
                    upper[j] = min(upper[j], boarded_at[r.id] + r.max_ride_s)
                else:
                    gaps.append((j, order.index(("pickup", r)), -r.max_ride_s - r.service_s))
            place, service = there, r.duration_s if kind == "break" else r.service_s
        home = self.travel(place, vehicle.end) if unfinished is None and vehicle.end else 0
        upper[-1] = min(upper[-1], vehicle.shift_end - home - service)
        if vehicle.max_route_s is not None:
            longest = vehicle.max_route_s - home - service
            if past := self.fixed[vehicle.id]:
                upper[-1] = min(upper[-1], past[0].departed_at + longest)
            else:
                gaps.append((len(order) - 1, 0, self.travel(vehicle.start, place_of(vehicle, *order[0])) - longest))
        return _least_solution(lower, upper, gaps)

    def _has_room(self, vehicle, order, unfinished):
        """The capacities, empty breaks and the stops within each ride, going backward from the last stop."""
        names = [stop.request for stop in self.fixed[vehicle.id]] + [getattr(r, "id", None) for _, r in order]
        on_board = list(unfinished)
        for position, (kind, r) in reversed(list(enumerate(order, len(names) - len(order)))):
            if kind == "break" and on_board:
                return False
            on_board += [r] * (kind == "dropoff")
            if kind == "dropoff" and r.max_stops is not None and position - names.index(r.id) - 1 > r.max_stops:
                return False
            for used, most in (
                (sum(one.passengers - one.wheelchairs for one in on_board), vehicle.seats),
                (sum(one.wheelchairs for one in on_board), vehicle.wheelchairs),
                (sum(one.weight for one in on_board), vehicle.max_weight),
                (sum(not one.parcel for one in on_board), vehicle.max_parties),
            ):
                if most is not None and used > most:
                    return False
            on_board = _without(on_board, r) if kind == "pickup" else on_board
        return True

    def shares(self, vehicle, order):
        """What each request in the order pays if every leg's cost is split per person, the fixed past included."""
        visits = [(stop.place, stop.request, stop.load) for stop in self.fixed[vehicle.id]]
        for kind, r in order:
            change = 0 if kind == "break" else r.passengers * (1 if kind == "pickup" else -1)
            visits.append(
                (place_of(vehicle, kind, r), getattr(r, "id", None), (visits[-1][2] if visits else 0) + change)
            )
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
        places = [place_of(vehicle, *stop) for stop in order]
        return list(pairwise([self.position(vehicle)[0], *places, *([vehicle.end] if vehicle.end else [])]))

    def km(self, vehicle, order):
        return sum(self.network.km(*leg) for leg in self.path(vehicle, order))

    def profit(self, vehicle, order):
        """Of a whole day's order."""
        profit, legs = -vehicle.cost_per_km * self.km(vehicle, order), self.path(vehicle, order)
        for last, (kind, r) in enumerate(order):
            if kind == "dropoff":
                first, direct = order.index(("pickup", r)), self.travel(r.origin, r.destination)
                moving = sum(self.travel(*leg) for leg in legs[first + 1 : last + 1])
                moving += sum(other.service_s for _, other in order[first + 1 : last])
                profit += r.fare - (r.detour_discount * (moving / direct - 1) if direct else 0)
        return profit


def place_of(vehicle, kind, subject):
    return (
        (subject.place or vehicle.start)
        if kind == "break"
        else subject.origin
        if kind == "pickup"
        else subject.destination
    )


def _without(requests, request):
    return [other for other in requests if other is not request]


def _least_solution(lower, upper, gaps):
    times = list(lower)
    for _ in range(len(times) + 1):
        before = list(times)
        for i, j, gap in gaps:
            times[j] = max(times[j], times[i] + gap)
        if times == before:
            return times if all(time <= most and time < inf for time, most in zip(times, upper, strict=True)) else None
    return None
