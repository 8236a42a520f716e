"""Defines where the days of a sweep come from."""

import inspect
import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import cycle, islice
from typing import Any

from stp.errors import InputError, check_callback, one_of, whole
from stp.model import Policy, Scenario, Vehicle
from stp.model.clock import DAY_S
from stp.model.event import REQUEST_EVENTS
from stp.model.scenario import MOST_REQUESTS, booking_time
from stp.model.vehicle import service_start, shifts_by_id
from stp.study.demand import BOOKING_S, DEFAULT_POLICY, REQUESTS, generated_day, oberharz
from stp.study.resampling import Log
from stp.study.reshape import depends_on_seed, reshape
from stp.sweeps.fingerprint import day_digest, digest, scenario_digest
from stp.sweeps.grid import Setting, SweepDay
from stp.travel import Roads

Arguments = Mapping[str, Any]
"""These are the values of the axes on which the days depend, by the axes' names."""


class Demand(ABC):
    """Makes the scenario of each day.

    `region` has the name, the fleet and the settings that the days start from. `horizon_s` is the T of their edod.
    """

    kind: str
    region: Scenario
    horizon_s: int
    requests: int | None = None  # how many to draw for a day

    @abstractmethod
    def scenario(self, day: SweepDay, arguments: Arguments) -> Scenario: ...

    def takes(self, axis: str) -> bool:
        """Tells whether the days depend on an axis of this name."""
        return axis == "requests"

    def prepare(self, all_arguments: Sequence[Arguments]) -> None:
        """Refuses arguments for which there are no days."""
        for arguments in all_arguments:
            if "requests" in arguments:
                whole(arguments["requests"], "requests", 1, MOST_REQUESTS)

    def completed(self, setting: Setting) -> Setting:
        """Fills in the parts that a setting leaves open, wherever a single value stands in for them."""
        sizes = {vehicle.seats for vehicle in self.region.vehicles}
        seats = setting.seats or (sizes.pop() if len(sizes) == 1 else None)
        return setting._replace(vehicles=setting.vehicles or len(shifts_by_id(self.region.vehicles)), seats=seats)

    def period(self, setting: Setting) -> int | None:
        """Returns after how many seeds the very same scenarios come again, or None if they may all differ."""
        return None

    def log_days(self) -> int | None:
        """Returns the number of days in the log, if each seed takes one of them whole."""
        return None

    def identity(self) -> dict[str, Any]:
        """Returns what a sweep's record keeps in order to know these days again."""
        on_roads = {"on roads": True} if isinstance(self.region.network, Roads) else {}
        return {"region": scenario_digest(self.region), "requests": self.requests, **on_roads}


class Generated(Demand):
    """Draws each day's trips by population. Without a region, the days are those of the Oberharz."""

    kind = "generated"

    def __init__(self, region: Scenario | None, requests: int) -> None:
        self._is_oberharz = region is None
        self.region, self.requests = region or oberharz(requests=0), requests
        vehicles = self.region.vehicles
        self.horizon_s = self.region.horizon_s or _horizon(vehicles, service_start(vehicles) - BOOKING_S)

    def scenario(self, day: SweepDay, arguments: Arguments) -> Scenario:
        region = oberharz(seed=day.seed, requests=0) if self._is_oberharz else self.region
        region = _fitted(region, day.setting, self.horizon_s)
        return generated_day(region, day.setting.policy, day.seed, arguments.get("requests", self.requests))

    def completed(self, setting: Setting) -> Setting:
        open_parts = (part for part in ("dod", "adv", "u") if getattr(setting, part) is None)
        return super().completed(setting._replace(**{part: getattr(DEFAULT_POLICY, part) for part in open_parts}))

    def identity(self) -> dict[str, Any]:
        return {"region": "oberharz", "requests": self.requests} if self._is_oberharz else super().identity()


class Own(Demand):
    """Gives every seed all of the scenario's own trips."""

    kind = "own"

    def __init__(self, region: Scenario) -> None:
        self.region = region
        self.horizon_s = region.horizon_s or _horizon(region.vehicles, min(map(booking_time, region.requests)))

    def scenario(self, day: SweepDay, arguments: Arguments) -> Scenario:
        return reshape(_fitted(self.region, day.setting, self.horizon_s), day.setting.policy, day.seed)

    def period(self, setting: Setting) -> int | None:
        opening = service_start(_resized(self.region.vehicles, setting))
        return None if depends_on_seed(self.region.requests, opening, setting.dod) else 1


class Resampled(Demand):
    """Gives each seed a whole day of a log.

    If the log has only one day, or a number of requests is asked for, it draws single bookings instead.
    """

    kind = "resampled"

    def __init__(self, region: Scenario, requests: int | None) -> None:
        self.region, self._log = region, Log(region)
        sizes = self._log.sizes
        self.requests = sizes[0] if requests is None and len(sizes) == 1 else requests
        self.horizon_s = region.horizon_s or max(_horizon(*span) for span in self._log.spans())

    def scenario(self, day: SweepDay, arguments: Arguments) -> Scenario:
        region = _fitted(self._log.region, day.setting, self.horizon_s)
        if self.requests is None:
            drawn = self._log.whole_day(region, day.seed)
        else:
            drawn = self._log.mixed_day(region, day.seed, arguments.get("requests", self.requests))
        return reshape(drawn, day.setting.policy, day.seed)

    def period(self, setting: Setting) -> int | None:
        return self.log_days() if setting.dod in (None, 1) else None

    def log_days(self) -> int | None:
        return len(self._log.sizes) if self.requests is None else None

    def identity(self) -> dict[str, Any]:
        return super().identity() | {"demand": self.kind}


