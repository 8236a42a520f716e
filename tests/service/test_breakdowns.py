"""A breakdown counts from its time and at its place, and everyone whom it concerns is told."""

import struct

import pytest

from tests.service.harness import ONE_VAN, TWO_VANS, at, ride
from tests.service.test_tracking import logged, tap, undo

ON_THE_WAY = {"lat": 51.012345, "lon": 10.054321}


@pytest.fixture
def with_spare(start):
    """The van is to take `r` from A at 9:00 to B at 9:11, and the car stands at D."""
    desk = start(TWO_VANS)
    desk.link = desk.book(ride("r", "A", "B", 9, name="Erna"))["link"]
    return desk


def pickups(desk, vehicle="car"):
    return [stop for stop in desk.get(f"/v1/vehicles/{vehicle}/stops") if stop["kind"] == "pickup"]


def shift_states(desk, vehicle="van", day="2027-03-01"):
    return [shift["state"] for shift in desk.get(f"/v1/days/{day}")["shifts"] if shift["id"] == vehicle]


@pytest.mark.parametrize("is_reordered", [False, True])
def test_a_rider_who_boarded_late_is_fetched_from_the_roadside_and_everyone_is_told(with_spare, is_reordered, tmp_path):
    desk, reports = with_spare, [("boarded", "r", 18), ("breakdown", None, 20)]
    desk.go_to(at(9, 20))
    for kind, request, minute in reversed(reports) if is_reordered else reports:
        desk.report("van", kind, request, at=at(9, minute))
    [pickup], booking = pickups(desk), desk.booking("r")
    assert pickup["place"]["lat"] == pytest.approx(51.009, abs=0.001)
    assert (pickup["roadside"]["vehicle"], pickup["roadside"]["near"]["name"]) == ("van", "A")
    assert (booking["state"], booking["to_call"], booking["roadside"]) == ("booked", "roadside", pickup["roadside"])
    shown = desk.get(f"{desk.link}/ride")
    assert (shown["vehicle"], shown["pickup_at"], shown["roadside"]) == (
        "car",
        pickup["service_start"],
        pickup["roadside"],
    )
    [rider] = desk.get("/v1/vehicles/van/duty")["breakdown"]["riders"]
    assert (rider["name"], rider["vehicle"], rider["pickup_at"]) == ("Erna", "car", pickup["service_start"])
    assert logged(desk, "r").count("roadside") == 1

    tap(desk, "boarded", "r", 9, 50, "car")
    assert (desk.booking("r")["roadside"], desk.get("/v1/vehicles/van/duty")["breakdown"]["riders"]) == (None, [])
    tap(desk, "alighted", "r", 9, 59, "car")
    assert desk.booking("r")["state"] == "done"
    assert desk.exported("2027-03-01", tmp_path / "day")[1] == []


def test_a_breakdown_before_a_reported_pickup_sends_a_vehicle_to_the_pickup(with_spare):
    tap(with_spare, "arrived", "r", 9)
    tap(with_spare, "breakdown", None, 9, 6)
    assert [(stop["place"], stop["roadside"]) for stop in pickups(with_spare)] == [("A", None)]
    assert not with_spare.get(f"{with_spare.link}/ride")["has_arrived"]


@pytest.mark.parametrize("is_reordered", [False, True])
def test_a_breakdown_after_an_early_drop_off_sends_nobody(with_spare, is_reordered):
    tap(with_spare, "boarded", "r", 9, 1)
    with_spare.go_to(at(9, 9))
    reports = [("alighted", "r", 7), ("breakdown", None, 8)]
    for kind, request, minute in reversed(reports) if is_reordered else reports:
        with_spare.report("van", kind, request, at=at(9, minute))
    shown = with_spare.booking("r")
    assert (shown["state"], shown["vehicle"], shown["roadside"], pickups(with_spare)) == ("done", "van", None, [])


def test_a_breakdown_that_is_sent_late_is_where_the_vehicle_then_was(with_spare):
    tap(with_spare, "boarded", "r", 9, 1)
    tap(with_spare, "breakdown", None, 9, 30, at=at(9, 6))
    assert pickups(with_spare)[0]["place"]["lat"] == pytest.approx(51.0225, abs=0.001)


@pytest.mark.parametrize("sent_at", [at(5, day=1), at(9, day=1), at(9, day=2)])
def test_yesterdays_breakdown_does_not_end_todays_shift(with_spare, sent_at):
    with_spare.go_to(sent_at)
    with_spare.report("van", "breakdown", at=at(19))
    assert shift_states(with_spare, day=sent_at[:10]) == ["open"]


def test_a_later_stop_outdates_a_breakdown(with_spare):
    tap(with_spare, "boarded", "r", 9, 1)
    tap(with_spare, "breakdown", None, 9, 2, at=at(8, 30))
    assert (shift_states(with_spare), with_spare.stops("van")) == (["open"], [("dropoff", "r")])


