"""Simulated drivers, riders and a desk live through a morning by the API alone, and nobody keeps to the plan.

The simulation knows what really happens. It notes a fault wherever the service says otherwise, although it was told.
"""

import heapq
import random
from collections import Counter
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime

from tests.service.harness import BERLIN, MONDAY, Service, at, ride, write_area

LATITUDES = {"A": 51.0, "B": 51.0449, "C": 51.0898, "D": 51.1347}
SEATS = 3
_SECONDS_PER_DEGREE = 600 / 0.045
_SERVICE_S, _LOOKS_EVERY_S = 60, 900


def seconds(time):
    return int(datetime.fromisoformat(time).timestamp())


def spelled(moment):
    return datetime.fromtimestamp(moment, BERLIN).isoformat()


def latitude(place):
    return LATITUDES[place] if isinstance(place, str) else place["lat"]


@dataclass
class Rider:
    """A rider is `waiting`, `absent`, `on_board`, at the `roadside` or `delivered`."""

    id: str
    destination: str
    passengers: int
    ready_at: int
    state: str
    is_cancelled: bool = False
    reported_in: str | None = None  # The service has been told that the rider is in this vehicle.


@dataclass
class Driver:
    """A driver follows the list as the phone last showed it, and keeps reports until there is a signal."""

    day: "Day"
    vehicle: str
    latitude: float
    offline: range
    breaks_down_at: float
    listed: list = field(default_factory=list)
    outbox: list = field(default_factory=list)
    forgotten: list = field(default_factory=list)
    riders: list = field(default_factory=list)
    done: set = field(default_factory=set)

    def __post_init__(self):
        self.calls, self.random = self.day.desk.as_role("driver", self.vehicle), self.day.random

    def work(self):
        """Yields each time until which the driver is busy."""
        self.tap("position", place={"lat": self.latitude, "lon": 10.0})
        leaves_late_by = self.random.randint(-600, 900)
        while self.day.now < self.day.ends_at:
            self.look()
            stop = self.next_stop()
            leaves_at = self.day.now + _LOOKS_EVERY_S if stop is None else seconds(stop["departed_at"]) + leaves_late_by
            if leaves_at > self.day.now and not self.riders:
                if stop is None and self.day.is_over():
                    return
                yield min(leaves_at, self.day.now + _LOOKS_EVERY_S)
            elif (yield from self.drive_to(latitude(stop["place"]))):
                yield from self.pick_up(stop) if stop["kind"] == "pickup" else self.set_down(stop)
            else:
                yield from self.break_down()
                return

    def look(self):
        if self.day.now not in self.offline:
            self.send()
            self.listed = [stop for stop in self.calls.get(f"/v1/vehicles/{self.vehicle}/stops") if stop["request"]]
            self.day.check_list(self)

    def next_stop(self):
        """Takes the list's next stop that can be made, or else takes home a rider whom the list has left out."""
        aboard, free = {rider.id for rider in self.riders}, SEATS - sum(rider.passengers for rider in self.riders)
        for stop in self.listed:
            is_possible = stop["request"] in aboard if stop["kind"] == "dropoff" else stop["passengers"] <= free
            if is_possible and _key(stop) not in self.done:
                return stop
        for rider in self.riders:
            leaves = spelled(self.day.now)
            return {"kind": "dropoff", "request": rider.id, "place": rider.destination, "departed_at": leaves}
        return None

    def drive_to(self, target):
        """Returns whether the vehicle has got there."""
        takes_s = int(abs(target - self.latitude) * _SECONDS_PER_DEGREE * self.random.uniform(0.7, 1.5))
        if self.day.now + takes_s > self.breaks_down_at:
            self.latitude = (self.latitude + target) / 2
            yield self.day.now + takes_s // 2
            return False
        if takes_s and self.random.random() < 0.15:
            yield self.day.now + takes_s // 2
            self.tap("delay", seconds=self.random.choice([300, 600]), is_total=self.random.random() < 0.7)
        yield self.day.now + takes_s
        self.latitude = target
        return True

    def pick_up(self, stop):
        rider = self.day.riders[stop["request"]]
        if self.random.random() < 0.5:
            self.tap("arrived", rider.id)
        yield max(self.day.now, rider.ready_at) + _SERVICE_S
        self.done.add(_key(stop))
        if rider.state != ("roadside" if stop["roadside"] else "waiting"):
            yield self.day.now + 180
            self.tap("no_show", rider.id)
            return
        if self.random.random() < 0.05:
            self.undo(self.tap("no_show", rider.id))
        rider.state = "on_board"
        self.riders.append(rider)
        self.tap("boarded", rider.id, may_forget=True)

    def set_down(self, stop):
        rider = self.day.riders[stop["request"]]
        yield self.day.now + _SERVICE_S
        rider.state = "delivered"
        self.riders.remove(rider)
        self.tap("alighted", rider.id, may_forget=True)

    def break_down(self):
        self.day.counts["breakdowns"] += 1
        for rider in self.riders:
            rider.state, rider.reported_in = "roadside", None
        self.riders = []
        self.tap("breakdown", place={"lat": self.latitude, "lon": 10.0} if self.random.random() < 0.5 else None)
        self.remember()
        yield max(self.day.now, self.offline.stop if self.day.now in self.offline else 0)
        self.send()

    def tap(self, kind, request=None, may_forget=False, **more):
        self.day.counts["taps"] += 1
        report = {"id": str(self.day.counts["taps"]), "kind": kind, "request": request, "at": spelled(self.day.now)}
        if may_forget and self.random.random() < 0.1:
            self.day.counts["taps forgotten"] += 1
            self.forgotten.append(report)
        else:
            self.outbox += [report | more] * self.random.choice([1] * 9 + [2])
            self.send()
        return report

    def undo(self, report):
        self.day.counts["taps undone"] += 1
        self.outbox.append({"kind": "undo", "id": report["id"]})

    def remember(self, request=None):
        """Makes up for the forgotten taps, or for those of one ride."""
        late = [report for report in self.forgotten if request in (None, report["request"])]
        self.forgotten = [report for report in self.forgotten if report not in late]
        self.outbox += late

    def send(self):
        path = f"/v1/vehicles/{self.vehicle}/reports"
        while self.outbox and self.day.now not in self.offline:
            report = self.outbox.pop(0)
            is_undo = report["kind"] == "undo"
            answer = self.calls.send(*(("DELETE", f"{path}/{report['id']}") if is_undo else ("POST", path, report)))
            self.day.counts["reports sent late"] += not is_undo and seconds(report["at"]) < self.day.now
            code = answer.json().get("code")
            if code == "not_boarded" and self._has_yet_to_send_pickup(report["request"]):
                self.remember(report["request"])
                self.outbox.append(report)
            elif answer.status_code != 200 and code != "picked_up":
                self.day.fault(f"{self.vehicle}'s {report} is refused: {answer.text}")
            elif report["kind"] == "boarded" and (rider := self.day.riders[report["request"]]) in self.riders:
                rider.reported_in = self.vehicle

    def _has_yet_to_send_pickup(self, request):
        return any((one["kind"], one.get("request")) == ("boarded", request) for one in self.forgotten + self.outbox)


