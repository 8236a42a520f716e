"""Brute force: every split of the rides over the shifts, and for each shift every order of its stops."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import combinations

from stp.errors import InputError
from stp.model import Request, SharedCost
from stp.model.driving import Driving
from stp.model.vehicle_state import with_breaks_placed
from stp.snapshots.snapshot import Snapshot, check_newcomer
from stp.testing.shift import Order, Shift
from stp.testing.world import World

MOST_RIDES, MOST_SHIFTS, MOST_BREAKS = 10, 50, 8
_MOST_STEPS = 20_000_000  # a step is about one rule held to one stop


def brute_force(snapshot: Snapshot, request: Request) -> bool:
    """Says whether any plan serves the request and keeps every promise and every rule, by trying them all.

    It shares no code with the engine's routing. It relaxes nothing, so its answer is no if a promised ride must be
    late. A snapshot that is too large for it raises an `InputError`.
    """
    check_newcomer(snapshot, request)
    shifts, rides = shifts_of(snapshot), [*snapshot.requests, request]
    for what, count, most in (
        ("rides, with the new one", len(rides), MOST_RIDES),
        ("shifts", len(shifts), MOST_SHIFTS),
        ("breaks in one shift", max((len(shift.breaks) for shift in shifts), default=0), MOST_BREAKS),
    ):
        if count > most:
            raise InputError(
                f"the snapshot is too large for brute force: it has {count:,} {what}, and may have {most}", "snapshot"
            )
    return has_plan(shifts, rides)


def shifts_of(snapshot: Snapshot) -> list[Shift]:
    objective, network = snapshot.objective, snapshot.network
    budget_of = cache(partial(objective.budget, network=network)) if isinstance(objective, SharedCost) else None
    world = World(network, snapshot.now, snapshot.stop_s, snapshot.traffic, budget_of, _MOST_STEPS)
    driving = Driving(snapshot.stop_s, snapshot.traffic)
    return [Shift(world, with_breaks_placed(state, network, driving)) for state in snapshot.vehicles]


def has_plan(
    shifts: Sequence[Shift], requests: Sequence[Request], allows: Callable[[Order], bool] = lambda order: True
) -> bool:
    """Says whether the shifts can complete all of these rides. `allows` is a further rule for each order of stops."""
    riders = [[request for request in requests if request.id in shift.state.on_board] for shift in shifts]
    waiting = [request for request in requests if not any(request in own for own in riders)]

    @cache
    def can_serve(at: int, share: tuple[int, ...]) -> bool:
        return next(shifts[at].routes([*riders[at], *(waiting[ride] for ride in share)], allows), None) is not None

    @cache
    def can_cover(at: int, left: tuple[int, ...], most: int) -> bool:
        """Says whether the shifts from this one on can fetch the rides that are left, with at most so many each."""
        if at == len(shifts):
            return not left
        allowed = [ride for ride in left if shifts[at].may_take(waiting[ride])]
        fewest = max(len(left) - most * (len(shifts) - at - 1), 0)
        return any(
            can_cover(at + 1, tuple(ride for ride in left if ride not in share), most) and can_serve(at, share)
            for size in range(fewest, most + 1)
            for share in combinations(allowed, size)
        )

    # Short routes are quick to try, so the even splits come first.
    return any(can_cover(0, tuple(range(len(waiting))), most) for most in range(len(waiting) + 1))
