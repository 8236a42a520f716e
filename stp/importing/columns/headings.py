"""Works out what the heading of a column says about it."""

import re
from itertools import product

from stp.formats.lines import column_key

ENDS = ("origin", "destination")
AXES = tuple(f"{end}_{axis}" for end in ENDS for axis in ("lat", "lon"))


def _joined(firsts: str, seconds: str) -> list[str]:
    return [first + second for first, second in product(firsts.split(), seconds.split())]


def _of_place(ends: str, kinds: str) -> list[str]:
    return [*_joined(ends, kinds), *_joined(kinds, ends)]


_ORIGIN, _DESTINATION = "pickup origin start from pu source", "dropoff destination dest end to do drop"
_WHEN, _WHERE = "time datetime timestamp at", "place location address stop name station stationname stopname"
_LAT, _LON = "lat latitude centroidlatitude", "lon lng long longitude centroidlongitude"

NAMES = {  # after our own name, the usual ones, the likeliest first
    "id": [*_joined("booking trip request ride order", "id no number ref"), "booking", "reference", "ref", "nr"],
    "booked_at": [*_joined("booking booked request requested created order ordered call", _WHEN), "booked", "created"],
    "earliest_pickup": [
        "earliestpickuptime",
        *_joined("requestedpickup desiredpickup scheduledpickup pickup tpeppickup lpeppickup", _WHEN),
        *_joined("departure start started tripstart", _WHEN),
        *("requestedpickup", "departure", "time", "datetime", "timestamp", "abfahrt", "abholzeit", "pickup", "start"),
    ],
    "latest_pickup": ["latestpickuptime", "pickupby", "latestdeparture"],
    "earliest_dropoff": ["earliestdropofftime", "earliestarrival"],
    "latest_dropoff": ["latestdropofftime", "arriveby", "latestarrival", "appointment", "appointmenttime", "dropoffby"],
    "origin": ["from", *_joined(_ORIGIN, _WHERE), "pickup", "start", "von"],
    "destination": ["to", *_joined(_DESTINATION, _WHERE), "dropoff", "dest", "end", "nach", "ziel"],
    "origin_lat": _of_place(_ORIGIN, _LAT),
    "origin_lon": _of_place(_ORIGIN, _LON),
    "destination_lat": _of_place(_DESTINATION, _LAT),
    "destination_lon": _of_place(_DESTINATION, _LON),
    "passengers": ["passengercount", "pax", "partysize", "riders", "persons", "people", "seats", "personen"],
    "wheelchairs": ["wheelchair", "wheelchaircount"],
    "mobility": [],
    "max_ride_s": [],
    "service_s": [],
    "fare": [],  # no other name, lest a refund in a column that a replay does not need should stop it
    "cancelled_at": _joined("cancelled canceled cancellation cancel", _WHEN),
    "no_show": [],
    "picked_up_at": [],
    "dropped_off_at": [],
    "duration": ["tripseconds", "tripduration", "triptime", "rideduration", "tripminutes", "durations", "durationmin"],
    "date": [],
    "status": [],
}
SPELLINGS = {name: list(dict.fromkeys([column_key(name), *usual])) for name, usual in NAMES.items()}

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-zäöüß]+|\d+|[^\W\d_A-Za-z]+")
_AXIS_STEMS = {"lat": "latitude|breite|northing|緯度|위도", "lon": "longitude|l(ä|ae)nge|easting|経度|경도"}
_AXIS_WORDS = {"lat": ("lat", "lati", "y"), "lon": ("lon", "long", "lng", "longi", "x")}
_ENDINGS_LIKE_AXES = ("day", "delay", "way", "city", "county", "country", "party", "pax", "tax", "index")
_END_STEMS = {
    "origin": "pick|orig|start|source|board|depart|abfahr|abhol|einstieg|乗車|出発|승차|출발",
    "destination": "drop|dest|alight|arriv|target|finish|complet|ziel|ankunft|ausstieg|降車|到着|하차|도착",
}
_END_WORDS = {
    "origin": {"from", "pu", "o", "p", "src", "dep", "von"},
    "destination": {"to", "do", "d", "dst", "arr", "end", "ended", "off", "nach"},
}


class Heading:
    def __init__(self, text: str) -> None:
        self.key = column_key(text)
        self.words = {word.casefold() for word in _WORD.findall(text)}
        self.axis = self._axis()
        self.end = self._end()

    def has(self, stems: str, words: str = "") -> bool:
        """Tells whether the heading has one of the stems or words.

        `stems` is a pattern for any part of it. `words` are too short for that, and must stand by themselves.
        """
        return bool(stems and re.search(stems, self.key)) or not self.words.isdisjoint(words.split())

    @property
    def names_weekdays(self) -> bool:
        return self.has("weekday|dayof(the)?week|wochentag|曜日|요일", "dow wday")

    @property
    def names_days_of_month(self) -> bool:
        return self.has("dayof(the)?month|monthday|monatstag|tag(im|des)monat", "dom mday")

    def _axis(self) -> str | None:
        """Returns "lat" or "lon" if the heading names that axis.

        It also parts two words that were written as one, such as plat and fromx.
        """
        is_ordinary_word = self.key.endswith(_ENDINGS_LIKE_AXES)
        for axis, words in _AXIS_WORDS.items():
            if self.has(_AXIS_STEMS[axis], " ".join(words)):
                return axis
            for rest in (
                self.key.removesuffix(word) for word in words if self.key.endswith(word) and not is_ordinary_word
            ):
                if any(rest in _END_WORDS[end] or re.match(_END_STEMS[end], rest) for end in ENDS):
                    self.words.add(rest)
                    return axis
        return None

    def _end(self) -> str | None:
        for said in (lambda end: self.has(_END_STEMS[end]), lambda end: self.words & _END_WORDS[end]):
            if len(ends := list(filter(said, ENDS))) == 1:
                return ends[0]
        return None

    def time_role(self) -> str | None:
        """Returns the role that the heading suggests for a column that holds times, or None."""
        is_dropoff = self.end == "destination"
        is_planned = self.has("sched|plan|request|desir|want|promis|negot|prefer|wunsch|soll|希望", "sch req")
        if self.has("cancel|storn"):
            return "cancelled_at"
        if self.has("earliest|frühest|fruehest"):
            return "earliest_dropoff" if is_dropoff else "earliest_pickup"
        if self.has("latest|deadline|spätest|spaetest"):
            return "latest_dropoff" if is_dropoff else "latest_pickup"
        if self.has("actual|perform|observ|picked|boarded", "real ist act"):
            return "dropped_off_at" if is_dropoff and not self.has("pick") else "picked_up_at"
        if (
            self.has("book|buch|creat|order|placed|placement|announc|submi|reserv|予約|호출|접수", "rq call")
            and self.end is None
        ):
            return "booked_at"
        if is_dropoff:
            return "latest_dropoff" if is_planned else "dropped_off_at"
        if self.has("request", "req") and not self.has("requested") and self.end is None:
            return "booked_at"
        return "earliest_pickup" if is_planned or self.end == "origin" else None
