"""Where one shift of a vehicle stands."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

from stp.errors import InputError, instance, listed, mapping, number, text, whole
from stp.model.driving import Driving
from stp.model.frozen import EMPTY, FrozenDict
from stp.model.times import Moment, moment
from stp.model.vehicle import Break, Vehicle, with_placed_breaks
from stp.travel import Network
from stp.travel.atlas import Place, checked_place


@dataclass(frozen=True, slots=True, init=False)
class VehicleState:
    """This is the end of a shift's fixed partial route, with the plan from there on.

    The vehicle may leave `place` at `free_at`, or now if that is later, with no stop time due. By default these are the
    start of its shift. `on_board` gives each rider's id with the time at which the pickup's service ended. `plan` has
    the ids of the stops to come: twice for a ride still to be fetched, and once for a rider on board.
    docs/checking.md describes the other fields, which a state written by hand seldom needs.
    """

    vehicle: Vehicle
    place: Place
    free_at: int
    on_board: Mapping[str, int]
    plan: tuple[str, ...]
    _: KW_ONLY
    times: tuple[int, ...]  # when each service of the plan starts; kept only while they can be driven
    ready_at: int | None  # when it can serve another stop at the same place, if that is before `free_at`
    breaks: tuple[Break, ...] | None  # those still to take; by default, all that can still start in time
    breaks_after: tuple[int, ...]  # for each of them, how many stops of the plan come first
    route_ends_by: int | None  # what `max_route_s` comes to, once the route has begun
    only_for: tuple[str, ...] | None  # once it is retired, the requests that it may still serve
    stops_made: Mapping[str, int]  # for a rider on board with `max_stops`, the stops since boarding
    paid: Mapping[str, float]  # where costs are shared, what each party on board owes so far

    def __init__(
        self,
        vehicle: Vehicle,
        place: Place | None = None,
        free_at: Moment | None = None,
        on_board: Mapping[str, Moment] = EMPTY,
        plan: Sequence[str] = (),
        *,
        times: Sequence[Moment] = (),
        ready_at: Moment | None = None,
        breaks: Sequence[Break] | None = None,
        breaks_after: Sequence[int] = (),
        route_ends_by: Moment | None = None,
        only_for: Sequence[str] | None = None,
        stops_made: Mapping[str, int] = EMPTY,
        paid: Mapping[str, float] = EMPTY,
    ) -> None:
        store = object.__setattr__
        store(self, "vehicle", instance(vehicle, Vehicle, "vehicle"))
        try:
            store(self, "place", vehicle.start if place is None else checked_place(place, "place"))
            store(self, "free_at", vehicle.shift_start if free_at is None else moment(free_at, "free_at"))
            store(self, "on_board", _by_id(on_board, "on_board", moment))
            store(self, "plan", _each(plan, "plan", text))
            store(self, "times", _each(times, "times", moment))
            store(self, "ready_at", None if ready_at is None else min(moment(ready_at, "ready_at"), self.free_at))
            store(self, "breaks", None if breaks is None else _each(breaks, "breaks", _checked_break))
            store(self, "breaks_after", _each(breaks_after, "breaks_after", _count))
            store(self, "route_ends_by", None if route_ends_by is None else moment(route_ends_by, "route_ends_by"))
            store(self, "only_for", None if only_for is None else _with_riders(only_for, self.on_board))
            store(self, "stops_made", _by_id(stops_made, "stops_made", _count))
            store(self, "paid", _by_id(paid, "paid", number))
            self._check_plan()
            if self.breaks:
                break_positions(vehicle, self.breaks)
        except InputError as error:
            raise InputError(f"vehicle {vehicle.id!r}: {error}", error.field) from None

    def _check_plan(self) -> None:
        """Refuses a plan that names a ride too often or too seldom. It may leave out a rider on board."""
        for name, count in Counter(self.plan).items():
            if name in self.on_board and count > 1:
                raise InputError(
                    f"request {name!r} is on board, so its plan can name it only once, not {count} times", "plan"
                )
            if name not in self.on_board and count == 1:
                raise InputError(
                    f"request {name!r} would be dropped off before its pickup: "
                    "it is not on board, and the plan names it only once",
                    "plan",
                )
            if count > 2:
                raise InputError(f"its plan names request {name!r} {count} times, and a ride has two stops", "plan")
        for field in ("stops_made", "paid"):
            if strangers := getattr(self, field).keys() - self.on_board.keys():
                raise InputError(f"{field} names request {min(strangers)!r}, which is not on board", field)


def has_set_out(state: VehicleState) -> bool:
    vehicle = state.vehicle
    return bool(state.on_board) or state.place != vehicle.start or state.free_at > vehicle.shift_start


def route_deadline(state: VehicleState, now: float) -> int | None:
    """Returns when `max_route_s` makes the route end, or None without such a limit or a route under way.

    Where the state does not say, a route that has plainly begun is taken to have done so as late as it can have.
    A vehicle with breaks may have left its start for one of those, which begins no route.
    """
    vehicle = state.vehicle
    if vehicle.max_route_s is None:
        return None
    if state.route_ends_by is not None:
        return state.route_ends_by
    if state.on_board:
        return min(state.on_board.values()) + vehicle.max_route_s
    if state.only_for == () and not state.plan and vehicle.end in (None, state.place):  # it has finished
        return None
    is_dwelling = state.ready_at is not None and state.ready_at < state.free_at
    if not vehicle.breaks and (state.place != vehicle.start or is_dwelling):
        return int(max(state.free_at, vehicle.shift_start, now)) + vehicle.max_route_s
    return None


def breaks_to_take(state: VehicleState, now: float) -> tuple[Break, ...]:
    if state.breaks is not None:
        return state.breaks
    return tuple(pause for pause in state.vehicle.breaks if pause.latest >= max(state.free_at, now))


def with_breaks_placed(state: VehicleState, network: Network, driving: Driving) -> VehicleState:
    """Gives the vehicle's breaks the places that an engine would, unless the state lists its own."""
    if state.breaks is not None or not state.vehicle.breaks:
        return state
    return replace(state, vehicle=with_placed_breaks(network, state.vehicle, driving))


