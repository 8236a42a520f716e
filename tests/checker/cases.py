"""Snapshots and requests from `stp.testing`, ways to change them, and their plans as brute force reads them."""

from dataclasses import replace
from itertools import permutations, product

from hypothesis import assume, settings
from hypothesis import strategies as st

import stp
from stp.testing.search import has_plan, shifts_of

WINDOWS = ("earliest_pickup", "latest_pickup", "earliest_dropoff", "latest_dropoff")

half_as_many = settings(max_examples=settings().max_examples // 2)
twice_as_many = settings(max_examples=2 * settings().max_examples)


@st.composite
def cases(draw, snapshots=None):
    snapshot = draw(stp.testing.snapshots() if snapshots is None else snapshots)
    return snapshot, draw(stp.testing.requests(snapshot))


def with_state(snapshot, position, **changes):
    states = list(snapshot.vehicles)
    states[position] = replace(states[position], **changes)
    return replace(snapshot, vehicles=states)


def with_states(snapshot, change):
    return replace(snapshot, vehicles=[change(state) for state in snapshot.vehicles])


def with_vehicles(snapshot, **changes):
    return with_states(snapshot, lambda state: replace(state, vehicle=replace(state.vehicle, **changes)))


def with_requests(snapshot, **changes):
    return replace(snapshot, requests=[replace(request, **changes) for request in snapshot.requests])


def widened(request, seconds):
    times = {name: getattr(request, name) for name in WINDOWS if getattr(request, name) is not None}
    return replace(request, **{name: at + (seconds if "latest" in name else -seconds) for name, at in times.items()})


@st.composite
def scrambled(draw):
    """The plans are in another order, and some rides are in another vehicle or in none. The promises can be kept."""
    snapshot = draw(stp.testing.snapshots())
    plans = [list(state.on_board) if draw(st.integers(0, 4)) < 4 else [] for state in snapshot.vehicles]
    on_board = {name for state in snapshot.vehicles for name in state.on_board}
    for request in snapshot.requests:
        if request.id not in on_board:
            own = [plan for plan, state in zip(plans, snapshot.vehicles, strict=True) if request.id in state.plan]
            draw(st.sampled_from([*own, *own, *plans, []])).extend([request.id] * 2)
    states = zip(snapshot.vehicles, plans, strict=True)
    return replace(snapshot, vehicles=[replace(state, plan=draw(st.permutations(plan))) for state, plan in states])


@st.composite
def strained(draw, snapshots):
    """The vehicles are behind or smaller, or the limits are tighter, so that the promises may be past keeping."""
    snapshot = draw(snapshots)
    for _ in range(draw(st.integers(1, 2))):
        snapshot = draw(st.sampled_from(_STRAINS))(snapshot, draw(st.sampled_from([1, 2, 5, 13, 30])))
    return snapshot


def _less(limit, by):
    return None if limit is None else max(limit - by, 0)


def _held_up(snapshot, by):
    return with_states(snapshot, lambda one: replace(one, free_at=max(one.free_at, snapshot.now) + by))


def _shorter_rides(snapshot, by):
    return replace(snapshot, requests=[replace(one, max_ride_s=_less(one.max_ride_s, by)) for one in snapshot.requests])


def _shorter_routes(snapshot, by):
    def shorter(state):
        vehicle = replace(state.vehicle, max_route_s=_less(state.vehicle.max_route_s or 60, 2 * by))
        return replace(state, vehicle=vehicle, route_ends_by=_less(state.route_ends_by, 2 * by))

    return with_states(snapshot, shorter)


def _shorter_shifts(snapshot, by):
    def shorter(state):
        ends = max(state.vehicle.shift_end - 3 * by, state.vehicle.shift_start)
        return replace(state, vehicle=replace(state.vehicle, shift_end=ends))

    return with_states(snapshot, shorter)


def _smaller_vehicles(snapshot, by):
    def smaller(state):
        small = {"seats": 1, "wheelchairs": 0, "skills": (), **({"max_weight": 1, "max_parties": 1} if by > 2 else {})}
        return state if state.on_board else replace(state, vehicle=replace(state.vehicle, **small))

    return with_states(snapshot, smaller)


def _fussier_riders(snapshot, by):
    on_board = {name for state in snapshot.vehicles for name in state.on_board}

    def fussier(one):
        is_private = not (one.parcel or one.id in on_board) and by > 2
        return replace(one, private=is_private, max_stops=by % 2, budget=one.budget and one.budget / 2)

    return replace(snapshot, requests=[fussier(one) for one in snapshot.requests])


_STRAINS = [
    _held_up,
    lambda snapshot, by: replace(snapshot, now=snapshot.now + by),
    lambda snapshot, by: replace(snapshot, stop_s=snapshot.stop_s + by),
    _shorter_rides,
    _shorter_routes,
    _shorter_shifts,
    _smaller_vehicles,
    _fussier_riders,
]


def can_be_kept(snapshot):
    return has_plan(shifts_of(snapshot), snapshot.requests)


def checked(snapshot, request, **options):
    """Returns the verdict, and drops the example in the rare case that a vehicle has no way to go on."""
    try:
        return stp.check(snapshot, request, **options)
    except stp.InputError as error:
        assume("has no way" not in str(error))
        raise


def planned_stops(snapshot, state):
    """Returns the state's plan as an order without breaks. Riders on board whom it leaves out alight first."""
    by_id, order, aboard = {request.id: request for request in snapshot.requests}, [], set(state.on_board)
    for name in [*(name for name in state.on_board if name not in state.plan), *state.plan]:
        order.append(("dropoff" if name in aboard else "pickup", by_id[name]))
        aboard.add(name)
    return order


def with_breaks(order, breaks, positions):
    for position, _, pause in sorted(zip(positions, range(len(breaks)), breaks, strict=True), reverse=True):
        order = [*order[:position], ("break", pause), *order[position:]]
    return order


def ways_to_drive(snapshot, shift):
    """Yields the shift's plan with its breaks in every order, at every point where the vehicle is empty."""
    order, aboard = planned_stops(snapshot, shift.state), [len(shift.state.on_board)]
    for kind, _ in order:
        aboard.append(aboard[-1] + (1 if kind == "pickup" else -1))
    empty = [position for position, count in enumerate(aboard) if not count]
    for breaks in permutations(shift.breaks):
        for positions in product(empty, repeat=len(breaks)):
            if list(positions) == sorted(positions):
                yield with_breaks(order, breaks, positions)


def is_feasible(shift, order):
    may_take = all(shift.may_take(request) for kind, request in order if kind == "pickup")
    return may_take and shift.times(order) is not None and shift.keeps_budgets(order)


def driving_s(shift, order):
    places = [*shift.places(order), *([shift.vehicle.end] if shift.vehicle.end else [])]
    return sum(map(shift.world.seconds, places, places[1:]))


def timed_orders(snapshot):
    """Yields each shift of a snapshot that stp has made, with its whole order, once its times have been checked."""
    for shift in shifts_of(snapshot):
        state = shift.state
        order = with_breaks(planned_stops(snapshot, state), shift.breaks, state.breaks_after)
        assert is_feasible(shift, order), state
        planned = iter(state.times)
        times = shift.times(order, not_before=[-(10**9) if kind == "break" else next(planned) for kind, _ in order])
        assert times is not None, state
        assert [at for at, (kind, _) in zip(times, order, strict=True) if kind != "break"] == list(state.times)
        yield shift, order


def parts(value):
    """Yields every list or object within some JSON, with each of its keys."""
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from parts(value[key])
