"""Serialises the engine's values as JSON and arrays, and reads them back.

A field that has its default is left out, and one that is absent gets it. So a new field needs no new format.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, fields
from typing import Any

from stp.dispatch import Outcome, strategy_name
from stp.engine.journal import CONVERT, JournalEntry
from stp.engine.ledger import LedgerEntry, Roadside
from stp.engine.setup import Setup
from stp.formats.serialised_networks import network_from, serialise_network
from stp.formats.serialised_values import (
    objective_from,
    serialise_fields,
    serialise_objective,
    serialise_vehicle,
    vehicle_from,
)
from stp.model import Policy, Request
from stp.model.flex import feed_fields, feed_from
from stp.model.objective import checked_objective
from stp.model.traffic import traffic_from
from stp.options import Options, PastDay, StrategyFunction
from stp.travel import NEVER

Serialised = dict[str, Any]


_CODECS: Mapping[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "objective": (serialise_objective, objective_from),
    "policy": (asdict, lambda data: Policy(**data)),
    "traffic": (asdict, traffic_from),
    "gtfs": (feed_fields, feed_from),
    "history": (
        lambda days: [[day.opening, list(map(serialise_fields, day.requests))] for day in days],
        lambda days: [PastDay(opening, [Request(**data) for data in day]) for opening, day in days],
    ),
}
"""These functions write and read each option that JSON cannot hold as it is."""


def serialise_entry(entry: LedgerEntry) -> Serialised:
    return entry._asdict() | {"request": serialise_fields(entry.request), "outcome": entry.outcome._asdict()}


def entry_from(data: Serialised) -> LedgerEntry:
    parts: Serialised = {"request": Request(**data["request"]), "outcome": Outcome(**data["outcome"])}
    if promise := parts["outcome"].promise:
        parts["outcome"] = parts["outcome"]._replace(promise=tuple(promise))
    parts["roadside"] = tuple(
        Roadside(shift, place if isinstance(place, str) else tuple(place), *times)
        for shift, place, *times in data.get("roadside", ())
    )
    return LedgerEntry(**{name: value for name, value in (data | parts).items() if name != "has_boarded"})  # format 2


def serialise_journal_entry(entry: JournalEntry) -> Serialised:
    given = {name: value for name, value in entry._asdict().items() if value is not None}
    return {
        name: _JOURNAL_CODECS[name][0](value) if name in _JOURNAL_CODECS else value for name, value in given.items()
    }


def journal_entry_from(data: Serialised) -> JournalEntry:
    decoded = {name: decode(data[name]) for name, (_, decode) in _JOURNAL_CODECS.items() if name in data}
    return JournalEntry(**data | decoded)


_JOURNAL_CODECS: Mapping[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "shift": (serialise_vehicle, vehicle_from),
    "before": (serialise_entry, entry_from),
    "after": (serialise_entry, entry_from),
}


def journal_of_older_file(now: int | None) -> dict[int, Serialised]:
    """Returns the rows of the journal for a file whose format had none."""
    return {} if now is None else {0: serialise_journal_entry(JournalEntry(now, CONVERT))}


def serialise_setup(setup: Setup) -> list[Any]:
    """Returns the rows of the table `setup`: the options, the vehicles, and then the parts of the network."""
    return [*serialise_settings(setup), *serialise_network(setup.network)]


def serialise_settings(setup: Setup) -> list[Any]:
    """Returns the options and the vehicles, just as they would be read back from JSON."""
    options = {option.name: getattr(setup.options, option.name) for option in fields(Options)}
    options |= {name: encode(options[name]) for name, (encode, _) in _CODECS.items() if options[name] is not None}
    options["population"] = options["population"] or {}
    if not isinstance(options["strategy"], str):
        options["strategy"] = {"function": strategy_name(options["strategy"])}
    return json.loads(json.dumps([options, list(map(serialise_vehicle, setup.vehicles))]))


def setup_from(parts: Sequence[Any], function: StrategyFunction | None = None) -> Setup:
    """Reads the rows of the table `setup`. They hold only the name of a user's own strategy, which is `function`."""
    options, vehicles, network = dict(parts[0]), list(map(vehicle_from, parts[1])), network_from(*parts[2:])
    options |= {name: decode(options[name]) for name, (_, decode) in _CODECS.items() if options.get(name) is not None}
    if isinstance(options.get("strategy"), dict):
        options["strategy"] = function
    options["objective"] = checked_objective(options["objective"], network, vehicles)
    return Setup(network, vehicles, Options(**{"opening": -NEVER, **options}))
