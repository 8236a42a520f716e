"""Times a draft exactly, makes it a route, and keeps or undoes the changes of a step."""

from stp.kernel.data.indices import dropoff_of, head_of, is_dropoff, is_pickup, pickup_of, ride_of, tail_of
from stp.kernel.data.loads import fits
from stp.kernel.data.state import NONE, Indices
from stp.kernel.jit.entry import EntryPoint
from stp.kernel.jit.functions import helper, inlined
from stp.kernel.search.compact.tables import Tables
from stp.travel.atlas import NEVER

_HASH_FACTOR, _HASH_MASK = 10_007, 2**48 - 1


@inlined
def spend(tables: Tables, ticks: int) -> None:
    tables.state.counters[0].work += ticks


@helper
def time_draft(tables: Tables, vehicle: int, length: int) -> bool:
    """Says whether the vehicle can serve the draft's stops in their order, and if so notes their earliest starts."""
    draft, nodes, capacity = tables.visits[tables.tally[0].draft], tables.nodes, tables.routes[vehicle].capacity
    spend(tables, length)
    before, start, offset, load = draft[0].stop, -NEVER, 0, 0
    for position in range(length):
        visit = draft[position]
        node = nodes[visit.stop]
        leg, visit.column = tables.legs[before, node.column], node.column
        start, offset, load = max(start + leg.time, node.earliest), offset + leg.time, load + node.change
        if start > node.latest or not fits(capacity, load):
            return _fail(tables, position)
        draft[max(position - 1, 0)].cost = leg.cost
        visit.earliest, visit.offset, visit.load, node.position = start, offset, load, position
        before = visit.stop
    return not tables.has_limits or _delay_pickups(tables, length)


@inlined
def _delay_pickups(tables: Tables, length: int) -> bool:
    """Delays each pickup just enough for its ride limit, as `route/ride_time.py` does, and says whether all can be."""
    draft, nodes = tables.visits[tables.tally[0].draft], tables.nodes
    spend(tables, length)
    for last in range(length - 1, 0, -1):
        dropoff = draft[last]
        if is_dropoff(dropoff.stop):
            first, limit = nodes[pickup_of(dropoff.stop)].position, nodes[dropoff.stop].limit
            if dropoff.earliest - draft[first].earliest > limit:
                if dropoff.offset - draft[first].offset > limit:
                    return _fail(tables, last)
                base = dropoff.earliest - limit - draft[first].offset
                for position in range(first, last):
                    visit = draft[position]
                    if visit.earliest >= base + visit.offset:
                        break
                    visit.earliest = base + visit.offset
                    if visit.earliest > nodes[visit.stop].latest:
                        return _fail(tables, last)
    return True


@inlined
def _fail(tables: Tables, position: int) -> bool:
    tables.tally[0].failed_at = position
    return False


@helper
def adopt_draft(tables: Tables, vehicle: int, length: int) -> bool:
    """Makes the draft the vehicle's route if it is feasible, and says whether it is."""
    if not time_draft(tables, vehicle, length):
        return False
    draft, route, tally = tables.visits[tables.tally[0].draft], tables.routes[vehicle], tables.tally[0]
    draft[length - 1].cost = 0
    cost, fingerprint, latest_at_head = 0.0, 0, NEVER
    for position in range(length - 1, -1, -1):
        visit = draft[position]
        node = tables.nodes[visit.stop]
        latest_at_head = min(latest_at_head, node.latest - visit.offset)
        visit.latest, visit.ride_slack, node.vehicle = latest_at_head + visit.offset, NEVER, vehicle
        cost, fingerprint = cost + visit.cost, (fingerprint * _HASH_FACTOR + visit.stop) & _HASH_MASK
    if tables.has_limits:
        _note_limits(tables, length)

    if not route.is_changed:
        route.is_changed = True
        route.old_length, route.old_cost, route.old_fingerprint = route.length, route.cost, route.fingerprint
        route.row, route.old_row = route.old_row, route.row
        tables.changed[tally.changed] = vehicle
        tally.changed += 1
    route.row, tally.draft = tally.draft, route.row
    tally.cost += route.rate * cost - route.cost
    route.length, route.cost, route.fingerprint = length, route.rate * cost, fingerprint
    return True


