"""Takes strings of stops out of a few neighbouring routes, after Christiaens and Vanden Berghe (2020)."""

from typing import NamedTuple

from stp.kernel.data.indices import dropoff_of, head_of, is_pickup, ride_of, tail_of
from stp.kernel.data.rng import below, uniform
from stp.kernel.data.state import NONE, Indices
from stp.kernel.jit.functions import helper, inlined
from stp.kernel.search.compact.routes import adopt_draft, mark_routed, spend
from stp.kernel.search.compact.tables import Tables

MOST_STRINGS = 8
_LONGEST_STRING, _MEAN_STOPS = 7, 8  # in stops, for one string and for all of a step
_SPLIT, _MOST_SPARED = 0.3, 5
_SWAPS_TAILS = 0.2  # the share of the steps that try a 2-opt* move where the first two strings were
_MAY_REPEAT = 0.3  # the share of the other steps that may take several strings from one route, as long routes need


class RuinScratch(NamedTuple):
    """Holds the arrays that a step fills."""

    loose: Indices  # the rides that are out of the routes for the step
    vehicles: Indices  # of each string
    cuts: Indices  # of each string: its first position
    stops: Indices  # room for two routes


@helper
def remove_strings(tables: Tables, scratch: RuinScratch, centre: int, count: int) -> int:
    """Takes out the rides of a few strings of stops near `centre`, and adds them to the `count` that are `loose`.

    It returns how many are loose then, or NONE if a route has become infeasible and the step must be undone.
    """
    state, vehicles = tables.state, len(tables.routes)
    longest = min(_LONGEST_STRING, (len(tables.nodes) - head_of(vehicles)) / vehicles + 1)
    swaps_tails = uniform(state) < _SWAPS_TAILS
    wanted = 1 + int(uniform(state) * (4 * _MEAN_STOPS / (1 + longest) - 1))
    wanted = min(max(wanted, 2 if swaps_tails else 1), MOST_STRINGS)
    may_repeat = not swaps_tails and uniform(state) < _MAY_REPEAT
    strings = 0
    for stop in tables.neighbours[centre]:
        spend(tables, 1)
        vehicle = tables.nodes[stop].vehicle
        if vehicle != NONE and (may_repeat or not _is_among(vehicle, scratch.vehicles, strings)):
            scratch.vehicles[strings] = vehicle
            scratch.cuts[strings], count = _loosen_string(tables, stop, longest, scratch.loose, count)
            strings += 1
            if strings == wanted:
                break

    is_feasible, rewritten = True, 0
    if swaps_tails and strings > 1 and _may_swap_tails(tables, scratch):
        for string in range(2):
            count = _loosen_on_board(tables, scratch.vehicles[string], scratch.cuts[string], scratch.loose, count)
        is_feasible, rewritten = _swap_tails(tables, scratch), 2
    for string in range(rewritten, strings):
        vehicle = scratch.vehicles[string]
        if is_feasible and not _is_among(vehicle, scratch.vehicles, string):
            length = _copy_kept(tables, vehicle, 0, tables.routes[vehicle].length, scratch.stops, 0)
            is_feasible = _adopt(tables, vehicle, scratch.stops, 0, length)
    if is_feasible:
        return count
    for string in range(strings):  # undoing the step restores only the routes that were rewritten
        mark_routed(tables, scratch.vehicles[string])
    return NONE


@helper
def _loosen_string(tables: Tables, stop: int, longest: float, loose: Indices, count: int) -> tuple[int, int]:
    """Adds the rides of a string around the stop to `loose`, and returns its first position and their new number.

    Some strings are split: they spare a few stops in their middle.
    """
    state, vehicle = tables.state, tables.nodes[stop].vehicle
    visits, stops_in_route = tables.visits[tables.routes[vehicle].row], tables.routes[vehicle].length - 2
    length, spared = 1 + int(uniform(state) * min(longest, stops_in_route)), 0
    if 1 < length < stops_in_route and uniform(state) < _SPLIT:
        spared = 1 + below(state, min(stops_in_route - length, _MOST_SPARED))
    first = _position_of(tables, vehicle, stop) - below(state, length + spared)
    first = min(max(first, 1), stops_in_route + 1 - length - spared)
    first_spared = first + 1 + below(state, length - 1)
    for position in range(first, first + length + spared):
        if not first_spared <= position < first_spared + spared:
            count = _loosen(tables, ride_of(visits[position].stop), loose, count)
    return first, count