class FromFunction(Demand):
    """Asks the user's function for each day. `region` is the first day that it returned, once `prepare` has run."""

    def __init__(self, function: Callable[..., Scenario]) -> None:
        self.function = function
        self._name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
        self.kind = f"{self._name}()"
        self._first_days: list[str] = []

    def scenario(self, day: SweepDay, arguments: Arguments) -> Scenario:
        made = self._call(day.seed, arguments)
        made = _fitted(made, day.setting, made.horizon_s or self.horizon_s)
        return made if day.setting.policy == Policy() else reshape(made, day.setting.policy, day.seed)

    def takes(self, axis: str) -> bool:
        try:
            inspect.signature(self.function).bind_partial(0, **{axis: None})
        except (TypeError, ValueError):
            return False
        return True

    def prepare(self, all_arguments: Sequence[Arguments]) -> None:
        """Makes the day of seed 0 for all the arguments. That tests the function, and identifies its days."""
        horizons = []
        for position, arguments in enumerate(all_arguments):
            day = self._call(0, arguments)
            first_booking = min(map(booking_time, day.requests), default=service_start(day.vehicles))
            horizons.append(day.horizon_s or _horizon(day.vehicles, first_booking))
            self._first_days.append(scenario_digest(day))
            if position == 0:
                self.region = day
        self.horizon_s = max(horizons)
        if day_digest(self._call(0, all_arguments[0])) != day_digest(self.region):
            logging.getLogger("stp").warning(
                "%s gives two different days for seed 0, so the settings do not meet the same days, and the sweep "
                "cannot resume. Draw all of its random numbers from the seed.",
                self.kind,
            )

    def completed(self, setting: Setting) -> Setting:
        return setting

    def identity(self) -> dict[str, Any]:
        return {"demand": self.kind, "the day of seed 0": digest(sorted(self._first_days))}

    def _call(self, seed: int, arguments: Arguments) -> Scenario:
        def call() -> str:
            return f"{self._name}({', '.join([str(seed), *(f'{name}={arguments[name]!r}' for name in arguments)])})"

        try:
            day = self.function(seed, **arguments)
        except Exception as error:
            raise InputError(f"days: {call()} raised {type(error).__name__}: {error}", "days") from error
        if not isinstance(day, Scenario):
            raise InputError(f"days must return a Scenario, but {call()} returned {type(day).__name__}", "days")
        return day


def make_demand(
    region: Scenario | None, kind: str | None, requests: int | None, days: Callable[..., Scenario] | None
) -> Demand:
    check_callback(days, "days")
    if days is not None:
        if not (region is None and kind is None and requests is None):
            raise InputError("days makes the scenarios, so give no scenario, demand or requests beside it", "days")
        return FromFunction(days)
    if region is not None and not isinstance(region, Scenario):
        raise InputError(f"expected a Scenario, or None for the Oberharz, not {region!r}", "scenario")
    own = 0 if region is None else len(region.requests)
    requests = None if requests is None else whole(requests, "requests", 1, MOST_REQUESTS)
    kind = one_of(kind or ("own" if own and not requests else "generated"), "demand", ["own", "generated", "resampled"])
    if kind == "generated":
        return Generated(region, requests or own or REQUESTS)
    if region is None or not own:
        raise InputError(f"demand {kind!r} needs a scenario with requests", "demand")
    if kind == "resampled":
        return Resampled(region, requests)
    if requests:
        raise InputError("demand 'own' needs a scenario with requests, and no number of requests", "demand")
    return Own(region)


def _horizon(vehicles: Sequence[Vehicle], first_booking: int) -> int:
    """Returns a planning horizon that holds every booking under every policy, which may pre-book a day ahead."""
    begins = min(first_booking, service_start(vehicles) - DAY_S)
    return max(vehicle.shift_end for vehicle in vehicles) - begins


def _fitted(region: Scenario, setting: Setting, horizon_s: int) -> Scenario:
    """Returns the region with a setting's fleet and the sweep's horizon."""
    vehicles = _resized(region.vehicles, setting)
    gone = {vehicle.id for vehicle in region.vehicles} - {vehicle.id for vehicle in vehicles}
    events = [event for event in region.events if event.event in REQUEST_EVENTS or event.id not in gone]
    return replace(region, vehicles=vehicles, events=events, horizon_s=horizon_s)


def _resized(vehicles: Sequence[Vehicle], setting: Setting) -> list[Vehicle]:
    """Returns as many of the vehicles as the setting asks for, with copies from the top if there are too few."""
    if setting.vehicles is None and setting.seats is None:
        return list(vehicles)
    shifts = list(shifts_by_id(vehicles).values())
    return [
        replace(shift, id=shift.id if at < len(shifts) else f"{shift.id} #{at + 1}", seats=setting.seats or shift.seats)
        for at, own in enumerate(islice(cycle(shifts), setting.vehicles or len(shifts)))
        for shift in own
    ]
