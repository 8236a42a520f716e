"""A refusal comes with the nearest times that would work. They are found on a copy, so no other call waits."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from time import monotonic

from msgspec import structs

from stp.engine import advice
from stp.model import Request
from stp.service.api.call import ApiCall
from stp.service.commands import bookings
from stp.service.commands.bookings import Answers
from stp.service.commands.context import CommandContext
from stp.service.errors import Busy
from stp.service.values.answers import BookingAnswer, OtherTimes, TimeWindows

_WITHIN_S, _STEP_S = 7_200, 300
_ADVICE_S = 1.2
_MOST_AT_ONCE = 4


class Adviser:
    """The adviser adds other times to refusals, as far as the load on the service allows."""

    def __init__(self) -> None:
        self._under_way = self._advising = 0

    async def answers(
        self,
        call: ApiCall,
        command: Callable[[CommandContext, bool], Answers],
        expects_advice: bool,
        keeps_advice: bool,
    ) -> list[BookingAnswer]:
        """Runs a command that decides rides, and tells it whether advice is wanted.

        Unless the caller `expects_advice`, there is advice only while no other ride is being decided. With
        `keeps_advice`, it is stored with the answer.
        """

        def decide(context: CommandContext) -> Answers:
            return command(context, self._advising < _MOST_AT_ONCE if expects_advice else self._under_way == 1)

        self._under_way += 1
        try:
            each, refused = await call.change(decide)
            if refused is not None:
                advised = structs.replace(each[refused.position], alternatives=await self._other_times(refused.inquiry))
                each[refused.position] = advised
                if keeps_advice:
                    with suppress(Busy):
                        await call.change(partial(bookings.keep_advice, answer=advised))
            return each
        finally:
            self._under_way -= 1

    async def _other_times(self, inquiry: advice.Inquiry) -> OtherTimes:
        self._advising += 1
        try:
            found = await asyncio.to_thread(advice.alternatives, inquiry, _WITHIN_S, _STEP_S, monotonic() + _ADVICE_S)
        finally:
            self._advising -= 1
        return OtherTimes(_windows(found.earlier), _windows(found.later))


def _windows(request: Request | None) -> TimeWindows | None:
    return None if request is None else TimeWindows.of(request)
