"""Checks a proof that no plan serves some rides. Run it as `python verifier.py FILE...`.

This file uses only Python's standard library and whole numbers, and shares no code with the engine that writes proofs.
docs/proofs.md describes the format and why the two arguments hold.

A proof holds a small dial-a-ride instance and one of two arguments:

- `weights`: each ride has a weight. No vehicle can serve more than some weight, and all those shares together fall
  short of the total.
- `exhaustion`: however the rides are split over the vehicles, some vehicle cannot serve its part.

Both rest on one search, `servable`, which tries every order of stops for one vehicle.
"""

import heapq
import json
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

FORMAT = 1
MOST_BYTES, MOST_RIDES, MOST_PLACES, MOST_VEHICLES = 2_000_000, 300, 150, 5_000
MOST_STEPS = 1_500_000  # of searching, which take some seconds
LARGEST = 10**13  # of any number in a proof
UNLIMITED = 10**18  # stands for a limit of null
KINDS = ("shared", "private", "parcel", "break")
NOWHERE = -1  # the place of a break that is taken anywhere, and of a vehicle before its first stop


class Refused(Exception):
    """The file is no proof, or its argument does not hold."""


class Stop(NamedTuple):
    place: int
    earliest: int  # the time window bounds the start of the service
    latest: int
    service_s: int


class Ride(NamedTuple):
    kind: str
    load: tuple[int, ...]  # seats, wheelchair places, weight and parties
    pickup: Stop | None  # None for a rider on board
    dropoff: Stop
    max_ride_s: int  # from the end of the pickup's service to the start of the drop-off's


class Vehicle(NamedTuple):
    """It stands for as many shifts as are alike in all of this."""

    shifts: int
    room: tuple[int, ...]
    may_serve: list[int]  # positions among the rides
    on_board: list[Ride]
    reach: list[int]  # by place: no service starts there sooner
    leave_by: list[int]  # by place: no rider's service ends there later


class Instance(NamedTuple):
    travel_s: list[list[int]]
    stop_s: int  # is due after a rider's stop, before the vehicle leaves for another place
    rides: list[Ride]
    vehicles: list[Vehicle]


class Label(NamedTuple):
    """This is the beginning of a route, reduced to what matters for how it can go on.

    Putting off a pickup can keep a ride short, so the times are not fixed. Instead each ride under way has what is
    `left` of its limit if the vehicle never waits, and the latest time `by` which any timing can set it down.
    """

    ready: int  # the earliest end of its last service
    place: int
    stop_s: int  # that is due before it leaves
    served: int  # a bit for each ride that it has picked up
    weight: int  # of those rides
    aboard: tuple[int, ...]  # the rides under way, as sorted positions
    left: tuple[int, ...]  # for each of those
    by: tuple[int, ...]


class Steps:
    """It counts the work of all searches, so that no file can keep the verifier busy for long."""

    def __init__(self, most: int = MOST_STEPS) -> None:
        self.left = most

    def take(self, count: int) -> None:
        self.left -= count
        if self.left < 0:
            raise Refused("checking it would take too many steps")


def verify(proof: Any, steps: Steps | None = None) -> str:
    """Returns what the proof, as parsed from JSON, has shown. Raises `Refused` unless it holds."""
    instance, argument, steps = read_instance(proof), part(proof, "argument", dict), steps or Steps()
    kind = part(argument, "kind", str)
    if kind == "weights":
        weights = numbers(argument, "weights", len(instance.rides), least=0)
        return check_weights(instance, weights, steps)
    require(kind == "exhaustion", "the argument must be weights or exhaustion")
    return check_exhaustion(instance, steps)


