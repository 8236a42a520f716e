"""Random days that depart from the plan, with each answer held to the oracle.

Vehicles run late or early, break down, turn, join, and turn out to be somewhere else with other riders.
experiments/check_disruptions.py plays many more of these days than the tests do.
"""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from math import inf

import stp
from stp.model.replan import STRANDED
from stp.testing import brute_force
from tests.worlds import engine_for, random_day, rules_of, taxi


class DisruptedDay:
    """`faults` lists what went wrong, and `counts` says what was tried."""

    def __init__(self, rng, path=None):
        """With a `path`, the engine is stored there, and reopened after each step."""
        self.rng, self.day, self.path = rng, random_day(rng, 7), path
        options = {"divert": rng.random() < 0.3 and not isinstance(self.day.network, stp.Matrix)}
        options["promise_s"] = rng.choice([None, None, 6])
        self.engine = engine_for(self.day, **options)
        if path:
            self.engine = stp.Engine.open(path, self.day.network, self.day.vehicles, **rules_of(self.day), **options)
        self.standing, self.faults, self.counts = set(), [], Counter()

    def play(self):
        steps = [self._delay] * 3 + [self._observe] * 3 + [self._break_down, self._cancel, self._cancel, self._join]
        for request in self.day.requests:
            now = request.booked_at
            self._request(request, now)
            for step in self.rng.choices(steps, k=self.rng.randint(0, 2)):
                with suppress(stp.InputError):
                    step(now)
                    self.counts[step.__name__] += 1
                self._check_record(step.__name__)
        self.engine.close()
        return self

    def _request(self, request, now):
        before = self.engine.snapshot(now)
        decision = self.engine.request(request, now)
        self.counts[decision.status] += 1
        if decision.accepted:
            self.standing.add(request.id)
            self.counts["accepted beside a late ride"] += any(lateness(before).values())
        self._check_nobody_later(before, self.engine.snapshot(), f"request {request.id}")
        limits = with_limits_in_force(before)
        # The snapshot does not say how far a driver's own limits have given way, so such a state is passed over.
        if decision.status != "not_found" and not stp.validate(limits):
            self.counts["held to the oracle"] += 1
            if decision.accepted != brute_force(limits, request):
                self.faults.append(f"the oracle disagrees with {decision}")

    def _delay(self, now):
        self.engine.delay(self._some_vehicle(), self.rng.choice([-9, -3, 2, 5, 9, 20, 60]), now)

    def _break_down(self, now):
        self.engine.breakdown(self._some_vehicle(), now, self.rng.choice([None, None, *self.day.network.places]))

    def _cancel(self, now):
        name, before = self.rng.choice(sorted(self.standing) or ["nobody"]), self.engine.snapshot(now)
        self.engine.cancel(name, now)
        self.standing.remove(name)
        if len(lateness(before)) == len(before.requests):
            self._check_nobody_later(before, self.engine.snapshot(), "a cancellation")

    def _join(self, now):
        before = self.engine.snapshot(now)
        if len(before.vehicles) < 4:
            spare = taxi(f"spare {self.rng.random()}", self.rng.choice(self.day.network.places), shift_end=200)
            self.engine.add_vehicle(spare, now)
        if len(lateness(before)) == len(before.requests):
            self._check_nobody_later(before, self.engine.snapshot(), "a vehicle that joined")

    def _observe(self, now):
        rng, snapshot = self.rng, self.engine.snapshot(now)
        planned, stops = rng.choice(snapshot.vehicles), self.engine.stops()
        if rng.random() < 0.2:
            self.engine.observe(planned, now)
            if self.engine.snapshot() != snapshot:
                self.faults.append("observing what was planned has changed something")
            return
        named = rng.sample(sorted(self.standing), min(len(self.standing), rng.randint(0, 3)))
        aboard = {name: now - rng.randint(0, 9) for name in named if rng.random() < 0.5}
        plan = [name for name in named for _ in range(1 if name in aboard else 2)]
        rng.shuffle(plan)
        place, free_at = rng.choice(self.day.network.places), now + rng.choice([-5, 0, 0, 4, 15])
        try:
            self.engine.observe(stp.VehicleState(planned.vehicle, place, free_at, aboard, plan), now)
        except stp.InputError:
            if self.engine.stops() != stops:
                self.faults.append("a refused observation has changed something")
            raise
        after = self.engine.snapshot()
        shifts = [one for one in after.vehicles if one.vehicle.id == planned.vehicle.id]
        wanted = (place, max(free_at, now), set(aboard))
        if wanted not in [(one.place, max(one.free_at, now), set(one.on_board)) for one in shifts]:
            is_off_duty = not planned.vehicle.shift_start < now <= planned.vehicle.shift_end or planned.only_for == ()
            self.faults += (
                [] if is_off_duty or not (aboard or plan) else [f"{wanted} was observed, but it has {shifts}"]
            )
        if lost := set(named) - {request.id for request in after.requests}:
            self.faults.append(f"{lost} were observed, and are gone")

    def _some_vehicle(self):
        return self.rng.choice(self.day.vehicles).id

    def _check_nobody_later(self, before, after, cause):
        was_late = lateness(before)
        for name, late in lateness(after).items():
            if late > was_late.get(name, inf if name in {request.id for request in before.requests} else 0):
                self.faults.append(f"{cause} has made {name} late by {late}, and not {was_late.get(name, 0)}")

    def _check_record(self, cause):
        """Each booking is set down once or is stranded, and each shift's stops follow each other in time."""
        stops = self.engine.stops()
        dropoffs = Counter(stop.request for stop in stops if stop.kind == "dropoff")
        served = {name for name in self.standing if self.engine.decision(name).reason != STRANDED}
        if dropoffs != Counter(served):
            self.faults.append(f"after {cause}, {sorted(served)} are to be served, and {dict(dropoffs)} are set down")
        if any(not stop.departed_at <= stop.service_start <= stop.service_end or stop.load < 0 for stop in stops):
            self.faults.append(f"after {cause}, a stop's times or load are impossible: {stops}")
        if self.path:
            snapshot = self.engine.snapshot()
            self.engine.close()
            self.engine = stp.Engine.open(self.path)
            if (self.engine.stops(), self.engine.snapshot().vehicles) != (stops, snapshot.vehicles):
                self.faults.append(f"after {cause}, the reopened engine differs")


