"""The nearest times that go with a no. They are worked out on a copy, so no other call waits for them."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from time import monotonic

from stp.engine import advice
from stp.model import Request
from stp.model.request import TIME_FIELDS
from stp.service.api.context import Call
from stp.service.commands import bookings
from stp.service.commands.bookings import Answers
from stp.service.commands.office import Office
from stp.service.errors import Busy
from stp.service.store.records import Facts

_WITHIN_S, _STEP_S = 7_200, 300
_ADVICE_S = 1.2
_MOST_AT_ONCE = 4


class Adviser:
    def __init__(self) -> None:
        self._under_way = self._advising = 0

    async def answers(
        self, call: Call, work: Callable[[Office, bool], Answers], is_asked: bool, keeps: bool
    ) -> list[Facts]:
        """Unless it `is_asked`, a no gets advice only while no other ride is being decided."""

        def decide(office: Office) -> Answers:
            return work(office, self._advising < _MOST_AT_ONCE if is_asked else self._under_way == 1)

        self._under_way += 1
        try:
            each, refused = await call.change(decide)
            if refused is not None:
                position, inquiry = refused
                each[position] = each[position] | {"alternatives": await self._alternatives(inquiry)}
                if keeps:
                    with suppress(Busy):
                        await call.change(partial(bookings.keep_advice, answer=each[position]))
            return each
        finally:
            self._under_way -= 1

    async def _alternatives(self, inquiry: advice.Inquiry) -> Facts:
        self._advising += 1
        try:
            found = await asyncio.to_thread(advice.alternatives, inquiry, _WITHIN_S, _STEP_S, monotonic() + _ADVICE_S)
        finally:
            self._advising -= 1
        return {"earlier": _windows(found.earlier), "later": _windows(found.later)}


def _windows(request: Request | None) -> Facts | None:
    return None if request is None else {name: getattr(request, name) for name in TIME_FIELDS[1:]}
