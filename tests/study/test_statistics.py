import math

import pytest

import stp
from tests.worlds import LINE, ride, taxi


def test_the_figures_of_a_day_worked_out_by_hand():
    requests = [
        ride("long", "B", "D", at=500, within=100, booked_at=-50),
        ride("short", "C", "D", at=1_000, within=1_000, service_s=300, passengers=2, booked_at=0),
        ride("late", "A", "B", at=1_000, booked_at=1_000),
    ]
    result = stp.simulate(stp.Scenario(LINE, [taxi(end="A")], requests, horizon_s=10_000), "cheapest")
    # Legs: A-B empty, B-C with one, C-D with three, D-A empty. `short` alights first, while `long` sits.
    expected = {
        "requests": 3,
        "accepted": 2,
        "infeasible": 1,
        "rejection_rate": 1 / 3,
        "rejection_rate_prebooked": 0,
        "rejection_rate_spontaneous": 0.5,
        "dod": 2 / 3,
        "edod": (0.8 + 1) / 3,
        "occupancy": 1,
        "occupancy_loaded": 2,
        "loaded_km": 10,
        "empty_km": 20,
        "excess_ride": (0.5 + 0) / 2,
        "wait_s": (100 + 200) / 2,
    }
    assert {key: result.summary[key] for key in expected} == pytest.approx(expected)
    assert 0 < result.summary["decision_ms_p50"] <= result.summary["decision_ms_p99"]


def test_a_day_without_requests_has_finite_figures_and_a_report(tmp_path):
    result = stp.simulate(stp.Scenario(LINE, [taxi()], []))
    assert all(math.isfinite(value) for value in result.summary.values())
    assert len(result.decisions) == len(result.stops) == 0
    result.save(tmp_path)
    assert "0 of 0 rides" in (tmp_path / "report.html").read_text()


def test_requests_are_decided_by_booking_time_and_then_file_order():
    requests = [ride(name, "A", "B", booked_at=time) for name, time in [("c", 5), ("b", 1), ("a", 5)]]
    assert list(stp.simulate(stp.Scenario(LINE, [taxi()], requests)).decisions["request"]) == ["b", "c", "a"]


def test_the_figures_for_funders():
    line = stp.Plane({name: (5 * at, 0) for at, name in enumerate("ABCD")}, 30)
    van = stp.Vehicle("van", "A", seats=4, wheelchairs=1, shift_start=0, shift_end=7_200)
    rides = [
        stp.Request("long", "A", "C", booked_at=0, latest_pickup=0, passengers=2),
        stp.Request("joins", "B", "C", booked_at=0, latest_pickup=600, wheelchairs=1),
        stp.Request("after", "C", "D", booked_at=0, earliest_pickup=1_200),
        stp.Request("too many", "B", "C", booked_at=0, passengers=2, wheelchairs=2),
    ]
    summary = stp.simulate(stp.Scenario(line, [van], rides), cost_per_hour=30, cost_per_km=0.4).summary
    expected = {"riders_per_vehicle_hour": 2, "pooled_rate": 2 / 3, "km_saved": 5, "cost_per_trip": 22}
    expected |= {
        "rejection_rate_wheelchair": 0.5,
        "rejection_rate_others": 0,
        "wait_s_wheelchair": 600,
        "wait_s_others": 0,
    }
    assert {key: summary[key] for key in expected} == pytest.approx(expected)


def test_the_nights_of_an_endless_shift_are_no_vehicle_hours():
    line = stp.Plane({"A": (0, 0), "B": (15, 0)}, 30)
    van = stp.Vehicle("van", "A", seats=4, shift_start=0, shift_end=10**9)
    starts = [(day * 24 + hour) * 3_600 for day in range(2) for hour in (22, 25)]
    rides = [
        stp.Request(f"r{at}", *"ABA"[at % 2 :][:2], booked_at=0, earliest_pickup=time) for at, time in enumerate(starts)
    ]
    assert stp.simulate(stp.Scenario(line, [van], rides)).summary["vehicle_hours"] == 7
