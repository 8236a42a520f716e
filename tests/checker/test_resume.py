"""An engine's snapshots, and engines that go on from a snapshot."""

from collections import Counter
from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

import stp
from stp.testing import brute_force, requests, snapshots
from tests.checker.cases import cases, half_as_many, timed_orders
from tests.checker.days import OBJECTIVES, CheckingReferee, faults_of_disrupted_day
from tests.worlds import LINE, engine_for, random_calls, random_day, randoms, ride, taxi


@given(rng=randoms)
def test_on_an_engines_day_check_agrees_with_the_engine_and_the_oracle(tmp_path_factory, rng):
    referee = CheckingReferee(rng, tmp_path_factory.getbasetemp()).play()
    assert referee.faults == []
    assert referee.counts.total() > 0


@given(rng=randoms)
def test_on_a_disrupted_day_check_agrees_with_the_engine(tmp_path_factory, rng):
    assert faults_of_disrupted_day(rng, Counter(), tmp_path_factory.getbasetemp()) == []


def answer(engine, name, *arguments):
    """Returns what the call gives, without the time that it took."""
    try:
        result = getattr(engine, name)(*arguments)
    except stp.InputError:
        return "refused"
    decisions = result if isinstance(result, list) else [result]
    return [replace(one, decision_ms=0) if isinstance(one, stp.Decision) else one for one in decisions]


def concerns_a_fixed_stop(snapshot, name, *arguments):
    """A snapshot holds only the end of a fixed partial route, and so cannot change what comes before that."""
    subject, now = getattr(arguments[0], "id", arguments[0]), arguments[-1]
    if name in ("delay", "breakdown"):
        return any(state.vehicle.id == subject and state.free_at >= now for state in snapshot.vehicles)
    boarding = [rider for state in snapshot.vehicles for rider, at in state.on_board.items() if at >= now]
    is_unfinished = subject in [request.id for request in snapshot.requests]
    return name in ("cancel", "amend", "assign") and (subject in boarding or not is_unfinished)


@given(rng=randoms)
def test_a_resumed_engine_answers_each_call_as_the_original_does(rng):
    day = random_day(rng, 8, rng.choice(OBJECTIVES))
    options = {"strategy": "cheapest", "promise_s": rng.choice([None, 6])}
    engine = engine_for(day, **options)
    engine.advance(-10)
    for call in random_calls(rng, day):
        snapshot = engine.snapshot()
        resumed = stp.Engine.resume(snapshot, **options)
        original, again = answer(engine, *call), answer(resumed, *call)
        if not concerns_a_fixed_stop(snapshot, *call):
            assert again == original
            assert original == "refused" or resumed.snapshot() == engine.snapshot()
        if call[0] in ("delay", "breakdown") and original != "refused":
            return  # the engine may now hold limits that are looser than the promises in its snapshot


def test_a_resumed_engine_takes_up_the_requests_that_wait_for_a_batch():
    engine = stp.Engine(LINE, [taxi()], strategy="grasp", period_s=60)
    engine.request(ride("early", "A", "B", 900), 0)
    engine.request(ride("first", "B", "C", 1_500, 600, booked_at=70))
    engine.request(ride("second", "B", "D", 1_500, 600, booked_at=80))
    snapshot = engine.snapshot()
    assert [[one.id for one in part] for part in (snapshot.requests, snapshot.pending)] == [
        ["early"],
        ["first", "second"],
    ]

    resumed = stp.Engine.resume(snapshot, strategy="grasp", period_s=60)
    assert resumed.snapshot() == snapshot
    assert resumed.advance(119) == []
    assert answer(resumed, "advance", 120) == answer(engine, "advance", 120)
    assert resumed.decision("second").accepted
    assert resumed.snapshot() == engine.snapshot()
    assert stp.Engine.resume(snapshot).decision("second").accepted  # without batches, at once


@given(cases())
def test_an_engine_resumed_from_a_state_written_by_hand_decides_as_brute_force_does(case):
    snapshot, request = case
    engine = stp.Engine.resume(snapshot)
    assert all(engine.decision(one.id).accepted for one in snapshot.requests)
    decision = engine.request(request, snapshot.now)
    assert decision.status == "not_found" or decision.accepted == brute_force(snapshot, request)
    assert sum(len(order) for _, order in timed_orders(engine.snapshot())) >= len(snapshot.requests)


@st.composite
def calls(draw, snapshot):
    names, now = [one.id for one in snapshot.requests] or ["nobody"], snapshot.now
    vehicles, request = st.sampled_from([state.vehicle.id for state in snapshot.vehicles]), draw(requests(snapshot))
    drawn = []
    for number in range(4):
        name, now = draw(st.sampled_from(names)), now + draw(st.sampled_from([0, 3, 10]))
        choices = [("request", replace(request, id=f"new{number}")), ("cancel", name), ("advance",)]
        choices += [("amend", replace(request, id=name)), ("assign", name, draw(vehicles)), ("retire", draw(vehicles))]
        choices += [("delay", draw(vehicles), draw(st.sampled_from([9, 30, -3]))), ("breakdown", draw(vehicles))]
        drawn.append((*draw(st.sampled_from(choices)), now))
    return drawn


@half_as_many
@given(snapshot=snapshots(), data=st.data())
def test_the_backup_of_a_resumed_engine_goes_on_as_that_does(tmp_path_factory, snapshot, data):
    engine, path = stp.Engine.resume(snapshot, strategy="cheapest"), tmp_path_factory.mktemp("resumed") / "engine.db"
    engine.backup(path)
    for call in data.draw(calls(snapshot)):
        with stp.Engine.open(path) as reopened:
            assert reopened.snapshot() == engine.snapshot()
            assert answer(reopened, *call) == answer(engine, *call)
    with stp.Engine.open(path) as reopened:
        assert reopened.stops() == engine.stops()
