"""Over days of random calls, the stops that callers read must follow the engine, and each day must pass the audit."""

import random
from collections import Counter
from dataclasses import astuple
from datetime import datetime, timedelta

import pytest

import stp
from stp.service.store.records import ShiftRecord
from stp.service.store.rows import read
from tests.service.harness import BERLIN, MONDAY, at, ride

FLEET = "van,A,A,3,6:00,20:00\ncar,D,,2,8:00,13:00\ncar,D,B,2,14:00,23:00\nowl,B,B,2,21:00,5:00\n"
AREA = {
    "settings": "stop_s = 30\n",
    "breaks": "vehicle,earliest,latest,duration_s,anywhere\nvan,12:00,13:00,1200,yes\n",
}


class RandomCaller:
    def __init__(self, desk, seed):
        self.desk, self.random, self.ids = desk, random.Random(seed), ["none"]

    def time(self, most_hours):
        return datetime.fromtimestamp(self.desk.wall + self.random.uniform(0, 3_600 * most_hours), BERLIN).isoformat()

    def place(self):
        return self.random.choice([*"ABCD", {"lat": round(self.random.uniform(51, 51.1), 4), "lon": 10.01}])

    def ride(self):
        self.ids.append(f"r{len(self.ids)}")
        time = {
            self.random.choice(["earliest_pickup"] * 3 + ["latest_dropoff"]): self.time(
                self.random.choice([0.3, 3, 30])
            )
        }
        party = {"passengers": self.random.randint(1, 2), "max_ride_s": 2_700}
        return {"id": self.ids[-1], "origin": self.place(), "destination": self.place(), **time, **party}

    def call(self):
        name, vehicle = self.random.choice(self.ids[-12:]), self.random.choice(["van", "car", "owl"])
        reports, listed = f"/v1/vehicles/{vehicle}/reports", self.desk.get(f"/v1/vehicles/{vehicle}/stops")
        shift = f"/v1/vehicles/{vehicle}/shifts/{self.desk.shifts(vehicle)[0]['shift']}"
        stop = {
            "kind": self.random.choice(["arrived", "boarded", "no_show"]),
            "request": listed and listed[0]["request"],
        }
        weighted = [
            (10, "POST", "/v1/bookings", self.ride),
            (2, "POST", "/v1/bookings", lambda: [self.ride(), self.ride()]),
            (2, "POST", "/v1/offers", self.ride),
            (1, "POST", "/v1/waiting-list", self.ride),
            (2, "POST", "/v1/bookings", lambda: {"offer": self.ids[-1]}),
            (2, "DELETE", f"/v1/bookings/{name}", dict),
            (2, "PATCH", f"/v1/bookings/{name}", lambda: {"destination": self.place()}),
            (1, "PATCH", f"/v1/bookings/{name}", lambda: {"assigned_to": vehicle}),
            (3, "POST", reports, lambda: stop),
            (0.5, "POST", reports, lambda: {"kind": "delay", "seconds": self.random.randint(-120, 900)}),
            (0.1, "POST", reports, lambda: {"kind": "breakdown"}),
            (0.5, "PATCH", shift, lambda: {"shift_end": self.time(8)}),
            (0.1, "DELETE", shift, dict),
        ]
        [(_, method, path, body)] = self.random.choices(weighted, [one[0] for one in weighted])
        assert self.desk.send(method, path, body()).status_code < 500


def check_estimates(desk):
    stops = desk.writer.submit(lambda context: context.engine.stops()).result()
    planned = {stop.request.partition("#")[0]: stop for stop in stops if stop.kind == "dropoff"}
    for booking in desk.get("/v1/bookings"):
        if (
            booking["state"] in ("held", "booked")
            and datetime.fromisoformat(booking["dropoff_at"]).timestamp() > desk.wall
        ):
            stop = planned[booking["id"]]
            assert (booking["vehicle"], booking["dropoff_at"]) == (
                stop.vehicle,
                datetime.fromtimestamp(stop.service_start, BERLIN).isoformat(),
            )


def check_copied_stops(desk):
    stops = desk.writer.submit(lambda context: context.engine.stops()).result()
    shifts = read(desk.writer.file, ShiftRecord, "number NOT NULL")
    copied = Counter((shift.vehicle, *visit) for shift in shifts for visit in shift.visits)
    assert copied == Counter(astuple(stop)[:-1] for stop in stops)


def live(desk, seed, folder):
    caller = RandomCaller(desk, seed)
    for step in range(240):
        desk.go_to(caller.time(caller.random.choice([0.02, 0.2, 1.5])))
        caller.call()
        if step % 20 == 0:
            desk.writer.do_chores()
            check_estimates(desk)
            check_copied_stops(desk)
        if step % 80 == 40:
            desk.restart()
    served = 0
    for day in range(3):
        scenario, violations = desk.exported((MONDAY + timedelta(day)).date(), folder / str(day))
        assert [one for one in violations if not one.message.endswith(" s early")] == []  # Drivers report any time.
        served += stp.simulate(scenario, "cheapest").summary["accepted"]
    assert served > 20


