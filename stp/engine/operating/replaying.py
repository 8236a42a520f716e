"""Works out a shift's fixed partial route from its driver's reports. Nothing changes here."""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple

from stp.engine.correcting import Progress
from stp.engine.operating.reports import RideReports
from stp.engine.state import EngineState
from stp.errors import InputError
from stp.fleet import NONE
from stp.fleet.operations import history, reordering
from stp.fleet.operations.history import BREAK, DROPOFF, MOVE, PICKUP, MadeStop
from stp.model.vehicle_state import VehicleState
from stp.snapshots.consistency import check_load
from stp.travel import NEVER


class Evidence(NamedTuple):
    """Holds what is known of a shift besides its record. Requests are given by their numbers."""

    rides: Mapping[int, RideReports]
    since: int  # up to here, the clock is believed
    doubted: Collection[int]  # the clock is not believed from these rides' pickups on
    handed_over: Collection[int]  # these riders have gone on in another vehicle
    moves_until: int  # the moves and breaks after the last reported stop stand if they began before this


class Replayed(NamedTuple):
    progress: Progress
    is_at_stop: bool  # whether the last stop is a pickup whose rider has yet to board
    left_at: int | None  # when it left for the next stop, if the reports have changed nothing up to there
    shows_until: int  # the stops' times show the delays that were reported before this
    passed_over: list[int]  # the rides with an unreported stop that was planned before a reported one


class _Reported(NamedTuple):
    at: int
    stop: MadeStop


def replay(state: EngineState, shift: int, old: Sequence[MadeStop], evidence: Evidence) -> Replayed:
    fleet, by_the_clock = state.fleet, believed(old, evidence)
    rest, owed = _with_numbered_breaks(state, shift, old, len(by_the_clock))
    ranks = {stop: rank for rank, stop in enumerate([*(stop[:2] for stop in rest), *reordering.order_of(fleet, shift)])}
    reported, waiting_for = _reported_stops(state, by_the_clock, evidence.rides, ranks)
    last_rank = max((ranks.get(stop[:2], -1) for stop in reported if stop.request != NONE), default=-1)
    passed = [stop for stop, rank in ranks.items() if rank < last_rank]

    stops = _with_breaks_taken(state, shift, by_the_clock, reported, [n for kind, n in passed if kind == BREAK], owed)
    on_board, squeezed_out = _on_board(state, shift, [*by_the_clock, *stops], evidence.handed_over)
    boarding = _those_with_room(state, shift, on_board, waiting_for)
    made = history.driven_to(fleet, shift, _with_arrival(state, stops, waiting_for, boarding), by_the_clock)
    if boarding:
        on_board[boarding[0]] = made[-1].ends

    is_unchanged = evidence.moves_until > -NEVER and [stop[:6] for stop in made] == [
        stop[:6] for stop in old[: len(made)]
    ]
    rest = rest[len(made) - len(by_the_clock) :] if is_unchanged else rest
    shows_until = made[-1].ends if made and len(made) == len(by_the_clock) else -NEVER
    while is_unchanged and rest and rest[0].request <= NONE and rest[0].departed_at < evidence.moves_until:
        owed.pop(reordering.break_number(rest[0].request), None)
        made.append(rest.pop(0)._replace(request=NONE))
        shows_until = made[-1].ends

    order = [*((PICKUP, number) for number in boarding[1:]), *(stop[:2] for stop in rest if stop.kind != MOVE)]
    gone = {
        *evidence.handed_over,
        *squeezed_out,
        *(n for n, ride in evidence.rides.items() if ride.no_show is not None),
    }
    order = [stop for stop in dict.fromkeys([*order, *reordering.order_of(fleet, shift)]) if stop[1] not in gone]
    at, done = history.standpoint_after(fleet, shift, made), {stop[:2] for stop in made}
    for number in (number for number in on_board if (DROPOFF, number) not in order):
        order.insert(_best_dropoff(state, shift, at.place, order, done, on_board, number), (DROPOFF, number))
    progress = Progress(made, at, on_board, order, owed, gone)
    passed_over = {number for kind, number in passed if number > NONE and (kind, number) not in done} - gone
    left_at = None if not is_unchanged else rest[0].departed_at if rest else fleet.now
    return Replayed(progress, bool(boarding), left_at, shows_until, sorted({*passed_over, *squeezed_out}))


def believed(old: Sequence[MadeStop], evidence: Evidence) -> list[MadeStop]:
    """Returns the beginning of the record that stands by the clock."""
    return list(takewhile(lambda stop: _is_believed(stop, evidence), old))


