"""The body of a call becomes the service's typed values here. Its times are seconds already."""

from stp.errors import InputError
from stp.model import Break, Vehicle
from stp.service.api import schemas
from stp.service.commands.reports import DriverReport
from stp.service.values.rides import AskedRide, BookingChange, BookingInput, Contact
from stp.travel import Atlas, Place


def booking_input(body: schemas.Ride, atlas: Atlas) -> BookingInput:
    return BookingInput(body.id, _asked_ride(body, atlas), contact(body))


def booking_change(body: schemas.Change, atlas: Atlas) -> BookingChange:
    sent = body.model_fields_set
    return BookingChange(
        asked=_asked_ride(body, atlas),
        asked_fields=tuple(sorted(sent.intersection(AskedRide.__struct_fields__))),
        contact=contact(body),
        contact_fields=tuple(name for name in Contact.__struct_fields__ if name in sent),
    )


def contact(body: schemas.ContactFields) -> Contact:
    return Contact(body.name, body.phone, body.note)


def _asked_ride(body: schemas.Ride | schemas.Change, atlas: Atlas) -> AskedRide:
    unconverted = body.model_fields_set.intersection(AskedRide.__struct_fields__) - {"origin", "destination", "needs"}
    return AskedRide(
        destination=None if body.destination is None else _place(body.destination, "destination", atlas),
        origin=None if body.origin is None else _place(body.origin, "origin", atlas),
        needs=None if body.needs is None else tuple(body.needs),
        **{name: getattr(body, name) for name in unconverted},
    )


def report(body: schemas.Report, atlas: Atlas) -> DriverReport:
    place = None if body.place is None else _place(body.place, "place", atlas)
    return DriverReport(body.kind, body.id, body.request, body.seconds, body.at, body.is_total, place)


def shift(body: schemas.NewShift, atlas: Atlas) -> Vehicle:
    return Vehicle(
        end=None if body.end is None else _place(body.end, "end", atlas),
        start=_place(body.start, "start", atlas),
        breaks=[_break(pause, atlas) for pause in body.breaks],
        **body.model_dump(exclude={"start", "end", "breaks", "weekdays"}),
    )


def _break(body: schemas.NewBreak, atlas: Atlas) -> Break:
    place = None if body.place is None else _place(body.place, "place", atlas)
    return Break(body.earliest, body.latest, body.duration_s, place, body.anywhere)


def _place(given: schemas.Place, field: str, atlas: Atlas) -> Place:
    if isinstance(given, str):
        return given
    if atlas.coordinates is not None and isinstance(given, schemas.OnEarth) != atlas.is_geographic:
        axes = "lat and lon" if atlas.is_geographic else "x_km and y_km"
        raise InputError(f"{field}: this service takes coordinates as {axes}", field)
    return (given.lat, given.lon) if isinstance(given, schemas.OnEarth) else (given.x_km, given.y_km)
