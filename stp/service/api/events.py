"""The routes that tell what has changed, and who changed it."""

import asyncio
import json
from collections.abc import AsyncIterator
from time import monotonic
from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Request
from fastapi.responses import StreamingResponse

from stp.service import reading, views
from stp.service.api import schemas
from stp.service.api.context import ByAnyone, ByDesk, Call
from stp.service.errors import Busy
from stp.service.store import tokens
from stp.service.store.records import Event, read

router = APIRouter(tags=["events"])

MOST_STREAMS = 50  # for each role and name

_AT_ONCE = 200
_POLL_S, _SIGN_OF_LIFE_S = 0.1, 15


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


@router.get("/v1/events", response_class=EventStream)
async def follow_events(
    call: ByAnyone,
    request: Request,
    last_event_id: Annotated[int | None, Header(ge=0, le=2**53)] = None,
    after: Annotated[int | None, Query(ge=0, le=2**53, description="Stands in for Last-Event-ID.")] = None,
    follow: Annotated[bool, Query(description="If not, it ends when it has caught up.")] = True,
) -> EventStream:
    """Server-sent events from now on, or from after an id. A driver gets the vehicle's, and an app its bookings'."""
    if request.app.state.streams[call.caller] >= MOST_STREAMS:
        raise Busy(f"at most {MOST_STREAMS} streams can be open with one token")
    latest = call.writer.latest_event
    seen = next(key for key in (last_event_id, after, latest) if key is not None)
    return EventStream(_stream(call, request, min(seen, latest), follow), headers={"x-accel-buffering": "no"})


async def _stream(call: Call, request: Request, seen: int, follow: bool) -> AsyncIterator[str]:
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
            events = read(call.file, Event, "key > ? ORDER BY key LIMIT ?", seen, _AT_ONCE)
            seen, spoke_at = (events[-1].key or 0) if events else latest, monotonic()
            yield "".join(_message(call, one) for one in events if reading.visible(one, call.caller)) or ":\n\n"
            await asyncio.sleep(0 if len(events) == _AT_ONCE else _POLL_S)
    finally:
        state.streams[call.caller] -= 1


def _message(call: Call, event: Event) -> str:
    return f"id: {event.key}\ndata: {json.dumps(call.shown(views.event_view(event)))}\n\n"


@router.get("/v1/log", response_model=list[schemas.Event])
def show_log(
    call: ByDesk,
    booking: Annotated[str | None, Query(max_length=100)] = None,
    before: Annotated[int, Query(ge=0, le=2**53, description="An event's id, for older ones.")] = 2**53,
) -> Any:
    """Who changed what: up to 200 events, the latest first, without those that only bring new estimates."""
    about = "?3 IS NULL" if booking is None else "booking = ?3"
    query = f"key < ?1 AND {about} AND +kind NOT IN ('route', 'estimate') ORDER BY key DESC LIMIT ?2"
    return call.shown(list(map(views.event_view, read(call.file, Event, query, before, _AT_ONCE, booking))))
