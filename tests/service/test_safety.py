import json
import shutil
import sqlite3

import pytest

import stp
from stp.service.store.file import ServiceFile
from tests.service.harness import TWO_VANS, Calls, at, ride


def events(caller, after=0):
    text = caller.send("GET", "/v1/events?follow=false", headers={"last-event-id": str(after)}).text
    return [json.loads(line[6:]) for line in text.splitlines() if line.startswith("data: ")]


def test_an_app_sees_only_its_own_bookings(start):
    desk = start()
    mine, renewed, other = (desk.as_role("app", name=name) for name in ("mine", "mine", "other"))
    asked = ride("r", "A", "B", 9, name="Private")
    mine.offer(asked)
    for refusal in (
        other.booking("r", 404),
        other.cancel("r", 404),
        other.amend("r", 404),
        other.book({"offer": "r"}, 404),
    ):
        assert "no booking" in refusal["detail"]
    other.book(asked, 409)
    assert (other.get("/v1/bookings"), events(other)) == ([], [])
    assert renewed.booking("r")["name"] == desk.booking("r")["name"] == "Private"
    mine.amend("r", 403, assigned_to="van")
    mine.book(ride("pinned", "A", "B", 12, assigned_to="van"), 403)


def test_a_driver_sees_only_the_own_vehicle(start):
    desk = start(TWO_VANS)
    driver = desk.as_role("driver", "car")
    desk.book(ride("theirs", "B", "A", 6, 10))
    desk.go_to(at(6, 5))
    assert desk.report("van", "delay", seconds=900)["late"]
    driver.get("/v1/vehicles/van/stops", 403)
    driver.report("van", "breakdown", status=403)
    driver.report("car", "no_show", "theirs", 404)
    assert driver.report("car", "delay", seconds=60)["late"] == {}
    assert {event["vehicle"] for event in events(driver)} == {"car"}


def test_a_riders_link_shows_and_cancels_that_ride_alone(start):
    desk = start()
    link = desk.book(ride("r", "A", "B", 9, name="Private", phone="123"))["link"]
    desk.book(ride("other", "A", "B", 9))
    shown = desk.client.get(f"{link}/ride").json()
    assert shown["promised_until"] == at(9, 5)
    assert not {"id", "name", "phone", "dial"} & shown.keys()
    assert desk.client.get(f"{link}x/ride").status_code == desk.send("GET", "/r/r/ride").status_code == 404
    Calls(desk.client, link[3:]).get("/v1/bookings", 401)
    assert desk.client.delete(f"{link}/ride").json()["state"] == "cancelled"
    assert desk.booking("other")["state"] == "booked"
    assert link[3:] not in desk.send("GET", "/metrics").text


def test_events_resume_after_an_id_and_the_log_says_who(start):
    desk = start()
    desk.as_role("app", name="web").book(ride("r", "A", "B", 9, name="Private"))
    seen = events(desk)
    desk.amend("r", passengers=2)
    desk.restart()
    desk.cancel("r")
    assert [one["kind"] for one in events(desk, seen[-1]["id"]) if one["booking"]] == ["changed", "cancelled"]
    log = desk.get("/v1/log?booking=r")
    assert [(one["kind"], one["by"]) for one in log] == [
        ("cancelled", "desk 1"),
        ("changed", "desk 1"),
        ("booked", "app web"),
    ]
    assert log[1]["detail"] == {"fields": ["passengers"]}
    assert "Private" not in json.dumps(events(desk))


def test_a_cookie_alone_changes_nothing(start):
    desk = start()
    assert "HttpOnly" in desk.send("POST", "/session").headers["set-cookie"]
    assert desk.client.get("/desk").status_code == 200
    assert desk.client.post("/v1/backups").status_code == 401
    assert desk.client.post("/v1/backups", headers={"x-stp-page": "desk"}).status_code == 200


