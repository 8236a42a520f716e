"""Breaks, weights, notice and batches in their corners, and reasons that name the true cause."""

from dataclasses import replace
from itertools import permutations

import pytest
import scipy.optimize

import stp
from stp.dispatch.insertion import NO_GAP
from tests.worlds import LINE, LONG_LINE, STRATEGIES, ride, taxi

LUNCH, TEA = stp.Break(14_400, 15_000, 1_800), stp.Break(50_000, 51_000, 600)


def breaks_of(engine):
    return [stop.service_start for stop in engine.stops() if stop.kind == "break"]


@pytest.mark.parametrize(("last_ride", "kept"), [(26_400, [14_400]), (3_000, []), (60_000, [14_400, 50_000])])
def test_a_retired_driver_keeps_the_breaks_that_fall_within_the_work_left(last_ride, kept):
    van, booking = taxi(end="A", breaks=[LUNCH, TEA]), ride("r", "A", "B", at=last_ride, booked_at=0)
    engine = stp.Engine(LINE, [van])
    engine.request(booking)
    engine.retire("v", 60)
    assert breaks_of(engine) == kept
    assert stp.simulate(stp.Scenario(LINE, [van], [booking], events=[stp.Event(60, "leave", "v")])).audit() == []


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_vehicle_without_max_weight_takes_heavy_parcels(strategy):
    engine = stp.Engine(LINE, [taxi()], strategy=strategy)
    for number, weight in enumerate([3_000, 3_000, 5_000, 5_000]):
        assert engine.request(ride(f"p{number}", "A", "B", at=0, parcel=True, weight=weight), now=0)


def test_the_limit_on_weight_has_its_own_message():
    engine = stp.Engine(LINE, [taxi()])
    for number in range(50):
        assert engine.request(ride(f"p{number}", "A", "B", at=10 * number, parcel=True, weight=5_000, service_s=10), 0)
    assert "250,000" in engine.request(ride("more", "A", "B", at=500, parcel=True), now=500).reason


@pytest.mark.parametrize(
    "breaks",
    [
        [stp.Break(0, 1_100, 300), stp.Break(1_000, 1_000, 600)],
        [stp.Break(0, 2_000, 300), stp.Break(0, 1_900, 300, "B"), stp.Break(1_800, 1_800, 900, "C")],
    ],
)
def test_breaks_are_taken_in_whichever_order_fits(breaks):
    for listed in permutations(breaks):
        result = stp.simulate(stp.Scenario(LINE, [taxi(breaks=listed)], [ride("r", "A", "B", booked_at=0)]))
        assert (result.summary["accepted"], result.audit()) == (1, [])


def test_breaks_that_fit_in_no_order_are_refused():
    with pytest.raises(stp.InputError, match="cannot start a break"):
        stp.Engine(LINE, [taxi(breaks=[stp.Break(0, 100, 60)] * 3)])


@pytest.mark.parametrize("options", [{}, {"period_s": 60}])
@pytest.mark.parametrize("window", [{"latest_dropoff": 46_800}, {"earliest_dropoff": 46_000}])
def test_notice_binds_a_rider_who_names_only_an_arrival(window, options):
    engine = stp.Engine(LINE, [taxi()], policy=stp.Policy(adv=120), **options)
    engine.request(ride("r", "A", "B", **window), now=36_000)
    engine.advance(36_060)
    assert engine.decision("r").pickup_at >= 43_200


CAUSES = {
    "break": (taxi(breaks=[stp.Break(3_600, 3_600, 1_800)]), {}, "served"),
    "breaks": (
        taxi(breaks=[stp.Break(0, 2_400, 2_000), stp.Break(2_100, 5_300, 2_000), stp.Break(6_500, 6_500, 9)]),
        {},
        "served",
    ),
    "limit": (taxi(end="A", max_route_s=2_000), {}, "served"),
    "budget": (taxi(cost_per_km=1), {"budget": 1}, "shared_cost"),
}


