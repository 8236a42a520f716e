"""These functions find a record for a caller, and check that the caller may see it."""

from sqlite3 import Connection

from stp.service.errors import Forbidden, Unknown
from stp.service.store.records import BookingRecord, EventRecord
from stp.service.store.tokens import Caller


def own_booking(db: Connection, booking_id: str, caller: Caller) -> BookingRecord:
    """Returns a booking that the caller may see. An app is told that another caller's booking does not exist."""
    booking = BookingRecord.first(db, "id = ?", booking_id)
    if booking is None or (caller.role != "desk" and booking.owner != caller.label):
        raise Unknown(f"there is no booking {booking_id!r}", "id")
    return booking


def linked_booking(db: Connection, key: str) -> BookingRecord:
    if (booking := BookingRecord.first(db, "link = ?", key)) is None:
        raise Unknown("this link is not valid, or no longer")
    return booking


def check_vehicle(db: Connection, vehicle: str, caller: Caller) -> None:
    if caller.role == "driver" and caller.vehicle != vehicle:
        raise Forbidden("a driver's token is for one vehicle alone", "vehicle")
    query = "SELECT 1 FROM shifts WHERE vehicle = ?1 UNION ALL SELECT 1 FROM patterns WHERE vehicle = ?1 LIMIT 1"
    if db.execute(query, [vehicle]).fetchone() is None:
        raise Unknown(f"there is no vehicle {vehicle!r}", "vehicle")


def was_given_to(db: Connection, booking: str, vehicle: str) -> bool:
    """Says whether a vehicle has or once had a ride. A driver who is offline may not know that it has moved."""
    query = "SELECT 1 FROM events WHERE booking = ? AND vehicle = ? LIMIT 1"
    return db.execute(query, [booking, vehicle]).fetchone() is not None


def visible(event: EventRecord, caller: Caller) -> bool:
    if caller.role == "driver":
        return event.vehicle == caller.vehicle
    return caller.role == "desk" or event.owner == caller.label
