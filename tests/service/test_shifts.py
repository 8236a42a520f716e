import pytest

import stp
from tests.service.harness import ONE_VAN, PLACES, TWO_VANS, at, ride, write_area


def hours(desk, vehicle):
    return [(shift["shift_start"], shift["shift_end"]) for shift in desk.shifts(vehicle)]


def edit(desk, method, vehicle, day=0, status=200, following=False, **body):
    path = f"/v1/vehicles/{vehicle}/shifts/{desk.shifts(vehicle)[day]['shift']}?following={str(following).lower()}"
    return desk.call(method, path, body or None, status)


@pytest.mark.parametrize(
    ("now", "expected"),
    [
        ("2027-03-27T12:00+01:00", ("2027-03-27T22:00:00+01:00", "2027-03-28T06:00:00+02:00")),
        ("2027-10-30T12:00+02:00", ("2027-10-30T22:00:00+02:00", "2027-10-31T06:00:00+01:00")),
    ],
)
def test_a_night_shift_keeps_its_local_hours_as_the_clocks_change(start, now, expected):
    desk = start("van,A,,2,22:00,6:00\n", now)
    assert hours(desk, "van")[0] == expected
    assert {(starts[11:16], ends[11:16]) for starts, ends in hours(desk, "van")} == {("22:00", "06:00")}


def test_a_ride_goes_through_midnight(start, tmp_path):
    desk = start("van,A,A,2,22:00,6:00\n", at(21))
    assert desk.book(ride("r", "A", "D", 23, 50))["dropoff_at"] > at(0, 20, day=1)
    desk.go_to(at(0, 5, day=1))
    desk.report("van", "delay", seconds=300)
    assert desk.booking("r")["dropoff_at"] > at(0, 25, day=1)
    scenario, violations = desk.exported("2027-03-01", tmp_path / "day")
    assert ([event.event for event in scenario.events], violations) == (["delay"], [])


def test_a_clock_that_steps_back_throws_nothing(start):
    desk = start(now=at(9))
    desk.book(ride("one", "A", "B", 12))
    desk.wall -= 7_200
    assert desk.book(ride("two", "A", "B", 13))["decided_at"] == at(9)
    desk.restart()
    assert desk.book(ride("past", "A", "B", 8))["status"] == "infeasible"


def test_dated_shifts_come_once_and_undated_ones_of_a_later_day_come_daily(start, tmp_path):
    dated = start("van,A,,2,2027-03-02 08:00,2027-03-02 12:00\nvan,A,,2,2027-03-20 08:00,2027-03-20 12:00\n")
    assert hours(dated, "van") == [(at(8, day=1), at(12, day=1))]
    dated.go_to(at(1, day=5))
    assert hours(dated, "van") == [(at(8, day=19), at(12, day=19))]
    dated.close()
    dated.file.unlink()
    assert hours(start("van,A,,2,30:00,46:00\n"), "van")[:2] == [(at(6), at(22)), (at(6, day=1), at(22, day=1))]


def test_traffic_comes_daily_by_local_time(start):
    desk = start(area={"traffic": "at,factor\n7:00,2\n9:00,1\n"})
    assert [desk.book(ride(f"at {hour}", "A", "B", hour, day=2))["dropoff_at"][11:15] for hour in (7, 9)] == [
        "07:2",
        "09:1",
    ]


def test_a_shorter_shift_hands_its_rides_over_or_is_refused(start):
    desk = start(TWO_VANS)
    desk.book(ride("free", "A", "B", 15))
    desk.book(ride("pinned", "A", "B", 17, assigned_to="van"))
    before = desk.get("/v1/days/2027-03-01")
    assert edit(desk, "PATCH", "van", status=409, shift_end=at(12))["detail"].endswith(": pinned")
    edit(desk, "DELETE", "van", status=409)
    assert desk.get("/v1/days/2027-03-01") == before
    desk.cancel("pinned")
    edit(desk, "PATCH", "van", shift_end=at(12))
    desk.restart()
    assert (desk.booking("free")["vehicle"], desk.booking("free")["pickup_at"]) == ("car", at(15))
    assert hours(desk, "van")[:2] == [(at(6), at(12)), (at(6, day=1), at(20, day=1))]


def test_a_longer_shift_takes_later_rides_on_all_days(start):
    desk = start(horizon_days=2)
    edit(desk, "PATCH", "van", day=1, following=True, shift_start=at(4, day=1), shift_end=at(23, day=1))
    assert desk.book(ride("today", "A", "B", 22))["status"] == "infeasible"
    desk.go_to(at(1, day=1))
    for day in (1, 2, 3):
        assert all(desk.book(ride(f"{day} {hour}", "A", "B", hour, day=day))["vehicle"] for hour in (4, 22))


def test_a_change_of_many_shifts_is_undone_whole(start):
    desk = start()
    desk.book(ride("in the way", "A", "B", 19, day=3))
    edit(desk, "PATCH", "van", status=409, following=True, shift_end=at(12))
    assert desk.book(ride("r", "A", "B", 19))["status"] == "accepted"


def test_a_removed_shift_can_be_replaced_by_one_on_weekdays(start):
    desk = start()
    edit(desk, "DELETE", "van", following=True)
    desk.go_to(at(1, day=1))
    assert desk.book(ride("none", "A", "B", 9, day=1))["status"] == "infeasible"
    shift = {"id": "van", "start": "A", "seats": 2, "shift_start": at(7, day=1), "shift_end": at(15, day=1)}
    pause = {"earliest": at(12, day=1), "latest": at(12, day=1), "duration_s": 1_800}
    desk.call("POST", "/v1/vehicles", shift | {"weekdays": ["tue", "thu"], "breaks": [pause]})
    desk.call("POST", "/v1/vehicles", shift, 409)
    assert [starts for starts, _ in hours(desk, "van")] == [at(7, day=day) for day in (1, 3, 8, 10, 15)]
    assert [desk.book(ride(str(hour), "A", "B", hour, day=8))["status"] for hour in (12, 13)] == [
        "infeasible",
        "accepted",
    ]


def test_a_shift_that_is_under_way_ends_with_its_riders_on_board(start, tmp_path):
    desk = start(TWO_VANS)
    desk.book(ride("aboard", "A", "C", 9))
    desk.book(ride("later", "A", "C", 15, assigned_to="van"))
    desk.amend("later", assigned_to=None)
    desk.go_to(at(9, 5))
    [ended] = edit(desk, "DELETE", "van")
    assert (ended["state"], ended["shift_end"][:16]) == ("ended", at(9, 21)[:16])
    assert [desk.booking(name)["vehicle"] for name in ("aboard", "later")] == ["van", "car"]
    assert desk.exported("2027-03-01", tmp_path / "day")[1] == []


def test_a_restart_takes_a_new_place_but_no_other_travel_times(start):
    desk = start()
    desk.book(ride("r", {"lat": 51.01, "lon": 10.0}, "B", 9))
    write_area(desk.area, ONE_VAN, places=f"{PLACES}E,51.2,10\n")
    desk.restart()
    assert desk.book(ride("new", "E", "B", 12))["status"] == "accepted"
    assert desk.get("/v1/vehicles/van/stops")[0]["place"] == {"lat": 51.01, "lon": 10.0}
    write_area(desk.area, ONE_VAN, places=f"{PLACES}E,51.3,10\n")
    with pytest.raises(stp.InputError, match="promised with other travel times"):
        desk.restart()
    write_area(desk.area, ONE_VAN, places=f"{PLACES}E,51.2,10\n")
    desk.open()