def check_weights(instance: Instance, weights: list[int], steps: Steps) -> str:
    shares = [max(servable(instance, vehicle, weights, steps).values(), default=0) for vehicle in instance.vehicles]
    collected = sum(share * vehicle.shifts for share, vehicle in zip(shares, instance.vehicles, strict=True))
    total = sum(weights)
    require(collected < total, f"the vehicles may serve a weight of {collected}, and the rides weigh only {total}")
    if total == 1:
        return "No vehicle can serve this ride."
    if max(weights) == 1 and max(shares, default=0) <= 1:
        return f"These {total} rides need {total} vehicles, since none can serve two; only {collected} can serve any."
    if max(weights) == 1:
        return f"The vehicles can serve at most {collected} of these {total} rides."
    return (
        f"These {len(weights)} rides weigh {total} in all, and the vehicles can serve a weight of at most {collected}."
    )


def check_exhaustion(instance: Instance, steps: Steps) -> str:
    parts = [list(servable(instance, vehicle, None, steps)) for vehicle in instance.vehicles]
    hopeless: set[tuple[int, tuple[int, ...]]] = set()

    def can_cover(rides: int, shifts: tuple[int, ...]) -> bool:
        """Says whether so many shifts of each vehicle can serve these rides. One of them must take the first."""
        if not rides or (rides, shifts) in hopeless:
            return not rides
        first = rides & -rides
        for at in (at for at, count in enumerate(shifts) if count):
            steps.take(1 + len(parts[at]) // 16 + len(shifts) // 16)
            fewer = (*shifts[:at], shifts[at] - 1, *shifts[at + 1 :])
            taken = {served & rides for served in parts[at] if served & first}
            for served in largest(taken, steps):
                if can_cover(rides & ~served, fewer):
                    return True
        hopeless.add((rides, shifts))
        return False

    count = len(instance.rides)
    is_covered = can_cover((1 << count) - 1, tuple(vehicle.shifts for vehicle in instance.vehicles))
    require(not is_covered, "the vehicles may be able to serve all of the rides")
    return f"However these {count} rides are split over the vehicles, one vehicle cannot serve its part."


def largest(sets: set[int], steps: Steps) -> list[int]:
    """Returns the sets that lie within no other."""
    kept: list[int] = []
    for one in sorted(sets, key=int.bit_count, reverse=True):
        steps.take(1 + len(kept) // 16)
        if all(one & ~other for other in kept):
            kept.append(one)
    return kept


def servable(instance: Instance, vehicle: Vehicle, weights: list[int] | None, steps: Steps) -> dict[int, int]:
    """Returns sets of rides that the vehicle may be able to serve, as bits, each with its weight.

    Without weights, no set that it can serve is missing. With weights, a heaviest one is among them.
    """
    rides, first = [*instance.rides, *vehicle.on_board], len(instance.rides)
    closings = [(1 << at, ride.pickup.latest) for at, ride in enumerate(rides) if ride.pickup]
    aboard = tuple(range(first, len(rides)))
    limits = tuple(ride.max_ride_s for ride in vehicle.on_board)
    queue = [Label(-UNLIMITED, NOWHERE, 0, 0, 0, aboard, limits, tuple(rides[at].dropoff.latest for at in aboard))]
    extended: dict[tuple[Any, ...], list[Label]] = {}
    found: dict[int, int] = {}
    while queue:
        label = heapq.heappop(queue)
        still_open = sum(bit for bit, closes in closings if closes >= label.ready)
        # For a weight, it does not matter which of the rides that have closed were served.
        remembered = label.served if weights is None else label.served & still_open
        rivals = extended.setdefault((label.place, label.stop_s, label.aboard, remembered), [])
        steps.take(2 + len(rivals) // 4 + len(rides) // 16)
        if any(dominates(rival, label) for rival in rivals):
            continue
        rivals.append(label)
        if not label.aboard:
            found[label.served] = label.weight
        for at in next_rides(rides, vehicle, label, still_open):
            steps.take(1 + len(label.aboard))
            if longer := extend(instance, rides, vehicle, label, at, weights[at] if weights and at < first else 0):
                heapq.heappush(queue, longer)
    return found


def dominates(one: Label, other: Label) -> bool:
    """Says whether a label that is no later, at the same place and with the same riders, can do all the other can."""
    pairs = zip(one.left + one.by, other.left + other.by, strict=True)
    return one.weight >= other.weight and all(mine >= theirs for mine, theirs in pairs)


def next_rides(rides: list[Ride], vehicle: Vehicle, label: Label, still_open: int) -> Iterator[int]:
    """Yields the rides under way, whose drop-off may come next, and those that there is room to pick up."""
    yield from label.aboard
    riders = [rides[at] for at in label.aboard]
    free = [room - sum(ride.load[part] for ride in riders) for part, room in enumerate(vehicle.room)]
    for at in vehicle.may_serve:
        ride = rides[at]
        if (still_open & ~label.served) >> at & 1 and all(map(int.__le__, ride.load, free)):  # noqa: SIM102
            if all(may_share(ride.kind, other.kind) for other in riders):
                yield at


def may_share(one: str, other: str) -> bool:
    kinds = (one, other)
    return "break" not in kinds and ("private" not in kinds or "parcel" in kinds)


def extend(instance: Instance, rides: list[Ride], vehicle: Vehicle, label: Label, at: int, weight: int) -> Label | None:
    """Returns the label that adds a ride's next stop, or None if no timing could keep every limit."""
    ride, is_dropoff = rides[at], at in label.aboard
    stop = ride.dropoff if is_dropoff or ride.pickup is None else ride.pickup
    under_way = {one: (left, by) for one, left, by in zip(label.aboard, label.left, label.by, strict=True)}
    leg = leg_s(instance, label.place, stop.place, label.stop_s)
    start, latest = max(label.ready + leg, stop.earliest), under_way.pop(at)[1] if is_dropoff else stop.latest
    if stop.place != NOWHERE:
        start = max(start, vehicle.reach[stop.place])
        latest = latest if ride.kind == "break" else min(latest, vehicle.leave_by[stop.place] - stop.service_s)
    if start > latest:
        return None

    ready, stop_s = start + stop.service_s, 0 if ride.kind == "break" else instance.stop_s
    under_way = {one: (left - leg - stop.service_s, by) for one, (left, by) in under_way.items()}
    if not is_dropoff:
        under_way[at] = ride.max_ride_s, ride.dropoff.latest
    aboard, lefts, bys = sorted(under_way), [], []
    for one in aboard:
        left, by = under_way[one]
        by = min(by, latest + stop.service_s + left)
        direct = leg_s(instance, stop.place, rides[one].dropoff.place, stop_s)
        if direct > left or max(ready + direct, rides[one].dropoff.earliest) > by:
            return None
        lefts.append(min(left, by - ready))
        bys.append(by)
    served, weight = label.served | (0 if is_dropoff else 1 << at), label.weight + (0 if is_dropoff else weight)
    return Label(ready, stop.place, stop_s, served, weight, tuple(aboard), tuple(lefts), tuple(bys))


def leg_s(instance: Instance, origin: int, destination: int, stop_s: int) -> int:
    if origin == destination or NOWHERE in (origin, destination):
        return 0
    return stop_s + instance.travel_s[origin][destination]


# Reading the file


def read(path: str) -> Any:
    """Returns the JSON in a file that is not too large."""
    try:
        with open(path, "rb") as file:
            content = file.read(MOST_BYTES + 1)
        require(len(content) <= MOST_BYTES, f"it is larger than {MOST_BYTES:,} bytes")
        return json.loads(content, object_pairs_hook=without_repeats)
    except OSError as error:
        raise Refused(f"it cannot be read: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise Refused(f"it is not valid JSON: {str(error)[:100]}") from None


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    require(len(dict(pairs)) == len(pairs), "an object has the same key twice")
    return dict(pairs)


def read_instance(proof: Any) -> Instance:
    require(part(proof, "format", int) == FORMAT, f"its format is not {FORMAT}")
    places = len(entries(proof, "places", MOST_PLACES))
    rows = dict(enumerate(entries(proof, "travel_s", MOST_PLACES)))
    require(len(rows) == places, "travel_s must have a row for each place")
    travel = [numbers({"travel_s": rows[at]}, "travel_s", places, least=0, null=UNLIMITED) for at in range(places)]
    for row in travel:  # the search relies on no detour being quicker
        for via, there in enumerate(row):
            is_metric = all(direct <= there + onward for direct, onward in zip(row, travel[via], strict=True))
            require(is_metric, "travel_s breaks the triangle inequality")
    rides = [read_ride(ride, places, False) for ride in entries(proof, "rides", MOST_RIDES)]
    vehicles = [read_vehicle(one, places, len(rides)) for one in entries(proof, "vehicles", MOST_VEHICLES)]
    return Instance(travel, number(proof, "stop_s", least=0), rides, vehicles)


def read_ride(ride: Any, places: int, is_on_board: bool) -> Ride:
    kind = part(ride, "kind", str)
    require(kind in KINDS and not (is_on_board and kind == "break"), f"a ride cannot be of the kind {kind[:20]!r}")

    def read_stop(name: str) -> Stop:
        stop = part(ride, name, dict)
        place = number(stop, "place", least=0, null=NOWHERE if kind == "break" else None)
        require(place < places, f"there is no place {place}")
        window = number(stop, "earliest", null=-UNLIMITED), number(stop, "latest", null=UNLIMITED)
        return Stop(place, *window, number(stop, "service_s", least=0))

    load = tuple(numbers(ride, "load", 4, least=0))
    if is_on_board:
        return Ride(kind, load, None, read_stop("dropoff"), 4 * UNLIMITED)
    max_ride_s = number(ride, "max_ride_s", least=0, null=4 * UNLIMITED)
    return Ride(kind, load, read_stop("pickup"), read_stop("dropoff"), max_ride_s)


def read_vehicle(vehicle: Any, places: int, rides: int) -> Vehicle:
    may_serve = sorted(set(numbers(vehicle, "may_serve", len(entries(vehicle, "may_serve", rides)), least=0)))
    require(all(at < rides for at in may_serve), "may_serve names a ride that there is not")
    return Vehicle(
        len(entries(vehicle, "shifts", MOST_BYTES)),
        tuple(numbers(vehicle, "room", 4, least=0, null=UNLIMITED)),
        may_serve,
        [read_ride(ride, places, True) for ride in entries(vehicle, "on_board", MOST_RIDES)],
        numbers(vehicle, "reach", places, null=-UNLIMITED),
        numbers(vehicle, "leave_by", places, null=UNLIMITED),
    )


def part(parent: Any, key: str, kind: type) -> Any:
    require(type(parent) is dict and key in parent, f"{key} is missing")
    require(type(parent[key]) is kind, f"{key} must be of the type {kind.__name__}")
    return parent[key]


def entries(parent: Any, key: str, most: int) -> list[Any]:
    require(len(part(parent, key, list)) <= most, f"{key} may have at most {most:,} entries")
    return list(parent[key])


def number(parent: Any, key: str, least: int = -LARGEST, null: int | None = None) -> int:
    """Reads a whole number. If a value is given for `null`, the number may be null."""
    if null is not None and parent.get(key, 0) is None:
        return null
    require(least <= part(parent, key, int) <= LARGEST, f"{key} must lie between {least:,} and {LARGEST:,}")
    return int(parent[key])


def numbers(parent: Any, key: str, count: int, least: int = -LARGEST, null: int | None = None) -> list[int]:
    require(len(part(parent, key, list)) == count, f"{key} must have {count} entries")
    return [number({key: value}, key, least, null) for value in parent[key]]


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Refused(otherwise)


def main(paths: list[str]) -> int:
    """Prints a line for each file. Returns 0 if every proof holds, and otherwise 1."""
    if not paths:
        print("Usage: python verifier.py FILE...")
        return 1
    failures = 0
    for path in paths:
        try:
            print(f"{path}: verified. {verify(read(path))}")
        except Refused as refusal:
            print(f"{path}: NOT verified: {refusal}")
            failures += 1
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
