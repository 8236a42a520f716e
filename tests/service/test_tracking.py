"""A vehicle that reports is tracked by its reports. Its driver is early, late, offline or mistaken here."""

import random

import pytest

from tests.service.drivers import Day, seconds, steady_errors
from tests.service.harness import TWO_VANS, at, ride

BUS = "van,A,,8,6:00,20:00\n"
AT_HOME = {"lat": 51.0, "lon": 10.0}


def minute_of(time):
    return round((seconds(time) - seconds(at(8))) / 60)


def tap(desk, kind, request, hour, minute=0, vehicle="van", **more):
    desk.go_to(at(hour, minute))
    return desk.report(vehicle, kind, request, **more)


def logged(desk, booking):
    return [event["kind"] for event in reversed(desk.get(f"/v1/log?booking={booking}"))]


def undo(calls, report_id, vehicle="van", status=200):
    return calls.call("DELETE", f"/v1/vehicles/{vehicle}/reports/{report_id}", status=status)


@pytest.fixture
def three_riders(start):
    """They are fetched at 8:00, 8:11 and 8:22, and set down from 8:33 on."""
    desk = start(BUS)
    for name, origin, minute in (("a", "A", 0), ("b", "B", 11), ("c", "C", 22)):
        assert minute_of(desk.book(ride(name, origin, "D", 8, minute, width=1))["pickup_at"]) == minute
    return desk


@pytest.fixture
def tracked(start):
    """The van has sent a position, and is to fetch `r` from B at 9:00."""
    desk = start(phone="+49 (0)5323 12-0")
    desk.link = desk.book(ride("r", "B", "D", 9, name="Erna"))["link"]
    desk.driver = desk.as_role("driver", "van")
    tap(desk, "position", None, 8, 30, place=AT_HOME)
    return desk


def first_dropoff(desk):
    return min(minute_of(desk.booking(name)["dropoff_at"]) for name in "abc")


def test_a_driver_who_is_ten_minutes_behind_throughout_is_so_once(three_riders, tmp_path):
    for name, minute in (("a", 10), ("b", 21), ("c", 32)):
        tap(three_riders, "arrived", name, 8, minute)
        assert first_dropoff(three_riders) == 43
        tap(three_riders, "boarded", name, 8, minute + 1)
        assert first_dropoff(three_riders) == 43
    assert three_riders.exported("2027-03-01", tmp_path / "day")[1] == []


@pytest.mark.parametrize("seed", range(3))
def test_reports_count_from_their_time_in_any_order_and_however_often(three_riders, seed):
    three_riders.go_to(at(8, 35))
    for name, minute in random.Random(seed).sample([("a", 11), ("b", 22), ("c", 33)] * 2, 6):
        three_riders.report("van", "boarded", name, at=at(8, minute))
    assert [minute_of(three_riders.booking(name)["pickup_at"]) for name in "abc"] == [10, 21, 32]
    assert first_dropoff(three_riders) == 43


def test_the_plan_follows_riders_who_board_early_and_their_seats_are_taken(start, tmp_path):
    desk = start(BUS)
    desk.book(ride("eight", "A", "C", 9, passengers=8))
    tap(desk, "boarded", "eight", 8, 21)
    assert minute_of(desk.booking("eight")["dropoff_at"]) == 41
    assert desk.book(ride("more", "A", "B", 8, 22, passengers=8))["status"] == "infeasible"
    [violation] = desk.exported("2027-03-01", tmp_path / "day")[1]
    assert violation.message.endswith("2400 s early")


def test_a_driver_who_is_quicker_than_planned_passes_the_audit(start, tmp_path):
    desk = start(area={"settings": "stop_s = 120\n"})
    desk.book(ride("r", "A", "C", 9))
    tap(desk, "boarded", "r", 9, 1)
    tap(desk, "alighted", "r", 9, 12)
    assert desk.exported("2027-03-01", tmp_path / "day")[1] == []


def test_an_estimate_slides_while_the_bus_does_not_come_and_the_ride_can_be_cancelled(tracked):
    tracked.go_to(at(9, 3))
    assert (tracked.get(f"{tracked.link}/ride")["pickup_at"], tracked.booking("r")["to_call"]) == (at(9, 4), None)
    tracked.go_to(at(9, 9))
    shown = tracked.get(f"{tracked.link}/ride")
    assert (shown["pickup_at"], shown["late_s"], shown["can_cancel"]) == (at(9, 10), 300, True)
    assert tracked.booking("r")["to_call"] == "late"
    assert tracked.call("DELETE", f"{tracked.link}/ride")["state"] == "cancelled"
    assert "r" not in dict(tracked.stops("van")).values()


