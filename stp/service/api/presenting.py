"""The service's typed values become the API's schemas here, with local times and with coordinates by name."""

from datetime import datetime, tzinfo
from functools import lru_cache

from msgspec import to_builtins

from stp.model import Stop
from stp.service import duties, views
from stp.service.api import schemas
from stp.service.labels import nearest_named
from stp.service.phones import dialable
from stp.service.store.records import EventRecord, ShiftRecord, booking_id_of
from stp.service.values.answers import BookingAnswer, OtherTimes, TimeWindows
from stp.service.values.places import Position, RoadsideWait
from stp.travel import Atlas, Place

_DETAILS_THAT_ARE_TIMES = {"expires_at", "pickup_at", "dropoff_at", "reported_at", "shift_start", "shift_end"}


class Presenter:
    """A presenter shows values in one service's time zone and on its kind of map."""

    def __init__(self, zone: tzinfo, atlas: Atlas, phone: str | None) -> None:
        self._zone, self._atlas, self._phone = zone, atlas, phone

    def time(self, seconds: int) -> str:
        return _local_time(seconds, self._zone)

    def _time_or_none(self, seconds: int | None) -> str | None:
        return None if seconds is None else _local_time(seconds, self._zone)

    def _place(self, place: Place) -> schemas.Place:
        if isinstance(place, str):
            return place
        if self._atlas.is_geographic:
            return schemas.OnEarth(lat=place[0], lon=place[1])
        return schemas.OnPlane(x_km=place[0], y_km=place[1])

    def _place_or_none(self, place: Place | None) -> schemas.Place | None:
        return None if place is None else self._place(place)

    def _near(self, place: Place | None) -> schemas.Near | None:
        nearest = None if place is None else nearest_named(self._atlas, place)
        return None if nearest is None else schemas.Near(name=nearest[0], km=nearest[1])

    def _position(self, position: Position | None) -> schemas.Position | None:
        if position is None:
            return None
        return schemas.Position(
            place=self._place(position.place), near=self._near(position.place), at=self.time(position.at)
        )

    def _roadside(self, wait: RoadsideWait | None) -> schemas.Roadside | None:
        if wait is None:
            return None
        place, near = self._place(wait.place), self._near(wait.place)
        return schemas.Roadside(vehicle=wait.vehicle, place=place, near=near, since=self.time(wait.since))

    def answer(self, answer: BookingAnswer) -> schemas.Answer:
        return schemas.Answer(
            id=answer.id,
            request=answer.request,
            state=answer.state,
            status=answer.status,
            reason=answer.reason,
            method=answer.method,
            decided_at=self.time(answer.decided_at),
            promised_from=self._time_or_none(answer.promised_from),
            promised_until=self._time_or_none(answer.promised_until),
            vehicle=answer.vehicle,
            pickup_at=self._time_or_none(answer.pickup_at),
            dropoff_at=self._time_or_none(answer.dropoff_at),
            offer=answer.offer,
            expires_at=self._time_or_none(answer.expires_at),
            link=answer.link,
            alternatives=self._alternatives(answer.alternatives),
        )

    def _alternatives(self, times: OtherTimes | None) -> schemas.Alternatives | None:
        if times is None:
            return None
        return schemas.Alternatives(earlier=self._windows(times.earlier), later=self._windows(times.later))

    def _windows(self, windows: TimeWindows | None) -> schemas.Windows | None:
        if windows is None:
            return None
        return schemas.Windows(
            earliest_pickup=self._time_or_none(windows.earliest_pickup),
            latest_pickup=self._time_or_none(windows.latest_pickup),
            earliest_dropoff=self._time_or_none(windows.earliest_dropoff),
            latest_dropoff=self._time_or_none(windows.latest_dropoff),
        )

    def booking(self, view: views.BookingView) -> schemas.Booking:
        record = view.record
        terms, contact, decision = record.terms, record.contact, record.decision
        return schemas.Booking(
            id=record.id,
            request=record.id,
            booked_at=self.time(record.booked_at),
            booked_by=record.owner,
            wanted_at=self.time(record.wanted_at),
            is_from_waiting_list=record.kind == "waiting",
            link=record.link_path,
            origin=self._place_or_none(terms.origin),
            destination=self._place_or_none(terms.destination),
            earliest_pickup=self._time_or_none(terms.earliest_pickup),
            latest_pickup=self._time_or_none(terms.latest_pickup),
            earliest_dropoff=self._time_or_none(terms.earliest_dropoff),
            latest_dropoff=self._time_or_none(terms.latest_dropoff),
            max_ride_s=terms.max_ride_s,
            passengers=terms.passengers,
            wheelchairs=terms.wheelchairs,
            needs=list(terms.needs),
            private=terms.private,
            parcel=terms.parcel,
            assigned_to=terms.assigned_to,
            name=contact.name,
            phone=contact.phone,
            dial=dialable(contact.phone),
            note=contact.note,
            status=decision.status,
            reason=decision.reason,
            method=decision.method,
            decided_at=self.time(decision.decided_at),
            promised_from=self._time_or_none(decision.promised_from),
            promised_until=self._time_or_none(decision.promised_until),
            state=view.state,
            vehicle=view.vehicle,
            pickup_at=self._time_or_none(view.pickup_at),
            dropoff_at=self._time_or_none(view.dropoff_at),
            expires_at=self._time_or_none(view.expires_at),
            late_s=view.late_s,
            risk=view.risk,
            origin_near=self._near(terms.origin),
            destination_near=self._near(terms.destination),
            progress=record.progress,
            roadside=self._roadside(view.roadside),
            to_call=view.to_call,
        )

    def own_ride(self, view: views.BookingView) -> schemas.RidersView:
        """Shows a booking to whoever has its link, and so without its id or its contact."""
        terms, decision = view.record.terms, view.record.decision
        assert terms.origin is not None  # Erasing a booking's places takes its link away too.
        assert terms.destination is not None
        return schemas.RidersView(
            state=view.state,
            origin=self._place(terms.origin),
            destination=self._place(terms.destination),
            passengers=terms.passengers,
            promised_from=self._time_or_none(decision.promised_from),
            promised_until=self._time_or_none(decision.promised_until),
            pickup_at=self._time_or_none(view.pickup_at),
            dropoff_at=self._time_or_none(view.dropoff_at),
            late_s=view.late_s,
            origin_near=self._near(terms.origin),
            destination_near=self._near(terms.destination),
            vehicle=view.vehicle,
            has_arrived=view.record.is_planned and view.record.progress == "arrived",
            roadside=self._roadside(view.roadside),
            can_cancel=view.can_cancel,
            desk_phone=self._phone,
            desk_dial=dialable(self._phone),
        )

    def _stop(self, stop: Stop) -> schemas.Stop:
        return schemas.Stop(
            vehicle=stop.vehicle,
            kind=stop.kind,
            request=stop.request,
            place=self._place(stop.place),
            departed_at=self.time(stop.departed_at),
            service_start=self.time(stop.service_start),
            service_end=self.time(stop.service_end),
            load=stop.load,
            near=self._near(stop.place),
        )

    def drivers_stop(self, view: duties.StopView) -> schemas.DriversStop:
        stop, booking = vars(self._stop(view.stop)), view.booking
        degrees = self._atlas.degrees_of(view.stop.place)
        point = None if degrees is None else schemas.OnEarth(lat=degrees[0], lon=degrees[1])
        if booking is None:
            return schemas.DriversStop(**stop, point=point)
        return schemas.DriversStop(
            **stop,
            point=point,
            passengers=booking.terms.passengers,
            wheelchairs=booking.terms.wheelchairs,
            needs=list(booking.terms.needs),
            name=booking.contact.name,
            phone=booking.contact.phone,
            dial=dialable(booking.contact.phone),
            note=booking.contact.note,
            promised_from=self._time_or_none(booking.decision.promised_from),
            promised_until=self._time_or_none(booking.decision.promised_until),
            progress=booking.progress,
            is_confirmed=booking.state == "booked",
            roadside=self._roadside(view.roadside),
            is_overdue=view.is_overdue,
        )

    def duty(self, view: duties.DutyView) -> schemas.Duty:
        return schemas.Duty(
            stops=[self.drivers_stop(stop) for stop in view.stops],
            delay_s=view.delay_s,
            last_report=self._last_report(view),
            breakdown=self._breakdown(view.breakdown),
            changes=[self._list_change(change) for change in view.changes],
            phone=self._phone,
            dial=dialable(self._phone),
        )

    def _last_report(self, view: duties.DutyView) -> schemas.LastReport | None:
        if (report := view.last_report) is None:
            return None
        return schemas.LastReport(
            id=report.id,
            kind=report.kind,
            request=None if report.request is None else booking_id_of(report.request),
            name=None if view.last_booking is None else view.last_booking.contact.name,
            seconds=report.seconds if report.kind == "delay" else None,
            at=self.time(report.at),
        )

    def _breakdown(self, view: duties.BreakdownView | None) -> schemas.Breakdown | None:
        if view is None:
            return None
        riders = [
            schemas.WaitingRider(
                request=rider.record.id,
                name=rider.record.contact.name,
                passengers=rider.record.terms.passengers,
                vehicle=rider.vehicle,
                pickup_at=self._time_or_none(rider.pickup_at),
            )
            for rider in view.riders
        ]
        return schemas.Breakdown(**vars(self._position(view.standstill)), riders=riders)

    def _list_change(self, change: duties.ListChange) -> schemas.ListChange:
        event, why, booking = change
        assert event.key is not None
        return schemas.ListChange(
            id=event.key,
            at=self.time(event.at),
            why=why,
            request=booking.id,
            name=booking.contact.name,
            vehicle=event.detail.moved_to,
        )

    def shift(self, record: ShiftRecord) -> schemas.Shift:
        assert record.key is not None
        definition = record.definition
        return schemas.Shift(
            shift=record.key,
            id=definition.id,
            start=self._place(definition.start),
            end=self._place_or_none(definition.end),
            seats=definition.seats,
            wheelchairs=definition.wheelchairs,
            skills=list(definition.skills),
            shift_start=self.time(record.starts_at),
            shift_end=self.time(record.ends_at),
            repeats=record.pattern is not None,
            state=record.state,
            is_tracked=record.tracked_since is not None,
            position=self._position(record.position),
            breakdown=self._position(record.standstill),
        )

    def vehicle(self, view: views.VehicleView) -> schemas.Vehicle:
        shifts = [
            schemas.ListedShift(**vars(self.shift(shift)), weekdays=[schemas.WEEKDAYS[day] for day in weekdays])
            for shift, weekdays in view.shifts
        ]
        return schemas.Vehicle(id=view.id, shifts=shifts)

    def day(self, view: views.DayView) -> schemas.Day:
        shifts = [
            schemas.DrivenShift(**vars(self.shift(shift)), stops=[self._stop(stop) for stop in stops])
            for shift, stops in view.routes
        ]
        return schemas.Day(
            begins_at=self.time(view.begins_at),
            ends_at=self.time(view.ends_at),
            shifts=shifts,
            bookings=[self.booking(booking) for booking in view.bookings],
        )

    def event(self, record: EventRecord) -> schemas.Event:
        assert record.key is not None
        detail = {
            name: self.time(value) if name in _DETAILS_THAT_ARE_TIMES else value
            for name, value in to_builtins(record.detail).items()
        }
        return schemas.Event(
            id=record.key,
            at=self.time(record.at),
            kind=record.kind,
            by=record.actor,
            booking=record.booking,
            vehicle=record.vehicle,
            detail=detail,
        )


@lru_cache(4_096)  # The desk asks for the same day again and again.
def _local_time(seconds: int, zone: tzinfo) -> str:
    return datetime.fromtimestamp(seconds, zone).isoformat()
