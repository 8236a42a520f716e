"""Reading the vehicles' states and the promises out of the arrays."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from stp.fleet.fleet import Fleet
from stp.fleet.route import dropoff_of, head_of, ride_of, tail_of
from stp.fleet.views import Bools
from stp.kernel.data.state import BREAK, DROPOFF, MANY, NONE, PICKUP
from stp.kernel.route.rules import CAP_SLACK
from stp.model import Break, Request, Vehicle
from stp.model.vehicle_state import VehicleState
from stp.travel import NEVER, Place

_MOST_MONEY = 1e9  # stands for a budget that has lapsed


class _Columns:
    """It turns each field of some records into a list on first use, since lists are far quicker to index."""

    def __init__(self, records: Any) -> None:
        self._records = records

    def __getattr__(self, field: str) -> list[Any]:
        setattr(self, field, column := self._records[field].tolist())
        return column


class StateReader:
    """It reads one fleet, which must not change meanwhile. `request_of` gives a request as asked, by its number.

    With `in_force`, it gives the limits as lateness has relaxed them, instead of the promises.
    """

    def __init__(self, fleet: Fleet, request_of: Callable[[int], Request], in_force: bool = False) -> None:
        self._fleet, self._request_of, self._in_force, self._now = fleet, request_of, in_force, fleet.now
        self._stops, self._vehicles = _Columns(fleet.state.stops), _Columns(fleet.state.vehicles)
        self._is_over = _are_over(fleet).tolist()
        self.asked: dict[int, Request] = {}  # by number, of the rides that have been read
        self.promised: dict[int, Request] = {}
        self.late_pickups: dict[str, int] = {}

    def states(self, shifts: Iterable[int], waiting: Iterable[int] = ()) -> list[VehicleState]:
        """Reads these shifts with their rides, and also the `waiting` rides, which are in no route."""
        read = {shift: self._state(shift) for shift in shifts}
        for ride in waiting:
            self.read_ride(ride)
        return [self._closed_to_newcomers(shift, state) for shift, state in read.items()]

    def read_ride(self, ride: int) -> Request:
        """Notes a ride that is still to be fetched, and returns its request with the windows that it is promised."""
        stops, dropoff = self._stops, dropoff_of(ride)
        asked = self._request_of(stops.request[ride])
        changes = self._dropoff_window(asked, dropoff)
        if (closes := self._closing(ride)) != asked.latest_pickup:
            changes["latest_pickup"] = closes
        opens = _or(asked.earliest_pickup, -NEVER)
        implied = max(self._now, stops.opens[dropoff] - stops.due_limit[dropoff], opens)
        if stops.earliest[ride] > implied or min(stops.earliest[ride], _or(closes, NEVER)) < opens:
            changes["earliest_pickup"] = min(stops.earliest[ride], _or(closes, NEVER))
        limit = max(stops.due_limit[dropoff], stops.limit[dropoff] if self._in_force else 0)
        if (max_ride_s := None if limit >= NEVER else limit - asked.service_s) != asked.max_ride_s:
            changes["max_ride_s"] = max_ride_s
        if stops.place[ride] != self._fleet.atlas.numbers.get(asked.origin):  # it waits where its vehicle broke down
            changes["origin"] = self._place(ride)
        if self._fleet.shares_costs and stops.cost_cap[dropoff] > self._cost_cap(asked) * (
            1 + 100 * CAP_SLACK
        ):  # another rider has cancelled
            changes["budget"] = _money(stops.cost_cap[dropoff] * asked.passengers / (1 + CAP_SLACK))
        return self._note(dropoff, asked, changes)

    def _read_rider(self, dropoff: int, head: int) -> tuple[Request, int]:
        """Notes a rider on board, and returns the request and the time at which its pickup ended."""
        stops, pickup = self._stops, ride_of(dropoff)
        asked = self._request_of(stops.request[dropoff])
        changes, due = self._dropoff_window(asked, dropoff), stops.planned[pickup] + stops.due_limit[dropoff]
        last = head if stops.request[head] == stops.request[dropoff] else pickup
        boarded_at = stops.planned[last] + stops.service[last]
        if asked.max_ride_s is not None and stops.due_limit[dropoff] < NEVER:
            boarded_at = due - asked.max_ride_s
        elif asked.max_ride_s is not None:
            changes["max_ride_s"] = None
        if self._in_force and stops.latest[dropoff] > due:
            changes |= {"max_ride_s": None, "latest_dropoff": stops.latest[dropoff]}
        return self._note(dropoff, asked, changes), boarded_at

    def _dropoff_window(self, asked: Request, dropoff: int) -> dict[str, Any]:
        """Returns the fields of the request's window for the drop-off that are no longer as asked."""
        closes = self._closing(dropoff)
        opens = None if self._stops.opens[dropoff] <= -NEVER else min(self._stops.opens[dropoff], _or(closes, NEVER))
        if (opens, closes) == (asked.earliest_dropoff, asked.latest_dropoff):
            return {}
        return {"earliest_dropoff": opens, "latest_dropoff": closes}

    def _closing(self, stop: int) -> int | None:
        due = self._stops.due[stop]
        return None if due >= NEVER else max(due, self._stops.latest[stop]) if self._in_force else due

    def _note(self, dropoff: int, asked: Request, changes: dict[str, Any]) -> Request:
        number = self._stops.request[dropoff]
        self.asked[number], self.promised[number] = asked, replace(asked, **changes) if changes else asked
        if self._stops.late_before[dropoff]:
            self.late_pickups[asked.id] = self._stops.late_before[dropoff]
        return self.promised[number]

    def _state(self, shift: int) -> VehicleState:
        stops, head, tail, vehicle = self._stops, head_of(shift), tail_of(shift), self._vehicle(shift)
        if self._is_over[shift]:
            place = self._place(head if stops.place[tail] == NONE else tail)
            ends_at = (
                stops.planned[tail] if stops.planned[tail] >= self._now else min(stops.planned[tail], vehicle.shift_end)
            )
            return VehicleState(
                vehicle, place, max(ends_at, vehicle.shift_start), breaks=() if vehicle.breaks else None, only_for=()
            )
        plan: list[str] = []
        times, on_board, breaks, breaks_after, stops_made, paid = [], {}, [], [], {}, {}
        for at in self._route(shift):
            if stops.kind[at] == BREAK:
                breaks.append(self._break(vehicle, at))
                breaks_after.append(len(plan))
                continue
            if stops.kind[at] == PICKUP:
                request = self.read_ride(at)
            elif stops.kind[at] != DROPOFF:  # the end of a break, or a move, which gives way to any ride
                continue
            elif stops.vehicle[ride_of(at)] != NONE:
                request = self.promised[stops.request[at]]
            else:
                request, boarded_at = self._read_rider(at, head)
                on_board[request.id] = boarded_at
                if request.max_stops is not None and stops.most_stops[at] < request.max_stops:
                    stops_made[request.id] = request.max_stops - stops.most_stops[at]
                if self._fleet.shares_costs:
                    owed = (self._cost_cap(request) - stops.cost_cap[at]) * request.passengers
                    paid[request.id] = _money(owed)
            plan.append(request.id)
            times.append(stops.planned[at])
        ready_at = stops.start[head] + stops.service[head]
        free_at = ready_at + stops.dwell[head]
        return VehicleState(
            vehicle,
            self._place(head),
            free_at,
            on_board,
            plan,
            times=times,
            ready_at=ready_at if max(ready_at, self._now) < free_at else None,
            breaks=breaks if vehicle.breaks else None,
            breaks_after=breaks_after,
            route_ends_by=self._route_ends_by(shift, vehicle),
            stops_made=stops_made,
            paid=paid,
        )

    def _route(self, shift: int) -> Iterator[int]:
        at, tail = self._stops.next[head_of(shift)], tail_of(shift)
        while at != tail:
            yield at
            at = self._stops.next[at]

    def _vehicle(self, shift: int) -> Vehicle:
        """Returns the shift as it now is: it may have been cut short, or with `in_force` run into overtime."""
        vehicle, stops, tail = self._fleet.roster.vehicles[shift], self._stops, tail_of(shift)
        ends_at = vehicle.shift_end if self._vehicles.closed_from[shift] == MANY else stops.due[tail]
        ends_at = max(ends_at, vehicle.shift_start, stops.latest[tail] if self._in_force else ends_at)
        end = None if stops.place[tail] == NONE else vehicle.end
        start = self._place(head_of(shift)) if self._has_whole_limit(shift, vehicle) else vehicle.start
        if (ends_at, start, end) == (vehicle.shift_end, vehicle.start, vehicle.end):
            return vehicle
        return replace(vehicle, shift_end=ends_at, start=start, end=end)

    def _has_whole_limit(self, shift: int, vehicle: Vehicle) -> bool:
        """Says whether `max_route_s` will count from where the vehicle stands, as when it was observed off duty."""
        is_limited = vehicle.max_route_s is not None and not vehicle.breaks
        is_in_service = self._vehicles.closed_from[shift] == MANY and not self._is_over[shift]
        return is_limited and is_in_service and self._vehicles.due_until[shift] >= NEVER

    def _route_ends_by(self, shift: int, vehicle: Vehicle) -> int | None:
        until = self._vehicles.due_until[shift]
        if self._in_force and vehicle.breaks:
            until = self._vehicles.duty_until[shift]
        elif self._in_force and until < NEVER:
            until = max(until, self._stops.latest[tail_of(shift)])
        return None if until >= NEVER else until

    def _break(self, vehicle: Vehicle, at: int) -> Break:
        pause = vehicle.breaks[-2 - self._stops.request[at]]
        if pause.anywhere and not self._stops.floats[at]:
            pause = replace(pause, anywhere=False, place=self._place(at))
        return replace(pause, latest=self._closing(at) or 0) if self._in_force else pause

    def _closed_to_newcomers(self, shift: int, state: VehicleState) -> VehicleState:
        closed_from = self._vehicles.closed_from[shift]
        if closed_from == MANY or state.only_for is not None:
            return state
        return replace(state, only_for=tuple(self.asked[at].id for at in sorted(self.asked) if at < closed_from))

    def _cost_cap(self, request: Request) -> float:
        terms = self._fleet.spec(request, 0).terms
        return math.inf if terms is None else terms.cost_cap

    def _place(self, stop: int) -> Place:
        """Returns the stop's place by its name or its coordinates. A turning point has no name yet."""
        place, fleet = self._stops.place[stop], self._fleet
        return fleet.atlas.names[place] or fleet.atlas.names[fleet.places.keep(np.array([place]))[0]]


def _money(amount: float) -> float:
    """Rounds off the noise of dividing an amount among a party."""
    return round(amount, 12) if abs(amount) < _MOST_MONEY / 2 else math.copysign(_MOST_MONEY, amount)


def _or(limit: int | None, otherwise: int) -> int:
    return otherwise if limit is None else limit


def shifts_to_show(fleet: Fleet) -> list[int]:
    """Returns the shifts that are not over, and for a vehicle that has none of those, its last."""
    is_over = _are_over(fleet)
    working = {fleet.roster.ids[shift] for shift in np.flatnonzero(~is_over).tolist()}
    last = {name: shift for shift, name in enumerate(fleet.roster.ids) if name not in working}
    return sorted([*np.flatnonzero(~is_over).tolist(), *last.values()])


def _are_over(fleet: Fleet) -> Bools:
    """Says of each shift whether it has nothing left to do, and can take nothing more."""
    stops, records, ends = fleet.state.stops, fleet.state.vehicles, fleet.first_ride
    is_idle = stops["next"][:ends:2] == tail_of(np.arange(fleet.size))
    return is_idle & ((stops["departs"][1:ends:2] < fleet.now) | (records["closed_from"] == -MANY))