@pytest.mark.parametrize("seed", range(3))
def test_random_days(start, tmp_path, seed, monkeypatch):
    monkeypatch.setattr("stp.service.api.advising._WITHIN_S", 300)
    live(start(FLEET, area=AREA, horizon_days=2, strategy="cheapest" if seed else "exact"), seed, tmp_path)


def test_a_day_with_slack_passes_the_audit(start, tmp_path):
    desk = start(area={"settings": "noise = 0.2\non_time = 0.9\n"})
    assert desk.book(ride("r", "C", "D", 9, width=20))["status"] == "accepted"
    assert desk.exported(MONDAY.date(), tmp_path / "day")[1] == []


def test_a_day_names_the_breakdown_of_the_night_before(start, tmp_path):
    desk = start("owl,A,,2,21:00,6:00\nvan,A,,2,6:00,20:00\n")
    desk.book(ride("stranded", "A", "B", 1, day=1))
    desk.book(ride("late", "A", "B", 5, day=1))
    desk.go_to(at(23))
    replan = desk.report("owl", "breakdown")
    assert (replan["stranded"], list(replan["late"])) == (["stranded"], ["late"])
    scenario, violations = desk.exported(MONDAY.date() + timedelta(1), tmp_path / "day")
    assert violations == []
    assert [(event.event, event.id) for event in scenario.events] == [("breakdown", "owl (2027-03-01)")]


def test_a_rider_rescued_by_the_next_days_shift_is_in_both_days(start, tmp_path):
    desk = start("owl,A,,2,21:00,6:00\nvan,A,,2,6:00,20:00\n")
    desk.book(ride("r", "A", "D", 5, day=1))
    desk.go_to(at(5, 15, day=1))
    assert desk.report("owl", "breakdown")["moved"] == ["r"]
    days = [desk.exported(MONDAY.date() + timedelta(day), tmp_path / str(day)) for day in (0, 1)]
    assert [violations for _, violations in days] == [[], []]
    assert [scenario.requests[0].origin == "A" for scenario, _ in days] == [True, False]


def test_a_shift_that_is_ended_keeps_the_break_that_it_has_had(start, tmp_path):
    desk = start(area=AREA)
    desk.book(ride("r", "A", "B", 11))
    desk.go_to(at(12, 10))
    desk.call("DELETE", f"/v1/vehicles/van/shifts/{desk.shifts('van')[0]['shift']}")
    scenario, violations = desk.exported(MONDAY.date(), tmp_path / "day")
    assert (len(scenario.vehicles[0].breaks), violations) == (1, [])


def report_anything(desk, seed, steps):
    """Any report may come at any time among the other calls. None fails, and the bookings agree with the engine."""
    caller, rng = RandomCaller(desk, seed), random.Random(seed)
    kinds = ["arrived", "boarded", "alighted"] * 3 + ["no_show", "delay", "delay", "position", "breakdown"]
    for _ in range(steps):
        desk.go_to(caller.time(rng.choice([0.02, 0.2, 0.5])))
        caller.call()
        path = f"/v1/vehicles/{rng.choice(['van', 'car', 'owl'])}"
        duty, kind = desk.get(f"{path}/duty"), rng.choice(kinds)
        names = [stop["request"] for stop in duty["stops"][:3]] + [change["request"] for change in duty["changes"][:2]]
        report = {"kind": kind, "at": caller.time(-rng.choice([0, 0, 0.1, 1])), "place": caller.place()}
        if kind == "delay":
            report |= {"seconds": rng.randint(-120, 900), "is_total": rng.random() < 0.5}
        elif kind not in ("position", "breakdown"):
            report["request"] = rng.choice(names or ["none"])
        if duty["last_report"] and rng.random() < (0.6 if duty["breakdown"] else 0.15):
            answer = desk.send("DELETE", f"{path}/reports/{duty['last_report']['id']}")
        else:
            answer = desk.send("POST", f"{path}/reports", report)
        assert answer.status_code < 500, report
        check_estimates(desk)
        check_copied_stops(desk)
        check_nobody_is_fetched_in_vain(desk)


def check_nobody_is_fetched_in_vain(desk):
    stops = desk.writer.submit(lambda context: context.engine.stops()).result()
    to_come = {stop.request for stop in stops if stop.kind == "pickup" and stop.service_start > desk.wall}
    for booking in desk.get("/v1/bookings"):
        assert booking["id"] not in to_come or booking["state"] in ("held", "booked"), booking


def test_any_reports_leave_the_bookings_in_line_with_the_engine(start):
    report_anything(start(FLEET, at(7), AREA, horizon_days=2, strategy="cheapest"), 0, 40)
