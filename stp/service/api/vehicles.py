"""These routes serve drivers, edit shifts, and show and export whole days."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Path, Query, Response
from pydantic import BeforeValidator, Field

from stp.service import duties, reading, views
from stp.service.api import parsing, schemas
from stp.service.api.call import ByCrew, ByDesk
from stp.service.commands import reports, shifts
from stp.service.exporting import day_archive

router = APIRouter(tags=["vehicles"])

ShiftKey = Annotated[int, Path(ge=1, le=2**53)]
Following = Annotated[bool, Query(description="If set, the later shifts that repeat this one are changed too.")]
IsoDate = Annotated[date, Field(ge=date(2000, 1, 1), le=date(2099, 12, 31)), BeforeValidator(date.fromisoformat)]


@router.get("/v1/vehicles/{id}/stops")
def list_stops(call: ByCrew, id: str) -> list[schemas.DriversStop]:
    """Lists the stops that the vehicle has still to make, in their order."""
    with call.file.reading() as db:
        reading.check_vehicle(db, id, call.caller)
    return [call.present.drivers_stop(stop) for stop in duties.drivers_list(call.file, id, call.now)]


@router.get("/v1/vehicles/{id}/duty")
def show_duty(call: ByCrew, id: str) -> schemas.Duty:
    """Shows all that a driver needs: the stops, the delay in force, the last report, any breakdown, and the changes."""
    with call.file.reading() as db:
        reading.check_vehicle(db, id, call.caller)
    return call.present.duty(duties.duty_view(call.file, id, call.now))


@router.post("/v1/vehicles/{id}/reports")
async def report(call: ByCrew, id: str, body: schemas.Report) -> schemas.Replan:
    """`arrived` for a rider who is on board is the same as `alighted`. A breakdown lasts for the rest of the day."""
    sent = parsing.report(body, call.atlas)
    answer = await call.change(lambda context: reports.receive(context, id, sent))
    return schemas.Replan(id=answer.id, late=answer.late, moved=answer.moved, stranded=answer.stranded)


@router.delete("/v1/vehicles/{id}/reports/{report_id}")
async def undo_report(call: ByCrew, id: str, report_id: schemas.Id) -> schemas.Replan:
    """Takes back the vehicle's last report. If a report with this id has not come yet, it will count for nothing."""
    answer = await call.change(lambda context: reports.undo(context, id, report_id))
    return schemas.Replan(id=answer.id, late=answer.late, moved=answer.moved, stranded=answer.stranded)


@router.get("/v1/vehicles")
def list_vehicles(call: ByDesk) -> list[schemas.Vehicle]:
    """Lists the vehicles with their shifts up to the booking horizon."""
    return [call.present.vehicle(vehicle) for vehicle in views.fleet_view(call.file, call.now)]


@router.post("/v1/vehicles")
async def add_shift(call: ByDesk, body: schemas.NewShift) -> list[schemas.Shift]:
    """Gives a vehicle a shift. A new id is a new vehicle."""
    shift = parsing.shift(body, call.atlas)
    weekdays = sorted({schemas.WEEKDAYS.index(day) for day in body.weekdays})
    added = await call.change(lambda context: shifts.add(context, shift, weekdays))
    return [call.present.shift(one) for one in added]


@router.patch("/v1/vehicles/{id}/shifts/{shift}")
async def change_shift(
    call: ByDesk, id: str, shift: ShiftKey, body: schemas.Hours, following: Following = False
) -> list[schemas.Shift]:
    """Changes a shift's hours. Rides that no longer fit move to other vehicles. If one cannot, nothing changes."""
    hours = body.shift_start, body.shift_end
    changed = await call.change(lambda context: shifts.change(context, id, shift, *hours, following))
    return [call.present.shift(one) for one in changed]


@router.delete("/v1/vehicles/{id}/shifts/{shift}")
async def remove_shift(call: ByDesk, id: str, shift: ShiftKey, following: Following = False) -> list[schemas.Shift]:
    """Removes a shift, whose rides move to other vehicles. If one cannot, nothing changes.

    A shift that is under way ends once the riders on board have arrived.
    """
    removed = await call.change(lambda context: shifts.remove(context, id, shift, following))
    return [call.present.shift(one) for one in removed]


@router.get("/v1/days/{day}")
def show_day(call: ByDesk, day: IsoDate) -> schemas.Day:
    """Shows a day's shifts with their stops, its bookings, and other days' bookings whose riders are to be called."""
    return call.present.day(views.day_view(call.file, day, call.settings.zone, call.now))


@router.get("/v1/days/{day}/scenario", response_class=Response, responses={200: {"content": {"application/zip": {}}}})
def export_day(call: ByDesk, day: IsoDate) -> Response:
    """Exports a day as a zipped scenario folder. Its folder `run` has the decisions and stops, for `stp audit`."""
    headers = {"content-disposition": f'attachment; filename="{day}.zip"'}
    return Response(day_archive(call.file, call.settings, day), headers=headers, media_type="application/zip")