@inlined
def _is_among(number: int, numbers: Indices, count: int) -> bool:
    is_found = False
    for position in range(count):
        is_found |= numbers[position] == number
    return is_found


@inlined
def _position_of(tables: Tables, vehicle: int, stop: int) -> int:
    visits, position = tables.visits[tables.routes[vehicle].row], 1
    while visits[position].stop != stop:
        position += 1
    return position


@inlined
def _loosen(tables: Tables, ride: int, loose: Indices, count: int) -> int:
    """Marks a ride as being in no route and adds it to `loose`, unless it is there. It returns their new number."""
    if tables.nodes[ride].vehicle == NONE:
        return count
    tables.nodes[ride].vehicle = tables.nodes[dropoff_of(ride)].vehicle = NONE
    loose[count] = ride
    return count + 1


@helper
def _may_swap_tails(tables: Tables, scratch: RuinScratch) -> bool:
    """Says whether each of the first two strings' vehicles could go on in time with what follows the other's string."""
    for string in range(2):
        vehicle, other = scratch.vehicles[string], scratch.vehicles[1 - string]
        visits, other_visits = tables.visits[tables.routes[vehicle].row], tables.visits[tables.routes[other].row]
        last, following = scratch.cuts[string] - 1, scratch.cuts[1 - string]
        while tables.nodes[visits[last].stop].vehicle == NONE:
            last -= 1
        while tables.nodes[other_visits[following].stop].vehicle == NONE:
            following += 1
        before, after = visits[last], other_visits[following]
        if before.earliest + tables.legs[before.stop, after.column].time > after.latest:
            return False
        for position in range(following, tables.routes[other].length - 1):
            if not tables.able[ride_of(other_visits[position].stop), vehicle]:
                return False
    return True


@helper
def _loosen_on_board(tables: Tables, vehicle: int, cut: int, loose: Indices, count: int) -> int:
    """Adds to `loose` the rides that are on board on the way to position `cut`, and returns their new number."""
    visits = tables.visits[tables.routes[vehicle].row]
    for position in range(1, tables.routes[vehicle].length - 1):
        tables.nodes[visits[position].stop].position = position
    for position in range(1, cut):
        stop = visits[position].stop
        if is_pickup(stop) and tables.nodes[dropoff_of(stop)].position >= cut:
            count = _loosen(tables, stop, loose, count)
    return count


@helper
def _swap_tails(tables: Tables, scratch: RuinScratch) -> bool:
    """Lets the first two strings' vehicles trade all that follows those (2-opt*), and says whether both can."""
    middle = end = 0
    for string in range(2):
        vehicle, other, middle = scratch.vehicles[string], scratch.vehicles[1 - string], end
        end = _copy_kept(tables, vehicle, 0, scratch.cuts[string], scratch.stops, end)
        end = _copy_kept(tables, other, scratch.cuts[1 - string], tables.routes[other].length, scratch.stops, end)
        scratch.stops[end - 1] = tail_of(vehicle)
    is_first_feasible = _adopt(tables, scratch.vehicles[0], scratch.stops, 0, middle)
    return is_first_feasible and _adopt(tables, scratch.vehicles[1], scratch.stops, middle, end)


@helper
def _copy_kept(tables: Tables, vehicle: int, first: int, end: int, stops: Indices, count: int) -> int:
    """Appends to `stops` those between two positions of a route that are not loose, and returns their new number."""
    visits = tables.visits[tables.routes[vehicle].row]
    for position in range(first, end):
        stops[count] = visits[position].stop
        count += tables.nodes[visits[position].stop].vehicle != NONE
    return count


@helper
def _adopt(tables: Tables, vehicle: int, stops: Indices, first: int, end: int) -> bool:
    """Makes this range of `stops` the vehicle's route if that is feasible, and says whether it is."""
    draft = tables.visits[tables.tally[0].draft]
    for position in range(end - first):
        draft[position].stop = stops[first + position]
    return adopt_draft(tables, vehicle, end - first)
