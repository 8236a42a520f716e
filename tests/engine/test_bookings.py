"""Bookings as people make them. A name's last words are the report that suggested it."""

from dataclasses import replace

import pytest

import stp
from tests.worlds import LONG_LINE, STRATEGIES, ride, taxi


@pytest.fixture(params=STRATEGIES)
def engine_with(request):
    return lambda *vehicles, **options: stp.Engine(LONG_LINE, vehicles or [taxi()], strategy=request.param, **options)


def pickup_of(engine, name):
    return next(stop for stop in engine.stops() if stop.request == name)


def test_a_ride_and_its_return_are_both_taken_or_neither_vroom_1325(engine_with):
    engine = engine_with()
    engine.request(ride("booked", "F", "G", 10_800), now=0)
    before = engine.stops()
    out, back = engine.request_all([ride("out", "A", "B", 7_200), ride("back", "B", "A", 10_800)], now=0)
    assert (out.status, back.accepted, engine.stops()) == ("declined", False, before)
    assert "back" in out.reason
    assert all(engine.request_all([ride("out 2", "A", "B", 7_200), ride("back 2", "B", "A", 18_000)], now=0))


def test_a_bad_member_refuses_the_whole_call(engine_with):
    engine = engine_with()
    with pytest.raises(stp.InputError, match="'Z' is not a known place"):
        engine.request_all([ride("out", "A", "B"), ride("back", "Z", "A")], now=0)
    assert engine.request(ride("out", "A", "B"), now=0)


@pytest.mark.parametrize("promise_s", [None, 600])
def test_a_narrowed_promise_holds_against_later_riders_matsim_1954(engine_with, promise_s):
    engine = engine_with(taxi(seats=1), promise_s=promise_s)
    told = engine.request(ride("first", "A", "B", 3_600, within=1_800), now=0)
    assert (told.pickup_at, told.promised_from, told.promised_until) == (3_600, 3_600, 4_200 if promise_s else 5_400)
    assert engine.request(ride("second", "A", "B", 3_600), now=0).accepted == (promise_s is None)
    assert pickup_of(engine, "first").service_start == (3_600 if promise_s else 4_800)


def test_a_party_grows_or_its_old_booking_stands_sumo_17644(engine_with):
    engine, party = engine_with(), ride("party", "B", "C", 3_600, passengers=2)
    engine.request(party, now=0)
    engine.request(ride("other", "B", "C", 3_600), now=0)
    assert engine.amend(replace(party, passengers=3), now=10)
    before = engine.stops()
    assert not engine.amend(replace(party, passengers=4), now=20)
    assert engine.stops() == before
    assert max(stop.load for stop in before) == 4
    assert engine.decision("party").decided_at == 10


def test_a_ride_that_has_begun_or_was_never_booked_cannot_be_changed(engine_with):
    engine, booked = engine_with(), ride("r", "A", "B", 0)
    engine.request(booked, now=0)
    with pytest.raises(stp.InputError, match="picked up"):
        engine.amend(replace(booked, destination="C"), now=1)
    with pytest.raises(stp.InputError, match="no request 'other'"):
        engine.amend(replace(booked, id="other"), now=1)
    assert engine.now == 0


def test_a_pin_moves_a_ride_and_holds_it_there(engine_with):
    engine = engine_with(taxi("near", seats=1), taxi("far", "G", seats=1), taxi("off", shift_start=50_000))
    engine.request(ride("r", "A", "B", 3_600), now=0)
    assert engine.assign("r", "far", now=0).vehicle == "far"
    assert engine.assign("r", "off", now=0).status == "infeasible"
    assert pickup_of(engine, "r").vehicle == "far"
    assert not engine.request(ride("rival", "G", "F", 3_600, assigned_to="far"), now=0)


def test_an_unpinned_ride_can_move_again():
    engine = stp.Engine(LONG_LINE, [taxi("near"), taxi("far", "G")])
    engine.request(ride("r", "A", "B", 3_600, assigned_to="far"), now=0)
    assert engine.assign("r", None, now=0)
    assert engine.request(ride("rival", "G", "F", 3_600, assigned_to="far"), now=0)
    assert pickup_of(engine, "r").vehicle == "near"


@pytest.mark.parametrize("period_s", [60, 3_600])
def test_a_batch_answers_within_the_set_time(period_s):
    engine = stp.Engine(LONG_LINE, [taxi(seats=1)], period_s=period_s, answer_within_s=300)
    assert {engine.request(ride(name, "A", "B", 50_000), now=10).status for name in ("one", "two")} == {"pending"}
    assert sorted(decision.accepted for decision in engine.advance(310)) == [False, True]
