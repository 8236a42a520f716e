"""These routes serve whoever looks after the service."""

import asyncio

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest

from stp.service.api import schemas
from stp.service.api.call import ByAnyone, ByDesk
from stp.service.phones import dialable

router = APIRouter(tags=["service"])


@router.get("/healthz", responses={503: {"model": schemas.Health}}, openapi_extra={"security": []})
async def health(request: Request, response: Response) -> schemas.Health:
    """Says whether the service is well. It is failing while its file cannot be written."""
    if request.app.state.writer.is_failing:
        response.status_code = 503
        return schemas.Health(status="failing")
    return schemas.Health(status="ok")


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(_: ByDesk, request: Request) -> bytes:
    """Returns the service's metrics in the text format of Prometheus."""
    return generate_latest(request.app.state.metrics.registry)


@router.get("/v1/service")
async def about(call: ByAnyone) -> schemas.About:
    settings, caller = call.settings, call.caller
    return schemas.About(
        name=settings.scenario.name,
        zone=str(settings.zone),
        now=call.present.time(call.now),
        horizon_days=settings.horizon_days,
        role=caller.role,
        vehicle=caller.vehicle,
        places=list(settings.scenario.network.places),
        phone=settings.phone,
        dial=dialable(settings.phone),
    )


@router.post("/v1/backups")
async def back_up(call: ByDesk) -> schemas.Backup:
    """Writes a checked copy of the file on the server."""
    path = await asyncio.wrap_future(call.writer.back_up("asked"))
    await call.change(lambda context: context.log_event("backed_up"))
    return schemas.Backup(file=str(path))
