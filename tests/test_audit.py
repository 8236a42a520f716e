"""Each corruption of a sound run must be caught, by the rule that it breaks."""

from dataclasses import replace

import pytest

import stp
from stp.audit import audit
from stp.model.accounts import Payment
from tests.worlds import LINE, ride, taxi

VEHICLES = [taxi("v", "A", "A", shift_end=9_000, cost_per_km=3), taxi("w", "D", cost_per_km=3)]
REQUESTS = [
    ride("one", "B", "D", at=600, within=60, max_ride_s=1_260, service_s=60, booked_at=0),
    ride("two", "C", "D", at=1_200, within=60, passengers=2, latest_dropoff=5_000, booked_at=10),
    ride("no", "A", "B", passengers=9, booked_at=20),
]
DECISIONS = [
    stp.Decision("one", 0, "accepted", vehicle="v"),
    stp.Decision("two", 10, "accepted", vehicle="v"),
    stp.Decision("no", 20, "infeasible"),
]
STOPS = [
    stp.Stop("v", "pickup", "one", "B", 0, 600, 660, 1),
    stp.Stop("v", "pickup", "two", "C", 660, 1_260, 1_260, 3),
    stp.Stop("v", "dropoff", "one", "D", 1_260, 1_860, 1_920, 2),
    stp.Stop("v", "dropoff", "two", "D", 1_920, 1_920, 1_920, 0),
    stp.Stop("v", "end", None, "A", 7_200, 9_000, 9_000, 0),
]
SUMMARY = {"requests": 3, "accepted": 2, "infeasible": 1, "not_found": 0, "declined": 0, "rejection_rate": 1 / 3}


def broken(vehicles=VEHICLES, requests=REQUESTS, decisions=DECISIONS, stops=STOPS, summary=SUMMARY, **about):
    payments, scenario = about.pop("payments", None), stp.Scenario(LINE, vehicles, requests, **about)
    return {violation.rule for violation in audit(scenario, decisions, stops, summary, payments)}


def changed(records, position, **changes):
    return [replace(record, **changes) if at == position else record for at, record in enumerate(records)]


def test_the_sound_run_passes():
    assert broken() == set()


