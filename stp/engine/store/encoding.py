"""The engine's values as JSON and arrays, and back.

A field that has its default is left out, and one that is absent gets it. So a new field needs no new format.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, asdict, fields
from typing import Any

from stp.dispatch import Options, Outcome
from stp.dispatch.options import PastDay
from stp.engine.ledger import Entry
from stp.engine.setup import Setup
from stp.engine.store.networks import network_facts, network_from
from stp.model import Break, Policy, Request, SharedCost, Vehicle
from stp.model.driving import Driving
from stp.model.flex import feed_facts, feed_from
from stp.model.objective import checked_objective
from stp.model.traffic import traffic_from

Facts = dict[str, Any]

_DRIVING = ("divert", "noise", "on_time")


def _facts(value: Any) -> Facts:
    given = ((field, getattr(value, field.name)) for field in fields(value))
    return {field.name: held for field, held in given if field.default is MISSING or held != field.default}


def vehicle_facts(vehicle: Vehicle) -> Facts:
    return _facts(vehicle) | {"breaks": [_facts(pause) for pause in vehicle.breaks]}


def vehicle_from(facts: Mapping[str, Any]) -> Vehicle:
    return Vehicle(**{**facts, "breaks": [Break(**pause) for pause in facts["breaks"]]})


def entry_facts(entry: Entry) -> Facts:
    return entry._asdict() | {"request": _facts(entry.request), "outcome": entry.outcome._asdict()}


def entry_from(facts: Facts) -> Entry:
    parts: Facts = {"request": Request(**facts["request"]), "outcome": Outcome(**facts["outcome"])}
    if promise := parts["outcome"].promise:
        parts["outcome"] = parts["outcome"]._replace(promise=tuple(promise))
    return Entry(**facts | parts)


def setup_facts(setup: Setup) -> list[Any]:
    """The options, the vehicles, and then the parts of the network."""
    return [*settings_facts(setup), *network_facts(setup.network)]


def settings_facts(setup: Setup) -> list[Any]:
    options = _facts(setup.options) | {
        "strategy": setup.strategy,
        "objective": asdict(setup.objective) if isinstance(setup.objective, SharedCost) else setup.objective,
        "policy": None if setup.policy is None else asdict(setup.policy),
        "expected_requests": setup.expected_requests,
        "history": [[day.opening, list(map(_facts, day.requests))] for day in setup.options.history],
        "stop_s": setup.driving.stop_s,
        "traffic": None if setup.driving.traffic is None else asdict(setup.driving.traffic),
        **{name: getattr(setup.driving, name) for name in _DRIVING},
        "promise_s": setup.promise_s,
        "answer_within_s": setup.answer_within_s,
        **({} if setup.feed is None else {"gtfs": feed_facts(setup.feed)}),
    }
    return json.loads(json.dumps([options, list(map(vehicle_facts, setup.vehicles))]))


def setup_from(parts: Sequence[Any]) -> Setup:
    options, vehicles, network = dict(parts[0]), list(map(vehicle_from, parts[1])), network_from(*parts[2:])
    objective, policy = options.pop("objective"), options.pop("policy")
    history = [PastDay(opening, [Request(**facts) for facts in day]) for opening, day in options.pop("history")]
    driving = Driving(options.pop("stop_s", 0), traffic_from(options.pop("traffic", None)))
    driving = driving._replace(**{name: options.pop(name) for name in _DRIVING if name in options})
    limits = options.pop("promise_s", None), options.pop("answer_within_s", None)
    feed = feed_from(options.pop("gtfs")) if "gtfs" in options else None
    return Setup(
        network,
        vehicles,
        options.pop("strategy"),
        checked_objective(SharedCost(**objective) if isinstance(objective, dict) else objective, network, vehicles),
        None if policy is None else Policy(**policy),
        options.pop("expected_requests"),
        Options(history=history, **options),
        driving,
        *limits,
        feed,
    )
