"""Lists fragments, which are sequences of stops from an empty vehicle to the next time that it is empty."""

from typing import Annotated, Any

import numba
import numpy as np
from numpy.typing import NDArray

from stp.kernel.data.loads import fits
from stp.kernel.data.state import MANY, NONE, Indices, State
from stp.kernel.data.travel import seconds
from stp.kernel.jit.entry import LongEntryPoint
from stp.kernel.jit.functions import helper
from stp.kernel.pricing.labels import Labels, extend, start_at_head
from stp.travel.atlas import NEVER

FRAGMENT = np.dtype(
    [
        ("origin", "i8"),
        ("destination", "i8"),
        ("latest_start", "i8"),
        ("duration", "i8"),  # without waiting; started at t, it ends at max(t + duration, earliest_end)
        ("earliest_end", "i8"),
        ("rides", "i8"),  # how many it has in `members`
    ]
)
Fragments = Annotated[NDArray[Any], numba.from_dtype(FRAGMENT)[::1]]


@LongEntryPoint
def list_fragments(
    state: State, labels: Labels, rides: Indices, vehicle: int, capacity: int, fragments: Fragments, members: Indices
) -> tuple[int, int]:
    """Lists the fragments over `rides`, and in `members` the positions of each one's rides.

    With a `vehicle`, they start at its head; with NONE, at any pickup. Returns how many there are, or NONE
    if they do not all fit, and the work done. The labels serve as the stack of a depth-first search.
    """
    choices, taken_at = labels.queue, np.full(len(rides), NONE)
    if vehicle == NONE:
        _start_anywhere(labels)
    else:
        start_at_head(state, labels, 0, vehicle)
    # At each depth, choices below 0 stand for the drop-offs of the rides under way.
    depth, count, listed, work = 0, 0, 0, 0
    choices[0] = -labels.records[0].slots
    while depth >= 0:
        before, choice = labels.records[depth], choices[depth]
        if choice >= 0 and taken_at[choice] == depth:
            taken_at[choice] = NONE
        choice += 1
        choices[depth] = choice
        if choice == len(rides):
            depth -= 1
            continue
        if choice < 0:
            at, ending = labels.slots[depth, -choice].stop, -choice
        else:
            at, ending = rides[choice], NONE
            if taken_at[choice] != NONE or not fits(capacity, before.load + state.stops[at].change):
                continue
        work += 1
        if depth + 1 == len(labels.records) or work > 500 * len(fragments):
            return NONE, work
        drive = 0 if before.place == NONE else seconds(state.travel, before.place, state.stops[at].place)
        if not extend(state, labels, depth, depth + 1, at, ending, drive, 0.0):
            continue
        label = labels.records[depth + 1]
        if label.slots > 1:
            if choice >= 0:
                taken_at[choice] = depth
            depth += 1
            choices[depth] = -label.slots
            continue

        if count == len(fragments) or listed + depth >= len(members):
            return NONE, work
        fragment, whole = fragments[count], labels.slots[depth + 1, 0]
        fragment.origin, fragment.destination, fragment.earliest_end = labels.records[1].place, label.place, label.ready
        fragment.latest_start, fragment.duration, fragment.rides = whole.by - NEVER, NEVER - whole.left, 0
        for level in range(depth):
            if choices[level] >= 0:
                members[listed] = choices[level]
                listed, fragment.rides = listed + 1, fragment.rides + 1
        count += 1
    return count, work


@helper
def _start_anywhere(labels: Labels) -> None:
    """Writes the label of a vehicle that is wherever it is needed. Slot 0 never binds, and so measures the fragment."""
    label, whole = labels.records[0], labels.slots[0, 0]
    label.ready, label.key, label.place, label.load, label.slots = -NEVER, 0, NONE, 0, 1
    label.leaves, labels.progress[0].on_duty = -NEVER, NONE
    whole.stop, whole.place, whole.left, whole.by = NONE, NONE, NEVER, 4 * NEVER
    whole.cost_cap, whole.most_stops = np.inf, MANY
