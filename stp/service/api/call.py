"""Each route takes an `ApiCall`, under an annotation that names the roles that may call it."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Annotated, TypeVar

from fastapi import Depends, Request

from stp.service.api.presenting import Presenter
from stp.service.commands.context import CommandContext
from stp.service.errors import Forbidden
from stp.service.store.tokens import Caller
from stp.service.writer import Writer
from stp.travel import atlas_of

T = TypeVar("T")


class ApiCall:
    """An API call knows who is calling, and gives its route the means to read, change and show the service."""

    def __init__(self, writer: Writer, caller: Caller) -> None:
        self.writer, self.caller, self.settings, self.file = writer, caller, writer.settings, writer.file
        self.atlas = atlas_of(self.settings.scenario.network)
        self.present = Presenter(self.settings.zone, self.atlas, self.settings.phone)

    @property
    def now(self) -> int:
        return self.writer.clock.now()

    async def change(self, command: Callable[[CommandContext], T]) -> T:
        """Has the writer run a command for this caller, and returns its result once that is on disk."""
        return await asyncio.wrap_future(self.writer.submit(command, self.caller))


def _by(*roles: str) -> Callable[[Request], Awaitable[ApiCall]]:
    async def call(request: Request) -> ApiCall:
        caller: Caller = request.state.caller
        if caller.role not in roles:
            raise Forbidden(f"this needs the role {' or '.join(roles)}")
        return ApiCall(request.app.state.writer, caller)

    return call


ByDesk = Annotated[ApiCall, Depends(_by("desk"))]
ByBooker = Annotated[ApiCall, Depends(_by("desk", "app"))]
ByCrew = Annotated[ApiCall, Depends(_by("desk", "driver"))]
ByDriver = Annotated[ApiCall, Depends(_by("driver"))]
ByAnyone = Annotated[ApiCall, Depends(_by("desk", "app", "driver"))]
ByRider = Annotated[ApiCall, Depends(_by("rider"))]