def _is_believed(stop: MadeStop, evidence: Evidence) -> bool:
    """Says whether the stop was made before the first report, and no report is about it."""
    if stop.ends >= evidence.since or stop.request in evidence.doubted:
        return False
    ride = evidence.rides.get(stop.request)
    return ride is None or (stop.kind == PICKUP and (ride.arrived, ride.boarded, ride.no_show) == (None, None, None))


def _with_numbered_breaks(
    state: EngineState, shift: int, old: Sequence[MadeStop], first: int
) -> tuple[list[MadeStop], dict[int, int]]:
    """Returns the record from that position on, with each break's number as its request, and the breaks then owed."""
    owed, rest = reordering.breaks_owed(state.fleet, shift), list(old[first:])
    for position, stop in reversed(list(enumerate(rest))):
        if stop.kind == BREAK and (which := history.break_of(state.fleet, shift, stop, owed)) != NONE:
            owed[which], rest[position] = NONE, stop._replace(request=reordering.break_number(which))
    return rest, owed


def _reported_stops(
    state: EngineState,
    earlier: Sequence[MadeStop],
    rides: Mapping[int, RideReports],
    ranks: Mapping[tuple[int, int], int],
) -> tuple[list[MadeStop], dict[int, int]]:
    """Returns the stops that are done, in order, and when the vehicle arrived for each rider whom it now waits for."""
    reported, arrivals = list[_Reported](), dict[int, _Reported]()
    for number, ride in rides.items():
        if ride.boarded is not None:
            reported.append(_pickup(state, number, ride))
        if ride.is_finished:
            _check_picked_up(state, number, ride, earlier)
            reported.append(_dropoff(state, number, ride))
        elif ride.no_show is not None:
            reported.append(_visit(state, number, ride.arrived, ride.no_show))
        elif ride.boarded is None and ride.arrived is not None:
            arrivals[number] = _visit(state, number, ride.arrived, ride.arrived)

    everything, waiting_for = [*reported, *arrivals.values()], {}
    for number, (at, visit) in sorted(arrivals.items(), key=lambda pair: (pair[1].at, pair[0])):
        has_left = any(one.at > at and one.stop.place != visit.place for one in everything)
        if has_left or state.ledger.entry(number).is_cancelled:
            reported.append(_Reported(at, visit))
        else:
            waiting_for[number] = at
    reported.sort(key=lambda one: (one.at, ranks.get(one.stop[:2], len(ranks)), one.stop.kind, one.stop.request))
    ends_by = [*(one.at for one in reported[1:]), NEVER]
    return [
        stop._replace(ends=min(stop.ends, by)) for (_, stop), by in zip(reported, ends_by, strict=False)
    ], waiting_for


def _pickup(state: EngineState, number: int, ride: RideReports) -> _Reported:
    assert ride.boarded is not None
    spec = state.promised_spec(number)
    stop = history.stop_of(spec, PICKUP, ride.boarded)
    if ride.arrived is not None:
        stop = stop._replace(
            departed_at=ride.arrived, starts=min(max(ride.arrived, spec.ride.earliest_pickup), ride.boarded)
        )
    return _Reported(ride.boarded, stop)


def _dropoff(state: EngineState, number: int, ride: RideReports) -> _Reported:
    spec = state.promised_spec(number)
    if ride.alighted is None:
        assert ride.at_destination is not None
        return _Reported(
            ride.at_destination, history.stop_of(spec, DROPOFF, ride.at_destination + spec.ride.dropoff_service)
        )
    stop = history.stop_of(spec, DROPOFF, ride.alighted)
    starts = stop.starts if ride.at_destination is None else min(ride.at_destination, ride.alighted)
    return _Reported(ride.alighted, stop._replace(departed_at=starts, starts=starts))


def _visit(state: EngineState, number: int, arrived: int | None, left: int) -> _Reported:
    """Returns a call at a ride's origin that has picked nobody up."""
    starts = left if arrived is None else min(arrived, left)
    return _Reported(left, MadeStop(MOVE, NONE, state.promised_spec(number).ride.origin, starts, starts, left))


def _check_picked_up(state: EngineState, number: int, ride: RideReports, earlier: Sequence[MadeStop]) -> None:
    pickups = (
        [stop.ends for stop in earlier if stop[:2] == (PICKUP, number)] if ride.boarded is None else [ride.boarded]
    )
    if not pickups or (ride.alighted is not None and ride.alighted < pickups[0]):
        raise DropoffBeforePickup(state.ledger.entry(number).request.id)


class DropoffBeforePickup(InputError):
    """The reports would have the rider of `request_id` alight without having boarded."""

    def __init__(self, request_id: str) -> None:
        super().__init__(f"the rider of {request_id!r} cannot have alighted before boarding", "request")
        self.request_id = request_id


