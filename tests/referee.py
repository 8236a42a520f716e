"""Plays a day against an engine, with changes of mind, and holds each answer against the oracle."""

from collections import Counter
from dataclasses import replace
from itertools import combinations, groupby, pairwise

from stp.audit import audit
from tests.oracle import Oracle, is_of
from tests.worlds import budgets_of, engine_for


class Referee:
    """`answers` counts the pairs of a status and whether a plan existed. `faults` lists the broken promises."""

    def __init__(self, rng, day, **options):
        self.rng, self.day, self.engine = rng, day, engine_for(day, **options)
        self.booked, self.answers, self.faults = {}, Counter(), []  # by id: the request, and its last decision

    def play(self):
        for _, together in groupby(self.day.requests, lambda request: request.group or request.id):
            self._book(list(together))
            if self.booked and not budgets_of(self.day) and self.rng.random() < 0.3:
                self._change(self.booked[self.rng.choice(list(self.booked))][0])
            standing = replace(self._world(), requests=[request for request, _ in self.booked.values()])
            self.faults += audit(standing, [decision for _, decision in self.booked.values()], self.engine.stops())
        return self

    def _book(self, requests):
        now = requests[0].booked_at
        is_possible = self._is_possible(requests, now, self.engine.stops())
        decisions = self.engine.request_all(requests) if len(requests) > 1 else [self.engine.request(requests[0])]
        [status] = {decision.status for decision in decisions if decision.method != "group"}
        self.answers[status, is_possible] += 1
        if status == "accepted":
            self.booked |= {one.id: (one, decision) for one, decision in zip(requests, decisions, strict=True)}

    def _change(self, old):
        now, kind = self.engine.now, self.rng.choice(["amend", "amend", "assign", "cancel"])
        before = self.engine.stops()
        pickup = next(stop for stop in before if stop.request == old.id)
        if pickup.service_end < now:
            return
        if kind == "cancel":
            self.engine.cancel(old.id, now)
            del self.booked[old.id]
            return
        if kind == "assign":
            new = replace(old, assigned_to=self.rng.choice([None, *(one.id for one in self.day.vehicles)]))
            stays = new.assigned_to in (None, pickup.vehicle)
            asked = promised(new, self.booked[old.id][1])
            is_possible = stays or self._is_possible([asked], now, before)
            decision = self.engine.assign(old.id, new.assigned_to, now)
        else:
            other = replace(self.rng.choice(self.day.requests), id=old.id, booked_at=old.booked_at, group=old.group)
            asked = new = self.rng.choice([other, replace(old, destination=other.destination), replace(old, weight=2)])
            is_possible = self._is_possible([asked], now, before)
            decision = self.engine.amend(new, now)
        if decision.accepted and not is_possible and _break_places(before) == _break_places(self.engine.stops()):
            # The change itself may have left a break where it was planned, which `_world` shows only now.
            is_possible = self._is_possible([asked], now, before)
        self.answers[decision.status, is_possible] += 1
        if decision.accepted:
            self.booked[old.id] = new, replace(decision, decided_at=old.booked_at)

    def _is_possible(self, requests, now, stops):
        """Each takes the place of the booking with its id."""
        names = {request.id for request in requests}
        stops = [_as_move(stop, now) if stop.request in names else stop for stop in stops]
        others = [promised(*booking) for name, booking in self.booked.items() if name not in names]
        return Oracle(self._world(), stops, now, budgets_of(self.day)).feasible([*others, *requests])

    def _world(self):
        stops = self.engine.stops()
        return replace(self.day, vehicles=[_with_anchored_breaks(shift, stops) for shift in self.day.vehicles])


def faults_of_conflict(oracle, booked, request, explanation):
    """Lists what is untrue of the conflict in an explanation. `booked` has the accepted requests by id."""
    begun = [booked[stop.request] for stops in oracle.fixed.values() for stop in stops if stop.kind == "pickup"]
    conflict = [booked[name] for name in explanation.conflict]
    faults = ["a conflict has a plan"] if oracle.feasible([*begun, *conflict, request]) else []
    smaller = combinations(conflict, len(conflict) - 1) if conflict and explanation.minimal else ()
    if not all(oracle.feasible([*begun, *fewer, request]) for fewer in smaller):
        faults.append("a conflict is not minimal")
    return faults


def promised(request, decision):
    return replace(request, earliest_pickup=decision.promised_from, latest_pickup=decision.promised_until)


def _break_places(stops):
    return {(stop.vehicle, stop.service_end - stop.service_start, stop.place) for stop in stops if stop.kind == "break"}


def _as_move(pickup, now):
    return replace(pickup, kind="move", request=None, service_end=max(pickup.service_start, now))


def _with_anchored_breaks(shift, stops):
    """After a cancellation, a break that could be taken anywhere may have stayed where it was planned."""
    own = [stop for stop in stops if is_of(shift, stop)]
    places = [shift.start, *(stop.place for stop in own)]
    away = {
        stop.service_end - stop.service_start: here
        for stop, (before, here) in zip(own, pairwise(places), strict=True)
        if stop.kind == "break" and here != before
    }
    breaks = [
        replace(one, anywhere=False, place=away[one.duration_s]) if one.duration_s in away else one
        for one in shift.breaks
    ]
    return replace(shift, breaks=breaks)
