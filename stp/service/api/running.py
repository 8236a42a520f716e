"""The routes for whoever looks after the service."""

import asyncio
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest

from stp.service.api import schemas
from stp.service.api.context import ByAnyone, ByDesk

router = APIRouter(tags=["service"])


@router.get(
    "/healthz",
    response_model=schemas.Health,
    responses={503: {"model": schemas.Health}},
    openapi_extra={"security": []},
)
async def health(request: Request, response: Response) -> Any:
    """It is failing while the file cannot be written."""
    if request.app.state.writer.is_failing:
        response.status_code = 503
    return {"status": "failing" if response.status_code == 503 else "ok"}


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(_: ByDesk, request: Request) -> bytes:
    """In the text format of Prometheus."""
    return generate_latest(request.app.state.metrics.registry)


@router.get("/v1/service", response_model=schemas.About)
async def about(call: ByAnyone) -> Any:
    settings, caller = call.settings, call.caller
    facts = {"name": settings.scenario.name, "zone": str(settings.zone), "horizon_days": settings.horizon_days}
    facts |= {"role": caller.role, "vehicle": caller.vehicle, "now": call.now}
    return call.shown(facts) | {"places": settings.scenario.network.places}


@router.post("/v1/backups", response_model=schemas.Backup)
async def back_up(call: ByDesk) -> Any:
    """Writes a checked copy of the file on the server."""
    path = await asyncio.wrap_future(call.writer.back_up("asked"))
    await call.change(lambda office: office.tell("backed_up"))
    return {"file": str(path)}
