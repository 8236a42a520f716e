from dataclasses import fields

import pytest

import stp
from stp.service.api import schemas
from stp.service.values.rides import AskedRide, Contact, RideTerms
from tests.service.harness import TWO_VANS, at, ride


def test_a_booking_is_answered_with_a_decision_and_can_be_looked_up(start):
    desk = start()
    answer = desk.book(ride("r", "B", {"lat": 51.1, "lon": 10.0}, 9, name="Rider"))
    assert (answer["status"], answer["vehicle"], answer["request"]) == ("accepted", "van", "r")
    assert (answer["promised_from"], answer["pickup_at"], answer["promised_until"]) == (at(9), at(9), at(9, 5))
    shown = desk.booking("r")
    assert (shown["state"], shown["name"], shown["destination"]) == ("booked", "Rider", {"lat": 51.1, "lon": 10.0})
    assert desk.stops("van") == [("pickup", "r"), ("dropoff", "r")]


def test_each_field_of_a_request_can_be_sent_and_is_stored():
    of_request = {field.name for field in fields(stp.Request)}
    assert set(schemas.Ride.model_fields) == of_request | set(Contact.__struct_fields__)
    assert set(AskedRide.__struct_fields__) == set(RideTerms.__struct_fields__) == of_request - {"id", "booked_at"}


@pytest.mark.parametrize("passengers", [1, 3])
def test_the_same_call_gets_the_same_answer_whatever_has_happened_since(start, passengers):
    desk, asked = start(), ride("r", "B", "C", 9, passengers=passengers)
    first = desk.book(asked)
    desk.report("van", "delay", seconds=4 * 3_600)
    desk.go_to(at(6, day=3))
    desk.restart()
    assert desk.book(asked) == first
    assert desk.book(asked | {"destination": "D"}, 409)["field"] == "id"


def test_a_no_has_its_reason_and_times_that_work(start):
    desk = start()
    desk.book(ride("first", "A", "D", 9, passengers=2))
    for ask in (desk.book, desk.offer):
        answer = ask(ride(ask.__name__, "B", "A", 9, 10))
        assert answer["status"] == "infeasible"
        assert "already promised" in answer["reason"]
        assert answer["alternatives"]["earlier"]["earliest_pickup"] == at(8, 50)
    later = ride("offer", "B", "A", 9, 10) | answer["alternatives"]["later"]
    assert desk.offer(later)["status"] == "accepted"


def test_an_offer_holds_its_seats_until_it_expires(start):
    desk, rival = start(), ride("rival", "B", "C", 9, passengers=2)
    assert desk.offer(ride("r", "B", "C", 9, passengers=2))["expires_at"] == at(5, 2)
    assert desk.offer(rival)["status"] == "infeasible"
    desk.wall += 120
    assert desk.booking("r")["state"] == "expired"
    assert desk.book(rival)["status"] == "accepted"
    desk.book({"offer": "r"}, 410)
    assert desk.stops("van") == [("pickup", "rival"), ("dropoff", "rival")]


@pytest.mark.parametrize("confirmation", [{"offer": "r", "phone": "123"}, ride("r", "B", "C", 9)])
def test_a_confirmed_offer_no_longer_expires(start, confirmation):
    desk = start()
    offered = desk.offer(ride("r", "B", "C", 9))
    desk.restart()
    booked = desk.book(confirmation)
    assert (booked["state"], booked["promised_until"]) == ("booked", offered["promised_until"])
    desk.go_to(at(8))
    assert desk.book(confirmation) == booked
    assert (desk.booking("r")["state"], desk.booking("r")["phone"]) == ("booked", confirmation.get("phone"))


def test_an_offer_that_expires_after_the_plan_has_picked_it_up_frees_the_van(start, tmp_path):
    desk = start(now=at(9))
    desk.offer({"id": "ghost", "origin": "A", "destination": "D", "passengers": 2, "service_s": 200})
    desk.go_to(at(9, 3))
    assert desk.book({"id": "r", "origin": "A", "destination": "B", "latest_pickup": at(9, 5), "passengers": 2})[
        "vehicle"
    ]
    assert desk.exported("2027-03-01", tmp_path / "day")[1] == []


@pytest.mark.parametrize("was_down", [False, True])
def test_an_offer_may_expire_on_the_day_after_its_ride(start, was_down):
    desk = start()
    desk.offer(ride("ghost", "B", "C", 9))
    desk.wall += 86_400
    if was_down:
        desk.restart()
    assert desk.book(ride("r", "B", "C", 9, day=1))["status"] == "accepted"
    assert desk.booking("ghost")["state"] == "expired"


def test_a_return_trip_is_taken_whole_or_not_at_all(start):
    desk, out = start(), ride("out", "A", "C", 9)
    answers = desk.offer([out, ride("back", "C", "A", 20, 30)])
    assert [answer["status"] for answer in answers] == ["declined", "infeasible"]
    assert answers[1]["alternatives"]["earlier"]["earliest_pickup"] == at(19, 35)
    assert desk.stops("van") == []
    desk.offer([out, ride("back", "C", "A", 10, day=1)])
    assert [answer["state"] for answer in desk.book({"offer": "out"})] == ["booked", "booked"]
    desk.cancel("out")
    assert desk.stops("van") == [("pickup", "back"), ("dropoff", "back")]


def test_a_change_that_is_refused_leaves_the_booking_as_it_was(start):
    desk = start()
    desk.book(ride("r", "B", "C", 9, note="side door"))
    before = desk.booking("r")
    assert desk.amend("r", passengers=3, note="front door")["status"] == "infeasible"
    assert desk.amend("r", 422, latest_pickup=at(8))["field"] == "latest_pickup"
    assert desk.amend("r", 422, origin=None)["field"] == "origin"
    assert desk.booking("r") == before
    assert desk.amend("r", earliest_pickup=at(11), latest_pickup=None, note=None)["promised_until"] == at(11, 30)
    assert (desk.booking("r")["pickup_at"], desk.booking("r")["note"]) == (at(11), None)