@pytest.mark.parametrize("cause", CAUSES)
def test_with_nothing_booked_the_reason_is_the_rule_itself(cause):
    van, terms, objective = CAUSES[cause]
    request, word = ride("r", "B", "C", at=3_600, booked_at=0, **terms), cause.removesuffix("s")
    for strategy in STRATEGIES:
        engine = stp.Engine(LINE, [van], strategy=strategy, objective=objective)
        for answer in (engine.explain(request), engine.request(request)):
            assert answer.status == "infeasible"
            assert word in answer.reason
    [row] = stp.solve(stp.Scenario(LINE, [van], [request], objective=objective), effort=0.01).decisions.itertuples()
    assert row.status == "infeasible"
    assert word in row.reason


def test_only_a_proof_rules_another_time_out(monkeypatch):
    engine = stp.Engine(LINE, [taxi(seats=1)], strategy="cp")
    engine.request(ride("first", "A", "B", at=3_600), now=0)
    decide = type(engine._transactions._state.strategy).decide

    def gives_up_on_wide_windows(self, fleet, new, deadline):
        pickup = fleet.rides(new).pickup
        return NO_GAP if pickup.latest > pickup.earliest else decide(self, fleet, new, deadline)

    monkeypatch.setattr("stp.dispatch.cp.ConstraintModel.decide", gives_up_on_wide_windows)
    found = engine.alternatives(ride("r", "A", "B", at=3_600), step_s=300)
    assert (found.earlier.earliest_pickup, found.later.earliest_pickup) == (2_400, 4_800)


@pytest.mark.parametrize("strategy", ["cheapest", "grasp", "columns"])
@pytest.mark.parametrize("unrelated", [[], [ride("later", "A", "B", at=90_000, booked_at=80_000)]])
def test_a_pending_ride_takes_the_seat_of_a_no_show(strategy, unrelated):
    first = ride("absent", "A", "G", at=3_600, booked_at=0, max_ride_s=3_600)
    waiting = ride("r", "A", "B", at=3_700, within=500, booked_at=70)
    day = stp.Scenario(
        LONG_LINE, [taxi(seats=1)], [first, waiting, *unrelated], events=[stp.Event(None, "no_show", "absent")]
    )
    decision = stp.simulate(day, strategy, period_s=60).decisions.iloc[1]
    assert (decision.status, decision.decided_at) == ("accepted", 3_660)


@pytest.mark.parametrize("window", [{}, {"latest_pickup": 10**7}])
@pytest.mark.parametrize("shift_end", [36_000, 10**6])
def test_a_pending_ride_is_answered_once_no_vehicle_is_left(window, shift_end):
    engine = stp.Engine(LINE, [taxi(shift_end=shift_end)], strategy="grasp")
    assert engine.request(ride("six", "A", "B", passengers=6, **window), now=0).status == "pending"
    [decision] = engine.advance(shift_end)
    assert decision.status == "infeasible"
    assert "larger than any vehicle" in decision.reason


def test_a_pending_ride_still_gets_a_vehicle_that_joins():
    engine = stp.Engine(LINE, [taxi()], strategy="grasp")
    engine.request(ride("six", "A", "B", passengers=6), now=0)
    engine.add_vehicle(taxi("bus", seats=9), now=1_000)
    assert [(one.vehicle, one.decided_at) for one in engine.advance(5_000)] == [("bus", 1_020)]


def test_the_freight_bound_does_not_trust_the_solvers_objective(monkeypatch):
    day = stp.generate("li-freight", requests=10, parcels=8)
    best, linprog = stp.solve(day, "freight", effort=0.1).summary["objective"], scipy.optimize.linprog

    def wrong(*arguments, **options):
        found = linprog(*arguments, **options)
        found.fun, found.ineqlin.marginals = 0.0, 0.5 * found.ineqlin.marginals
        return found

    monkeypatch.setattr(scipy.optimize, "linprog", wrong)
    assert stp.solve(day, "freight", effort=0.1).summary["objective"] == pytest.approx(best)


@pytest.mark.parametrize("limit", [None, 10**12])
def test_the_model_plans_discounts_within_an_endless_shift(limit):
    riders = [ride(name, "A", "C", booked_at=0, fare=30, detour_discount=2) for name in "xy"]
    van = taxi(shift_end=10**12, cost_per_km=1, max_route_s=limit)
    day = stp.Scenario(LINE, [van], [*riders, replace(riders[0], id="z", destination="B")], objective="profit")
    assert stp.solve(day, "cp").summary["objective"] == pytest.approx(80)
