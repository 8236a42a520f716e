import pytest

from tests.service.harness import TWO_VANS, at, ride


def test_a_ride_is_driven_by_its_reports(start):
    desk = start()
    driver = desk.as_role("driver", "van")
    desk.book(ride("r", "B", "C", 9))
    for minute, kind, state, left in (
        (0, "arrived", "booked", 2),
        (1, "boarded", "on_board", 1),
        (11, "arrived", "done", 0),
    ):
        desk.go_to(at(9, minute))
        assert driver.report("van", kind, "r")["late"] == {}
        assert (desk.booking("r")["state"], len(driver.stops("van"))) == (state, left)
    assert desk.booking("r")["dropoff_at"] == at(9, 11)


def test_a_delay_counts_once_however_often_it_is_sent(start):
    desk = start()
    desk.book(ride("r", "B", "C", 9, phone="123"))
    desk.go_to(at(8, 55))
    first = desk.report("van", "delay", seconds=600, id="one")
    desk.restart()
    assert desk.report("van", "delay", seconds=600, id="one") == first
    assert first["late"] == {"r": 300}
    [shown] = desk.get("/v1/days/2027-03-01")["bookings"]
    assert (shown["pickup_at"], shown["late_s"], shown["risk"], shown["phone"]) == (at(9, 10), 300, "late", "123")
    desk.report("van", "delay", status=409, seconds=60, id="one")


@pytest.mark.parametrize("sent_at", [8, 9, 15])
def test_a_late_arrival_puts_off_the_rest_by_as_much_whenever_it_is_sent(start, sent_at):
    desk = start()
    desk.book(ride("r", "B", "D", 9))
    desk.go_to(at(9, sent_at))
    desk.report("van", "arrived", "r", at=at(9, 8))
    desk.go_to(at(9, sent_at + 1))
    desk.report("van", "boarded", "r", at=at(9, 9))
    assert desk.booking("r")["dropoff_at"] == "2027-03-01T09:28:59+01:00"  # That is 1,199 s after boarding.


@pytest.mark.parametrize("minute", [0, 6, 40])
def test_a_no_show_leaves_the_list_also_when_the_plan_has_it_on_board(start, tmp_path, minute):
    desk = start()
    desk.book(ride("absent", "B", "D", 9))
    desk.book(ride("present", "B", "C", 9, 1))
    desk.go_to(at(9, minute))
    desk.report("van", "no_show", "absent", at=at(9))
    assert desk.booking("absent")["state"] == "no_show"
    assert "absent" not in [name for _, name in desk.stops("van")]
    assert desk.exported("2027-03-01", tmp_path / "day")[1] == []


def test_a_rider_who_boards_ahead_of_the_plan_stays_in_that_vehicle(start):
    desk = start(TWO_VANS)
    desk.book(ride("r", "A", "B", 9, assigned_to="car"))
    desk.go_to(at(8))
    desk.amend("r", assigned_to=None)
    desk.report("car", "boarded", "r")
    desk.idle()
    assert desk.booking("r")["vehicle"] == "car"
    desk.cancel("r", 409)


def test_after_a_breakdown_riders_are_fetched_or_shown_as_stranded_and_the_van_is_back_tomorrow(start, tmp_path):
    desk = start("van,A,,4,6:00,20:00\ncar,D,,2,6:00,20:00\n")
    desk.book(ride("aboard", "A", "C", 9))
    desk.book(ride("crowd", "A", "B", 12, passengers=4))
    desk.book(ride("tomorrow", "A", "B", 12, day=1, passengers=4))
    desk.go_to(at(9, 1))
    desk.report("van", "boarded", "aboard")
    desk.go_to(at(9, 5))
    replan = desk.report("van", "breakdown")
    assert (replan["moved"], replan["stranded"]) == (["aboard"], ["crowd"])
    assert desk.stops("car") == [("pickup", "aboard"), ("dropoff", "aboard")]
    assert desk.stops("van") == [("pickup", "tomorrow"), ("dropoff", "tomorrow")]
    assert desk.booking("crowd")["risk"] == "stranded"
    assert desk.exported("2027-03-01", tmp_path / "day")[1] == []
    assert desk.cancel("crowd")["state"] == "cancelled"


def test_a_delay_in_the_evening_does_not_touch_tomorrow(start):
    desk = start(now=at(21))
    desk.book(ride("r", "A", "B", 6, day=1))
    assert desk.report("van", "delay", seconds=1_800)["late"] == {}
    assert desk.booking("r")["pickup_at"] == at(6, day=1)


def test_a_report_that_lacks_its_subject_is_refused(start):
    desk = start(TWO_VANS)
    desk.book(ride("r", "A", "B", 9))
    desk.report("van", "delay", status=422)
    desk.report("van", "boarded", status=422)
    desk.report("van", "boarded", "r", status=409)  # It is four hours too early.
    desk.report("car", "boarded", "r", status=404)
    desk.report("tram", "breakdown", status=404)
