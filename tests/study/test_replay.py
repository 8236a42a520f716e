"""A simulation that leaves its requests to the kernel gives the plans and the decisions of one call for each."""

import random
from dataclasses import replace

import pytest

import stp
from stp.fleet.replay import Replay
from tests.worlds import random_day

DAYS = 60


def with_events(rng, day):
    requests, events = [replace(request, group=None) for request in day.requests], []
    for request in rng.sample(requests, 3):
        at = request.booked_at + rng.randint(0, 9)
        changed = stp.Event(at, "amend", request.id, request=replace(request, latest_pickup=None))
        events.append(
            rng.choice([stp.Event(at, "cancel", request.id), changed, stp.Event(at, "delay", "v0", seconds=5)])
        )
    return replace(day, requests=requests, events=rng.choice([(), events]))


def same_both_ways(day, strategy):
    """A deadline makes the simulation call the engine for each request."""
    replayed, called = stp.simulate(day, strategy), stp.simulate(day, strategy, deadline_s=3_600)
    assert replayed.stops.equals(called.stops)
    assert replayed.decisions.drop(columns="decision_ms").equals(called.decisions.drop(columns="decision_ms"))
    assert replayed._decisions == called._decisions
    assert {key for key in called.summary if replayed.summary[key] != called.summary[key] and "_ms" not in key} == set()
    assert (replayed.decisions.decision_ms > 0).all()


@pytest.fixture
def in_the_kernel(monkeypatch):
    """It lists how many requests each call of the kernel has decided."""
    counts, decide = [], Replay.decide

    def counting(self, fleet, first, *arguments):
        counts.append((left := decide(self, fleet, first, *arguments)) - first)
        return left

    monkeypatch.setattr(Replay, "decide", counting)
    monkeypatch.setattr("stp.engine.simulation._FEWEST_WORTH_COMPILING", 1)
    return counts


@pytest.mark.parametrize("strategy", ["first-fit", "cheapest", "exact"])
def test_random_days(strategy, in_the_kernel):
    for seed in range(DAYS):
        rng = random.Random(seed)
        same_both_ways(with_events(rng, random_day(rng, 9)), strategy)
    assert sum(in_the_kernel) > DAYS


@pytest.mark.parametrize(("strategy", "requests", "vehicles"), [("cheapest", 900, 30), ("exact", 150, 4)])
def test_a_day_on_which_the_arrays_fill_up(strategy, requests, vehicles, in_the_kernel):
    same_both_ways(stp.oberharz(seed=2, requests=requests, vehicles=vehicles), strategy)
    assert sum(in_the_kernel) > requests / 2


def test_progress_counts_each_request():
    counts = []
    stp.simulate(stp.oberharz(requests=1_100), "cheapest", progress=lambda *count: counts.append(count))
    assert counts == [(done, 1_100) for done in range(1, 1_101)]
