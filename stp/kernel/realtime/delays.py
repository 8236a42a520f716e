"""Changes a vehicle's head to what has really happened. Its route must then be relaxed; see lateness.py."""

from stp.kernel.data.indices import head_of, pickup_of, tail_of
from stp.kernel.data.legs import dwell_between
from stp.kernel.data.state import AWAITED, NONE, PICKUP, REPORTED, RESUME, START, State
from stp.kernel.jit.entry import EntryPoint
from stp.kernel.jit.functions import helper
from stp.kernel.realtime.horizon import begin_route, fix_next_stop, log_head, make_move
from stp.travel.atlas import NEVER


@EntryPoint
def finish_leg(state: State, vehicle: int) -> None:
    """Makes the place that the vehicle is driving to its head, if that is not so already."""
    head, tail, now = state.stops[head_of(vehicle)], state.stops[tail_of(vehicle)], state.counters[0].now
    if state.vehicles[vehicle].leaves_at < now:
        fix_next_stop(state, vehicle)
    elif head.next == tail_of(vehicle) and tail.departs < now and tail.place != NONE and tail.place != head.place:
        begin_route(state, vehicle, NONE, tail.departs, tail.planned)
        log_head(state, head)
        state.vehicles[vehicle].came_from = head.place
        make_move(state, vehicle, head.place, tail.place, tail.departs, tail.planned)
        tail.departs = tail.planned


@EntryPoint
def delay(state: State, vehicle: int, seconds: int) -> None:
    """Makes the vehicle free at its head so many seconds later, or sooner if that is negative.

    Depending on where the vehicle is, that changes its start, its arrival or its service, or adds a wait.
    """
    head, now = state.stops[head_of(vehicle)], state.counters[0].now
    is_reported = state.vehicles[vehicle].tracking == REPORTED and head.request > NONE  # so its times are facts
    if head.kind == START or head.kind == RESUME:
        free_at = max(head.start, now) + seconds if seconds > 0 else max(head.start + seconds, head.earliest)
        head.start = head.planned = free_at
    elif head.start >= now and not is_reported:
        _arrive_otherwise(state, vehicle, seconds)
    elif head.start + head.service >= now and not is_reported:
        _serve_longer(state, vehicle, max(seconds, now - head.start - head.service))
    elif seconds > 0:
        now = max(now, head.start + head.service)
        dwell_left = max(head.start + head.service + head.dwell - now - seconds, 0)
        log_head(state, head)
        state.vehicles[vehicle].came_from = head.place
        make_move(state, vehicle, head.place, head.place, now, now)
        head.service, head.dwell = seconds, dwell_left
    first = state.stops[head.next]
    first.dwell_before = dwell_between(head.dwell, head.place, first.place)


@EntryPoint
def await_until(state: State, vehicle: int, time: int) -> None:
    """Puts off a head that is overdue and not reported: the arrival there, or the end of its service."""
    head = state.stops[head_of(vehicle)]
    if state.vehicles[vehicle].tracking == AWAITED:
        _arrive_otherwise(state, vehicle, time - head.start)
    else:
        _serve_longer(state, vehicle, time - head.start - head.service)


@helper
def _serve_longer(state: State, vehicle: int, seconds: int) -> None:
    """Lengthens the head's service. A ride that it begins is counted from the new end."""
    state.stops[head_of(vehicle)].service += seconds
    dropoff = _own_dropoff(state, vehicle)
    if dropoff != NONE and state.stops[dropoff].due_limit < NEVER:
        state.stops[dropoff].due_limit += seconds


@helper
def _arrive_otherwise(state: State, vehicle: int, seconds: int) -> None:
    """Moves the arrival at the head by so many seconds. An early one moves only as far as the rules allow."""
    head, record, now = state.stops[head_of(vehicle)], state.vehicles[vehicle], state.counters[0].now
    dropoff = _own_dropoff(state, vehicle)
    if seconds < 0:
        soonest = min(max(head.earliest, head.departs, now - head.service), head.start)
        seconds = max(seconds, soonest - head.start)
        if head.kind == PICKUP:
            seconds = max(seconds, -_most_gain(state, vehicle, dropoff))
    head.start = head.planned = head.start + seconds
    record.arrives_at, record.unseen_s = head.start, min(head.start - now, record.unseen_s) if seconds > 0 else 0
    if dropoff != NONE:
        state.stops[pickup_of(dropoff)].planned = head.start
        state.stops[dropoff].late_before = max(head.start - head.due, head.late_before)


@helper
def _most_gain(state: State, vehicle: int, dropoff: int) -> int:
    """Returns how much sooner the head's rider can board, without waiting on board for too long."""
    head, last = state.stops[head_of(vehicle)], state.stops[dropoff]
    gain, at = last.start - last.opens, head.next
    while at != dropoff:
        gain, at = min(gain, state.stops[at].start - state.stops[at].earliest), state.stops[at].next
    return gain + max(last.due_limit - (last.start - head.start), 0)


@helper
def _own_dropoff(state: State, vehicle: int) -> int:
    """Returns the stop that ends the ride or the break that the head begins, or NONE if it begins none."""
    head = state.stops[head_of(vehicle)]
    at = head.next if head.change > 0 else NONE
    while at != NONE and state.stops[at].request != head.request:
        at = state.stops[at].next
    return at


@EntryPoint
def stand_still(state: State, vehicle: int, place: int, since: int, is_cut_short: bool) -> None:
    """Ends the vehicle's record with a move to where it stands.

    The move replaces the head if that `is_cut_short`, and otherwise follows it.
    """
    head = state.stops[head_of(vehicle)]
    if is_cut_short:
        make_move(state, vehicle, place, place, min(head.departs, since), since)
    else:
        log_head(state, head)
        since = max(since, head.start + head.service)
        make_move(state, vehicle, place, place, since, since)
