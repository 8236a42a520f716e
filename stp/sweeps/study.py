"""Holds what all days of a sweep share, and runs one of them. This is all that a worker is sent."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice
from pathlib import Path
from typing import Any

from stp.errors import InputError, one_of, whole
from stp.formats.scenario_writer import scenario_files
from stp.model import Scenario, Vehicle
from stp.model.event import REQUEST_EVENTS
from stp.model.traffic import checked_traffic
from stp.model.vehicle import shifts_by_id
from stp.study.demand import DEFAULT_POLICY, REQUESTS, generated_day, oberharz
from stp.study.reshape import reshape
from stp.study.simulation import simulate
from stp.study.statistics import Summary
from stp.sweeps.grid import Setting, SweepDay
from stp.travel import Roads


@dataclass(frozen=True)
class Study:
    region: Scenario | None  # None is the Oberharz
    requests: int | None  # how many to generate; None reshapes the region's own
    options: dict[str, Any]

    @property
    def name(self) -> str:
        return "Oberharz" if self.region is None else self.region.name

    def completed(self, setting: Setting) -> Setting:
        """Fills in the parts that a setting leaves open, wherever a single value stands in for them."""
        if self.requests is not None:
            open_parts = (part for part in ("dod", "adv", "u") if getattr(setting, part) is None)
            setting = setting._replace(**{part: getattr(DEFAULT_POLICY, part) for part in open_parts})
        fleet = (self.region or oberharz(requests=0)).vehicles
        sizes = {vehicle.seats for vehicle in fleet}
        seats = setting.seats or (sizes.pop() if len(sizes) == 1 else None)
        return setting._replace(vehicles=setting.vehicles or len(shifts_by_id(fleet)), seats=seats)

    def scenario(self, day: SweepDay) -> Scenario:
        setting, seed = day
        region = self.region or oberharz(seed=seed, requests=0)
        vehicles = _resized(region.vehicles, setting.vehicles, setting.seats)
        gone = {vehicle.id for vehicle in region.vehicles} - {vehicle.id for vehicle in vehicles}
        events = [event for event in region.events if event.event in REQUEST_EVENTS or event.id not in gone]
        region = replace(region, vehicles=vehicles, events=events)
        if self.requests is None:
            return reshape(region, setting.policy, seed)
        return generated_day(region, setting.policy, seed, self.requests)

    def run(self, day: SweepDay) -> Summary:
        return simulate(
            self.scenario(day), day.setting.strategy, seed=day.seed, **day.setting.later_axes(), **self.options
        ).summary

    def dry_run(self, settings: Sequence[Setting]) -> None:
        """Runs each strategy on no requests. That shows bad options, and compiles the kernel before any worker."""
        empty = replace(self.scenario(SweepDay(settings[0], 0)), requests=[], events=[])
        for setting in {(one.strategy, bool(one.noise), bool(one.on_time)): one for one in settings}.values():
            simulate(empty, setting.strategy, **setting.later_axes(), **self.options)

    def identity(self) -> dict[str, Any]:
        region = "oberharz" if self.region is None else _digest(self.region)
        past = {"past days": list(map(_digest, self.options["history"]))} if self.options.get("history") else {}
        on_roads = {"on roads": True} if self.region is not None and isinstance(self.region.network, Roads) else {}
        options = self.options | (
            {"traffic": repr(checked_traffic(self.options["traffic"]))} if self.options.get("traffic") else {}
        )
        return {"region": region, "requests": self.requests, **options, **past, **on_roads}


def _digest(scenario: Scenario) -> str:
    files = scenario_files(replace(scenario, name="region"), Path())
    for name in ("links.csv", "traffic.csv"):  # format 1 of sweep.db knew neither
        if files[name] is None:
            del files[name]
    if isinstance(scenario.network, Roads):  # the files only name the extract
        with open(scenario.network.extract, "rb") as extract:
            files["roads"] = hashlib.file_digest(extract, "sha256").hexdigest()
    return hashlib.sha256(repr(files).encode()).hexdigest()[:16]


def make_study(region: Scenario | None, demand: str | None, requests: int | None, options: dict[str, Any]) -> Study:
    if region is not None and not isinstance(region, Scenario):
        raise InputError(f"expected a Scenario, or None for the Oberharz, not {region!r}", "scenario")
    own = 0 if region is None else len(region.requests)
    demand = one_of(demand or ("own" if own and requests is None else "generated"), "demand", ["own", "generated"])
    if demand == "generated":
        return Study(region, whole((own or REQUESTS) if requests is None else requests, "requests", 1), options)
    if not own or requests is not None:
        raise InputError("demand 'own' needs a scenario with requests, and no number of requests", "demand")
    return Study(region, None, options)


def _resized(vehicles: Sequence[Vehicle], count: int | None, seats: int | None) -> list[Vehicle]:
    """Returns the first `count` vehicles, with copies from the top of the list if there are too few."""
    shifts = list(shifts_by_id(vehicles).values())
    return [
        replace(shift, id=shift.id if at < len(shifts) else f"{shift.id} #{at + 1}", seats=seats or shift.seats)
        for at, own in enumerate(islice(cycle(shifts), count or len(shifts)))
        for shift in own
    ]