def planned_times(snapshot):
    """By id: when the pickup's service starts or None, when it ends, and when the drop-off's starts."""
    requests, times = {request.id: request for request in snapshot.requests}, {}
    for state in snapshot.vehicles:
        begun = {name: (None, at) for name, at in state.on_board.items()}
        for name, at in zip(state.plan, state.times, strict=True):
            if name in begun:
                times[name] = (*begun[name], at)
            else:
                begun[name] = at, at + requests[name].service_s
    return times


def lateness(snapshot):
    """By id: the seconds by which each planned ride misses its promise."""
    times = planned_times(snapshot)
    return {one.id: _late_by(one, *times[one.id], snapshot) for one in snapshot.requests if one.id in times}


def _late_by(request, picked_up, boarded, set_down, snapshot):
    actual = picked_up, set_down, set_down - boarded
    promised = request.latest_pickup, request.latest_dropoff, request.max_ride_s
    misses = [one - limit for one, limit in zip(actual, promised, strict=True) if None not in (one, limit)]
    return max([0, snapshot.late_pickups.get(request.id, 0), *misses])


def with_limits_in_force(snapshot):
    """The snapshot without its stranded rides, and with each other ride's limits widened to its plan."""
    times = planned_times(snapshot)
    requests = [_widened(one, *times[one.id]) for one in snapshot.requests if one.id in times]
    return replace(snapshot, requests=requests, as_asked=(), late_pickups={})


def _widened(request, picked_up, boarded, set_down):
    planned = {"latest_pickup": picked_up, "latest_dropoff": set_down, "max_ride_s": set_down - boarded}
    limits = {name: getattr(request, name) for name in planned}
    return replace(
        request, **{name: max(at, limits[name]) for name, at in planned.items() if None not in (at, limits[name])}
    )