@pytest.mark.parametrize(("position_at", "is_used"), [(4, True), (-10, False), (0, False)])
def test_a_fresh_position_is_the_place_of_a_breakdown(with_spare, position_at, is_used):
    tap(with_spare, "position", None, 9, position_at, place=ON_THE_WAY)
    with_spare.go_to(at(9, 5))
    with_spare.report("van", "boarded", "r", at=at(9, 1))
    with_spare.report("van", "breakdown")
    shift = with_spare.get("/v1/days/2027-03-01")["shifts"][0]
    assert (shift["position"]["place"], shift["position"]["at"]) == (ON_THE_WAY, at(9, position_at))
    assert shift["breakdown"]["place"] == pickups(with_spare)[0]["place"]
    assert (shift["breakdown"]["place"] == ON_THE_WAY) == is_used


def test_a_position_is_kept_only_on_duty_and_is_erased(start):
    desk, spellings = start(keep_days=1), (b"51.012345", struct.pack("d", 51.012345))
    tap(desk, "position", None, 23, place=ON_THE_WAY)
    assert spellings[0] not in desk.file.read_bytes()
    desk.go_to(at(8, day=1))
    desk.book(ride("r", "A", "B", 9, day=1))
    desk.go_to(at(9, 1, day=1))
    desk.report("van", "boarded", "r")
    desk.report("van", "breakdown", place=ON_THE_WAY)
    assert spellings[0] in desk.file.read_bytes()
    for day in range(2, 12):
        desk.go_to(at(1, day=day))
    for file in (desk.file, *desk.writer.settings.backup_folder.iterdir()):
        assert not any(spelling in file.read_bytes() for spelling in spellings), file


def test_a_breakdown_ends_the_days_later_shifts_until_it_is_undone(start):
    desk = start("van,A,,2,6:00,12:00\nvan,A,,2,14:00,20:00\n")
    desk.book(ride("riding", "A", "C", 9))
    desk.book(ride("later", "A", "B", 15))
    tap(desk, "boarded", "riding", 9, 1)
    assert tap(desk, "breakdown", None, 9, 5, id="slip")["stranded"] == ["riding", "later"]
    assert (shift_states(desk), shift_states(desk, day="2027-03-02")) == (["broken"] * 2, ["open"] * 2)
    desk.restart()
    undo(desk, "slip")
    assert shift_states(desk) == ["open"] * 2
    assert [desk.booking(name)["state"] for name in ("riding", "later")] == ["on_board", "booked"]
    assert desk.stops("van") == [("dropoff", "riding"), ("pickup", "later"), ("dropoff", "later")]
    assert desk.get("/v1/vehicles/van/duty")["breakdown"] is None


def test_a_stranded_ride_runs_when_a_vehicle_joins_unless_it_was_cancelled(start, tmp_path):
    desk = start(ONE_VAN)
    for name, hour in (("riding", 9), ("kept", 12), ("given up", 14)):
        desk.book(ride(name, "A", "C", hour))
    tap(desk, "boarded", "riding", 9, 1)
    tap(desk, "breakdown", None, 9, 5)
    assert (desk.booking("riding")["to_call"], desk.booking("riding")["roadside"]["vehicle"]) == ("stranded", "van")
    desk.cancel("given up")
    spare = {"id": "spare", "start": "A", "seats": 2, "shift_start": at(9, 10), "shift_end": at(18)}
    desk.call("POST", "/v1/vehicles", spare)
    assert [stop["request"] for stop in pickups(desk, "spare")] == ["riding", "kept"]
    assert [desk.booking(name)["state"] for name in ("riding", "kept")] == ["booked"] * 2
    assert logged(desk, "kept") == ["booked", "stranded", "rescued"]
    assert desk.cancel("riding")["state"] == "cancelled"
    assert [stop["request"] for stop in pickups(desk, "spare")] == ["kept"]
    assert desk.exported("2027-03-01", tmp_path / "day")[1] == []


def test_a_stranded_ride_is_revived_when_the_vehicle_turns_out_to_run(start):
    desk = start(ONE_VAN)
    desk.book(ride("r", "A", "C", 9))
    tap(desk, "breakdown", None, 8, 30)
    tap(desk, "boarded", "r", 9, 1)
    assert (desk.booking("r")["state"], shift_states(desk)) == ("on_board", ["open"])
    assert "rescued" in logged(desk, "r")


def test_a_rider_at_the_roadside_can_be_missed_only_there(with_spare):
    tap(with_spare, "boarded", "r", 9, 1)
    tap(with_spare, "breakdown", None, 9, 6)
    assert tap(with_spare, "no_show", "r", 9, 40, "car", at=at(9, 10), status=409)["code"] == "picked_up"
    with_spare.report("car", "no_show", "r")
    assert with_spare.booking("r")["state"] == "no_show"


def test_a_vehicle_that_comes_to_the_origin_does_not_take_over_a_rider_at_the_roadside(start):
    desk = start(TWO_VANS + "far,D,,2,12:00,20:00\n")
    desk.book(ride("r", "A", "B", 12, 40, assigned_to="far"))
    desk.amend("r", assigned_to="van")
    tap(desk, "boarded", "r", 12, 41)
    desk.call(
        "POST", "/v1/vehicles", {"id": "near", "start": "A", "seats": 2, "shift_start": at(12), "shift_end": at(18)}
    )
    tap(desk, "breakdown", None, 12, 46)
    tap(desk, "arrived", "r", 12, 50, "far")
    tap(desk, "no_show", "r", 12, 53, "far", status=409)
    assert (desk.booking("r")["state"], desk.booking("r")["vehicle"]) == ("booked", "near")
