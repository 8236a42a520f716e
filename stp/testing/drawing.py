"""What both strategies draw with.

Each first draws a draft, whose choices do not depend on each other, and then builds its value from that. So Hypothesis
can shrink one choice, or drop a ride or a shift, and the rest stays as it was.
"""

from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any, TypeVar

from hypothesis import strategies as st

T = TypeVar("T")
Draft = SimpleNamespace


def drafts(**choices: st.SearchStrategy[Any]) -> st.SearchStrategy[Draft]:
    return st.tuples(*choices.values()).map(lambda values: Draft(**dict(zip(choices, values, strict=True))))


def among(*options: T) -> st.SearchStrategy[T]:
    """Draws one of the options, and shrinks to the first. One that is listed twice is twice as likely."""
    return st.sampled_from(options)


def one_in(count: int) -> st.SearchStrategy[bool]:
    return among(*[False] * (count - 1), True)


def pick(options: Sequence[T], number: int) -> T:
    """Returns the option for a number from `NUMBERS`, however many options there are."""
    return options[number % len(options)]


def as_call(draw: st.DrawFn, kind: Callable[..., T], **arguments: Any) -> T:
    """Returns `kind(**arguments)`. Hypothesis shows it as that call, so that a failing example can be pasted."""
    return draw(st.builds(kind, **{name: st.just(value) for name, value in arguments.items()}))


NUMBERS = among(*range(12))

_UNUSUAL_PARTIES: list[dict[str, Any]] = [
    {"passengers": 2},
    {"passengers": 3},
    {"wheelchairs": 1},
    {"passengers": 2, "wheelchairs": 1},
    {"private": True},
    {"weight": 2},
    {"parcel": True},
]


def parties(plain: int) -> st.SearchStrategy[dict[str, Any]]:
    """Draws the fields of a request that say who or what travels. `plain` is the weight of one plain passenger."""
    return among(*({} for _ in range(plain)), *_UNUSUAL_PARTIES)
