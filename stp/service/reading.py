"""Finding what a caller may see."""

from sqlite3 import Connection

from stp.service.errors import Forbidden, Unknown
from stp.service.store.records import Booking, Event
from stp.service.store.tokens import Caller


def own_booking(db: Connection, name: str, caller: Caller) -> Booking:
    """To an app, another's booking does not exist."""
    booking = Booking.first(db, "id = ?", name)
    if booking is None or (caller.role != "desk" and booking.owner != caller.label):
        raise Unknown(f"there is no booking {name!r}", "id")
    return booking


def linked_booking(db: Connection, key: str) -> Booking:
    if (booking := Booking.first(db, "link = ?", key)) is None:
        raise Unknown("this link is not valid, or no longer")
    return booking


def check_vehicle(db: Connection, vehicle: str, caller: Caller) -> None:
    if caller.role == "driver" and caller.vehicle != vehicle:
        raise Forbidden("a driver's token is for one vehicle alone", "vehicle")
    query = "SELECT 1 FROM shifts WHERE vehicle = ?1 UNION ALL SELECT 1 FROM patterns WHERE vehicle = ?1 LIMIT 1"
    if db.execute(query, [vehicle]).fetchone() is None:
        raise Unknown(f"there is no vehicle {vehicle!r}", "vehicle")


def was_given_to(db: Connection, booking: str, vehicle: str) -> bool:
    """Now or earlier, since a driver without a connection may not know that it has moved."""
    query = "SELECT 1 FROM events WHERE booking = ? AND vehicle = ? LIMIT 1"
    return db.execute(query, [booking, vehicle]).fetchone() is not None


def visible(event: Event, caller: Caller) -> bool:
    if caller.role == "driver":
        return event.vehicle == caller.vehicle
    return caller.role == "desk" or event.owner == caller.label
