"""A user's function decides, and whatever it returns or raises, no promise is broken."""

import random
from dataclasses import replace
from functools import partial

import pytest

import stp
from tests.worlds import LINE, engine_for, random_calls, random_day, random_driving, ride, taxi

DAYS = 25


def least_driving(snapshot, request):
    return min(stp.insertions(snapshot, request), key=lambda verdict: verdict.added_s, default=None)


def with_plans(snapshot, request, *plans, **changes):
    states = [replace(state, plan=plan, **changes) for state, plan in zip(snapshot.vehicles, plans, strict=True)]
    return stp.Snapshot(snapshot.network, snapshot.now, states, [*snapshot.requests, request])


def engine_that_then(function, **options):
    """It has promised `first` in the vehicle v, and asks the function about every other request."""

    def strategy(snapshot, request):
        return function(snapshot, request) if request.id != "first" else stp.insertions(snapshot, request)[0]

    engine = stp.Engine(LINE, [taxi("v", seats=1), taxi("w", seats=1)], strategy=strategy, **options)
    assert engine.request(ride("first", "A", "B", at=600), 0).vehicle == "v"
    return engine


NEW = ride("new", "A", "C", at=600, within=3_000)


def test_a_snapshot_written_by_hand_is_adopted():
    engine = engine_that_then(lambda *asked: with_plans(*asked, ["new", "new"], ["first", "first"]))
    assert (decision := engine.request(NEW, 0)).vehicle == "v"
    assert decision.method == "function"
    assert {stop.request: stop.vehicle for stop in engine.stops()} == {"first": "w", "new": "v"}


@pytest.mark.parametrize(("times", "pickup_at"), [((900, 2_100), 900), ((100, 200), 600), ((1,), 600)])
def test_the_plans_times_are_kept_only_if_they_can_be_driven(times, pickup_at):
    engine = engine_that_then(lambda *asked: with_plans(*asked, ["first", "first"], ["new", "new"], times=times))
    assert engine.request(NEW, 0).pickup_at == pickup_at


def widened(snapshot, request):
    states = [replace(snapshot.vehicles[0], plan=["new", "new", "first", "first"]), snapshot.vehicles[1]]
    return stp.Snapshot(LINE, 0, states, [ride("first", "A", "B"), request])


def raising(snapshot, request):
    raise KeyError("its own")


