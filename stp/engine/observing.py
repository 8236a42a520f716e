"""Puts a vehicle's real state in place of the planned one."""

from collections.abc import Mapping, Sequence

from stp.engine import correcting, recovery
from stp.engine.changing import catch_up, move_clock
from stp.engine.checks import checked_time, known_number, known_shifts
from stp.engine.correcting import Progress
from stp.engine.disruptions import finish_leg, giving_way, late_rides, place_number
from stp.engine.journal import OBSERVE, JournalEntry
from stp.engine.state import EngineState
from stp.errors import InputError, instance
from stp.fleet import NONE, Fleet
from stp.fleet.operations import history, reordering
from stp.fleet.operations.history import BREAK, DROPOFF, MOVE, PICKUP, MadeStop, Standpoint
from stp.fleet.states.taking import StateReader
from stp.model import Replan, Vehicle
from stp.model.vehicle_state import VehicleState, break_positions
from stp.snapshots.consistency import check_load


def observe(state: EngineState, observed: VehicleState | Vehicle, now: int, deadline: float) -> Replan:
    observed = (
        VehicleState(observed) if isinstance(observed, Vehicle) else instance(observed, VehicleState, "vehicle_state")
    )
    shift = _shift_of(state.fleet, observed.vehicle)
    move_clock(state, now := checked_time(state, now), deadline)
    try:
        _check(state, shift, observed)
    except InputError as error:
        raise InputError(f"vehicle {observed.vehicle.id!r}: {error}", error.field) from None
    if _is_as_planned(state.draft(), shift, observed, now):
        return Replan(late_rides(state))
    finish_leg(state, [shift], now, deadline)
    state.journal.append(JournalEntry(now, OBSERVE, observed.vehicle.id))
    with giving_way(state, observed.vehicle.id, deadline) as fact:
        old = correcting.made_stops(state, shift)
        progress = _progress(state, shift, old, observed)
        correcting.claim(state, shift, old, progress)
        correcting.put_right(state, shift, old, progress)
        fact.search = recovery.AFTER_OBSERVING
    return fact.replan


def _shift_of(fleet: Fleet, vehicle: Vehicle) -> int:
    """Returns the vehicle's shift that shares most of these hours, since joining or retiring may have cut them."""

    def overlap(shift: int) -> tuple[bool, int]:
        own = fleet.roster.vehicles[shift]
        shared = min(own.shift_end, vehicle.shift_end) - max(own.shift_start, vehicle.shift_start)
        return shared >= 0 and not fleet.shifts(shift).is_broken, shared

    shift = max(known_shifts(fleet, vehicle.id), key=overlap)
    if overlap(shift)[1] < 0 and not fleet.shifts(shift).is_retired:
        raise InputError(
            f"vehicle {vehicle.id!r} has no shift from {vehicle.shift_start} to {vehicle.shift_end}", "vehicle"
        )
    return shift


def _check(state: EngineState, shift: int, observed: VehicleState) -> None:
    place_number(state.fleet, observed.place)
    entries = {name: state.ledger.entry(known_number(state, name)) for name in (*observed.on_board, *observed.plan)}
    for name, entry in entries.items():
        if entry.outcome.status != "accepted":
            raise InputError(f"request {name!r} was not accepted", "on_board" if name in observed.on_board else "plan")
    for name, boarded_at in observed.on_board.items():
        if boarded_at > max(observed.free_at, state.fleet.now):
            raise InputError(
                f"request {name!r} cannot be on board from {boarded_at}, which is in the future", "on_board"
            )
    own = VehicleState(state.fleet.roster.vehicles[shift], on_board=observed.on_board, breaks=observed.breaks)
    check_load(own, {name: entry.request for name, entry in entries.items()})


def _is_as_planned(draft: EngineState, shift: int, observed: VehicleState, now: int) -> bool:
    """Says whether a snapshot would say the same. It refuses any other state for a vehicle that has broken down."""
    catch_up(draft, now, float("inf"))
    [planned] = StateReader(draft.fleet, lambda number: draft.ledger.entry(number).request).states([shift])

    def essentials(one: VehicleState) -> tuple[object, ...]:
        breaks = planned.breaks if one.breaks is None else one.breaks
        return one.place, max(one.free_at, now), dict(one.on_board), one.plan, breaks

    if essentials(planned) != essentials(observed) and draft.fleet.shifts(shift).is_broken:
        raise InputError(f"vehicle {observed.vehicle.id!r} has broken down; to have it back, add it again", "vehicle")
    return essentials(planned) == essentials(observed)


