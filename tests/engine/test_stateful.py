"""Any sequence of requests, checks, cancellations and waiting."""

from dataclasses import replace

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import stp
from stp.audit import audit
from tests.oracle import Oracle
from tests.worlds import STRATEGIES, random_fleet, random_network, random_request, randoms, taxi


class Day(RuleBasedStateMachine):
    @initialize(rng=randoms, strategy=st.sampled_from(STRATEGIES), special=st.booleans())
    def open(self, rng, strategy, special):
        self.network = random_network(rng)
        self.vehicles = random_fleet(rng, self.network, special=special)
        self.special, self.retired, self.events, self.given = special, {}, [], list(self.vehicles)
        self.engine = stp.Engine(self.network, self.vehicles, strategy=strategy)
        self.now, self.count, self.promised, self.past = -5, 0, {}, []

    def unfinished(self):
        return len(self.promised) - sum(stop.kind == "dropoff" for stop in self.past)

    @precondition(lambda self: self.unfinished() < 5)
    @rule(rng=randoms, wait=st.integers(0, 6))
    def request(self, rng, wait):
        self.now += wait
        self.count += 1
        request = random_request(rng, self.network, f"r{self.count}", self.now, self.special)
        before = self.engine.stops()
        forecast = self.engine.check(request)
        assert self.engine.stops() == before

        decision = self.engine.request(request)
        assert decision == forecast
        oracle = Oracle(stp.Scenario(self.network, self.vehicles, []), before, self.now, retired=self.retired)
        if decision.status != "not_found":
            assert decision.accepted == oracle.feasible([*(r for r, _ in self.promised.values()), request])
        if decision.accepted:
            self.promised[request.id] = request, decision
        else:
            assert self.engine.stops() == before

    @precondition(lambda self: self.promised)
    @rule(rng=randoms, wait=st.integers(0, 6))
    def cancel(self, rng, wait):
        name, now, before = rng.choice(list(self.promised)), self.now + wait, self.engine.stops()
        pickup = next(stop for stop in before if stop.request == name)
        if now > pickup.service_end:
            with pytest.raises(stp.InputError, match="picked up"):
                self.engine.cancel(name, now)
            assert self.engine.stops() == before
            return
        self.engine.cancel(name, now)
        self.now = now
        party = self.promised.pop(name)[0].passengers
        drive = replace(
            pickup, kind="move", request=None, service_end=max(pickup.service_start, now), load=pickup.load - party
        )
        self.past = [drive if stop == pickup else stop for stop in before if stop.departed_at < now]

    @precondition(lambda self: len(self.vehicles) < 4)
    @rule(rng=randoms)
    def join(self, rng):
        start = rng.choice(self.network.places)
        vehicle = taxi(
            f"late {len(self.vehicles)}", start, shift_start=self.now + rng.choice([0, 9]), shift_end=self.now + 80
        )
        self.engine.add_vehicle(vehicle, self.now)
        self.vehicles.append(vehicle)
        self.given.append(vehicle)

    @precondition(lambda self: not self.retired)
    @rule(rng=randoms)
    def leave(self, rng):
        position = rng.randrange(len(self.vehicles))
        vehicle = self.vehicles[position]
        ends_at = self.engine.retire(vehicle.id, self.now)
        assert ends_at <= vehicle.shift_end
        still_has_break = any(stop.kind == "break" and stop.vehicle == vehicle.id for stop in self.engine.stops())
        self.vehicles[position] = replace(vehicle, shift_end=ends_at, breaks=vehicle.breaks * still_has_break)
        self.retired[vehicle.id] = list(self.promised)
        self.events.append(stp.Event(self.now, "leave", vehicle.id))

    @rule(wait=st.integers(1, 15))
    def wait(self, wait):
        self.now += wait
        self.engine.advance(self.now)

    @invariant()
    def the_fixed_past_never_changes(self):
        past = [stop for stop in self.engine.stops() if stop.departed_at < self.now]
        for vehicle in self.vehicles:
            then = [stop for stop in self.past if stop.vehicle == vehicle.id]
            assert [stop for stop in past if stop.vehicle == vehicle.id][: len(then)] == then
        self.past = past

    @invariant()
    def every_promise_is_kept(self):
        scenario = stp.Scenario(self.network, self.given, [r for r, _ in self.promised.values()], events=self.events)
        assert audit(scenario, [decision for _, decision in self.promised.values()], self.engine.stops()) == []


TestDay = Day.TestCase
TestDay.settings = settings(stateful_step_count=25)
