from dataclasses import replace

import pytest

import stp
from tests.worlds import LINE, ride, taxi


@pytest.mark.parametrize("policy", [stp.Policy(1, 0, 10), stp.Policy(0.5, 10, 10)], ids=str)
def test_changing_the_future_never_changes_the_past(policy):
    day, other = (stp.oberharz(policy, seed, requests=120, vehicles=3) for seed in (1, 2))
    noon = 38 * 3_600
    later = [replace(r, id=f"other {r.id}") for r in other.requests if r.booked_at >= noon]
    changed = replace(day, requests=[r for r in day.requests if r.booked_at < noon] + later)
    one, two = (stp.simulate(scenario, "anticipate", decline=True, effort=0.1) for scenario in (day, changed))
    assert one.stops.query(f"departed_at < {noon}").to_csv(index=False) == two.stops.query(
        f"departed_at < {noon}"
    ).to_csv(index=False)
    before = [result.decisions.query(f"decided_at < {noon}").drop(columns="decision_ms") for result in (one, two)]
    assert before[0].equals(before[1])
    assert "move" in set(one.stops["kind"])
    assert one.audit() == two.audit() == []


def test_moving_idle_vehicles_turns_fewer_away_at_short_notice():
    day = stp.oberharz(stp.Policy(1, 0, 10), seed=5)
    assert stp.simulate(day, "anticipate").summary["accepted"] > stp.simulate(day, "exact").summary["accepted"] + 10


def test_a_planned_move_gives_way_to_a_ride():
    yesterday = stp.Scenario(
        LINE, [taxi()], [ride(f"h{n}", "D", "C", 100 * n, 300, booked_at=100 * n) for n in range(9)]
    )
    engine = stp.Engine(LINE, [taxi()], strategy="anticipate", history=[yesterday])
    engine.request(ride("first", "A", "B", at=0), now=0)
    assert [(stop.kind, stop.place) for stop in engine.stops()][-1] == ("move", "D")
    assert engine.request(ride("back", "B", "A", at=600), now=500)


def test_a_ride_that_would_block_several_is_declined_only_if_wanted():
    short = [ride(f"h{n}", "A", "A", 1_000 + 400 * n, 100, booked_at=-50, service_s=60) for n in range(9)]
    history = [stp.Scenario(LINE, [taxi()], short)]
    for decline, status in ((False, "accepted"), (True, "declined")):
        engine = stp.Engine(LINE, [taxi()], strategy="anticipate", history=history, decline=decline)
        assert engine.check(ride("long", "A", "D", at=1_000, max_ride_s=1_800), now=-100).status == status
        assert engine.check(ride("harmless", "A", "D", at=20_000), now=-100).accepted


@pytest.mark.parametrize(("booked_at", "cost"), [(-50, "3.00"), (900, "1.80")], ids=["ahead", "at short notice"])
def test_a_ride_costs_the_others_that_it_displaces(booked_at, cost):
    # There is demand for three times, each many times over, and a seat for one ride at each.
    others = [ride(f"h{n}", "A", "A", 1_200 + 600 * (n % 3), booked_at=booked_at, service_s=120) for n in range(30)]
    fleet = [taxi(seats=1)]
    engine = stp.Engine(LINE, fleet, strategy="anticipate", history=[stp.Scenario(LINE, fleet, others)], decline=True)
    assert engine.check(ride("long", "A", "D", at=1_200), now=-100).reason.endswith(cost)


def test_improving_between_requests_makes_room_for_insertion():
    day = stp.oberharz(stp.Policy(dod=0), seed=1)
    plain, improved = stp.simulate(day, "cheapest"), stp.simulate(day, "cheapest", improve=1)
    assert improved.summary["accepted"] > plain.summary["accepted"]
    assert improved.audit() == []