def _progress(state: EngineState, shift: int, old: Sequence[MadeStop], observed: VehicleState) -> Progress:
    fleet, vehicle = state.fleet, state.fleet.roster.vehicles[shift]
    on_board = {known_number(state, name): time for name, time in observed.on_board.items()}
    order = _order(state, observed)
    unfetched = {number for kind, number in order if kind == PICKUP}
    unfetched |= {stop.request for stop in old if stop.kind == PICKUP and stop.ends > fleet.now} - on_board.keys()

    free_at = max(observed.free_at, fleet.now, vehicle.shift_start)
    ready_at = free_at if observed.ready_at is None else max(observed.ready_at, fleet.now, *on_board.values())
    at = Standpoint(place_number(fleet, observed.place), min(ready_at, free_at), free_at)
    breaks = _breaks_owed(fleet, shift, old, observed)
    made = _made(
        state, shift, old, _still_true(fleet, shift, old, on_board, unfetched, breaks), on_board, unfetched, at
    )
    again = [(PICKUP, number) for number in sorted(unfetched) if (PICKUP, number) not in order]
    return Progress(made, at, on_board, [*again, *order], breaks)


def _order(state: EngineState, observed: VehicleState) -> list[tuple[int, int]]:
    """Returns the state's plan, without the rides that have been cancelled while they were still to be fetched."""
    order, under_way = [], set(observed.on_board)
    for name in observed.plan:
        number = known_number(state, name)
        if name in observed.on_board or not state.ledger.entry(number).is_cancelled:
            order.append((DROPOFF if name in under_way else PICKUP, number))
        under_way.add(name)
    return order


def _breaks_owed(fleet: Fleet, shift: int, old: Sequence[MadeStop], observed: VehicleState) -> dict[int, int]:
    """Unless the state lists its breaks, they are those that have not begun by the plan."""
    owed = reordering.breaks_owed(fleet, shift)
    if observed.breaks is not None:
        return {at: owed.get(at, NONE) for at in break_positions(fleet.roster.vehicles[shift], observed.breaks)}
    ahead = [stop for stop in old if stop.kind == BREAK and stop.starts > fleet.now]
    return {history.break_of(fleet, shift, stop, owed): NONE for stop in ahead} | owed


def _still_true(
    fleet: Fleet,
    shift: int,
    old: Sequence[MadeStop],
    on_board: Mapping[int, int],
    unfetched: set[int],
    breaks: Mapping[int, int],
) -> list[MadeStop]:
    """Returns the recorded stops that have begun and that the state does not contradict. Each ends by now."""
    boarded = {stop.request: stop.ends for stop in old if stop.kind == PICKUP} | dict(on_board)
    true, taken = [], list(reordering.breaks_owed(fleet, shift))
    for stop in reversed(old):
        if stop.kind == BREAK:
            taken.append(history.break_of(fleet, shift, stop, taken))
        is_contradicted = (
            stop.request in unfetched
            or (stop.request in on_board and (stop.kind, stop.ends) != (PICKUP, boarded[stop.request]))
            or (stop.kind == BREAK and taken[-1] in breaks)
        )
        if not is_contradicted and stop.starts <= fleet.now:
            true.append(stop if stop.request in on_board else stop._replace(ends=min(stop.ends, fleet.now)))
    return true[::-1]


def _made(
    state: EngineState,
    shift: int,
    old: Sequence[MadeStop],
    true: Sequence[MadeStop],
    on_board: Mapping[int, int],
    unfetched: set[int],
    at: Standpoint,
) -> list[MadeStop]:
    """Adds the stops that the state implies: pickups, the drop-offs of those who are gone, and the drive there."""
    fleet, recorded = state.fleet, {(stop.kind, stop.request) for stop in true}
    carried = history.riders_of(fleet, shift)
    were_there = {number for number in carried if not any(stop.request == number for stop in old)}  # when resumed
    added = [
        history.stop_of(state.promised_spec(number), PICKUP, boarded_at)
        for number, boarded_at in on_board.items()
        if (PICKUP, number) not in recorded and number not in were_there
    ]
    gone = [n for n in carried if n not in on_board and n not in unfetched and (DROPOFF, n) not in recorded]
    last_pickups = {stop.request: stop.ends for stop in true if stop.kind == PICKUP}
    for number in gone:
        spec, boarded_at = state.promised_spec(number), last_pickups.get(number, fleet.now)
        ride = spec.ride
        soonest = boarded_at + int(fleet.seconds(ride.origin, ride.destination)) + ride.dropoff_service
        ends = (
            fleet.now
            if ride.destination == at.place
            else min(max(soonest, *(stop.ends for stop in true), boarded_at), fleet.now)
        )
        added.append(history.stop_of(spec, DROPOFF, ends))

    first_change = min((stop.ends for stop in added), default=at.ready_at)
    earlier = [stop for stop in true if stop.ends <= first_change]
    later = sorted(
        [*(stop._replace(departed_at=stop.starts) for stop in true[len(earlier) :]), *added],
        key=lambda stop: (stop.ends, stop.kind == PICKUP and stop in added),
    )
    made = history.driven_to(fleet, shift, later, earlier)
    if history.standpoint_after(fleet, shift, made).place != at.place:
        made = history.driven_to(fleet, shift, [MadeStop(MOVE, NONE, at.place, *[at.ready_at] * 3)], made)
    return made