def test_a_vehicle_that_never_reports_runs_by_the_clock_even_if_the_desk_delays_it(start):
    desk = start()
    desk.book(ride("r", "B", "C", 9))
    tap(desk, "delay", None, 8, 55, seconds=120)
    desk.go_to(at(9, 5))
    desk.cancel("r", 409)
    desk.go_to(at(10))
    assert desk.booking("r")["state"] == "done"


def test_a_drivers_delay_starts_tracking(start):
    desk = start()
    desk.book(ride("r", "B", "C", 9))
    desk.go_to(at(8, 55))
    desk.as_role("driver", "van").report("van", "delay", seconds=120)
    desk.go_to(at(10))
    assert desk.booking("r")["state"] == "booked"


def test_a_no_show_leaves_the_vehicle_free_where_it_stands(tracked):
    tap(tracked, "arrived", "r", 9)
    shown = tracked.get(f"{tracked.link}/ride")
    assert (shown["vehicle"], shown["has_arrived"], shown["desk_dial"]) == ("van", True, "+495323120")
    tap(tracked, "no_show", "r", 9, 3)
    assert tracked.stops("van") == []
    assert tracked.book(ride("next", "B", "A", 9, 3))["pickup_at"] == at(9, 3)


def test_an_unreported_stop_stays_and_the_desk_is_asked(tracked):
    tap(tracked, "boarded", "r", 9, 1)
    tracked.go_to(at(9, 30))
    assert tracked.booking("r")["to_call"] is None
    tracked.restart()
    tracked.go_to(at(9, 55))
    tracked.go_to(at(10, 55))
    assert (tracked.booking("r")["state"], tracked.booking("r")["to_call"]) == ("on_board", "unreported")
    assert [stop["is_overdue"] for stop in tracked.get("/v1/vehicles/van/stops")] == [True]
    assert logged(tracked, "r").count("unreported") == 1
    tracked.report("van", "alighted", "r", at=at(9, 22))
    assert [tracked.booking("r")[key] for key in ("state", "to_call", "late_s")] == ["done", None, 0]


@pytest.mark.parametrize("days", [1, 2])
def test_the_desk_can_say_days_later_what_became_of_a_ride(tracked, days):
    tap(tracked, "boarded", "r", 9, 1)
    for day in range(1, days + 1):
        tracked.go_to(at(7, day=day))
    assert tracked.booking("r")["to_call"] == "unreported"
    tracked.report("van", "alighted", "r", at=at(9, 22))
    assert (tracked.booking("r")["state"], tracked.booking("r")["dropoff_at"]) == ("done", at(9, 21))


def test_a_forgotten_last_tap_does_not_hold_up_the_next_morning(tracked):
    tap(tracked, "boarded", "r", 9, 1)
    tracked.go_to(at(23))
    assert tracked.book(ride("early", "A", "B", 6, day=1))["pickup_at"] == at(6, day=1)
    tracked.go_to(at(5, day=1))
    assert tracked.stops("van") == [("pickup", "early"), ("dropoff", "early")]
    assert [one["id"] for one in tracked.get("/v1/days/2027-03-02")["bookings"] if one["to_call"]] == ["r"]


def test_the_desk_is_asked_about_a_stop_that_was_passed_over(three_riders):
    tap(three_riders, "boarded", "a", 8, 1)
    tap(three_riders, "boarded", "c", 8, 23)
    assert three_riders.booking("b")["to_call"] == "late"
    three_riders.go_to(at(8, 39))
    assert three_riders.booking("b")["to_call"] == "unreported"


def test_a_rider_who_must_have_left_stays_on_the_list_until_that_is_reported(start):
    desk = start()
    desk.book(ride("first", "A", "B", 9, passengers=2))
    desk.book(ride("second", "B", "C", 9, 12, passengers=2))
    tap(desk, "boarded", "first", 9, 1)
    tap(desk, "boarded", "second", 9, 13)
    assert desk.stops("van") == [("dropoff", "first"), ("dropoff", "second")]
    desk.report("van", "alighted", "first", at=at(9, 12))
    assert desk.stops("van") == [("dropoff", "second")]


