"""At the start and then once a day, upkeep compacts the engine, adds new shifts and erases old personal data."""

import logging
from dataclasses import replace

import numpy as np

from stp.engine.setup import Setup
from stp.errors import InputError
from stp.model.clock import DAY_S
from stp.service.clock import day_of
from stp.service.commands import patterns, plans, upgrading
from stp.service.commands.context import CommandContext
from stp.service.store.digests import fleet_digest
from stp.service.store.file import set_value, value_of
from stp.service.store.records import PatternRecord, ShiftRecord
from stp.travel import atlas_of

_MOST_PLACES_COMPARED = 300
_SHORT_LIVED_EVENTS, _SHORT_LIFE_S = ("route", "estimate"), 2 * DAY_S

log = logging.getLogger("stp")


def start(context: CommandContext, setup: Setup) -> None:
    """Takes the scenario's places and settings as they now are. Its shifts are taken only at the first start."""
    settings, db = context.settings, context.db
    upgrading.upgrade(context)
    fleet = fleet_digest(settings.scenario.vehicles)
    if value_of(db, "fleet") is None:
        for pattern in patterns.of_scenario(settings, day_of(context.now, settings.zone)):
            pattern.save(db)
    elif value_of(db, "fleet") != fleet:
        log.warning(
            "The scenario's vehicles have changed. They count only at the first start; edit shifts at the desk."
        )
    set_value(db, "fleet", value_of(db, "fleet") or fleet)
    if db.execute("SELECT count(number) FROM shifts").fetchone()[0] != context.engine.shift_count:
        raise InputError(f"{settings.file}: another program has changed its vehicles; restore a backup")
    _check_same_travel(context, setup)
    begin_day(context, setup)


def _check_same_travel(context: CommandContext, setup: Setup) -> None:
    """Refuses a new setup with other places, or with other travel times while rides are promised by the old ones."""
    old, new = context.engine.setup, setup
    count = len(old.network.places)
    sample = np.unique(np.linspace(0, count - 1, _MOST_PLACES_COMPARED).astype(np.int64))
    pairs = sample[:, None], sample
    if new.network.places[:count] != old.network.places:
        difference = "places (new ones may be added at the end)"
    elif (atlas_of(old.network).seconds(*pairs) != atlas_of(new.network).seconds(*pairs)).any():
        difference = "travel times"
    elif (new.driving, new.options.objective) != (old.driving, old.options.objective):
        difference = "stop time, traffic, time zone, slack or objective"
    else:
        return
    query = "SELECT 1 FROM bookings WHERE state IN ('held', 'booked') AND dropoff_at >= ?"
    if difference.startswith("places") or context.db.execute(query, [context.now]).fetchone():
        raise InputError(
            f"{context.settings.file}: its rides were promised with other {difference}; "
            "undo that change to the scenario, or start with a new --db"
        )


def is_due(context: CommandContext) -> bool:
    return value_of(context.db, "day") != str(day_of(context.now, context.settings.zone))


def begin_day(context: CommandContext, setup: Setup | None = None) -> None:
    db, engine = context.db, context.engine
    engine.advance(context.now)
    plans.apply_updates(context)
    numbers = engine.compact(setup)
    for key, number in db.execute("SELECT key, number FROM shifts WHERE number NOT NULL").fetchall():
        db.execute("UPDATE shifts SET number = ? WHERE key = ?", [numbers.get(number), key])
    patterns.extend(context, PatternRecord.where(db, "TRUE ORDER BY key"), may_skip=True)
    _erase(context)
    set_value(db, "day", str(day_of(context.now, context.settings.zone)))


def _erase(context: CommandContext) -> None:
    """Erases old rides' names, numbers and places, and old positions. A booking keeps its id, times and outcome."""
    db, before = context.db, context.now - context.settings.keep_days * DAY_S
    cleared = (
        "asked = '{}', contact = '{}', answer = '{}', roadside = '{}', digest = '', link = NULL, is_erased = TRUE, "
        "terms = json_remove(terms, '$.origin', '$.destination', '$.needs', '$.group'), "
        "decision = json_set(decision, '$.reason', '')"
    )
    is_to_be_driven = "state IN ('held', 'booked', 'waiting', 'stranded')"
    is_old = f"max(booked_at, iif({is_to_be_driven}, coalesce(dropoff_at, wanted_at), coalesce(ended_at, 0))) < ?"
    db.execute(f"UPDATE bookings SET {cleared} WHERE is_erased = FALSE AND {is_old}", [before])
    for shift in ShiftRecord.where(
        db, "starts_at < ? AND ends_at < ? AND number IS NULL AND plan || passed != '[][]'", before, before
    ):
        replace(shift, passed=[], plan=[]).save(db)
    db.execute("UPDATE shifts SET position = '{}' WHERE json_extract(position, '$.at') < ?", [before])
    db.execute("DELETE FROM reports WHERE at < ?", [before])
    in_engine = "SELECT key FROM shifts WHERE number NOT NULL"
    db.execute(f"DELETE FROM shift_reports WHERE at < ? AND coalesce(shift, 0) NOT IN ({in_engine})", [before])
    db.execute(
        "DELETE FROM events WHERE kind IN (?, ?) AND at < ?", [*_SHORT_LIVED_EVENTS, context.now - _SHORT_LIFE_S]
    )
