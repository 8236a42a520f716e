"""An exported day has events for how the road differed from the plan, which its audit then allows for."""

from collections.abc import Iterator, Mapping, Sequence

from stp.engine.setup import Setup
from stp.model import Event, Stop
from stp.model.clock import DAY_S
from stp.model.request import dropoff_service
from stp.service.store.file import ServiceFile
from stp.service.store.records import BookingRecord, EventRecord, ShiftRecord
from stp.service.store.rows import read
from stp.service.views import stops_of

_BEFORE_SHIFT_S = 2 * 3_600  # A delay can be about a shift that starts so much later.


def disruptions_of(
    file: ServiceFile,
    setup: Setup,
    shifts: Sequence[ShiftRecord],
    stops: Sequence[Stop],
    bookings: Mapping[str, BookingRecord],
) -> list[Event]:
    """Lists the breakdowns and the delays. A tracked shift's delays are those that its stops show."""
    tracked = [shift for shift in shifts if shift.tracked_since is not None]
    broken = {shift.vehicle: shift.ends_at for shift in reversed(shifts) if shift.state == "broken"}
    return [
        *(delay for delay in _reported_delays(file, shifts, stops) if not _falls_in(delay, tracked)),
        *(delay for shift in tracked for delay in _measured_delays(setup, shift, bookings)),
        *_knock_on_delays(file, shifts),
        *(Event(at, "breakdown", vehicle) for vehicle, at in broken.items()),
    ]


def _reported_delays(file: ServiceFile, shifts: Sequence[ShiftRecord], stops: Sequence[Stop]) -> Iterator[Event]:
    """Yields each vehicle's delays from two hours before its first shift to the end of its last.

    A delay that was undone is followed by its opposite. A breakdown that was undone leaves a delay of no length.
    """
    spans: dict[str, tuple[int, int]] = {}
    ends = [(one.vehicle, time) for one in shifts for time in (one.starts_at - _BEFORE_SHIFT_S, one.ends_at)]
    for vehicle, time in [*ends, *((stop.vehicle, stop.service_end) for stop in stops)]:
        first, last = spans.get(vehicle, (time, time))
        spans[vehicle] = min(first, time), max(last, time)
    earliest = min(first for first, _ in spans.values())
    query = "kind IN ('delay', 'undone', 'breakdown') AND at >= ? ORDER BY key"
    broken = {shift.vehicle for shift in shifts if shift.state == "broken"}
    for logged in read(file, EventRecord, query, earliest):
        at, seconds = logged.detail.reported_at or logged.at, logged.detail.seconds
        if logged.vehicle not in spans or not spans[logged.vehicle][0] <= at <= spans[logged.vehicle][1]:
            continue
        if seconds is not None:
            yield Event(at, "delay", logged.vehicle, seconds=seconds if logged.kind == "delay" else -seconds)
        elif logged.kind == "breakdown" and logged.vehicle not in broken:
            yield Event(at, "delay", logged.vehicle, seconds=0)


def _knock_on_delays(file: ServiceFile, shifts: Sequence[ShiftRecord]) -> Iterator[Event]:
    """Yields a delay of no length if another day's tracked shift can have handed late rides to these shifts."""
    first, keys = min(shifts, key=lambda shift: shift.starts_at), {shift.key for shift in shifts}
    query = "starts_at > ?1 - ?3 AND starts_at <= ?2 AND tracked_since <= ?2 ORDER BY tracked_since"
    for other in read(file, ShiftRecord, query, first.starts_at, max(shift.ends_at for shift in shifts), 8 * DAY_S):
        ends_at = max([other.ends_at, *(visit.service_end for visit in other.visits)])
        if other.key not in keys and ends_at >= first.starts_at:
            yield Event(max(other.tracked_since or 0, first.starts_at - 1), "delay", first.vehicle, seconds=0)
            return


def _falls_in(delay: Event, tracked: Sequence[ShiftRecord]) -> bool:
    at = delay.at or 0
    return bool(delay.seconds) and any(
        shift.vehicle == delay.id and (shift.tracked_since or 0) <= at <= shift.ends_at for shift in tracked
    )


def _measured_delays(setup: Setup, shift: ShiftRecord, bookings: Mapping[str, BookingRecord]) -> Iterator[Event]:
    """Yields how much longer or shorter than planned each leg and each stop took.

    A delay of no length comes first, and marks from when the shift's times are its driver's.
    """
    yield Event(shift.tracked_since, "delay", shift.vehicle, seconds=0)
    place, traffic, may_leave_at = shift.definition.start, setup.driving.traffic, 0
    for stop in stops_of(shift, bookings):
        drive_s = setup.network.seconds(place, stop.place) or 0
        arrives_at = traffic.arrival(stop.departed_at, drive_s) if traffic else stop.departed_at + drive_s
        dwell_saved_s = max(may_leave_at - stop.departed_at, 0) if stop.place != place else 0
        for at, seconds in (
            (stop.departed_at, -dwell_saved_s),
            (stop.departed_at, stop.service_start - arrives_at),
            (stop.service_start, _longer_by(shift, stop, bookings)),
        ):
            if seconds:
                yield Event(at, "delay", shift.vehicle, seconds=seconds)
        if stop.request is not None:
            may_leave_at = stop.service_end + setup.driving.stop_s
        place = stop.place


def _longer_by(shift: ShiftRecord, stop: Stop, bookings: Mapping[str, BookingRecord]) -> int:
    """Returns the seconds by which a stop's service took longer than planned."""
    taken_s = stop.service_end - stop.service_start
    if stop.kind == "break":
        return min((taken_s - pause.duration_s for pause in shift.definition.breaks), key=abs, default=0)
    if stop.request is None:
        return 0
    request = bookings[stop.request].terms.as_request(stop.request, 0)
    return taken_s - (request.service_s if stop.kind == "pickup" else dropoff_service(request))