FAULTS = {
    "the rule time_window for request 'first', by 2,400": widened,
    "the rule seats for request 'new'": lambda *asked: with_plans(*asked, ["first", "new", "first", "new"], []),
    "leave out the request 'first'": lambda *asked: with_plans(*asked, ["new", "new"], []),
    "none of its plans includes the ride": lambda snapshot, request: snapshot,
    "must return a Verdict, a Snapshot or None, not bool": lambda *_: True,
    "not list": stp.insertions,
    "'other', which was never promised": lambda snapshot, request: stp.check(
        stp.check(snapshot, request).snapshot, ride("other", "C", "D")
    ),
    "lacks the shift of vehicle 'w'": lambda snapshot, request: stp.check(
        stp.Snapshot(LINE, 0, snapshot.vehicles[:1], snapshot.requests), request
    ),
    "whether the rider 'new' is on board": lambda snapshot, request: stp.Snapshot(
        LINE,
        0,
        [snapshot.vehicles[0], replace(snapshot.vehicles[1], on_board={"new": 0}, plan=["new"])],
        [*snapshot.requests, request],
    ),
    "its own": raising,
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_is_named_and_changes_nothing(cause):
    engine = engine_that_then(FAULTS[cause])
    before = engine.stops(), engine.now, engine.snapshot()
    with pytest.raises(KeyError if cause == "its own" else stp.InputError, match=cause):
        engine.request(NEW, 0)
    assert (engine.stops(), engine.now, engine.snapshot()) == before
    with pytest.raises(stp.InputError, match="no request"):
        engine.decision("new")


def test_a_function_cannot_call_its_own_engine():
    engine = engine_that_then(lambda *_: engine.cancel("first", 0))
    with pytest.raises(RuntimeError, match="from within"):
        engine.request(NEW, 0)
    assert {stop.request for stop in engine.stops()} == {"first"}


TOO_MANY = ride("new", "A", "B", passengers=3)


def asks_about_a_larger_party(snapshot, request):
    return stp.check(snapshot, replace(request, passengers=9))


def asks_about_a_later_moment(snapshot, request):
    return stp.check(stp.Snapshot(LINE, 1, snapshot.vehicles, snapshot.requests), request)


@pytest.mark.parametrize(
    ("function", "status"),
    [
        (stp.check, "infeasible"),
        (least_driving, "declined"),
        (asks_about_a_larger_party, "declined"),
        (asks_about_a_later_moment, "declined"),
        (lambda *asked: stp.SuccessorModel(*asked).solve(), "declined"),
    ],
)
def test_a_no_is_infeasible_only_if_check_says_so_of_this_snapshot(function, status):
    assert engine_that_then(function).request(TOO_MANY, 0).status == status


@pytest.mark.parametrize("options", [{}, {"noise": 0.2, "on_time": 0.9}, {"period_s": 60}])
def test_nothing_is_accepted_behind_the_back_of_a_function(options):
    engine = stp.Engine(LINE, [taxi()], strategy=lambda *_: None, **options)
    engine.request(ride("r", "B", "C", at=600), 0)
    engine.advance(9_000)
    assert not engine.decision("r")
    assert engine.stops() == []


def test_other_times_are_those_that_the_function_takes():
    engine = engine_that_then(lambda snapshot, one: stp.check(snapshot, one) if one.earliest_pickup >= 1_200 else None)
    assert engine.explain(NEW, 0).status == "declined"
    assert engine.alternatives(NEW, 0, within_s=900, step_s=300) == stp.Alternatives(
        None, ride("new", "A", "C", 1_200, 3_000)
    )


@pytest.mark.parametrize("strategy", [lambda snapshot: None, 3, "least_driving"])
def test_what_is_no_strategy_is_refused_at_once(strategy):
    with pytest.raises(stp.InputError, match="strategy"):
        stp.Engine(LINE, [taxi()], strategy=strategy)


def test_a_stored_engine_is_given_its_function_again(tmp_path):
    with stp.Engine.open(path := tmp_path / "e.db", LINE, [taxi()], strategy=least_driving) as engine:
        engine.request(ride("r", "A", "B", at=600), 0)
    for options in ({}, {"strategy": stp.check}):
        with pytest.raises(stp.InputError, match="strategy=least_driving"):
            stp.Engine.open(path, **options)
    for arguments in ((), (LINE, [taxi()])):
        with stp.Engine.open(path, *arguments, strategy=least_driving) as engine:
            assert engine.check(NEW, 0).method == "function"
            assert engine.result().strategy == "least_driving"


def test_a_simulation_names_the_function_and_does_not_swallow_its_faults():
    first = ride("first", "A", "B", at=600, booked_at=0)
    day = stp.Scenario(
        LINE, [taxi()], [first], events=[stp.Event(5, "amend", "first", request=replace(first, passengers=2))]
    )
    assert stp.simulate(day, partial(stp.check, effort=0.5)).strategy == "check"
    with pytest.raises(stp.InputError, match="not bool"):
        stp.simulate(day, lambda snapshot, request: request.passengers == 2 or stp.check(snapshot, request))


def by_the_model(snapshot, request):
    return stp.SuccessorModel(snapshot, request).solve()


def play(seed, function):
    """Plays a random day, and holds each of the function's answers to that of `exact` in the same state."""
    rng = random.Random(seed)
    day = random_day(rng, 7, rng.choice(["served", "served", "shared_cost"]))
    driving = random_driving(rng, day) | rng.choice([{}, {}, {"promise_s": 6}, {"period_s": 5}])
    engine = engine_for(day, strategy=function, **driving)
    accepted = 0
    for name, *arguments in random_calls(rng, day):
        expected = stp.check(engine.snapshot(arguments[1]), arguments[0]) if name == "request" else None
        try:
            answer = getattr(engine, name)(*arguments)
        except stp.InputError as error:
            if error.field == "strategy":
                raise
            continue
        if name == "request" and function is stp.check and not {"on_time", "period_s"} & driving.keys():
            assert answer.status == expected.status, f"seed {seed}"
        accepted += name == "request" and answer.accepted
    assert engine.result().audit() == [], f"seed {seed}"
    return accepted


@pytest.mark.parametrize("function", [least_driving, stp.check, by_the_model])
def test_random_days_keep_every_rule(function):
    assert sum(play(seed, function) for seed in range(DAYS)) > DAYS