@pytest.mark.parametrize(
    ("now", "report", "status", "code"),
    [
        (at(9, 20), {"kind": "alighted", "request": "r"}, 409, "not_boarded"),
        (at(7, 30), {"kind": "no_show", "request": "r"}, 409, "too_early"),
        (at(9), {"kind": "boarded", "request": "r", "at": at(9, day=-1)}, 409, "too_early"),
        (at(9), {"kind": "boarded", "request": "r", "at": at(9, 5)}, 422, "in_future"),
        (at(9), {"kind": "breakdown", "at": at(10)}, 422, "in_future"),
        (at(9), {"kind": "position"}, 422, None),
        (at(9), {"kind": "position", "place": "Nowhere"}, 422, None),
        (at(9), {"kind": "breakdown", "is_total": True}, 422, None),
    ],
)
def test_an_impossible_report_is_refused_and_changes_nothing(start, now, report, status, code):
    desk = start()
    desk.book(ride("r", "B", "C", 9))
    desk.go_to(now)
    before = desk.get("/v1/days/2027-03-01"), desk.get("/v1/log")
    assert (
        desk.report("van", status=status, **{"place": None if report["kind"] == "position" else AT_HOME} | report).get(
            "code"
        )
        == code
    )
    assert (desk.get("/v1/days/2027-03-01"), desk.get("/v1/log")) == before


def test_a_phones_clock_may_be_a_little_ahead(tracked):
    tap(tracked, "boarded", "r", 9, 1, at=at(9, 2))
    assert tracked.booking("r")["pickup_at"] == at(9)


@pytest.mark.parametrize(("kind", "state"), [("no_show", "no_show"), ("boarded", "on_board"), ("arrived", "booked")])
def test_the_last_report_can_be_undone(tracked, kind, state):
    tap(tracked, kind, "r", 9, 1, id="slip")
    assert tracked.booking("r")["state"] == state
    assert tracked.get("/v1/vehicles/van/duty")["last_report"]["name"] == "Erna"
    for _ in range(2):
        undo(tracked.driver, "slip")
        tracked.report("van", kind, "r", id="slip")
        assert (tracked.booking("r")["state"], tracked.booking("r")["progress"]) == ("booked", "none")
        assert tracked.stops("van") == [("pickup", "r"), ("dropoff", "r")]


def test_only_the_last_report_can_be_undone_and_only_by_its_own_crew(tracked):
    tap(tracked, "boarded", "r", 9, 1, id="in")
    tap(tracked, "alighted", "r", 9, 22, id="out")
    assert undo(tracked, "in", status=409)["code"] == "not_last"
    undo(tracked.as_role("driver", "car"), "out", status=403)
    undo(tracked, "out")
    assert (tracked.booking("r")["state"], tracked.stops("van")) == ("on_board", [("dropoff", "r")])


def test_a_report_that_is_undone_before_it_comes_counts_for_nothing(tracked):
    undo(tracked, "lost")
    tap(tracked, "no_show", "r", 9, 1, id="lost")
    assert tracked.booking("r")["state"] == "booked"


def test_a_vehicle_runs_by_the_clock_again_when_the_desk_undoes_its_only_report(start):
    desk = start()
    desk.book(ride("r", "B", "C", 9))
    undo(desk, tap(desk, "arrived", "r", 8, 55)["id"])
    desk.go_to(at(10))
    assert desk.booking("r")["state"] == "done"


@pytest.mark.parametrize("change", ["moved", "cancelled", "missed"])
def test_who_is_on_board_stays_on_board_and_the_desk_is_told(start, change):
    desk = start(TWO_VANS)
    desk.book(ride("r", "B", "C", 9, width=20, assigned_to="van"))
    desk.go_to(at(8, 30))
    desk.cancel("r") if change == "cancelled" else desk.amend("r", assigned_to="car")
    [told] = desk.get("/v1/vehicles/van/duty")["changes"][:1]
    assert (told["why"], told["vehicle"]) == (("cancelled", None) if change == "cancelled" else ("moved_away", "car"))
    if change == "missed":
        tap(desk, "no_show", "r", 9, 4, "car")
    tap(desk, "boarded", "r", 9, 5, at=at(9, 1))
    if change == "missed":
        tap(desk, "delay", None, 9, 5, "car", seconds=60, at=at(9, 4))
    shown, surprise = desk.booking("r"), f"boarded_though_{'moved' if change == 'moved' else 'cancelled'}"
    assert (shown["state"], shown["vehicle"], shown["to_call"]) == ("on_board", "van", surprise)
    assert surprise in logged(desk, "r")
    assert desk.stops("van") == [("dropoff", "r")]
    assert "r" not in dict(desk.stops("car")).values()
    if change != "cancelled":
        assert desk.report("car", "boarded", "r", status=409)["code"] == "other_vehicle"
        desk.report("car", "arrived", "r")
        assert desk.booking("r")["vehicle"] == "van"


def test_a_cancelled_ride_is_so_again_when_its_boarding_is_undone(tracked):
    tracked.cancel("r")
    undo(tracked, tap(tracked, "boarded", "r", 9, 1)["id"])
    assert tracked.booking("r")["state"] == "cancelled"
    assert "r" not in dict(tracked.stops("van")).values()


