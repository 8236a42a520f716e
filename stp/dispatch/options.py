"""The settings of an engine's strategy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from stp.errors import flag, mapping, number, positive, whole
from stp.model import Request
from stp.model.times import duration
from stp.travel import NEVER


class PastDay(NamedTuple):
    opening: int  # when its first shift started
    requests: Sequence[Request]


@dataclass(frozen=True)
class Options:
    """See `Engine`."""

    seed: int = 0
    effort: float = 1.0
    improve: float = 0.0
    decline: bool = False
    population: Mapping[str, float] = field(default_factory=dict)
    history: Sequence[PastDay] = ()
    period_s: int | None = None
    until_empty: bool = False
    opening: int = -NEVER  # when the first shift starts, of the vehicles that the engine began with

    def __post_init__(self) -> None:
        store = object.__setattr__
        store(self, "seed", whole(self.seed, "seed", 0, 2**63 - 1))
        store(self, "effort", positive(self.effort, "effort", 10**6))
        store(self, "improve", number(self.improve, "improve", 0, 10**6))
        flag(self.decline, "decline")
        flag(self.until_empty, "until_empty")
        store(
            self,
            "population",
            {
                place: number(people, "population", 0)
                for place, people in mapping(self.population, "population").items()
            },
        )
        if self.period_s is not None:
            store(self, "period_s", duration(self.period_s, "period_s", 1))
