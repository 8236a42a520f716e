"""A service is started with these settings, from which it makes its engine's setup and its requests."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Any

from msgspec import structs

from stp.dispatch import strategy_class
from stp.engine.setup import Setup, checked_setup
from stp.errors import InputError, positive, whole
from stp.formats.scenario import with_defaults
from stp.model import Request, Scenario
from stp.model.clock import DAY_S
from stp.model.scenario import driving_of, locate
from stp.model.traffic import Traffic, checked_traffic
from stp.options import SCENARIO_DEFAULTS
from stp.report.leaflet import tile_source
from stp.service.clock import day_of, on_day
from stp.service.phones import dialable
from stp.service.values.rides import AskedRide

_PICKUP_WINDOW_S = _PROMISE_S = 1_800
_UNIX_TIMES_FROM = 10**8  # A scenario's plain seconds beyond this are Unix times.


@dataclass(frozen=True)
class Settings:
    scenario: Scenario
    file: Path
    zone: tzinfo
    written: Mapping[str, Any] = field(default_factory=dict)  # This is scenario.toml, by dotted name.
    strategy: str = "exact"
    deadline_s: float = 3.0
    hold_s: int = 120
    horizon_days: int = 14
    keep_days: int = 30
    rate: int = 500
    backups: Path | None = None
    tiles: str | None = None
    phone: str | None = None  # Riders and drivers can call the desk on this number.

    def __post_init__(self) -> None:
        positive(self.deadline_s, "deadline", 60)
        whole(self.hold_s, "hold_s", 1, 3_600)
        whole(self.horizon_days, "horizon_days", 1, 366)
        whole(self.keep_days, "keep_days", 1, 36_500)
        whole(self.rate, "rate", 1, 10**6)
        tile_source(self.tiles)
        if self.phone is not None and dialable(self.phone) is None:
            raise InputError(f"phone must be a telephone number, not {self.phone!r}", "phone")
        if strategy_class(self.strategy).period_s:
            raise InputError(f"a service answers at once, and {self.strategy} works in batches", "strategy")

    @property
    def backup_folder(self) -> Path:
        return self.backups or self.file.with_name(f"{self.file.name}.backups")

    def engine_setup(self) -> Setup:
        """Returns the engine's setup. It has no vehicles, since their shifts join day by day."""
        scenario = self.scenario
        options: dict[str, Any] = {
            name: scenario.defaults[name] for name in SCENARIO_DEFAULTS if name in scenario.defaults
        }
        options.setdefault("promise_s", _PROMISE_S)
        return checked_setup(
            scenario.network,
            (),
            may_be_empty=True,
            strategy=self.strategy,
            objective=scenario.objective,
            population=scenario.population,
            stop_s=scenario.stop_s,
            traffic=self._traffic(),
            gtfs=scenario.gtfs,
            **options,
        )

    def moment(self, time: int) -> int | None:
        """Returns a scenario's time as Unix seconds, or None if it has no date. A date without a zone is local."""
        clock = self.scenario.clock
        if clock.spelling == "date" and clock.zone is None:
            return on_day(day_of(time, UTC), time % DAY_S, self.zone)
        return time if clock.spelling == "date" or time > _UNIX_TIMES_FROM else None

    def _traffic(self) -> Traffic | None:
        """Returns the scenario's traffic in the service's zone. Traffic without dates comes again daily."""
        if (given := driving_of(self.scenario).traffic) is None:
            return None
        times = {start: None if given.is_daily else self.moment(start) for start in given}
        return checked_traffic({times[start] or start % DAY_S: given[start] for start in given}, self.zone)

    def request(self, engine_id: str, asked: AskedRide, booked_at: int) -> Request:
        """Returns the request for a ride, with the scenario's defaults for the fields that the caller left out."""
        written = {"defaults.pickup_window_s": _PICKUP_WINDOW_S, **self.written}
        if asked.service_s is None:
            asked = structs.replace(asked, service_s=written.get("defaults.service_s", 0))
        request = asked.as_request(engine_id, booked_at)
        locate(self.scenario.network, request)
        return with_defaults(request, self.scenario.network, written, has_discount=asked.detour_discount is not None)
