"""How much a search may still do."""

import math
from datetime import timedelta
from time import monotonic

from stp.errors import positive, seconds_of

_SHARE_OF_DEADLINE = 0.9  # the rest is for a step that is under way, and for storing the answer


def deadline_in(seconds: float | timedelta | None) -> float:
    """When to stop searching, on the monotonic clock, in order to answer within so many seconds."""
    return (
        math.inf if seconds is None else monotonic() + _SHARE_OF_DEADLINE * positive(seconds_of(seconds), "deadline_s")
    )


class Budget:
    """Work makes a search repeatable; a deadline, on the monotonic clock, makes it punctual.

    A unit of work is about a second on a present-day core. What a part spends, the whole has spent too.
    """

    def __init__(self, work: float = math.inf, deadline: float = math.inf, whole: "Budget | None" = None) -> None:
        self._work, self.deadline, self._whole = work, deadline, whole
        self.spent, self._began = 0.0, monotonic()

    def part(self, work: float = math.inf, share_of_time: float = 1.0) -> "Budget":
        return Budget(min(work, self._work), monotonic() + share_of_time * self.seconds, self)

    def share(self, share: float) -> "Budget":
        """Of what is left."""
        return self.part(share * self.work, share)

    def spend(self, work: float) -> None:
        self._work -= work
        self.spent += work
        if self._whole is not None:
            self._whole.spend(work)

    @property
    def work(self) -> float:
        return max(self._work, 0.0)

    @property
    def used(self) -> float:
        """The share of its work or, if that has no limit, of its time."""
        if self._work < math.inf:
            return self.spent / (self.spent + self.work)
        return (monotonic() - self._began) / (self.deadline - self._began)

    @property
    def size(self) -> float:
        """What is left, in work or in seconds, whichever is less."""
        return min(self.work, self.seconds)

    @property
    def seconds(self) -> float:
        return max(self.deadline - monotonic(), 0.0)

    def __bool__(self) -> bool:
        return bool(self._work > 0) and monotonic() < self.deadline and not self.is_called_off()

    def is_called_off(self) -> bool:
        """Whether its result is no longer wanted."""
        return self._whole is not None and self._whole.is_called_off()

    def affords(self, work: float) -> bool:
        """For a step that cannot be cut short. The work is spent, or else what is left, so that asking again ends."""
        if not self or work > self.seconds:
            return False
        is_enough = work <= self.work
        self.spend(min(work, self.work))
        return is_enough
