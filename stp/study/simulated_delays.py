"""Simulates the delays that travel noise causes, and reports each to the engine when it shows.

A vehicle that is early says so on arriving. One that is late says so when it should have arrived, and then knows only
how far it still has to go. It says so again if that, too, takes longer than planned.
"""

import math

import numpy as np

from stp.engine.simulation import SimulatedEngine
from stp.fleet import NONE
from stp.model.travel_noise import TravelNoise, real_seconds
from stp.travel import NEVER


class SimulatedDelays:
    def __init__(
        self, engine: SimulatedEngine, travel_noise: TravelNoise, shifts: int, deadline_s: float | None
    ) -> None:
        self._engine, self._travel_noise, self._deadline_s = engine, travel_noise, deadline_s
        self._legs = np.full((3, shifts), NEVER)  # that each shift is on: its departure, place and request
        self._factors = np.ones(shifts)
        self._arrivals = np.full(shifts, NEVER)  # the real ones; NEVER once the engine knows

    def next_time(self) -> float:
        """Returns when a vehicle next has left or has something to report, or infinity if none will."""
        reports, departures = self._look()
        time = min(reports.min(initial=NEVER), departures.min(initial=NEVER) + 1)
        return math.inf if time >= NEVER else int(time)

    def happen(self, now: int) -> None:
        self._engine.advance(now, deadline_s=self._deadline_s)
        while len(due := np.flatnonzero(self._look()[0] <= now)):
            self._report(int(due[0]), now)

    def add_delay(self, vehicle_id: str, seconds: int, now: int) -> None:
        """Adds a delay from outside to the leg that the vehicle is on, on top of that leg's travel noise."""
        for shift in self._engine.shifts_of(vehicle_id):
            if (arrives := self._arrivals[shift]) < NEVER:
                self._arrivals[shift] = arrives + seconds if arrives + seconds > now else NEVER

    def _report(self, shift: int, now: int) -> None:
        arrives, planned = int(self._arrivals[shift]), int(self._engine.legs().service_start[shift])
        expected = now + math.ceil((arrives - now) / max(self._factors[shift], 1))
        if arrives <= now:
            self._arrivals[shift] = NEVER
        if expected != planned:
            self._engine.delay(self._engine.vehicle_id(shift), expected - planned, now, deadline_s=self._deadline_s)
        if self._engine.legs().service_start[shift] <= now:  # it is there, or has broken down on the way
            self._arrivals[shift] = NEVER

    def _look(self) -> tuple[np.ndarray, np.ndarray]:
        """Draws the travel noise of new legs.

        It returns when each shift reports on its leg, and when it leaves for the next.
        """
        legs, now = self._engine.legs(), self._engine.now or 0
        present = np.array([legs.departed_at, legs.place, legs.request])
        known, arrivals = self._legs[:, : present.shape[1]], self._arrivals[: present.shape[1]]
        for shift in np.flatnonzero((present != known).any(axis=0)).tolist():
            departed, place, request = present[:, shift].tolist()
            is_cut_short = departed == known[0, shift] and request == NONE  # by a diversion, or it lost its rider
            if not is_cut_short:
                origin, destination, request_id = self._engine.names_of(int(legs.origin[shift]), place, request)
                self._factors[shift] = self._travel_noise.factor(origin, destination, request_id or departed)
            if not is_cut_short or arrivals[shift] < NEVER:
                takes_s = real_seconds(int(legs.takes_s[shift]), self._factors[shift])
                arrivals[shift] = max(departed + takes_s, now) if takes_s else NEVER
        known[:] = present
        reports = np.where(arrivals < NEVER, np.maximum(np.minimum(arrivals, legs.service_start), now), NEVER)
        return reports, legs.next_departure
