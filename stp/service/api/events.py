"""These routes tell what has changed, and who changed it."""

import asyncio
import json
from collections.abc import AsyncIterator
from time import monotonic
from typing import Annotated

from fastapi import APIRouter, Header, Query, Request
from fastapi.responses import StreamingResponse

from stp.service import reading
from stp.service.api import schemas
from stp.service.api.call import ApiCall, ByAnyone, ByDesk
from stp.service.errors import Busy
from stp.service.store import tokens
from stp.service.store.records import EventRecord
from stp.service.store.rows import read

router = APIRouter(tags=["events"])

MOST_STREAMS = 50  # This limit holds for each role and name.

_AT_ONCE = 200
_POLL_S, _SIGN_OF_LIFE_S = 0.1, 15


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


@router.get("/v1/events", response_class=EventStream)
async def follow_events(
    call: ByAnyone,
    request: Request,
    last_event_id: Annotated[int | None, Header(ge=0, le=2**53)] = None,
    after: Annotated[int | None, Query(ge=0, le=2**53, description="This stands in for Last-Event-ID.")] = None,
    follow: Annotated[bool, Query(description="If false, the stream ends when it has caught up.")] = True,
) -> EventStream:
    """Streams server-sent events from now on, or from after an id.

    A driver gets those of the vehicle, and an app those of its own bookings.
    """
    if request.app.state.streams[call.caller] >= MOST_STREAMS:
        raise Busy(f"at most {MOST_STREAMS} streams can be open with one token")
    latest = call.writer.latest_event
    seen = next(key for key in (last_event_id, after, latest) if key is not None)
    return EventStream(_stream(call, request, min(seen, latest), follow), headers={"x-accel-buffering": "no"})


async def _stream(call: ApiCall, request: Request, seen: int, follow: bool) -> AsyncIterator[str]:
    state = request.app.state
    state.streams[call.caller] += 1
    try:
        yield "retry: 2000\n\n"
        spoke_at = monotonic()
        while not state.is_stopping() and (follow or seen < call.writer.latest_event):
            if seen >= call.writer.latest_event and monotonic() - spoke_at < _SIGN_OF_LIFE_S:
                await asyncio.sleep(_POLL_S)
                continue
            with call.file.reading() as db:
                if tokens.holder(db, request.state.token) is None:
                    return
            latest = call.writer.latest_event
            events = read(call.file, EventRecord, "key > ? ORDER BY key LIMIT ?", seen, _AT_ONCE)
            seen, spoke_at = (events[-1].key or 0) if events else latest, monotonic()
            yield "".join(_message(call, one) for one in events if reading.visible(one, call.caller)) or ":\n\n"
            await asyncio.sleep(0 if len(events) == _AT_ONCE else _POLL_S)
    finally:
        state.streams[call.caller] -= 1


def _message(call: ApiCall, event: EventRecord) -> str:
    return f"id: {event.key}\ndata: {json.dumps(call.present.event(event).model_dump())}\n\n"


@router.get("/v1/log")
def show_log(
    call: ByDesk,
    booking: Annotated[str | None, Query(max_length=100)] = None,
    before: Annotated[int, Query(ge=0, le=2**53, description="Only events before this id are listed.")] = 2**53,
) -> list[schemas.Event]:
    """Lists who changed what: up to 200 events, the latest first, without those that only bring new estimates."""
    about = "?3 IS NULL" if booking is None else "booking = ?3"
    query = f"key < ?1 AND {about} AND +kind NOT IN ('route', 'estimate', 'moved_away') ORDER BY key DESC LIMIT ?2"
    return [call.present.event(event) for event in read(call.file, EventRecord, query, before, _AT_ONCE, booking)]