def _key(stop):
    return stop["kind"], stop["request"], str(stop["place"])


class Day:
    """Two or three vehicles serve six calls from eight o'clock on. Some have a break, or a place to end at."""

    def __init__(self, seed, folder):
        self.random, self.counts, self.faults = random.Random(seed), Counter(), []
        homes = dict(zip(("van", "car", "bus"), self.random.choices("ABCD", k=self.random.randint(2, 3)), strict=False))
        fleet = "".join(
            f"{vehicle},{home},{self.random.choice(['', home])},{SEATS},7:00,18:00\n" for vehicle, home in homes.items()
        )
        rules = {"settings": self.random.choice(["", "stop_s = 30\n"])}
        if self.random.random() < 0.3:
            rules["breaks"] = "vehicle,earliest,latest,duration_s,anywhere\nvan,8:30,9:30,900,yes\n"
        self.now, self.ends_at, self.riders = seconds(at(7, 30)), seconds(at(17)), {}
        self.desk = Service(write_area(folder / "area", fleet, **rules), at(7, 30), horizon_days=1, strategy="cheapest")
        self.drivers = [self._driver(vehicle, home) for vehicle, home in homes.items()]

    def _driver(self, vehicle, home):
        loses_signal_at = seconds(at(7, 40)) + self.random.randint(0, 4_800)
        offline = range(loses_signal_at, loses_signal_at + self.random.choice([0, 600, 2_400]))
        breaks_down_at = seconds(at(8)) + self.random.randint(0, 4_800) if self.random.random() < 0.2 else float("inf")
        return Driver(self, vehicle, LATITUDES[home], offline, breaks_down_at)

    def play(self):
        with closing(self.desk):
            actors = [self._callers(), self._desk(), *(driver.work() for driver in self.drivers)]
            agenda = [(self.now, number) for number in range(len(actors))]
            while agenda and not self.faults:
                self.now, number = heapq.heappop(agenda)
                self.desk.go_to(spelled(self.now))
                if (wakes_at := next(actors[number], None)) is not None:
                    heapq.heappush(agenda, (wakes_at, number))
            if not self.faults:
                self._check_outcome()
        return self

    def fault(self, words):
        self.faults.append(f"at {spelled(self.now)[11:19]}, {words}")

    def is_over(self):
        is_unsent = any(driver.outbox or driver.forgotten for driver in self.drivers)
        is_served = all(
            rider.state in ("delivered", "absent") or (rider.is_cancelled and rider.state == "waiting")
            for rider in self.riders.values()
        )
        return self.now > seconds(at(9)) and is_served and not is_unsent

    def _callers(self):
        for number in range(6):
            if number >= 3:
                yield self.now + self.random.randint(600, 1_800)
            self._book(f"r{number}")
            if self.riders and self.random.random() < 0.15:
                self._cancel(self.random.choice(list(self.riders.values())))

    def _book(self, name):
        origin, destination = self.random.sample("ABCD", 2)
        minute = max((self.now - seconds(at(8))) // 60, 0) + self.random.randint(0, 30)
        passengers = self.random.choice([1, 1, 2, 3])
        answer = self.desk.book(ride(name, origin, destination, 8, minute, width=20, passengers=passengers))
        if answer["status"] == "accepted":
            state = "absent" if self.random.random() < 0.12 else "waiting"
            ready_at = seconds(answer["promised_from"]) - self.random.choice([0, 0, 600])
            self.riders[name] = Rider(name, destination, passengers, ready_at, state)
            driver = next(one for one in self.drivers if one.vehicle == answer["vehicle"])
            self._check_seats(driver, self.desk.get(f"/v1/vehicles/{driver.vehicle}/stops"))

    def _cancel(self, rider):
        """A relative cancels. Half of such riders know nothing of it, and board a vehicle that comes."""
        if rider.state == "waiting" and not rider.is_cancelled:
            rider.is_cancelled, rider.state = True, self.random.choice(["waiting", "absent"])
            if self.desk.send("DELETE", f"/v1/bookings/{rider.id}").status_code != 200:
                self.fault(f"{rider.id} is waiting, and cannot be cancelled")

    def _desk(self):
        """Watches the day, and has a driver who is asked about a stop make up for the forgotten taps."""
        while self.now < self.ends_at and not self.is_over():
            yield self.now + 1_200
            for booking in self._bookings():
                if booking["state"] == "done" and self.riders[booking["id"]].state != "delivered":
                    self.fault(f"{booking['id']} is done, but its rider is {self.riders[booking['id']].state}")
                for driver in self.drivers if booking["to_call"] == "unreported" else ():
                    self.counts["questions to the desk"] += driver.vehicle == booking["vehicle"]
                    driver.remember(booking["id"])
            for driver in self.drivers if self.now > seconds(at(10)) else ():
                driver.remember()  # Some were moved away, and so are asked of another driver.

    def _bookings(self):
        return [one for one in self.desk.get("/v1/bookings") if one["id"] in self.riders]

    def check_list(self, driver):
        for stop in driver.listed:
            rider = self.riders[stop["request"]]
            if stop["kind"] == "pickup" and rider.reported_in is not None:
                self.fault(f"{driver.vehicle} is sent for {rider.id}, who has boarded {rider.reported_in}")
        for rider in driver.riders:
            if rider.reported_in and ("dropoff", rider.id) not in [_key(stop)[:2] for stop in driver.listed]:
                self.fault(f"{rider.id} is on board of {driver.vehicle}, and has no drop-off")
        self._check_seats(driver, driver.listed)

    def _check_seats(self, driver, stops):
        aboard = {rider.id: rider.passengers for rider in driver.riders if rider.reported_in}
        for stop in stops:
            if stop["kind"] == "pickup":
                aboard[stop["request"]] = stop["passengers"]
            else:
                aboard.pop(stop["request"], None)
            if sum(aboard.values()) > SEATS:
                self.fault(f"{stop['request']} is booked onto a seat of {driver.vehicle} that is taken")

    def _check_outcome(self):
        stops = [stop for shift in self.desk.get(f"/v1/days/{MONDAY.date()}")["shifts"] for stop in shift["stops"]]
        called_on = {request for driver in self.drivers for _, request, _ in driver.done}
        dropoffs = Counter(stop["request"] for stop in stops if stop["kind"] == "dropoff")
        for booking in self._bookings():
            rider, state = self.riders[booking["id"]], booking["state"]
            self.counts[f"rides that end as {state}"] += 1
            is_true = {
                "done": rider.state == "delivered" and dropoffs[rider.id] == 1,
                "cancelled": rider.is_cancelled and rider.state in ("waiting", "absent"),
                "no_show": rider.state == "absent",
                "stranded": rider.state in ("waiting", "absent", "roadside") and booking["to_call"] == "stranded",
                "booked": rider.state == "absent" and rider.id not in called_on,  # The day has ended before its turn.
            }.get(state)
            if not is_true or (state == "stranded" and (rider.state == "roadside") != bool(booking["roadside"])):
                self.fault(f"{rider.id} ends as {state}, but its rider is {rider.state}")


def steady_errors(offset_s, seed, folder):
    """Has a driver begin so many seconds behind the plan, and then drive without a pause at the planned speed.

    Returns how wrong each estimate was after each report, and whether a rider boarded before the promised window
    between that report and the estimated stop.
    """
    rng, estimates, happened, early = random.Random(seed), [], {}, []
    with closing(Service(write_area(folder / "area", "van,A,,8,9:00,18:00\n"), horizon_days=1)) as desk:
        driver, here, now = desk.as_role("driver", "van"), "A", seconds(at(9)) + offset_s
        for number in range(4):
            desk.book(ride(f"r{number}", *rng.sample("ABCD", 2), 8, width=240, max_ride_s=7_200))
        stops = driver.get("/v1/vehicles/van/stops")
        while stops:
            stop = stops[0]
            now += desk.writer.settings.scenario.network.seconds(here, stop["place"])
            here, happened[_key(stop)] = stop["place"], now
            early += [now] if stop["kind"] == "pickup" and now < seconds(stop["promised_from"]) else []
            now += _SERVICE_S
            desk.go_to(spelled(now))
            driver.report("van", "boarded" if stop["kind"] == "pickup" else "alighted", stop["request"])
            stops = driver.get("/v1/vehicles/van/stops")
            estimates += [(now, _key(one), seconds(one["service_start"])) for one in stops]
    return [
        (estimate - happened[key], any(told_at <= time <= happened[key] for time in early))
        for told_at, key, estimate in estimates
    ]