def test_limits_are_answered_with_413_and_429(start, monkeypatch):
    monkeypatch.setattr("stp.service.api.guard.monotonic", lambda: 0)
    desk = start(rate=3)
    desk.book(ride("r", "A", "B", 9, note="x" * 70_000), 413)
    assert desk.send("POST", "/v1/bookings", content=iter([b" " * 40_000] * 2)).status_code == 413
    desk.book([ride(f"r{count}", "A", "B", 9) for count in range(11)], 413)
    assert [desk.send("GET", "/v1/service").status_code for _ in range(4)] == [200, 200, 200, 429]
    assert [desk.client.get("/v1/service").status_code for _ in range(201)][-2:] == [401, 429]
    assert desk.as_role("app").get("/v1/service")["role"] == "app"


@pytest.mark.parametrize(
    "body", [b"", b"{", b"\xff", b"[" * 20_000, b'{"\\ud800": 1}', b'{"origin": "\\ud800", "destination": "A"}']
)
def test_a_body_that_is_no_ride_is_refused(start, body):
    answer = start().send("POST", "/v1/bookings", content=body, headers={"content-type": "application/json"})
    assert answer.status_code in (400, 422)


def test_what_is_erased_is_gone_from_the_file_and_in_time_from_the_backups(start):
    desk = start(keep_days=2)
    private = {"name": "Zzyzx", "phone": "0555987", "note": "Quagga Lane"}
    link = desk.book(ride("old", {"lat": 51.012345, "lon": 10.0}, "B", 9, **private))["link"]
    desk.book(ride("refused", {"lat": 51.012345, "lon": 10.0}, "B", 3, **private))
    desk.book(ride("ahead", "A", "B", 9, day=12, name="Kept"))

    def is_in(*files):
        return any(word.encode() in file.read_bytes() for file in files for word in [*private.values(), "51.012345"])

    desk.go_to(at(1, day=2))
    assert desk.booking("old")["name"] == "Zzyzx"
    assert is_in(desk.file)
    desk.go_to(at(1, day=3))
    shown = desk.booking("old")
    assert (shown["state"], shown["name"], shown["origin"], desk.booking("ahead")["name"]) == (
        "done",
        None,
        None,
        "Kept",
    )
    assert not is_in(*desk.file.parent.glob("service.db"), *desk.file.parent.glob("service.db-*"))
    assert desk.client.get(f"{link}/ride").status_code == 404
    desk.get("/v1/days/2027-03-01/scenario", 410)
    desk.book({"offer": "old"}, 410)
    desk.go_to(at(1, day=10))
    assert not is_in(*desk.file.parent.glob("*.backups/*"))


def test_backups_are_made_daily_and_on_request_and_restore_the_service(start):
    desk = start()
    for day in range(9):
        desk.go_to(at(5, day=day))
    answer = desk.book(ride("r", "A", "B", 9, day=8))
    backup = desk.call("POST", "/v1/backups")["file"]
    assert len(list(desk.file.parent.glob("*.backups/*"))) == 7 + 1
    desk.cancel("r")
    desk.close()
    shutil.copy(backup, desk.file)
    desk.open()
    assert desk.booking("r")["pickup_at"] == answer["pickup_at"]
    with stp.Engine.open(backup) as engine:
        assert engine.decision("r").accepted


def test_a_write_that_fails_is_not_acknowledged_and_sells_no_seat(start, monkeypatch):
    def fail(_):
        raise sqlite3.OperationalError("database or disk is full")

    desk = start()
    with monkeypatch.context() as patched:
        patched.setattr(ServiceFile, "commit", fail)
        desk.book(ride("lost", "A", "B", 9, passengers=2), 503)
        desk.get("/healthz", 503)
    desk.booking("lost", 404)
    assert desk.book(ride("r", "A", "B", 9, passengers=2))["status"] == "accepted"
    assert desk.get("/healthz") == {"status": "ok"}


def test_the_engine_forgets_the_days_that_are_over(start):
    desk, sizes = start(horizon_days=1), []
    for day in range(5):
        desk.go_to(at(5, day=day))
        desk.book(ride(f"r{day}", {"lat": 51.01 + day / 100, "lon": 10.0}, "B", 9, day=day + 1))
        sizes.append(
            desk.writer.submit(lambda context: (context.engine.shift_count, len(context.engine.stops()))).result()
        )
    assert sizes[1:] == [(2, 4)] * 4
