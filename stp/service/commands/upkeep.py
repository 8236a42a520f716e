"""What is done at the start, and then once a day: new shifts, a smaller engine, and erasing."""

import logging
from dataclasses import replace

import numpy as np

from stp.engine.setup import Setup
from stp.engine.store.encoding import serialise_vehicle
from stp.errors import InputError
from stp.model.clock import DAY_S
from stp.service.clock import day_of
from stp.service.commands import patterns, plans
from stp.service.commands.bookings import digest_of
from stp.service.commands.office import Office
from stp.service.store.file import set_value, value_of
from stp.service.store.records import Pattern, Shift
from stp.travel import atlas_of

_MOST_PLACES_COMPARED = 300
_PASSING_EVENTS, _PASSING_S = ("route", "estimate"), 2 * DAY_S

log = logging.getLogger("stp")


def start(office: Office, setup: Setup) -> None:
    """The first start takes the shifts from the scenario. A later one takes its places and settings as they now are."""
    settings, db = office.settings, office.db
    fleet = digest_of(list(map(serialise_vehicle, settings.scenario.vehicles)))
    if value_of(db, "fleet") is None:
        for pattern in patterns.of_scenario(settings, day_of(office.now, settings.zone)):
            pattern.save(db)
    elif value_of(db, "fleet") != fleet:
        log.warning(
            "The scenario's vehicles have changed. They count only at the first start; edit shifts at the desk."
        )
    set_value(db, "fleet", value_of(db, "fleet") or fleet)
    if db.execute("SELECT count(number) FROM shifts").fetchone()[0] != office.engine.shift_count:
        raise InputError(f"{settings.file}: another program has changed its vehicles; restore a backup")
    _check_same_legs(office, setup)
    begin_day(office, setup)


def _check_same_legs(office: Office, setup: Setup) -> None:
    """Promises were made by the old ones."""
    old, new = office.engine.setup, setup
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
    if difference.startswith("places") or office.db.execute(query, [office.now]).fetchone():
        raise InputError(
            f"{office.settings.file}: its rides were promised with other {difference}; "
            "undo that change to the scenario, or start with a new --db"
        )


def is_due(office: Office) -> bool:
    return value_of(office.db, "day") != str(day_of(office.now, office.settings.zone))


def begin_day(office: Office, setup: Setup | None = None) -> None:
    db, engine = office.db, office.engine
    engine.advance(office.now)
    plans.follow(office)
    numbers = engine.renew(setup)
    for key, number in db.execute("SELECT key, number FROM shifts WHERE number NOT NULL").fetchall():
        db.execute("UPDATE shifts SET number = ? WHERE key = ?", [numbers.get(number), key])
    patterns.extend(office, Pattern.where(db, "TRUE ORDER BY key"), may_skip=True)
    _erase(office)
    set_value(db, "day", str(day_of(office.now, office.settings.zone)))


def _erase(office: Office) -> None:
    """A booking keeps its id, its times and what became of it."""
    db, before = office.db, office.now - office.settings.keep_days * DAY_S
    cleared = (
        "asked = '{}', contact = '{}', answer = '{}', digest = '', link = NULL, is_erased = TRUE, "
        "terms = json_remove(terms, '$.origin', '$.destination', '$.needs', '$.group'), "
        "decision = json_set(decision, '$.reason', '')"
    )
    is_to_be_driven = "state IN ('held', 'booked', 'waiting', 'stranded')"
    is_old = f"max(booked_at, iif({is_to_be_driven}, coalesce(dropoff_at, wanted_at), coalesce(ended_at, 0))) < ?"
    db.execute(f"UPDATE bookings SET {cleared} WHERE is_erased = FALSE AND {is_old}", [before])
    for shift in Shift.where(
        db, "starts_at < ? AND ends_at < ? AND number IS NULL AND plan || passed != '[][]'", before, before
    ):
        replace(shift, passed=[], plan=[]).save(db)
    db.execute("DELETE FROM reports WHERE at < ?", [before])
    db.execute("DELETE FROM events WHERE kind IN (?, ?) AND at < ?", [*_PASSING_EVENTS, office.now - _PASSING_S])
