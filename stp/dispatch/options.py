"""The settings of an engine's strategy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from stp.errors import InputError, flag, number, positive, whole
from stp.model import Scenario


@dataclass(frozen=True)
class Options:
    """See `Engine`."""

    seed: int = 0
    effort: float = 1.0
    improve: float = 0.0
    decline: bool = False
    population: Mapping[str, float] = field(default_factory=dict)
    history: Sequence[Scenario] = ()
    period_s: int | None = None
    until_empty: bool = False

    def __post_init__(self) -> None:
        store = object.__setattr__
        store(self, "seed", whole(self.seed, "seed", 0, 2**63 - 1))
        store(self, "effort", positive(self.effort, "effort", 10**6))
        store(self, "improve", number(self.improve, "improve", 0, 10**6))
        flag(self.decline, "decline")
        flag(self.until_empty, "until_empty")
        store(self, "population", {place: number(people, "population", 0) for place, people in self.population.items()})
        if not isinstance(self.history, list | tuple) or not all(isinstance(day, Scenario) for day in self.history):
            raise InputError("history must be a list of scenarios, one for each past day", "history")
        if self.period_s is not None:
            store(self, "period_s", whole(self.period_s, "period_s", 1))
