"""Limits how much a search may still do, in work and on the wall clock."""

import math
from datetime import timedelta
from time import monotonic

from stp.errors import positive, seconds_of

_SHARE_OF_DEADLINE = 0.9  # the rest is for a step that is under way, and for storing the answer


def deadline_in(seconds: float | timedelta | None) -> float:
    """Returns when to stop searching, on the monotonic clock, in order to answer within so many seconds."""
    return (
        math.inf if seconds is None else monotonic() + _SHARE_OF_DEADLINE * positive(seconds_of(seconds), "deadline_s")
    )


class Budget:
    """Limits a search by work, which makes it repeatable, and by a deadline on the monotonic clock.

    A unit of work is about a second on a present-day core. Whatever a part spends is also charged to the budget that it
    was taken from. A budget is true as long as the search may go on.
    """

    def __init__(self, work: float = math.inf, deadline: float = math.inf, whole: "Budget | None" = None) -> None:
        self._work, self.deadline, self._whole = work, deadline, whole
        self.spent, self._began = 0.0, monotonic()

    def part(self, work: float = math.inf, share_of_time: float = 1.0) -> "Budget":
        """Returns a budget within this one, with at most `work` and the given share of the time that is left."""
        return Budget(min(work, self._work), monotonic() + share_of_time * self.seconds, self)

    def share(self, share: float) -> "Budget":
        """Returns a budget within this one, with the given share of both the work and the time that are left."""
        return self.part(share * self.work, share)

    def spend(self, work: float) -> None:
        self._work -= work
        self.spent += work
        if self._whole is not None:
            self._whole.spend(work)

    @property
    def work(self) -> float:
        """Returns the work that is left."""
        return max(self._work, 0.0)

    @property
    def used(self) -> float:
        """Returns the share of the work that has been spent or, if work has no limit, the share of the time."""
        if self._work < math.inf:
            return self.spent / (self.spent + self.work)
        return (monotonic() - self._began) / (self.deadline - self._began)

    @property
    def size(self) -> float:
        """Returns the work or the seconds that are left, whichever is less."""
        return min(self.work, self.seconds)

    @property
    def seconds(self) -> float:
        """Returns the seconds that are left until the deadline."""
        return max(self.deadline - monotonic(), 0.0)

    def __bool__(self) -> bool:
        return bool(self._work > 0) and monotonic() < self.deadline and not self.is_called_off()

    def is_called_off(self) -> bool:
        """Says whether the result of the search is no longer wanted."""
        return self._whole is not None and self._whole.is_called_off()

    def affords(self, work: float) -> bool:
        """Says whether there is enough left for a step that cannot be cut short, and charges its work.

        If too little work is left, all of it is spent, so that a caller who keeps asking comes to an end.
        """
        if not self or work > self.seconds:
            return False
        is_enough = work <= self.work
        self.spend(min(work, self.work))
        return is_enough
