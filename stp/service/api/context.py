"""What every route works with: the service, who is calling, and the way between JSON and the engine's values."""

import asyncio
from collections.abc import Awaitable, Callable
from datetime import datetime, tzinfo
from functools import lru_cache
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request
from pydantic import BaseModel

from stp.errors import InputError
from stp.model.request import TIME_FIELDS
from stp.service.api.schemas import OnEarth, OnPlane
from stp.service.commands.office import Office
from stp.service.errors import Forbidden
from stp.service.store.records import Facts
from stp.service.store.tokens import Caller
from stp.service.writer import Writer
from stp.travel import atlas_of

T = TypeVar("T")

_TIMES = frozenset(
    {
        *TIME_FIELDS,
        "promised_from",
        "promised_until",
        "service_start",
        "service_end",
        "shift_start",
        "shift_end",
        "at",
        "now",
    }
    | {
        f"{event}_at"
        for event in ("decided", "pickup", "dropoff", "expires", "wanted", "departed", "reported", "begins", "ends")
    }
)
_PLACES = frozenset({"origin", "destination", "place", "start", "end"})
_NESTED = frozenset({dict, list, tuple})


class Call:
    def __init__(self, writer: Writer, caller: Caller) -> None:
        self.writer, self.caller, self.settings, self.file = writer, caller, writer.settings, writer.file
        self.atlas = atlas_of(self.settings.scenario.network)

    @property
    def now(self) -> int:
        return self.writer.clock.now()

    async def change(self, work: Callable[[Office], T]) -> T:
        return await asyncio.wrap_future(self.writer.submit(work, self.caller))

    def given(self, model: BaseModel) -> Facts:
        """The fields that were sent, with places as the engine takes them."""
        return {name: self._value(getattr(model, name), name) for name in sorted(model.model_fields_set)}

    def _value(self, value: Any, field: str) -> Any:
        if isinstance(value, OnEarth | OnPlane):
            if self.atlas.coordinates is not None and isinstance(value, OnEarth) != self.atlas.is_geographic:
                axes = "lat and lon" if self.atlas.is_geographic else "x_km and y_km"
                raise InputError(f"{field}: this service takes coordinates as {axes}", field)
            return tuple(value.model_dump().values())
        return value

    def shown(self, value: Any, name: str = "") -> Any:
        """With local times and named coordinates."""
        if name in _TIMES:
            return _local_time(value, self.settings.zone)
        if isinstance(value, dict):
            return {
                key: self.shown(one, key) if type(one) in _NESTED or (key in _TIMES and one is not None) else one
                for key, one in value.items()
            }
        if type(value) not in _NESTED:
            return value
        if name in _PLACES:
            return dict(zip(("lat", "lon") if self.atlas.is_geographic else ("x_km", "y_km"), value, strict=True))
        return [self.shown(one) for one in value]


@lru_cache(4_096)  # the desk asks for the same day again and again
def _local_time(seconds: int, zone: tzinfo) -> str:
    return datetime.fromtimestamp(seconds, zone).isoformat()


def _by(*roles: str) -> Callable[[Request], Awaitable[Call]]:
    async def call(request: Request) -> Call:
        caller: Caller = request.state.caller
        if caller.role not in roles:
            raise Forbidden(f"this needs the role {' or '.join(roles)}")
        return Call(request.app.state.writer, caller)

    return call


ByDesk = Annotated[Call, Depends(_by("desk"))]
ByBooker = Annotated[Call, Depends(_by("desk", "app"))]
ByCrew = Annotated[Call, Depends(_by("desk", "driver"))]
ByDriver = Annotated[Call, Depends(_by("driver"))]
ByAnyone = Annotated[Call, Depends(_by("desk", "app", "driver"))]
ByRider = Annotated[Call, Depends(_by("rider"))]
