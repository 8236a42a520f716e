"""What a solver says about a set of rides."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from stp.fleet import Route

Answer = Literal["feasible", "infeasible", "unknown"]


class Solution(NamedTuple):
    answer: Answer
    routes: Sequence[Route] = ()


INFEASIBLE, UNKNOWN = Solution("infeasible"), Solution("unknown")
