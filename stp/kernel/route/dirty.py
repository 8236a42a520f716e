"""Notes what a change to a route outdates: when its vehicle leaves, its summary, and what a checkpoint must copy."""

from stp.kernel.data.indices import head_of
from stp.kernel.data.state import NONE, State
from stp.kernel.jit.functions import helper, inlined
from stp.kernel.route.insertion_bounds import note_summary
from stp.kernel.route.segments import Segment
from stp.travel.atlas import NEVER


@helper
def mark_dirty(state: State, vehicle: int) -> None:
    """Marks the whole route as changed, and updates its departure and its summary. Every change ends with this."""
    first, record = state.stops[state.stops[head_of(vehicle)].next], state.vehicles[vehicle]
    record.leaves_at = NEVER if first.next == NONE else first.departs
    if len(state.summaries):
        note_summary(state, vehicle)
    record.dirty_from, record.dirty_until = head_of(vehicle), NONE
    if not record.is_dirty:
        record.is_dirty, record.next_dirty = True, state.counters[0].first_dirty
        state.counters[0].first_dirty = vehicle


@inlined
def mark_progress(state: State, vehicle: int) -> None:
    """Marks a route whose first stop has become its head, so that a checkpoint need not copy all of it."""
    record = state.vehicles[vehicle]
    is_otherwise_unchanged = record.dirty_from == NONE
    mark_dirty(state, vehicle)
    record.newly_fixed += 1
    if is_otherwise_unchanged:
        record.dirty_from = NONE


@inlined
def narrow_dirty_range(state: State, segment: Segment) -> None:
    """Tells the next checkpoint that only this segment of the route has changed.

    Since the last checkpoint, no stop may have left the route except by being fixed.
    """
    record = state.vehicles[segment.vehicle]
    record.dirty_from, record.dirty_until = segment.before, segment.end
