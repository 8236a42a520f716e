"""The engine's values as JSON and arrays, and back.

A field that has its default is left out, and one that is absent gets it. So a new field needs no new format.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, asdict, fields
from typing import Any

from stp.dispatch import Outcome
from stp.engine.ledger import LedgerEntry
from stp.engine.setup import Setup
from stp.engine.store.networks import network_facts, network_from
from stp.model import Break, Policy, Request, SharedCost, Vehicle
from stp.model.flex import feed_facts, feed_from
from stp.model.objective import checked_objective
from stp.model.traffic import traffic_from
from stp.options import Options, PastDay
from stp.travel import NEVER

Facts = dict[str, Any]


_CODECS: Mapping[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "objective": (
        lambda objective: asdict(objective) if isinstance(objective, SharedCost) else objective,
        lambda facts: SharedCost(**facts) if isinstance(facts, dict) else facts,
    ),
    "policy": (asdict, lambda facts: Policy(**facts)),
    "traffic": (asdict, traffic_from),
    "gtfs": (feed_facts, feed_from),
    "history": (
        lambda days: [[day.opening, list(map(_facts, day.requests))] for day in days],
        lambda days: [PastDay(opening, [Request(**facts) for facts in day]) for opening, day in days],
    ),
}
"""How each option that JSON cannot hold as it is gets written and read."""


def _facts(value: Any) -> Facts:
    given = ((field, getattr(value, field.name)) for field in fields(value))
    return {field.name: held for field, held in given if field.default is MISSING or held != field.default}


def vehicle_facts(vehicle: Vehicle) -> Facts:
    return _facts(vehicle) | {"breaks": [_facts(pause) for pause in vehicle.breaks]}


def vehicle_from(facts: Mapping[str, Any]) -> Vehicle:
    return Vehicle(**{**facts, "breaks": [Break(**pause) for pause in facts["breaks"]]})


def entry_facts(entry: LedgerEntry) -> Facts:
    return entry._asdict() | {"request": _facts(entry.request), "outcome": entry.outcome._asdict()}


def entry_from(facts: Facts) -> LedgerEntry:
    parts: Facts = {"request": Request(**facts["request"]), "outcome": Outcome(**facts["outcome"])}
    if promise := parts["outcome"].promise:
        parts["outcome"] = parts["outcome"]._replace(promise=tuple(promise))
    return LedgerEntry(**facts | parts)


def setup_facts(setup: Setup) -> list[Any]:
    """The options, the vehicles, and then the parts of the network."""
    return [*settings_facts(setup), *network_facts(setup.network)]


def settings_facts(setup: Setup) -> list[Any]:
    options = {option.name: getattr(setup.options, option.name) for option in fields(Options)}
    options |= {name: encode(options[name]) for name, (encode, _) in _CODECS.items() if options[name] is not None}
    options["population"] = options["population"] or {}
    return json.loads(json.dumps([options, list(map(vehicle_facts, setup.vehicles))]))


def setup_from(parts: Sequence[Any]) -> Setup:
    options, vehicles, network = dict(parts[0]), list(map(vehicle_from, parts[1])), network_from(*parts[2:])
    options |= {name: decode(options[name]) for name, (_, decode) in _CODECS.items() if options.get(name) is not None}
    options["objective"] = checked_objective(options["objective"], network, vehicles)
    return Setup(network, vehicles, Options(**{"opening": -NEVER, **options}))
