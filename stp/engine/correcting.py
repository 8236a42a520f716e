"""Puts what has really happened in place of what the clock took for granted."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from stp.engine import recovery
from stp.engine.ledger import shift_name
from stp.engine.state import EngineState
from stp.errors import InputError
from stp.fleet import NONE, Fleet, Route
from stp.fleet.operations import delays, history, reordering
from stp.fleet.operations.diversion import diversions_closed
from stp.fleet.operations.history import PICKUP, MadeStop, Standpoint
from stp.fleet.states import loading


class Progress(NamedTuple):
    """This says how far a shift has really got. Requests are given by their numbers."""

    made: Sequence[MadeStop]
    at: Standpoint
    on_board: Mapping[int, int]  # when each pickup's service ended
    order: Sequence[tuple[int, int]]  # the kinds and requests of stops to come; those not named keep their places
    breaks: Mapping[int, int]  # the position of each break that is owed, with its place if it has lost the choice
    dropped: Collection[int] = ()  # these rides leave its route without being made


def made_stops(state: EngineState, shift: int) -> list[MadeStop]:
    """Returns the shift's fixed partial route."""
    return history.made_stops(state.fleet, shift, state.past.past_of(state.fleet, shift) if state.past else None)


def take_back(state: EngineState, number: int, spared: int = NONE) -> None:
    """Takes a ride from whichever vehicle has it or is thought to have served it.

    One that has broken down with the rider on board keeps its record, and so does the shift that is `spared`.
    """
    fleet, ride = state.fleet, state.fleet.ride_of_request(number)
    if number in state.stranded:
        state.stranded -= {number}
    elif ride is not None and history.is_at_most_begun(fleet, ride):
        fleet.withdraw(ride)
    else:
        with diversions_closed(fleet):
            broke_down = {roadside.shift for roadside in state.ledger.entry(number).roadside}
            for shift in sorted(shifts_that_serve(state, number) - {spared}):
                if shift_name(fleet.roster.vehicles[shift]) not in broke_down:
                    _disown(state, shift, number)


def _disown(state: EngineState, shift: int, number: int) -> None:
    if delays.shifts_ahead(state.fleet, [shift]):
        delays.finish_leg(state.fleet, shift)
    history.disown(state.fleet, shift, made_stops(state, shift), number, people_of(state, number))


def shifts_that_serve(state: EngineState, number: int) -> set[int]:
    """Returns those that have a stop for this request in their routes, or have ever recorded one."""
    stored = state.past.shifts_that_served(number) if state.past else set()
    return stored | history.shifts_that_serve(state.fleet, number)


def people_of(state: EngineState, number: int) -> int:
    return state.ledger.entry(number).request.passengers


def claim(state: EngineState, shift: int, old: Sequence[MadeStop], progress: Progress) -> None:
    """Takes from the others each ride that this shift has turned out to have. A cancelled one stands again."""
    own = {stop.request for stop in old} | reordering.rides_by_request(state.fleet, shift).keys()
    named = {stop.request for stop in progress.made} | {*progress.on_board, *(number for _, number in progress.order)}
    for number in sorted(number for number in named - own if number > NONE):
        take_back(state, number)
        recovery.unstrand(state, number)
        if state.ledger.entry(number).is_cancelled:
            state.ledger.replace(number, state.ledger.entry(number)._replace(is_cancelled=False))


def put_right(state: EngineState, shift: int, old: Sequence[MadeStop], progress: Progress) -> None:
    """Rewrites a shift's record and route. It must have claimed its rides, and `recover` must follow.

    A ride of its route that is neither made nor on board stays in it, or if it no longer fits is stranded.
    """
    fleet, (made, at, on_board, order, breaks, dropped) = state.fleet, progress
    present, finished = (
        reordering.rides_by_request(fleet, shift),
        {*dropped, *(stop.request for stop in made)} - on_board.keys(),
    )
    order = reordering.merged(order, reordering.order_of(fleet, shift), on_board, finished)
    waiting = [number for kind, number in order if kind == PICKUP]
    kept = {
        number: present[number]
        for number in waiting
        if number in present and fleet.stops(present[number]).vehicle != NONE
    }
    written = [*on_board, *(number for number in waiting if number not in kept)]

    specs = [state.promised_spec(number) for number in written]
    rides = reordering.receive_with_breaks(fleet, shift, dict(zip(written, specs, strict=True)), breaks)
    for number in written:
        _carry_over(state, number, rides[number], present.get(number), progress)
    people = {stop.request: people_of(state, stop.request) for stop in made if stop.request != NONE}
    people |= {number: people_of(state, number) for number in on_board}
    history.rewrite(fleet, shift, old, history.with_loads(made, people, on_board), at)
    history.carry(fleet, shift, [rides[number] for number in on_board])
    for attempt in (order, sorted(order, key=lambda stop: stop[1] not in on_board)):
        if _link(fleet, route := reordering.route_in(fleet, shift, attempt, rides | kept, breaks)):
            return
    _keep_riders_only(state, route)


def _carry_over(state: EngineState, number: int, ride: int, old_ride: int | None, progress: Progress) -> None:
    """Gives a ride that has been written anew what the rider has been through."""
    fleet, roadside = state.fleet, state.ledger.entry(number).roadside
    late_before = roadside[-1].late_before if roadside else 0
    if number in progress.on_board:
        loading.mark_boarded(fleet, ride, progress.on_board[number])
        starts = [stop.starts for stop in progress.made if stop.request == number]
        if starts:
            late_before = max(late_before, starts[-1] - int(fleet.stops(ride).due))
        elif old_ride is not None:  # the engine was resumed with this rider on board
            late_before = history.late_before(fleet, old_ride)
    loading.note_late_pickup(fleet, ride, late_before)
    history.keep_allowances(fleet, old_ride, ride, number in progress.on_board)


def _link(fleet: Fleet, route: Route) -> bool:
    """Gives a shift this route however late it is, and says whether it keeps the rules that are not about time."""
    loading.link(fleet, [route])
    loading.note_vehicle(fleet, route)
    return delays.relax(fleet, route.vehicle)


def _keep_riders_only(state: EngineState, route: Route) -> None:
    """Leaves in a linked route only its riders on board and its breaks, and strands the other rides."""
    fleet = state.fleet
    rides = [ride for ride in route.rides if not fleet.rides(ride).is_break]
    rest = reordering.riders_first(fleet, route.without(*rides))
    loading.forgive_stops(fleet, rest)
    if not _link(fleet, rest):
        name = fleet.roster.ids[route.vehicle]
        raise InputError(f"vehicle {name!r}: it has no way to set down its riders and get to its end", "place")
    for ride in rides:
        recovery.strand(state, int(fleet.rides(ride).request))
