"""The routes for drivers, shifts and whole days."""

from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Response
from pydantic import BeforeValidator, Field

from stp.formats.times import WEEKDAYS
from stp.model import Break, Vehicle
from stp.service import reading, views
from stp.service.api import schemas
from stp.service.api.context import ByCrew, ByDesk, Call
from stp.service.commands import reports, shifts
from stp.service.exporting import day_archive
from stp.service.store.records import Facts, Shift
from stp.travel import Place

router = APIRouter(tags=["vehicles"])

Key = Annotated[int, Path(ge=1, le=2**53)]
Following = Annotated[bool, Query(description="Also the later shifts that repeat it.")]
Day = Annotated[date, Field(ge=date(2000, 1, 1), le=date(2099, 12, 31)), BeforeValidator(date.fromisoformat)]


@router.get("/v1/vehicles/{id}/stops", response_model=list[schemas.DriversStop])
def list_stops(call: ByCrew, id: str) -> Any:
    """The stops that are still to be made, in their order."""
    with call.file.reading() as db:
        reading.check_vehicle(db, id, call.caller)
    stops = views.drivers_list(call.file, id, call.now)
    return call.shown([stop | {"point": _point(call, stop["place"])} for stop in stops])


def _point(call: Call, place: Place) -> Facts | None:
    point = call.atlas.degrees_of(place)
    return None if point is None else {"lat": point[0], "lon": point[1]}


@router.post("/v1/vehicles/{id}/reports", response_model=schemas.Replan)
async def report(call: ByCrew, id: str, body: schemas.Report) -> Any:
    """`arrived` for a rider who is on board is the same as `alighted`. A breakdown lasts for the rest of the day."""
    told = reports.Report(**call.given(body))
    return await call.change(lambda office: reports.report(office, id, told))


@router.get("/v1/vehicles", response_model=list[schemas.Vehicle])
def list_vehicles(call: ByDesk) -> Any:
    """With their shifts up to the booking horizon."""
    return call.shown(views.fleet_view(call.file, call.now))


def _shown(call: Call, changed: list[Shift]) -> Any:
    return call.shown(list(map(views.shift_view, changed)))


@router.post("/v1/vehicles", response_model=list[schemas.Shift])
async def add_shift(call: ByDesk, body: schemas.NewShift) -> Any:
    """Gives a vehicle a shift. A new id is a new vehicle."""
    facts: Facts = call.given(body) | {"breaks": [Break(**call.given(pause)) for pause in body.breaks]}
    weekdays = sorted({WEEKDAYS.index(day) for day in facts.pop("weekdays", ())})
    shift = Vehicle(**facts)
    return _shown(call, await call.change(lambda office: shifts.add(office, shift, weekdays)))


@router.patch("/v1/vehicles/{id}/shifts/{shift}", response_model=list[schemas.Shift])
async def change_shift(call: ByDesk, id: str, shift: Key, body: schemas.Hours, following: Following = False) -> Any:
    """Rides that no longer fit move to other vehicles. If one cannot, nothing changes."""
    hours = body.shift_start, body.shift_end
    return _shown(call, await call.change(lambda office: shifts.change(office, id, shift, *hours, following)))


@router.delete("/v1/vehicles/{id}/shifts/{shift}", response_model=list[schemas.Shift])
async def remove_shift(call: ByDesk, id: str, shift: Key, following: Following = False) -> Any:
    """Likewise. A shift that is under way ends once the riders on board have arrived."""
    return _shown(call, await call.change(lambda office: shifts.remove(office, id, shift, following)))


@router.get("/v1/days/{day}", response_model=schemas.Day)
def show_day(call: ByDesk, day: Day) -> Any:
    """Its shifts with their stops, its bookings, and those of other days whose riders are to be called."""
    return call.shown(views.day_view(call.file, day, call.settings.zone, call.now))


@router.get("/v1/days/{day}/scenario", response_class=Response, responses={200: {"content": {"application/zip": {}}}})
def export_day(call: ByDesk, day: Day) -> Response:
    """A scenario folder as a zip archive. Its folder `run` has the decisions and stops, for `stp audit`."""
    headers = {"content-disposition": f'attachment; filename="{day}.zip"'}
    return Response(day_archive(call.file, call.settings, day), headers=headers, media_type="application/zip")