@inlined
def _note_limits(tables: Tables, length: int) -> None:
    """Notes the draft's ride slacks, and brings each latest start forward as far as the limits demand."""
    draft, nodes = tables.visits[tables.tally[0].draft], tables.nodes
    spend(tables, 2 * length)
    for first in range(length - 1):
        pickup = draft[first]
        limit = nodes[pickup.stop].limit
        if is_pickup(pickup.stop) and limit < NEVER:
            last = nodes[dropoff_of(pickup.stop)].position
            ride_slack = limit - (draft[last].offset - pickup.offset)
            base = pickup.latest + limit - draft[last].offset
            for position in range(first, last):
                visit, following = draft[position], draft[position + 1]
                visit.ride_slack = min(visit.ride_slack, ride_slack)
                following.latest = min(following.latest, base + following.offset)


@helper
def keep_changes(tables: Tables) -> None:
    for position in range(tables.tally[0].changed):
        tables.routes[tables.changed[position]].is_changed = False
    tables.tally[0].changed = 0


@helper
def undo_changes(tables: Tables) -> None:
    """Restores the routes that the step has changed. The caller must mark the rides that it added as absent."""
    for position in range(tables.tally[0].changed):
        vehicle = tables.changed[position]
        route = tables.routes[vehicle]
        tables.tally[0].cost += route.old_cost - route.cost
        route.row, route.old_row = route.old_row, route.row
        route.length, route.cost, route.fingerprint = route.old_length, route.old_cost, route.old_fingerprint
        mark_routed(tables, vehicle)
    keep_changes(tables)


@helper
def mark_routed(tables: Tables, vehicle: int) -> None:
    """Notes for each stop of the vehicle's route that it is in that route."""
    route = tables.routes[vehicle]
    for position in range(route.length):
        tables.nodes[tables.visits[route.row, position].stop].vehicle = vehicle


@helper
def write_plan(tables: Tables, plan: Indices) -> None:
    """Writes the successor of each stop into `plan`, which is NONE for a tail and for a stop in no route."""
    for stop in range(len(plan)):
        plan[stop] = NONE
    for vehicle in range(len(tables.routes)):
        visits = tables.visits[tables.routes[vehicle].row]
        for position in range(tables.routes[vehicle].length - 1):
            plan[visits[position].stop] = visits[position + 1].stop
    spend(tables, len(tables.nodes) // 4)


@EntryPoint
def set_plan(tables: Tables, plan: Indices) -> bool:
    """Sets the routes to those that follow the successors in `plan`, and says whether all are feasible as they stand.

    An infeasible route loses the ride at which it first fails, until it is feasible.
    """
    for stop in range(len(tables.nodes)):
        tables.nodes[stop].vehicle = NONE
    is_feasible = True
    for vehicle in range(len(tables.routes)):
        draft, length, at = tables.visits[tables.tally[0].draft], 1, head_of(vehicle)
        draft[0].stop = at
        while at != tail_of(vehicle):
            at = plan[at]
            draft[length].stop = at
            length += 1
        while not adopt_draft(tables, vehicle, length) and length > 2:
            is_feasible, length = False, _drop_failing_ride(tables, length)
    keep_changes(tables)
    return is_feasible


@helper
def _drop_failing_ride(tables: Tables, length: int) -> int:
    """Takes out of the draft the ride at which it has failed, or its last one, and returns its new length."""
    draft, kept = tables.visits[tables.tally[0].draft], 0
    ride = ride_of(draft[min(max(tables.tally[0].failed_at, 1), length - 2)].stop)
    for position in range(length):
        draft[kept].stop = draft[position].stop
        kept += ride_of(draft[position].stop) != ride
    return kept
