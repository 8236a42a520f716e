"""The demo makes up callers and drivers, so that a service can be watched without real ones."""

import random
import threading
import time
from contextlib import suppress
from functools import partial

from stp.errors import InputError
from stp.service import duties
from stp.service.commands import bookings, reports
from stp.service.commands.reports import DriverReport
from stp.service.store.tokens import Caller
from stp.service.values.events import ReportKind
from stp.service.values.rides import AskedRide, BookingInput, Contact
from stp.service.writer import Writer

SPEED = 10

_CALLER = Caller("app", "demo")
_CALLS_AN_HOUR, _BOOKED_AHEAD = 1.6, 9  # Both count for each vehicle.
_DELAYS_AN_HOUR, _NO_SHOWS = 0.25, 0.04
_STEP_S = 1.5


class Demo(threading.Thread):
    def __init__(self, writer: Writer) -> None:
        super().__init__(daemon=True)
        self._writer, self._random, self._calls = writer, random.Random(0), 0
        scenario = writer.settings.scenario
        self._vehicles = list(dict.fromkeys(vehicle.id for vehicle in scenario.vehicles))
        self._places = scenario.network.places
        self._weights = [scenario.population.get(place, 0) + 1 for place in self._places]

    def run(self) -> None:
        for _ in range(_BOOKED_AHEAD * len(self._vehicles)):
            self._call(10 * 3_600)
        while True:
            time.sleep(_STEP_S)
            self.step(_STEP_S * self._writer.clock.speed / 3_600)

    def step(self, hours: float) -> None:
        for vehicle in self._vehicles:
            if self._random.random() < _CALLS_AN_HOUR * hours:
                self._call(2 * 3_600)
            if self._random.random() < _DELAYS_AN_HOUR * hours:
                self._report(vehicle, DriverReport("delay", seconds=60 * self._random.randint(5, 25)))
            for stop in duties.drivers_list(self._writer.file, vehicle, self._writer.clock.now()):
                self._drive(vehicle, stop)

    def _call(self, ahead_s: int) -> None:
        origin, destination = self._random.choices(self._places, self._weights, k=2)
        opens = 300 * ((self._writer.clock.now() + self._random.randint(600, ahead_s)) // 300)
        passengers = self._random.choice([1, 1, 1, 2, 3])
        if origin == destination:
            return
        direct_s = self._writer.settings.scenario.network.seconds(origin, destination) or 0
        asked = AskedRide(
            origin=origin,
            destination=destination,
            earliest_pickup=opens,
            latest_pickup=opens + 900,
            max_ride_s=2 * direct_s + 300,
            service_s=60,
            passengers=passengers,
        )
        self._calls += 1
        contact = Contact(name=f"Caller {self._calls}", phone=f"0000 {self._calls:04}")
        command = partial(bookings.ask, inputs=[BookingInput(None, asked, contact)], kind="booking", wants_advice=False)
        with suppress(InputError):
            self._writer.submit(command, _CALLER).result()

    def _drive(self, vehicle: str, listed: duties.StopView) -> None:
        stop, booking = listed.stop, listed.booking
        now, step_s = self._writer.clock.now(), _STEP_S * self._writer.clock.speed
        # A stop is reported up to two steps early, since one that is overdue is put off again.
        if booking is not None and booking.state == "booked" and stop.service_end <= now + 2 * step_s:
            kind: ReportKind = "no_show" if self._random.random() < _NO_SHOWS else "boarded"
            kind = kind if stop.kind == "pickup" else "alighted"
            self._report(vehicle, DriverReport(kind, request=booking.id, at=min(stop.service_end, now)))

    def _report(self, vehicle: str, report: DriverReport) -> None:
        command = partial(reports.receive, vehicle=vehicle, report=report)
        with suppress(InputError):
            self._writer.submit(command, Caller("driver", "demo", vehicle)).result()