def break_positions(vehicle: Vehicle, breaks: Sequence[Break]) -> list[int]:
    """Returns the position of each of these among the vehicle's own breaks. It may have got another place."""
    own: list[Any] = [(pause.earliest, pause.duration_s) for pause in vehicle.breaks]
    positions: list[int] = []
    for pause in breaks:
        times = pause.earliest, pause.duration_s
        unused = [at for at in range(len(own)) if own[at] == times and at not in positions]
        if not unused:
            raise InputError(f"the break from {pause.earliest} is none of its own", "breaks")
        positions.append(
            min(unused, key=lambda at: (vehicle.breaks[at].latest != pause.latest, vehicle.breaks[at] != pause))
        )
    return positions


def _each(values: Sequence[Any], field: str, check: Callable[[Any, str], Any]) -> tuple[Any, ...]:
    return (
        () if type(values) is tuple and not values else tuple([check(value, field) for value in listed(values, field)])
    )


def _by_id(values: Mapping[str, Any], field: str, check: Callable[[Any, str], Any]) -> Mapping[str, Any]:
    if not mapping(values, field):
        return EMPTY
    return FrozenDict({text(name, field): check(value, field) for name, value in values.items()})


def _with_riders(only_for: Sequence[str], on_board: Mapping[str, int]) -> tuple[str, ...]:
    """A retired vehicle serves its riders on board, whether or not the list names them."""
    return tuple(dict.fromkeys([*_each(only_for, "only_for", text), *on_board]))


def _checked_break(value: Any, field: str) -> Break:
    return instance(value, Break, field)


def _count(value: Any, field: str) -> int:
    return whole(value, field, 0)
