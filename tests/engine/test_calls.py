import gc
import math

import pytest

import stp
from tests.worlds import LINE, STRATEGIES, ride, taxi


@pytest.fixture
def engine():
    engine = stp.Engine(LINE, [taxi(end="A")])
    engine.request(ride("taken", "B", "C", at=1_000), now=100)
    engine.request(ride("refused", "D", "C", at=1_000), now=100)
    return engine


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda e: e.request(ride("new", "A", "Z"), now=500), "destination 'Z' is not a known place"),
        (lambda e: e.request(ride("taken", "A", "B"), now=500), "'taken' is repeated"),
        (lambda e: e.request(ride("new", "A", "B"), now=99), "cannot run backwards"),
        (lambda e: e.check(ride("new", "A", "B"), now=99), "cannot run backwards"),
        (lambda e: e.request(ride("new", "A", "B"), now=math.nan), "now must be a finite number"),
        (lambda e: e.request(ride("new", "A", "B"), now=500.5), "now must be a whole number"),
        (lambda e: e.request(ride("new", "A", "B"), now=10**30), "now must be at most"),
        (lambda e: e.request(ride("new", "A", "B")), "no booked_at"),
        (lambda e: e.request({"id": "new"}, now=500), "expected a Request"),
        (lambda e: e.cancel("nobody", now=500), "no request 'nobody'"),
        (lambda e: e.cancel("refused", now=500), "not accepted"),
        (lambda e: e.cancel("taken", now=1_001), "picked up"),
        (lambda e: e.cancel("taken", now=50_000), "picked up"),
        (lambda e: e.advance(0), "cannot run backwards"),
    ],
)
def test_a_refused_call_leaves_the_engine_as_it_was(engine, call, message):
    before = engine.stops()
    with pytest.raises(stp.InputError, match=message):
        call(engine)
    assert (engine.now, engine.stops()) == (100, before)
    assert engine.request(ride("new", "A", "B", at=100), now=100).accepted


def test_check_does_not_move_the_clock(engine):
    assert not engine.check(ride("new", "A", "B", at=100), now=5_000)
    assert engine.request(ride("new", "A", "B", at=100), now=100)


def test_cancelling_twice_is_an_error(engine):
    engine.cancel("taken", now=200)
    with pytest.raises(stp.InputError, match="already cancelled"):
        engine.cancel("taken", now=200)


def test_a_vehicle_leaves_just_in_time_and_goes_home_at_the_last_moment(engine):
    assert engine.stops() == [
        stp.Stop("v", "pickup", "taken", "B", 400, 1_000, 1_000, 1),
        stp.Stop("v", "dropoff", "taken", "C", 1_000, 1_600, 1_600, 0),
        stp.Stop("v", "end", None, "A", 98_800, 100_000, 100_000, 0),
    ]


@pytest.mark.parametrize(("now", "status"), [(400, "accepted"), (401, "infeasible")])
def test_a_stop_is_fixed_only_once_the_vehicle_has_left(engine, now, status):
    assert engine.request(ride("new", "A", "B", at=now), now=now).status == status


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(
    ("request_", "reason"),
    [
        (ride("r", "A", "B", passengers=5), "larger than any vehicle"),
        (ride("r", "A", "C", max_ride_s=1_199), "longer than the ride limit"),
        (ride("r", "A", "B", at=5), "already too late"),
        (ride("r", "A", "B", at=900, latest_dropoff=1_499), "both its pickup window and its drop-off window"),
        (ride("r", "D", "A", at=1_809), "reach the pickup in time"),
        (ride("r", "A", "B", at=98_801), "within its shift"),
    ],
)
def test_a_plain_obstacle_is_proved_and_named(strategy, request_, reason):
    decision = stp.Engine(LINE, [taxi(end="A")], strategy=strategy).request(request_, now=10)
    assert (decision.status, decision.vehicle, decision.pickup_at) == ("infeasible", None, None)
    assert reason in decision.reason


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"strategy": "cheapst"}, "did you mean 'cheapest'"),
        ({"effort": 0}, "effort must be above 0"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"policy": (1, 10, 10)}, "expected a Policy"),
        ({"vehicles": []}, "at least one vehicle"),
        ({"vehicles": [taxi(), taxi()]}, "'v' is repeated"),
        ({"vehicles": [taxi(end="D", shift_end=1_799)]}, "within its shift"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(stp.InputError, match=message):
        stp.Engine(**{"network": LINE, "vehicles": [taxi()], **arguments})


@pytest.mark.parametrize("was_enabled", [True, False])
def test_a_call_with_a_deadline_leaves_the_garbage_collector_as_it_was(was_enabled):
    engine = stp.Engine(LINE, [taxi()])
    (gc.enable if was_enabled else gc.disable)()
    try:
        assert engine.request(ride("r", "A", "B"), now=0, deadline_s=5).accepted
        with pytest.raises(stp.InputError):
            engine.request(ride("r", "A", "B"), now=0, deadline_s=5)
        assert gc.isenabled() == was_enabled
    finally:
        gc.enable()
