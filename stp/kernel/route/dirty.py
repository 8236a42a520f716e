"""What is noted when a route changes: when its vehicle leaves, its sketch, and what a checkpoint must copy."""

from stp.kernel.data.state import NONE, State
from stp.kernel.jit.linking import helper, inlined
from stp.kernel.route.insertion_bounds import note_sketch
from stp.kernel.route.segments import Span
from stp.travel.atlas import NEVER


@helper
def note_departure(state: State, vehicle: int) -> None:
    """Every change to a route ends here."""
    first, record = state.stops[state.stops[2 * vehicle].next], state.vehicles[vehicle]
    record.leaves_at = NEVER if first.next == NONE else first.departs
    if len(state.sketches):
        note_sketch(state, vehicle)
    record.changed_from, record.changed_until = 2 * vehicle, NONE
    if not record.is_changed:
        record.is_changed, record.next_changed = True, state.counters[0].first_changed
        state.counters[0].first_changed = vehicle


@inlined
def note_progress(state: State, vehicle: int) -> None:
    """Instead, if its first stop has become its head."""
    record = state.vehicles[vehicle]
    is_otherwise_unchanged = record.changed_from == NONE
    note_departure(state, vehicle)
    record.newly_fixed += 1
    if is_otherwise_unchanged:
        record.changed_from = NONE


@inlined
def confine_change(state: State, span: Span) -> None:
    """Since the checkpoint, no stop has left the route but by being fixed, and only these have changed."""
    record = state.vehicles[span.vehicle]
    record.changed_from, record.changed_until = span.before, span.end
