"""What is noted when a route changes: when its vehicle leaves, its sketch, and what a checkpoint must copy."""

from stp.kernel.data.indices import head_of
from stp.kernel.data.state import NONE, State
from stp.kernel.jit.functions import helper, inlined
from stp.kernel.route.insertion_bounds import note_summary
from stp.kernel.route.segments import Segment
from stp.travel.atlas import NEVER


@helper
def mark_dirty(state: State, vehicle: int) -> None:
    """Every change to a route ends here."""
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
    """Instead, if its first stop has become its head."""
    record = state.vehicles[vehicle]
    is_otherwise_unchanged = record.dirty_from == NONE
    mark_dirty(state, vehicle)
    record.newly_fixed += 1
    if is_otherwise_unchanged:
        record.dirty_from = NONE


@inlined
def confine_dirt(state: State, segment: Segment) -> None:
    """Since the checkpoint, no stop has left the route but by being fixed, and only these have changed."""
    record = state.vehicles[segment.vehicle]
    record.dirty_from, record.dirty_until = segment.before, segment.end