@pytest.mark.parametrize(
    ("rule", "corruption"),
    [
        ("one decision", {"decisions": DECISIONS[:2]}),
        ("one decision", {"decisions": [*DECISIONS, DECISIONS[2]]}),
        ("unknown request", {"decisions": changed(DECISIONS, 2, request="ghost")}),
        ("unknown request", {"stops": changed(STOPS, 0, request=None)}),
        ("unknown vehicle", {"decisions": changed(DECISIONS, 0, vehicle="ghost")}),
        ("unknown vehicle", {"stops": changed(STOPS, 0, vehicle="ghost")}),
        ("unknown place", {"stops": changed(STOPS, 0, place="Z")}),
        ("unknown kind", {"stops": changed(STOPS, 4, kind="nap")}),
        ("status", {"decisions": changed(DECISIONS, 2, status="maybe")}),
        ("decision time", {"decisions": changed(DECISIONS, 1, decided_at=15)}),
        ("decision order", {"decisions": DECISIONS[::-1]}),
        ("not accepted", {"decisions": changed(DECISIONS, 1, status="not_found")}),
        ("served once", {"stops": STOPS[:3] + STOPS[4:]}),
        ("served once", {"stops": STOPS[:4] + STOPS[3:]}),
        ("one vehicle", {"stops": changed(STOPS, 3, vehicle="w")}),
        ("pickup first", {"stops": [STOPS[3], *STOPS[:3], STOPS[4]]}),
        ("place", {"requests": changed(REQUESTS, 0, destination="C")}),
        ("window", {"requests": changed(REQUESTS, 0, earliest_pickup=601)}),
        ("window", {"requests": changed(REQUESTS, 1, latest_pickup=1_259)}),
        ("window", {"requests": changed(REQUESTS, 1, earliest_dropoff=1_921)}),
        ("window", {"requests": changed(REQUESTS, 1, latest_dropoff=1_919)}),
        ("ride limit", {"requests": changed(REQUESTS, 0, max_ride_s=1_199)}),
        ("service time", {"stops": changed(STOPS, 0, service_end=659)}),
        ("foresight", {"requests": changed(REQUESTS, 0, booked_at=1)}),
        ("travel time", {"stops": changed(STOPS, 1, departed_at=661)}),
        ("just in time", {"stops": changed(STOPS, 4, departed_at=1_920)}),
        ("overlap", {"stops": changed(STOPS, 1, departed_at=659, service_start=1_259, service_end=1_259)}),
        ("load", {"stops": changed(STOPS, 1, load=2)}),
        ("seats", {"vehicles": changed(VEHICLES, 0, seats=2)}),
        ("shift", {"vehicles": changed(VEHICLES, 0, shift_start=1)}),
        ("shift", {"vehicles": changed(VEHICLES, 0, shift_end=8_999)}),
        ("route duration", {"vehicles": changed(VEHICLES, 0, max_route_s=8_999)}),
        ("end place", {"stops": STOPS[:4]}),
        ("end place", {"stops": STOPS + STOPS[4:]}),
        ("end place", {"vehicles": changed(VEHICLES, 1, end="A")}),
        ("wheelchair places", {"requests": changed(REQUESTS, 1, wheelchairs=1)}),
        ("weight", {"requests": changed(REQUESTS, 1, weight=3), "vehicles": changed(VEHICLES, 0, max_weight=2)}),
        ("parties", {"vehicles": changed(VEHICLES, 0, max_parties=1)}),
        ("stops in a ride", {"requests": changed(REQUESTS, 0, max_stops=0)}),
        ("assigned vehicle", {"requests": changed(REQUESTS, 0, assigned_to="w")}),
        ("break", {"vehicles": changed(VEHICLES, 1, breaks=[stp.Break(0, 100, 60)])}),
        ("break", {"stops": [*STOPS[:4], stp.Stop("v", "break", None, "D", 1_920, 1_920, 2_000, 0), STOPS[4]]}),
        (
            "break",
            {
                "vehicles": changed(VEHICLES, 0, breaks=[stp.Break(1_920, 1_920, 60, "D")]),
                "stops": [
                    *STOPS[:3],
                    stp.Stop("v", "break", None, "D", 1_920, 1_920, 1_980, 2),
                    stp.Stop("v", "dropoff", "two", "D", 1_980, 1_980, 1_980, 0),
                    STOPS[4],
                ],
            },
        ),
        ("withdrawn", {"events": [stp.Event(100, "cancel", "one")]}),
        ("withdrawn", {"events": [stp.Event(None, "no_show", "two")]}),
        ("left service", {"events": [stp.Event(5, "leave", "v")]}),
        ("summary", {"summary": SUMMARY | {"accepted": 3}}),
        ("summary", {"summary": SUMMARY | {"rejection_rate": 0.3}}),
    ],
)
def test_a_corrupted_run_is_rejected(rule, corruption):
    assert rule in broken(**corruption)


def test_shares_are_checked_against_budgets_and_payments():
    """`one` rides 5 km alone and 5 km with two others, at 3 a km."""
    shared = {"objective": stp.SharedCost(0.5), "summary": SUMMARY | {"objective": 2 / 3 + 2 / 3}}
    payments = [Payment("one", 30, 20, 10), Payment("two", 15, 10, 5)]
    assert broken(payments=payments, **shared) == set()
    assert broken(payments=[payments[0], Payment("two", 15, 5, 10)], **shared) == {"payment"}
    assert "budget" in broken(requests=changed(REQUESTS, 0, budget=19.99), **shared)


def test_a_profit_and_its_bound_are_checked():
    requests = [replace(request, fare=50) for request in REQUESTS]
    for figures, rules in (({"objective": 10}, set()), ({"objective": 11}, {"summary"})):
        assert broken(requests=requests, objective="profit", summary=SUMMARY | figures) == rules
    static = {"requests": requests, "decisions": [replace(one, decided_at=0) for one in DECISIONS]}
    for bound, rules in ((10, set()), (9, {"summary"})):
        assert broken(objective="profit", summary=SUMMARY | {"objective": 10, "bound": bound}, **static) == rules
