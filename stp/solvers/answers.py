"""Defines a solver's answer to whether a set of rides can all be served."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from stp.fleet import Route

Answer = Literal["feasible", "infeasible", "unknown"]


class Solution(NamedTuple):
    """Holds a solver's answer and, if that is "feasible", the routes that serve the rides."""

    answer: Answer
    routes: Sequence[Route] = ()


INFEASIBLE, UNKNOWN = Solution("infeasible"), Solution("unknown")
