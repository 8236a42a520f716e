"""Brute force, written from the rules in docs/rules.md. It imports nothing from stp.

Every split of the requests over the vehicles and every order of stops is tried. An order is timed as a
system of difference constraints, by Bellman and Ford.
"""

from functools import cache
from itertools import product
from math import inf


class Oracle:
    """The fleet at `now`. `stops` are the engine's; only those that a vehicle has left for are used."""

    def __init__(self, network, vehicles, stops=(), now=-inf):
        self.vehicles, self.now = vehicles, now
        self.network = network
        self.fixed = {v.id: [s for s in stops if s.vehicle == v.id and s.departed_at < now] for v in vehicles}

    def travel(self, origin, destination):
        seconds = self.network.seconds(origin, destination)
        return inf if seconds is None else seconds

    def feasible(self, requests):
        """Whether one plan completes all of these requests, whatever part of them lies in the fixed past."""
        return next(self.splits(requests), None) is not None

    def splits(self, requests):
        """Each way to give the unfinished requests to the vehicles, as one tuple of requests a vehicle."""
        past = [stop for stops in self.fixed.values() for stop in stops]
        done = {stop.request for stop in past if stop.kind == "dropoff"}
        carrier = {stop.request: stop.vehicle for stop in past if stop.kind == "pickup"}
        left = [request for request in requests if request.id not in done]
        choices = [[v for v in self.vehicles if carrier.get(r.id, v.id) == v.id] for r in left]
        can = cache(lambda vehicle, share: next(self.routes(vehicle, share), None) is not None)
        for chosen in product(*choices):
            shares = [tuple(r for r, v in zip(left, chosen, strict=True) if v is vehicle) for vehicle in self.vehicles]
            if all(map(can, self.vehicles, shares)):
                yield shares

    def routes(self, vehicle, requests):
        """Each feasible order of (kind, request) for one vehicle, with its earliest times."""
        boarded = {stop.request for stop in self.fixed[vehicle.id]}
        riding = [r for r in requests if r.id in boarded]
        waiting = [r for r in requests if r.id not in boarded]
        for order in self._orders(vehicle, [], waiting, riding):
            if (times := self.times(vehicle, order)) is not None:
                yield order, times

    def _orders(self, vehicle, order, waiting, riding):
        if not waiting and not riding:
            yield order
        elif self.times(vehicle, order, complete=False) is not None:
            for r in waiting:
                yield from self._orders(vehicle, [*order, ("pickup", r)], _without(waiting, r), [*riding, r])
            for r in riding:
                yield from self._orders(vehicle, [*order, ("dropoff", r)], waiting, _without(riding, r))

    def position(self, vehicle):
        past = self.fixed[vehicle.id]
        place, free, load = vehicle.start, vehicle.shift_start, 0
        if past:
            place, free, load = past[-1].place, past[-1].service_end, past[-1].load
        return place, max(free, self.now), load

    def times(self, vehicle, order, complete=True):
        """The earliest start of each stop, or None if no timing keeps the rules."""
        if not order:
            return []
        place, free, load = self.position(vehicle)
        boarded_at = {stop.request: stop.service_end for stop in self.fixed[vehicle.id] if stop.kind == "pickup"}
        lower, upper, gaps = [], [], []  # a gap (i, j, g) demands time[j] >= time[i] + g
        for j, (kind, r) in enumerate(order):
            there = r.origin if kind == "pickup" else r.destination
            opens, closes = getattr(r, f"earliest_{kind}"), getattr(r, f"latest_{kind}")
            lower.append(-inf if opens is None else opens)
            upper.append(inf if closes is None else closes)
            if j == 0:
                lower[0] = max(lower[0], free + self.travel(place, there))
            else:
                gaps.append((j - 1, j, order[j - 1][1].service_s + self.travel(place, there)))
            if kind == "dropoff" and r.max_ride_s is not None:
                if r.id in boarded_at:
                    upper[j] = min(upper[j], boarded_at[r.id] + r.max_ride_s)
                else:
                    gaps.append((j, order.index(("pickup", r)), -r.max_ride_s - r.service_s))
            load += r.passengers if kind == "pickup" else -r.passengers
            if load > vehicle.seats:
                return None
            place = there
        home = self.travel(place, vehicle.end) if complete and vehicle.end else 0
        upper[-1] = min(upper[-1], vehicle.shift_end - home - order[-1][1].service_s)
        if vehicle.max_route_s is not None:
            longest = vehicle.max_route_s - home - order[-1][1].service_s
            if past := self.fixed[vehicle.id]:
                upper[-1] = min(upper[-1], past[0].departed_at + longest)
            else:
                first = order[0][1].origin
                gaps.append((len(order) - 1, 0, self.travel(vehicle.start, first) - longest))
        return _least_solution(lower, upper, gaps)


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
