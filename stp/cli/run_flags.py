"""Defines the flags that every command which simulates has. Most are made from the engine's record of options."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import fields
from functools import wraps
from typing import Annotated, Any

from typer import Option

from stp.errors import number
from stp.options import DEFINITIONS, Options

_Offers = Annotated[float, Option(metavar="MINUTES", help="Rejected riders take an offer within this time.")]
_Hindsight = Annotated[bool, Option("--hindsight", help="Add the most that any dispatcher could have served.")]


def with_run_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Puts the flags of a simulation in the place of a command's parameter `options`. That parameter gets their values
    as arguments for `simulate`.

    A flag that the command has by itself is left out. One that a scenario may set is passed on only if it was given.
    """
    own = inspect.signature(command).parameters
    flags = [flag for flag in _flags() if flag.name not in own]

    @wraps(command)
    def with_options(**arguments: Any) -> None:
        given = {flag.name: arguments.pop(flag.name) for flag in flags}
        offers_within_s = round(60 * number(given.pop("offers"), "offers", 0))
        options = {name: value for name, value in given.items() if not _is_left_to_scenario(name, value)}
        command(**arguments, options=options | {"offers_within_s": offers_within_s})

    parameters = [one for name in own for one in (flags if name == "options" else [own[name]])]
    with_options.__signature__ = inspect.Signature([one.replace(kind=one.KEYWORD_ONLY) for one in parameters])  # type: ignore[attr-defined]
    with_options.__annotations__ = {one.name: one.annotation for one in parameters}
    return with_options


def _flags() -> Iterator[inspect.Parameter]:
    for field in fields(Options):
        if field.name in DEFINITIONS and (flag := DEFINITIONS[field.name].flag):
            option = Option(flag.name or f"--{field.name.replace('_', '-')}", help=flag.help, metavar=flag.metavar)
            kind: Any = field.type
            if DEFINITIONS[field.name].in_scenario and kind is not bool:
                yield _parameter(field.name, Annotated[kind | None, option], None)
            else:
                yield _parameter(field.name, Annotated[kind, option], field.default)
    yield _parameter("offers", _Offers, 0.0)
    yield _parameter("hindsight", _Hindsight, False)


def _parameter(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


def _is_left_to_scenario(name: str, value: object) -> bool:
    return name in DEFINITIONS and DEFINITIONS[name].in_scenario and (value is None or value is False)
