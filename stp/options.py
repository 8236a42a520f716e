"""The engine's options, as one record.

The engine's file, a scenario's defaults and the flags of the command line are all made from its fields. It imports
nothing heavy, so that `stp --help` stays quick.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from stp.errors import InputError, duration, flag, mapping, number, positive, whole

if TYPE_CHECKING:
    from stp.model import Objective, Policy, Request
    from stp.model.flex import Feed
    from stp.model.traffic import Traffic

LONGEST_STOP_S = 86_400
MOST_NOISE = 1


StrategyFunction = Callable[[Any, Any], object]
"""A user's own strategy takes a `Snapshot` and a `Request`, and returns a `Verdict`, a `Snapshot` or None."""


class Flag(NamedTuple):
    """This is how the command line offers an option. Without a `name`, the flag is called like the option."""

    help: str
    metavar: str | None = None
    name: str | None = None


class Definition(NamedTuple):
    """This is all that is known of an option that is a plain number or a switch."""

    check: Callable[[Any, str], Any]  # takes a value and the name to blame, and returns the value to keep
    flag: Flag | None = None
    in_scenario: bool = False  # whether scenario.toml may set it among its defaults


class PastDay(NamedTuple):
    opening: int  # when its first shift started
    requests: Sequence["Request"]


def checked_noise(noise: object, field: str = "noise") -> float:
    return number(noise, field, 0, MOST_NOISE)


def checked_on_time(share: object, field: str = "on_time") -> float:
    if not 0 < (checked := number(share, field)) < 1:
        raise InputError(f"{field} must be a share above 0 and below 1, such as 0.95, not {share}", field)
    return checked


def _checked_population(population: Any, field: str) -> dict[str, float]:
    return {place: number(people, field, 0) for place, people in mapping(population, field).items()}


def _option(default: Any, check: Callable[[Any, str], Any], flag: Flag | None = None, in_scenario: bool = False) -> Any:
    return field(default=default, metadata={"definition": Definition(check, flag, in_scenario)})


@dataclass(frozen=True)
class Options:
    """These are the keyword arguments of `Engine`, which docs/library.md describes.

    The plain ones are checked here. `engine/setup.py` checks those that depend on the network or the vehicles.
    """

    strategy: str | StrategyFunction = "exact"
    objective: "Objective" = "served"
    policy: "Policy | None" = None
    traffic: "Traffic | None" = None
    gtfs: "Feed | None" = None
    history: Sequence[PastDay] = ()
    opening: int = 0  # when the first shift starts, of the vehicles that the engine began with; no argument

    population: Mapping[str, float] | None = _option(None, _checked_population)
    expected_requests: int | None = _option(None, partial(whole, low=0))
    seed: int = _option(0, partial(whole, low=0, high=2**63 - 1))
    effort: float = _option(1.0, partial(positive, high=10**6), Flag("Scales the work that a hard decision may take."))
    improve: float = _option(
        0.0,
        partial(number, low=0, high=10**6),
        Flag("Re-optimise between requests; 1 is about 5 ms of work each time."),
    )
    decline: bool = _option(False, flag, Flag("Let anticipate decline rides that would cost more than one other."))
    period_s: int | None = _option(
        None,
        partial(duration, least=1),
        Flag("Gather requests for this long, and match them together.", "SECONDS", "--period"),
    )
    until_empty: bool = _option(False, flag, Flag("A batch changes a route only from where it is next empty."))
    stop_s: int = _option(
        0,
        partial(duration, most=LONGEST_STOP_S),
        Flag("How long a vehicle stays at a stop, however many board.", "SECONDS"),
        in_scenario=True,
    )
    promise_s: int | None = _option(
        None, duration, Flag("Narrow each accepted pickup window to this width.", "SECONDS"), in_scenario=True
    )
    answer_within_s: int | None = _option(
        None,
        partial(duration, least=1),
        Flag("With batches, the longest wait for an answer.", "SECONDS"),
        in_scenario=True,
    )
    divert: bool = _option(False, flag, Flag("Vehicles may turn between stops."), in_scenario=True)
    noise: float = _option(
        0.0, checked_noise, Flag("How much each leg's real time varies, such as 0.15."), in_scenario=True
    )
    on_time: float | None = _option(
        None, checked_on_time, Flag("With --noise, keep slack for this share of pickups to be on time."), True
    )

    def __post_init__(self) -> None:
        for name, definition in DEFINITIONS.items():
            if (value := getattr(self, name)) is not getattr(Options, name):
                object.__setattr__(self, name, definition.check(value, name))


DEFINITIONS: Mapping[str, Definition] = {
    one.name: one.metadata["definition"] for one in fields(Options) if one.metadata
}

SCENARIO_DEFAULTS = tuple(name for name, one in DEFINITIONS.items() if one.in_scenario and name != "stop_s")
"""The options that a `Scenario` keeps among its `defaults`. For `stop_s` it has a field of its own."""
