import re
import threading

import pytest
from hypothesis import given

import stp
from stp.engine.advice import inquiry
from stp.model.request import moved_by
from tests.oracle import Oracle
from tests.referee import faults_of_conflict
from tests.worlds import LINE, engine_for, random_day, randoms, ride, taxi


@given(rng=randoms)
def test_a_conflict_is_true_and_minimal(rng):
    scenario, promised = random_day(rng, 8), {}
    engine = engine_for(scenario, strategy=rng.choice(["exact", "first-fit"]))
    for request in scenario.requests:
        oracle = Oracle(scenario, engine.stops(), request.booked_at)
        explanation = engine.explain(request)
        if explanation.status == "infeasible":
            assert faults_of_conflict(oracle, promised, request, explanation) == []
            assert explanation.minimal or scenario.traffic
        elif not (scenario.traffic and explanation.status == "not_found"):
            assert oracle.feasible([*promised.values(), request])
        assert engine.request(request).accepted == (explanation.status == "accepted")
        promised |= {request.id: request} if explanation.status == "accepted" else {}


def test_reasons_give_their_figures():
    engine = stp.Engine(LINE, [taxi(), taxi("small", "D", seats=1)])
    assert "before 1900" in str(engine.explain(ride("r", "D", "A", at=200, passengers=2), now=100))
    assert "room for 4" in str(engine.explain(ride("r", "A", "B", passengers=5), now=100))
    assert engine.now is None


def test_a_conflict_names_only_the_rides_in_the_way():
    engine = stp.Engine(LINE, [taxi("v", "B"), taxi("w", "B")])
    for request in [ride("later", "A", "B", 9_000), ride("west", "A", "B", 2_000), ride("east", "D", "C", 2_000)]:
        assert engine.request(request, now=0)
    assert not engine.request(middle := ride("middle", "C", "B", 2_000), now=0)
    assert engine.explain(middle).conflict == ("west", "east")
    with pytest.raises(stp.InputError, match="accepted already"):
        engine.explain(ride("west", "A", "B", 2_000))


def test_a_conflict_that_the_budget_could_not_shrink_is_flagged(monkeypatch):
    monkeypatch.setattr("stp.engine.advice.explaining._CONFLICT_WORK", 1e-9)
    engine = stp.Engine(LINE, [taxi()])
    for request in [ride("first", "A", "B", 2_000), ride("later", "A", "B", 9_000)]:
        engine.request(request, now=0)
    explanation = engine.explain(ride("r", "D", "C", 2_000), now=0)
    assert (explanation.conflict, explanation.minimal) == (("first", "later"), False)
    assert re.search("fewer", explanation.reason)


@given(rng=randoms)
def test_alternatives_are_the_nearest_that_are_accepted(rng):
    scenario = random_day(rng, 5)
    engine = engine_for(scenario)
    for request in scenario.requests:
        if not engine.check(request):
            offers = engine.alternatives(request, within_s=40, step_s=4)
            for offer, step in ((offers.earlier, -4), (offers.later, 4)):
                moved = (moved_by(request, step * count) for count in range(1, 11))
                assert offer == next(filter(engine.check, moved), None)
        engine.request(request)


def test_an_offer_complies_with_the_policy():
    engine = stp.Engine(LINE, [taxi()], policy=stp.Policy(adv=30))
    offers = engine.alternatives(ride("r", "A", "B", at=600, within=60), now=0)
    assert (offers.earlier, offers.later.earliest_pickup) == (None, 1_800)


def test_riders_who_take_an_offer_are_counted_apart():
    day = stp.oberharz(stp.Policy(1, 0, 10), seed=1, requests=80, vehicles=3)
    plain, flexible = stp.simulate(day), stp.simulate(day, offers_within_s=900)
    offsets = flexible.decisions["shift_s"]
    assert flexible.summary["accepted_offers"] == (offsets != 0).sum() > 0
    assert offsets.abs().max() <= 900
    assert flexible.summary["rejection_rate"] < plain.summary["rejection_rate"]
    assert flexible.summary["rejection_rate_as_asked"] == pytest.approx(
        1 - ((flexible.decisions["status"] == "accepted") & (offsets == 0)).mean()
    )
    assert flexible.audit() == []


def full_van():
    engine = stp.Engine(LINE, [taxi(seats=1)])
    assert engine.request(ride("first", "A", "D", 2_000), now=0)
    return engine, ride("second", "A", "B", 2_100)


@pytest.mark.parametrize("call", ["explain", "alternatives"])
def test_other_calls_go_on_while_advice_is_worked_out(monkeypatch, call):
    engine, second = full_van()
    expected, judge, booked = getattr(engine, call)(second, 0), inquiry.judge, []

    def judge_after_a_booking(*arguments):
        if not booked:
            other = threading.Thread(target=lambda: booked.append(engine.cancel("first", 0)), daemon=True)
            other.start()
            other.join(20)
            assert booked
        return judge(*arguments)

    monkeypatch.setattr(inquiry, "judge", judge_after_a_booking)
    assert getattr(engine, call)(second, 0) == expected
    assert engine.request(second, 0)


def test_advice_whose_time_is_up_says_nothing_false():
    engine, second = full_van()
    offers = engine.alternatives(second, 0, deadline_s=1e-9)
    assert (offers.earlier, offers.later) == (None, None)
    assert engine.explain(second, 0, deadline_s=1e-9).status == "not_found"
    assert engine.explain(second, 0, deadline_s=60).conflict == ("first",)
    assert engine.alternatives(second, 0, deadline_s=60) == engine.alternatives(second, 0)
    with pytest.raises(stp.InputError, match="deadline_s"):
        engine.alternatives(second, 0, deadline_s=0)


def test_without_an_allowance_for_searches_insertion_still_offers_a_time(monkeypatch):
    monkeypatch.setattr("stp.engine.advice.other_times._SHORT_ALLOWANCE", 0)
    engine, second = full_van()
    assert engine.request(engine.alternatives(second, 0).later, 0)


def test_advice_on_new_addresses_leaves_the_engine_without_them():
    engine = stp.Engine(stp.Plane({"A": (0, 0)}, 36), [taxi(seats=1)])
    assert engine.request(ride("first", (1, 0), (9, 0), 2_000), now=0)
    second = ride("second", (1, 1), (0, 5), 2_100)
    assert engine.explain(second).conflict == ("first",)
    offer = engine.alternatives(second).later
    assert len(engine._transactions.read(lambda state: state.fleet.atlas.names)) == 3
    assert engine.request(offer, 0)
