"""Gives every call of a feed a way to book it.

A call with a time window can only be marked "must phone", so a journey planner needs a number or a link to show.
"""

from dataclasses import replace

from stp.model.flex import Feed, Notice, Trip, TripCall

_WAYS_TO_BOOK = ("phone_number", "booking_url")
_ANY_TIME = "booking"


def with_contacts(feed: Feed, phone: str | None, booking_url: str | None) -> Feed:
    """Returns the feed with a booking rule for every call, and a number or a link in every rule.

    A number or link that is given replaces the feed's own. A rule that would have neither gets the agency's number, or
    else its website.
    """
    rule = _ANY_TIME
    while rule in feed.notices:
        rule += "_"
    trips = tuple(_with_rule(trip, rule) for trip in feed.trips)
    notices = feed.notices if trips == feed.trips else feed.notices | {rule: Notice(rule)}

    agency = dict(feed.contacts.agency)
    given = {column: value for column, value in zip(_WAYS_TO_BOOK, (phone, booking_url), strict=True) if value}
    if phone:
        agency["agency_phone"] = phone
    fallback = {"phone_number": agency["agency_phone"]} if "agency_phone" in agency else {"booking_url": feed.url}
    rules = {}
    for name in notices:
        own = feed.contacts.rules.get(name, {}) | given
        rules[name] = own if any(way in own for way in _WAYS_TO_BOOK) else own | fallback
    return replace(feed, trips=trips, notices=notices, contacts=feed.contacts._replace(agency=agency, rules=rules))


def _with_rule(trip: Trip, rule: str) -> Trip:
    def completed(call: TripCall) -> TripCall:
        return call._replace(
            pickup_notice=call.pickup_notice or (rule if call.picks_up else None),
            dropoff_notice=call.dropoff_notice or (rule if call.sets_down else None),
        )

    return trip._replace(calls=tuple(map(completed, trip.calls)))
