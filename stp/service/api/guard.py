"""Every call first passes the guard, which checks its token, its size, and how many calls came before it."""

import asyncio
import json
import logging
import sqlite3
from collections import OrderedDict
from collections.abc import Hashable
from datetime import UTC, datetime
from time import monotonic

from starlette.requests import HTTPConnection
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from stp.service.api import pages
from stp.service.api.metrics import Metrics
from stp.service.store import tokens
from stp.service.store.records import BookingRecord
from stp.service.store.tokens import RIDER, Caller
from stp.service.writer import Writer

OPEN_PATHS = ("/healthz", "/openapi.json")
MOST_BYTES = 65_536

_BODY_S = 10
_HEADERS = [(b"cache-control", b"no-store"), (b"x-content-type-options", b"nosniff")]

log = logging.getLogger("stp")


def problem(status: int, detail: str, field: str | None = None, code: str | None = None) -> Response:
    headers = {401: {"www-authenticate": "Bearer"}, 413: {"connection": "close"}, 429: {"retry-after": "1"}}
    body = {"detail": detail, "field": field} | ({} if code is None else {"code": code})
    return Response(json.dumps(body), status, headers.get(status), "application/json")


class RateLimit:
    """A rate limit allows each key a burst, and then so many calls a second. It remembers only the latest keys."""

    _MOST_KEYS = 10_000

    def __init__(self, per_second: float, burst: float) -> None:
        self._per_second, self._burst = per_second, burst
        self._credits: OrderedDict[Hashable, tuple[float, float]] = OrderedDict()

    def allows(self, key: Hashable) -> bool:
        now = monotonic()
        credit, then = self._credits.pop(key, (self._burst, now))
        credit = min(credit + self._per_second * (now - then), self._burst)
        self._credits[key] = (credit - 1 if credit >= 1 else credit, now)
        if len(self._credits) > self._MOST_KEYS:
            self._credits.popitem(last=False)
        return credit >= 1


def token_of(call: HTTPConnection) -> str:
    """Returns a call's bearer token, or else the token in its cookie.

    A cookie counts for opening its page, and otherwise only with a header that no other site can send.
    """
    scheme, _, token = call.headers.get("authorization", "").partition(" ")
    if scheme:
        return token.strip() if scheme.lower() == "bearer" else ""
    page = call.headers.get("x-stp-page") or pages.PATHS.get(call.scope["path"])
    return call.cookies.get(f"stp_{page}", "")


class Guard:
    def __init__(self, app: ASGIApp, writer: Writer, metrics: Metrics) -> None:
        self._app, self._writer, self._metrics = app, writer, metrics
        rate = writer.settings.rate
        self._tokens, self._links, self._strangers = RateLimit(rate, 2 * rate), RateLimit(5, 30), RateLimit(10, 200)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began, has_answered = monotonic(), False

        async def answer(message: Message) -> None:
            nonlocal has_answered
            if message["type"] == "http.response.start":
                has_answered, now = True, datetime.fromtimestamp(self._writer.clock.now(), UTC).isoformat()
                message["headers"] = [*message["headers"], *_HEADERS, (b"x-stp-now", now.encode())]
                self._metrics.count(scope, message["status"], monotonic() - began)
            await send(message)

        call = HTTPConnection(scope)
        try:
            body = self._refusal(call) or await _whole_body(call, receive)
            if isinstance(body, Response):
                return await body(scope, receive, answer)
            await self._app(scope, _replaying(body, receive), answer)
        except Exception as error:
            is_storage = isinstance(error, sqlite3.OperationalError | OSError)
            log.error("A call failed: %s", error, exc_info=not is_storage)
            if not has_answered:
                failure = (503, "it could not be stored") if is_storage else (500, "the service has a fault")
                await problem(failure[0], f"{failure[1]}; see the server's log")(scope, receive, answer)

    def _refusal(self, call: HTTPConnection) -> Response | None:
        path = call.scope["path"]
        if path in OPEN_PATHS:
            return None
        is_link = path.startswith("/r/")
        secret = path.split("/")[2] if is_link else token_of(call)
        if (caller := self._caller(secret, is_link)) is None:
            if not self._strangers.allows(call.client and call.client.host):
                return problem(429, "too many calls without a valid token or link")
            if path in pages.PATHS or (is_link and "text/html" in call.headers.get("accept", "")):
                return pages.entrance(call, is_link)
            return (
                problem(404, "this link is not valid, or no longer")
                if is_link
                else problem(401, "this needs a valid token")
            )
        if not (self._links if is_link else self._tokens).allows(secret):
            return problem(429, "too many calls; try again in a second")
        call.state.caller, call.state.token = caller, secret
        return None

    def _caller(self, secret: str, is_link: bool) -> Caller | None:
        with self._writer.file.reading() as db:
            if is_link:
                return RIDER if BookingRecord.fetched(db, "link = ?", secret) else None
            return tokens.holder(db, secret)


async def _whole_body(call: HTTPConnection, receive: Receive) -> bytes | Response:
    too_large = f"a body may have at most {MOST_BYTES:,} bytes"
    if int(call.headers.get("content-length", 0)) > MOST_BYTES:
        return problem(413, too_large)
    body = b""
    try:
        async with asyncio.timeout(_BODY_S):
            while (message := await receive())["type"] == "http.request":
                body += message.get("body", b"")
                if len(body) > MOST_BYTES:
                    return problem(413, too_large)
                if not message.get("more_body"):
                    return body
    except TimeoutError:
        pass
    return problem(408, "the body did not arrive")


def _replaying(body: bytes, receive: Receive) -> Receive:
    waiting: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return waiting.pop() if waiting else await receive()

    return replay
