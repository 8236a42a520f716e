"""Generates instances by the recipes of the papers.

They are not the authors' own, whose maps and trips are not public.
"""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from stp.errors import InputError, one_of, whole
from stp.model import Policy, Scenario
from stp.model.scenario import MOST_REQUESTS
from stp.model.vehicle import MOST_VEHICLES
from stp.study.demand import REQUESTS, oberharz
from stp.study.instances import hosni, li, sharing


def _oberharz(
    seed: int,
    *,
    dod: float | None = None,
    adv: float | None = None,
    u: float | None = None,
    requests: int = REQUESTS,
    vehicles: int = 7,
    seats: int = 8,
) -> Scenario:
    return oberharz(Policy(dod, adv, u), seed, requests=requests, vehicles=vehicles, seats=seats)


KINDS: dict[str, Callable[..., Scenario]] = {
    "oberharz": _oberharz,
    **{f"hosni-{name}": partial(hosni.static, name) for name in "abcdef"},
    "hosni-dynamic": hosni.dynamic,
    "li-static": li.static,
    "li-freight": partial(li.day, True),
    "li-dynamic": partial(li.day, False),
    "santos-static": sharing.santos_static,
    "santos-day": sharing.santos_day,
    **{f"kim-{name}": partial(sharing.kim, name) for name in "ab"},
}


def generate(kind: str, seed: int = 0, **settings: Any) -> Scenario:
    """Generates a scenario of that kind. docs/commands.md lists the kinds and their settings."""
    make = KINDS[one_of(kind, "kind", KINDS)]
    known = [name for name in inspect.signature(make).parameters if name != "seed"]
    for name in settings:
        if name not in known:
            raise InputError(f"{kind} has no setting {name} (it has {', '.join(known)})", name)
    for name, most in (("requests", MOST_REQUESTS), ("parcels", MOST_REQUESTS), ("vehicles", MOST_VEHICLES)):
        if settings.get(name) is not None:
            whole(settings[name], name, high=most)
    return make(seed, **settings)
