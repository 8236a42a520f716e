"""The routes are put together here, and each refusal is turned into an HTTP answer."""

from collections import Counter
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.openapi.utils import get_openapi
from starlette.routing import Match

from stp.errors import InputError
from stp.service.api import bookings, events, pages, running, schemas, vehicles
from stp.service.api.advising import Adviser
from stp.service.api.guard import Guard, problem
from stp.service.api.metrics import Metrics
from stp.service.errors import Busy, Forbidden, Gone, Refusal, StateConflict, TooLarge, Unknown
from stp.service.writer import Writer

_STATUSES = {Forbidden: 403, Unknown: 404, StateConflict: 409, Gone: 410, TooLarge: 413, Busy: 429}
_PROBLEMS = {
    400: "The body cannot be read",
    401: "No valid token",
    403: "Not for this role",
    404: "There is no such thing",
    409: "It does not fit what has happened",
    410: "Expired or erased",
    413: "Too large",
    422: "A field is wrong",
    429: "Too many calls",
    503: "It could not be stored",
}


def create_app(writer: Writer, is_stopping: Callable[[], bool] = bool) -> FastAPI:
    app = FastAPI(
        docs_url=None, redoc_url=None, redirect_slashes=False, generate_unique_id_function=lambda route: route.name
    )
    state = app.state
    state.writer, state.metrics, state.adviser = writer, Metrics(writer), Adviser()
    state.streams, state.is_stopping = Counter(), is_stopping
    for module in (bookings, vehicles, events, running, pages):
        app.include_router(module.router)
    app.add_exception_handler(InputError, _refused)
    app.add_exception_handler(RequestValidationError, _malformed)
    app.add_exception_handler(405, _wrong_method)
    app.add_middleware(Guard, writer=writer, metrics=state.metrics)
    app.openapi = cache(lambda: _schema(app))  # type: ignore[method-assign]
    return app


async def _refused(_: Request, error: Exception) -> Response:
    assert isinstance(error, InputError)
    code = error.code if isinstance(error, Refusal) else None
    return problem(_STATUSES.get(type(error), 422), str(error), error.field, code)


async def _wrong_method(request: Request, _: Exception) -> Response:
    """Answers 405 with all the methods that the path takes, where Starlette would name those of one route only."""

    def is_allowed(method: str) -> bool:
        return any(route.matches({**request.scope, "method": method})[0] == Match.FULL for route in request.app.routes)

    allowed = ", ".join(filter(is_allowed, ("GET", "POST", "PATCH", "DELETE")))
    answer = problem(405, f"this path takes {allowed}")
    answer.headers["allow"] = allowed
    return answer


async def _malformed(_: Request, error: Exception) -> Response:
    """Refuses a malformed call by its first wrong field, without repeating what was sent."""
    assert isinstance(error, RequestValidationError)
    first = error.errors()[0]
    if first["type"] == "json_invalid":
        return problem(400, "the body is not valid JSON")
    path = [part for part in first["loc"][1:] if not str(part).startswith("[")]
    field = next((part for part in path if isinstance(part, str)), None)
    cause = first["msg"].removeprefix("Value error, ")
    if field in ("origin", "destination", "start", "end", "place") and first["type"] != "missing":
        cause = "a place is a name, or an object with lat and lon (on a plane, x_km and y_km)"
    ride = f"ride {path[0] + 1}, " if path and isinstance(path[0], int) else ""
    return problem(422, f"{ride}{field or 'the body'}: {cause}", field)


def _schema(app: FastAPI) -> dict[str, Any]:
    schema = get_openapi(title="stp", version=version("stp"), summary="A shared-taxi service", routes=app.routes)
    components = schema["components"]
    components["schemas"] = {name: one for name, one in components["schemas"].items() if "ValidationError" not in name}
    components["schemas"]["Problem"] = schemas.Problem.model_json_schema()
    components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    content = {"application/json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
    problems = {str(status): {"description": words, "content": content} for status, words in _PROBLEMS.items()}
    for path, operations in schema["paths"].items():
        for operation in operations.values() if path != "/healthz" else ():
            operation["responses"] |= problems
            operation.setdefault("security", [{"token": []}])
    return schema
