"""Keeping the copy of each shift's stops, and each booking's estimate, up with the engine."""

from collections.abc import Iterable
from typing import Any

from stp.engine.operating import Visit
from stp.service.commands.office import Office
from stp.service.store.records import Booking, Shift, id_of

Times = dict[str, dict[str, int]]


def follow(office: Office) -> None:
    """After the engine has changed. A `Booking` that was read before this may be out of date after it."""
    for number, news in office.engine.take_news().items():
        [shift] = Shift.where(office.db, "number = ?", number)
        if not news.passed and len(shift.plan) == len(news.plan) and shift.visits[len(shift.passed) :] == news.plan:
            continue
        before, times = _times(shift.plan), _times([*news.passed, *news.plan])
        shift.update(office.db, passed=[*shift.passed, *news.passed], plan=news.plan)
        for ticket, own in times.items():
            if not own.items() <= before.get(ticket, {}).items():
                _estimate(office, shift, ticket, own, is_new=ticket not in before)
        if times or before:
            office.tell("route", vehicle=shift.vehicle)


def _times(visits: Iterable[Visit | list[Any]]) -> Times:
    times: Times = {}
    for kind, ticket, _, _, starts, _ in visits:
        if ticket is not None:
            times.setdefault(ticket, {})[kind] = starts
    return times


def _estimate(office: Office, shift: Shift, ticket: str, times: dict[str, int], is_new: bool) -> None:
    booking = Booking.first(office.db, "id = ?", id_of(ticket))
    if booking is None or booking.ticket != ticket or not booking.is_planned:
        return
    if is_new and booking.shift not in (None, shift.key):
        if "dropoff" not in times:  # a vehicle that broke down after its pickup
            return
        booking.update(office.db, progress="none")
    told = _as_told(booking)
    estimate = {f"{kind}_at": time for kind, time in times.items()}
    booking.update(office.db, shift=shift.key, vehicle=shift.vehicle, **estimate)
    if _as_told(booking) != told:
        kind = "estimate" if booking.vehicle == told[0] else "moved"
        office.tell(kind, booking, pickup_at=booking.pickup_at, dropoff_at=booking.dropoff_at)


def _as_told(booking: Booking) -> tuple[str | None, int, int]:
    return booking.vehicle, (booking.pickup_at or 0) // 60, (booking.dropoff_at or 0) // 60
