"""Random days on which each request is also put to the checker. experiments/check_snapshots.py plays many more."""

import pickle
from collections import Counter
from contextlib import suppress
from dataclasses import fields, is_dataclass

import stp
from tests.referee import Referee
from tests.worlds import engine_for, random_calls, random_day, with_groups

OBJECTIVES = ["served", "served", "profit", "shared_cost"]


def faults_of_check(engine, request, now, counts, folder=None):
    """Returns the verdict on the engine's snapshot, and what is wrong with it or with the snapshot."""
    snapshot, faults = engine.snapshot(now), []
    verdict, decision = stp.check(snapshot, request), engine.check(request, now)
    counts[verdict.status] += 1
    if verdict.status != decision.status:
        faults.append(f"check says {verdict.status}, and the engine {decision.status}")
    if verdict and len(stp.validate(verdict.snapshot)) > 0 and not stp.validate(snapshot):
        faults.append(f"the new plan has {stp.validate(verdict.snapshot)}")
    if verdict.status == "infeasible" and verdict.proof:
        counts["proofs"] += 1
        if not stp.verify(verdict.proof, snapshot, request):
            faults.append("its proof does not verify")
    if (again := stp.Engine.resume(snapshot).snapshot()) != snapshot:
        faults.append(f"a resumed engine differs at {now}: {list(differences(snapshot, again))}")
    if folder is not None:
        snapshot.save(folder / "snapshot.json")
        if stp.load_snapshot(folder / "snapshot.json") != snapshot or pickle.loads(pickle.dumps(snapshot)) != snapshot:
            faults.append("it does not come back from its file")
    return verdict, faults


def differences(one, other):
    if isinstance(one, tuple) and isinstance(other, tuple) and len(one) == len(other) and one and is_dataclass(one[0]):
        for pair in zip(one, other, strict=True):
            yield from differences(*pair)
    elif is_dataclass(one) and is_dataclass(other):
        for field in fields(one):
            for found in differences(getattr(one, field.name), getattr(other, field.name)):
                yield field.name, *found
    elif one != other:
        yield one, other


class CheckingReferee(Referee):
    """It holds each verdict to the oracle as well as to the engine."""

    def __init__(self, rng, folder=None):
        day = with_groups(rng, random_day(rng, objective=rng.choice(OBJECTIVES)))
        super().__init__(rng, day, promise_s=rng.choice([None, 0, 6]))
        self.counts, self.folder = Counter(), folder

    def _book(self, requests):
        request, now = requests[0], requests[0].booked_at
        verdict, faults = faults_of_check(self.engine, request, now, self.counts, self.folder)
        self.faults += faults + stp.validate(self.engine.snapshot(now))
        if verdict.status != "not_found" and verdict.accepted != self._is_possible([request], now, self.engine.stops()):
            self.faults.append(f"the oracle disagrees with {verdict}")
        super()._book(requests)


def faults_of_disrupted_day(rng, counts, folder=None):
    """Vehicles join, retire, turn, run late and break down."""
    day = random_day(rng, 8, rng.choice(OBJECTIVES))
    divert = rng.random() < 0.4 and not isinstance(day.network, stp.Matrix)
    engine, faults = engine_for(day, divert=divert, promise_s=rng.choice([None, 6])), []
    for name, *arguments in random_calls(rng, day):
        if name == "request":
            faults += faults_of_check(engine, *arguments, counts, folder)[1]
        with suppress(stp.InputError):
            getattr(engine, name)(*arguments)
    return faults