def _with_breaks_taken(
    state: EngineState,
    shift: int,
    earlier: Sequence[MadeStop],
    stops: Sequence[MadeStop],
    passed: Sequence[int],
    owed: dict[int, int],
) -> list[MadeStop]:
    """Adds each break that was planned before a reported stop, where the reports leave time for it.

    Drivers do not report breaks. One for which there was no time stays `owed`, unless its time window has closed.
    """
    fleet, stops = state.fleet, list(stops)
    for position in map(reordering.break_number, passed):
        pause, start = fleet.roster.vehicles[shift].breaks[position], history.standpoint_after(fleet, shift, earlier)
        before = MadeStop(MOVE, NONE, start.place, *[start.ready_at] * 3)
        for index, (last, following) in enumerate(pairwise([before, *stops])):
            starts = max(last.ends, pause.earliest)
            is_empty = sum({PICKUP: 1, DROPOFF: -1}.get(stop.kind, 0) for stop in (*earlier, *stops[:index])) <= 0
            if is_empty and starts + pause.duration_s <= following.starts:
                place = last.place if pause.anywhere else fleet.break_spec(shift, position).ride.origin
                stops.insert(index, MadeStop(BREAK, NONE, place, starts, starts, starts + pause.duration_s))
                del owed[position]
                break
        if position in owed and pause.latest + pause.duration_s < stops[-1].ends:
            del owed[position]
    return stops


def _on_board(
    state: EngineState, shift: int, stops: Sequence[MadeStop], handed_over: Collection[int]
) -> tuple[dict[int, int], list[int]]:
    """Returns who is on board, and who must have left unreported, since there would be no room for a later rider."""
    gone = {*handed_over, *(stop.request for stop in stops if stop.kind == DROPOFF)}
    on_board, squeezed_out = dict[int, int](), []
    for stop in (stop for stop in stops if stop.kind == PICKUP):
        _check_room(state, shift, [stop.request])
        while not _has_room(state, shift, [*on_board, stop.request]):
            squeezed_out.append(min(on_board, key=lambda number: state.ledger.entry(number).outcome.dropoff_at))
            del on_board[squeezed_out[-1]]
        if stop.request not in gone:
            on_board[stop.request] = stop.ends
    return on_board, squeezed_out


def _those_with_room(state: EngineState, shift: int, on_board: Collection[int], waiting: Collection[int]) -> list[int]:
    boarding: list[int] = []
    for number in waiting:
        if _has_room(state, shift, [*on_board, *boarding, number]):
            boarding.append(number)
    return boarding


def _with_arrival(
    state: EngineState, stops: Sequence[MadeStop], waiting_for: Mapping[int, int], boarding: Sequence[int]
) -> list[MadeStop]:
    """Adds the stop at which the vehicle waits: the pickup of the first who can board, or else a move to there."""
    if not waiting_for:
        return list(stops)
    number = next(iter(boarding or waiting_for))
    arrived, spec = max([waiting_for[number], *(stop.ends for stop in stops[-1:])]), state.promised_spec(number)
    if not boarding:
        return [*stops, _visit(state, number, arrived, arrived).stop]
    pickup = history.stop_of(spec, PICKUP, max(arrived, spec.ride.earliest_pickup) + spec.ride.service)
    return [*stops, pickup._replace(departed_at=arrived)]


def _best_dropoff(
    state: EngineState,
    shift: int,
    place: int,
    order: Sequence[tuple[int, int]],
    done: Collection[tuple[int, int]],
    on_board: Collection[int],
    number: int,
) -> int:
    """Returns the position in the order at which setting down a rider who was not planned for adds the least driving.

    It lies before any break, and before any pickup that needs that rider's room.
    """
    seconds, destination = state.fleet.seconds, state.promised_spec(number).ride.destination
    riders, detours = {*on_board}, {}
    for position, (kind, other) in enumerate(order):
        if (kind, other) in done:
            continue
        if other <= NONE:
            detours[position] = int(seconds(place, destination))
            break
        ride = state.promised_spec(other).ride
        following = ride.origin if kind == PICKUP else ride.destination
        detours[position] = int(
            seconds(place, destination) + seconds(destination, following) - seconds(place, following)
        )
        place, riders = following, riders | {other} if kind == PICKUP else riders - {other}
        if not _has_room(state, shift, riders):
            break
    else:
        detours[len(order)] = int(seconds(place, destination))
    return min(detours, key=detours.__getitem__)


def _has_room(state: EngineState, shift: int, numbers: Collection[int]) -> bool:
    try:
        _check_room(state, shift, numbers)
    except InputError:
        return False
    return True


def _check_room(state: EngineState, shift: int, numbers: Collection[int]) -> None:
    requests = {request.id: request for request in (state.ledger.entry(number).request for number in numbers)}
    check_load(VehicleState(state.fleet.roster.vehicles[shift], on_board=dict.fromkeys(requests, 0)), requests)