def test_the_desk_moves_and_pins_a_ride(start):
    desk = start(TWO_VANS)
    assert desk.book(ride("r", "A", "B", 9))["vehicle"] == "van"
    assert desk.amend("r", assigned_to="car")["vehicle"] == "car"
    desk.idle()
    assert (desk.stops("van"), desk.booking("r")["vehicle"]) == ([], "car")
    desk.amend("r", assigned_to=None)
    desk.idle()
    assert desk.booking("r")["vehicle"] == "van"  # Idle time has found the nearer vehicle.


def test_a_cancellation_can_be_repeated_but_comes_too_late_on_board(start):
    desk = start()
    desk.book(ride("early", "A", "C", 9))
    desk.book(ride("late", "A", "C", 12))
    desk.go_to(at(9, 10))
    assert desk.cancel("late") == desk.cancel("late")
    assert "picked up" in desk.cancel("early", 409)["detail"]
    desk.amend("late", 409, passengers=2)
    desk.cancel("nobody", 404)


def test_the_first_on_the_waiting_list_is_offered_a_cancelled_seat(start):
    desk = start()
    desk.book(ride("r", "B", "C", 9, passengers=2))
    for name in ("z first", "a second"):
        desk.wall += 1
        assert desk.call("POST", "/v1/waiting-list", ride(name, "B", "C", 9, passengers=2))["state"] == "waiting"
    desk.cancel("r")
    assert [desk.booking(name)["state"] for name in ("z first", "a second")] == ["held", "waiting"]
    desk.go_to(at(6))
    desk.idle()
    assert [desk.booking(name)["state"] for name in ("z first", "a second")] == ["expired", "held"]
    assert desk.book({"offer": "a second"})["pickup_at"] == at(9)


def test_the_waiting_list_is_tried_in_idle_time_and_ends_with_the_window(start):
    desk = start()
    for name, passengers in (("four", 4), ("nine", 9)):
        desk.call("POST", "/v1/waiting-list", ride(name, "B", "C", 9, passengers=passengers))
    desk.call(
        "POST", "/v1/vehicles", {"id": "bus", "start": "A", "seats": 8, "shift_start": at(8), "shift_end": at(12)}
    )
    desk.idle()
    assert (desk.booking("four")["state"], desk.booking("four")["vehicle"]) == ("held", "bus")
    desk.go_to(at(9, 6))
    assert desk.booking("nine")["state"] == "expired"


def test_beyond_the_horizon_nothing_is_called_impossible(start):
    desk = start(horizon_days=3)
    assert desk.book(ride("in", "A", "B", 19, day=3))["status"] == "accepted"
    assert desk.book(ride("out", "A", "B", 7, day=4))["status"] == "declined"
    assert desk.amend("in", earliest_pickup=at(7, day=4), latest_pickup=None)["status"] == "declined"
    desk.go_to(at(0, 1, day=1))
    assert desk.book(ride("now in", "A", "B", 7, day=4))["status"] == "accepted"


def test_a_rider_who_names_an_arrival_gets_a_window_to_be_read_out(start):
    answer = start().book({"origin": "B", "destination": "C", "latest_dropoff": at(17)})
    assert at(16) < answer["promised_from"] <= answer["pickup_at"] <= answer["promised_until"] < at(17)


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"origin": "Z"}, "not a known place"),
        ({"origin": {"lat": 91, "lon": 0}}, "a place is a name"),
        ({"origin": {"x_km": 1, "y_km": 0}}, "lat and lon"),
        ({"earliest_pickup": "2027-03-01T09:00"}, "offset"),
        ({"earliest_pickup": 1_803_888_000}, "offset"),
        ({"latest_pickup": at(8)}, "closes before it opens"),
        ({"passengers": "2"}, "integer"),
        ({"passengers": 0}, "at least 1"),
        ({"pasengers": 2}, "not permitted"),
        ({"id": "a/b"}, "pattern"),
        ({"assigned_to": "tram"}, "no vehicle"),
    ],
)
def test_a_bad_ride_is_refused_by_its_field_and_changes_nothing(start, wrong, words):
    desk = start()
    for body in (ride("r", "A", "B", 9) | wrong, [ride("ok", "A", "B", 12), ride("r", "A", "B", 9) | wrong]):
        problem = desk.book(body, 422)
        assert (problem["field"], words in problem["detail"]) == (*wrong, True)
    assert desk.get("/v1/bookings") == []


def test_the_search_finds_part_of_a_name_or_number(start):
    desk = start()
    desk.book(ride("r", "A", "B", 9, name="Frau Öhler", phone="0555 12 34"))
    desk.book(ride("other", "A", "B", 12))
    for text, ids in (("öhl", ["r"]), ("551234", ["r"]), ("other", ["other"]), ("%", []), ("", ["other", "r"])):
        assert [one["id"] for one in desk.send("GET", "/v1/bookings", params={"search": text}).json()] == ids


def test_a_change_that_leaves_the_stops_as_they_are_keeps_the_estimate(start):
    desk = start("van,A,,4,6:00,20:00\n", area={"settings": "promise_s = 3600\n"})
    desk.book(ride("earlier", "B", "C", 16))
    booked = desk.book({"id": "r", "origin": "B", "destination": "C", "latest_dropoff": at(17)})
    assert desk.amend("r", passengers=2)["pickup_at"] == desk.booking("r")["pickup_at"] == booked["pickup_at"]