def test_a_rider_who_boards_has_confirmed_the_offer(tracked):
    tracked.go_to(at(8, 39))
    tracked.offer(ride("held", "A", "B", 8, 40))
    tap(tracked, "boarded", "held", 8, 40)
    tracked.go_to(at(8, 45))
    assert tracked.booking("held")["state"] == "on_board"


def test_a_ride_that_the_clock_had_finished_is_revived(start):
    desk = start()
    desk.book(ride("r", "B", "C", 9))
    desk.go_to(at(9, 45))
    assert desk.booking("r")["state"] == "done"
    tap(desk, "boarded", "r", 9, 46)
    assert [desk.booking("r")[key] for key in ("state", "late_s", "to_call")] == ["on_board", 2_400, "late"]


@pytest.mark.parametrize("second_at", [56, 61, 68])
@pytest.mark.parametrize("is_reordered", [False, True])
def test_five_minutes_late_and_then_ten_is_ten(tracked, second_at, is_reordered):
    reports = [(55, 300), (second_at, 600)]
    for minute, late_s in reversed(reports) if is_reordered else reports:
        tracked.go_to(at(8, second_at if is_reordered else minute))
        tracked.driver.report("van", "delay", seconds=late_s, is_total=True, at=at(8, minute))
    assert (tracked.booking("r")["pickup_at"], tracked.get("/v1/vehicles/van/duty")["delay_s"]) == (at(9, 10), 600)
    tap(tracked, "arrived", "r", 9, 9)
    assert tracked.get("/v1/vehicles/van/duty")["delay_s"] == 0


def test_delays_add_up_unless_they_are_totals_and_can_be_undone(tracked):
    tap(tracked, "delay", None, 8, 55, seconds=300)
    tap(tracked, "delay", None, 8, 56, seconds=600, id="more")
    assert tracked.booking("r")["pickup_at"] == at(9, 15)
    undo(tracked, "more")
    assert tracked.booking("r")["pickup_at"] == at(9, 5)
    tap(tracked, "delay", None, 8, 57, seconds=0, is_total=True)
    assert tracked.booking("r")["pickup_at"] == at(9)


def test_a_total_delay_counts_afresh_hours_later(tracked):
    tap(tracked, "delay", None, 8, 31, seconds=600, is_total=True)
    tracked.cancel("r")
    tracked.book(ride("later", "B", "C", 15))
    tap(tracked, "delay", None, 14, 55, seconds=600, is_total=True)
    assert tracked.booking("later")["pickup_at"] == at(15, 10)


def test_a_late_delay_counts_from_its_time_unless_a_stop_outdates_it(tracked):
    tap(tracked, "delay", None, 9, 4, seconds=600, at=at(8, 55))
    assert tracked.booking("r")["pickup_at"] == at(9, 10)
    tap(tracked, "boarded", "r", 9, 8)
    before = tracked.booking("r")["dropoff_at"]
    tap(tracked, "delay", None, 9, 9, seconds=600, at=at(9, 2))
    assert tracked.booking("r")["dropoff_at"] == before


def test_a_place_from_the_map_has_a_label_and_a_number_can_be_dialled(start):
    desk = start()
    desk.book(ride("r", {"lat": 51.05, "lon": 10.0}, "D", 9, phone="+49 (0)5323 12-34"))
    pickup, dropoff = desk.get("/v1/vehicles/van/stops")
    assert (pickup["near"], pickup["dial"], dropoff["near"]) == ({"name": "B", "km": 0.6}, "+4953231234", None)
    assert desk.booking("r")["origin_near"] == pickup["near"]


@pytest.mark.parametrize("minutes", [-10, 1, 30])
def test_a_steady_drivers_estimates_are_within_a_minute(tmp_path, minutes):
    errors = [error for error, _ in steady_errors(60 * minutes, minutes, tmp_path)]
    assert len(errors) == 28
    assert max(map(abs, errors)) <= 60


@pytest.mark.parametrize("seed", range(5))
def test_drivers_who_never_keep_to_the_plan_lose_nobody(tmp_path, seed):
    day = Day(seed, tmp_path).play()
    assert day.faults == []
    assert day.counts["rides that end as done"] > 0


@pytest.mark.parametrize("names", [("far", "near"), ("near", "far")])
def test_riders_who_board_unplanned_are_set_down_on_the_way(start, names):
    desk = start()
    for name, destination in (("far", "C"), ("near", "B")):
        desk.book(ride(name, "A", destination, 8))
        desk.cancel(name)
    for name in names:
        tap(desk, "boarded", name, 8, 3, at=at(8, 1))
    assert desk.stops("van") == [("dropoff", "near"), ("dropoff", "far")]
