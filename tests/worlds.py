"""Small networks, fleets and requests: fixed ones for examples, and random ones for properties."""

import random
from contextlib import suppress
from dataclasses import replace
from itertools import groupby

from hypothesis import settings
from hypothesis import strategies as st

import stp

STRATEGIES = ["first-fit", "cheapest", "cp", "exact"]

SKILLS = ["permit", "child seat"]

LINE = stp.Plane({name: (5.0 * position, 0.0) for position, name in enumerate("ABCD")}, speed_kmh=30)
"""A, B, C and D, 600 s apart."""

LONG_LINE = stp.Plane({name: (5.0 * position, 0.0) for position, name in enumerate("ABCDEFG")}, speed_kmh=30)

# Drawing a whole world from one seed gives far more tight cases than drawing each value by itself.
# There are only as many seeds as examples, because Hypothesis's choice among more depends on what was imported.
randoms = st.integers(0, settings().max_examples - 1).map(random.Random)


def taxi(id="v", start="A", end=None, **changes):
    return stp.Vehicle(id, start, end, **{"seats": 4, "shift_start": 0, "shift_end": 100_000, **changes})


def ride(id, origin, destination, at=None, within=0, **limits):
    if at is not None:
        limits |= {"earliest_pickup": at, "latest_pickup": at + within}
    return stp.Request(id, origin, destination, **limits)


def fleet_of(engine):
    """A copy of the engine's, to try a solver on."""
    return engine._transactions.read(lambda state: state.fleet.copy())


def random_network(rng):
    names = "ABCDE"[: rng.randint(2, 5)]
    kind = rng.choice(["plane", "plane", "matrix", "sphere"])
    if kind == "plane":  # on a small grid, so that some places coincide
        return stp.Plane({name: (rng.randint(0, 3), rng.randint(0, 2)) for name in names}, speed_kmh=720)
    if kind == "sphere":
        return stp.GreatCircle({name: (51 + rng.random() / 40, 10 + rng.random() / 30) for name in names}, 720)
    seconds = {(a, b): rng.randint(0, 16) for a in names for b in names if rng.random() < 0.8}
    return stp.Matrix(names, seconds, {pair: time / 5 for pair, time in seconds.items()})


def random_fleet(rng, network, most=3, special=False, breaks=True):
    """With `special`, there are other capacities and breaks."""
    vehicles = []
    for number in range(rng.randint(1, most)):
        start, end = rng.choice(network.places), rng.choice([None, *network.places])
        if end and network.seconds(start, end) is None:
            end = start
        opens = rng.choice([0, 0, 20, rng.randint(0, 40)])
        closes = opens + rng.choice([70, 100, 150])
        terms = {"shift_start": opens, "shift_end": closes, "max_route_s": rng.choice([None, None, 65])}
        terms |= {"seats": rng.randint(1, 4), "cost_per_km": rng.choice([1, 1, 2])}
        if special:
            terms |= {"wheelchairs": rng.randint(0, 1), "max_weight": rng.choice([None, 2, 4])}
            terms["max_parties"] = rng.choice([None, None, 1, 2])
        vehicles.append(taxi(f"v{number}", start, end, **terms))
        if special and breaks and rng.random() < 0.5:
            begins = opens + rng.randint(10, 40)
            pause = stp.Break(begins, begins + rng.choice([0, 15]), 7, rng.choice([None, *network.places]))
            with suppress(stp.InputError):
                stp.Engine(network, [resting := replace(vehicles[-1], breaks=[pause])], strategy="cheapest")
                vehicles[-1] = resting
    if rng.random() < 0.2:  # twins, which the master treats as one
        vehicles[-1] = replace(vehicles[0], id=vehicles[-1].id)
    return vehicles


def random_request(rng, network, id, now, special=False, parcels=True):
    origin, destination = rng.choice(network.places), rng.choice(network.places)
    direct = network.seconds(origin, destination) or 0
    opens, width = max(now, 0) + rng.randint(0, 40), rng.choice([0, 5, 10, 20, 60])
    limits = {}
    kind = rng.choice(["pickup", "pickup", "pickup", "dropoff", "both", "open"])
    if kind in ("pickup", "both"):
        limits |= {"earliest_pickup": opens, "latest_pickup": opens + width}
    if kind in ("dropoff", "both"):
        arrival = opens + direct + rng.randint(0, 20)
        limits |= {"earliest_dropoff": arrival, "latest_dropoff": arrival + rng.choice([0, 5, 20])}
    limits |= {"passengers": rng.choice([1, 1, 1, 2, 3]), "fare": rng.choice([0, 2, 5, 9])}
    limits["budget"] = rng.choice([None, None, 1.5, 4, 10])
    if special:
        limits |= {"weight": rng.choice([0, 0, 1, 3]), "max_stops": rng.choice([None, None, 0, 1, 2])}
        limits |= {"assigned_to": rng.choice([None] * 7 + ["v0"]), "detour_discount": rng.choice([0, 1, 4])}
        limits |= rng.choice([{}, {}, {"wheelchairs": 1}, {"parcel": parcels, "passengers": 1}])
    return stp.Request(
        id,
        origin,
        destination,
        booked_at=now,
        max_ride_s=rng.choice([None, direct, direct + 3, direct + 10, 2 * direct]),
        service_s=rng.choice([0, 0, 2, 5]),
        **limits,
    )


def random_scenario(rng, requests=6, objective="served", breaks=True):
    """With the rules of the papers."""
    network, special = random_network(rng), rng.random() < 0.5
    times = sorted(rng.choice([-10, rng.randint(0, 50)]) for _ in range(requests))
    parcels = str(objective) != "shared_cost"
    day = [random_request(rng, network, f"r{number}", now, special, parcels) for number, now in enumerate(times)]
    return stp.Scenario(network, random_fleet(rng, network, 3, special, breaks), day, objective=objective)


def random_day(rng, requests=6, objective="served", breaks=True, traffic=True):
    """With the rules of a real service as well, each on some of the days."""
    day = random_scenario(rng, requests, objective, breaks)
    if rng.random() < 0.2:
        return day
    has = {rule: rng.random() < 0.4 for rule in ("addresses", "alighting", "skills", "private", "shifts", "traffic")}
    has["addresses"] &= not isinstance(day.network, stp.Matrix)
    driving = {"stop_s": rng.choice([0, 0, 2, 5, 9])}
    if has["traffic"] and traffic:
        driving["traffic"] = {rng.randint(0, 100): rng.choice([0.5, 1, 1.4, 2]) for _ in range(rng.randint(1, 3))}
    shifts = [shift for vehicle in day.vehicles for shift in _shifts(rng, vehicle, has, breaks)][:4]
    fleet = [shift for shift in shifts if _is_possible(day.network, shift, driving)] or [
        taxi("v0", shift_end=150, cost_per_km=1)
    ]
    riders = [_rider(rng, day.network, request, has, driving["stop_s"], fleet) for request in day.requests]
    return replace(day, vehicles=fleet, requests=riders, **driving)


def crowded_day(rng, requests, objective="served"):
    """Returns a random day on which each request could be served by itself, so that only other rides keep it out.

    At most one of its time windows is wide, since the oracle would take minutes over the orders of more.
    """
    while True:
        day = random_day(rng, 3 * requests, objective)
        empty = engine_for(day, strategy="cheapest")
        possible = [request for request in day.requests if empty.check(request)]
        too_wide = [request for request in possible if _has_wide_window(request)][1:]
        suitable = [request for request in possible if request not in too_wide]
        if len(suitable) >= requests:
            chosen = rng.sample(suitable, requests)
            return replace(day, requests=[request for request in suitable if request in chosen])


def _has_wide_window(request):
    if request.latest_dropoff is not None:
        return False
    return request.latest_pickup is None or request.latest_pickup - request.earliest_pickup > 20


def _shifts(rng, vehicle, has, breaks):
    if has["skills"]:
        vehicle = replace(vehicle, skills=rng.sample(SKILLS, rng.randint(0, 2)))
    if breaks and rng.random() < 0.4:
        pauses = []
        for duration in rng.sample([3, 7, 11], rng.randint(1, 2)):
            begins = vehicle.shift_start + rng.randint(0, 55)
            pauses.append(stp.Break(begins, begins + rng.choice([0, 15]), duration, anywhere=rng.random() < 0.7))
        vehicle = replace(vehicle, breaks=pauses, max_route_s=rng.choice([None, None, 35, 65]))
    if not has["shifts"] or rng.random() < 0.5:
        return [vehicle]
    change = vehicle.shift_start + rng.randint(25, 50)
    first = replace(vehicle, shift_end=change, breaks=[pause for pause in vehicle.breaks if pause.latest < change])
    return [first, replace(vehicle, shift_start=change + rng.randint(1, 10), seats=rng.randint(1, 4), breaks=[])]


def _is_possible(network, shift, driving):
    """The oracle does not know which place the engine gives to a break that needs one, so such a shift is left out."""
    try:
        engine = stp.Engine(network, [shift], strategy="cheapest", **driving)
    except stp.InputError:
        return False
    return list(fleet_of(engine).roster.vehicles) == [shift]


def _rider(rng, network, request, has, stop_s, fleet):
    changes = {"assigned_to": request.assigned_to and fleet[0].id}
    for end in ("origin", "destination"):
        if has["addresses"] and rng.random() < 0.5:
            on_plane = isinstance(network, stp.Plane)
            changes[end] = (rng.randint(0, 3), 1.5) if on_plane else (51 + rng.random() / 40, 10 + rng.random() / 30)
    if request.max_ride_s is not None:
        changes["max_ride_s"] = request.max_ride_s + stop_s * rng.randint(1, 2) + rng.choice([0, 8])
    if has["alighting"]:
        changes["dropoff_service_s"] = rng.choice([None, 0, 3, 8])
    if has["skills"] and rng.random() < 0.4:
        changes["needs"] = rng.sample(SKILLS, rng.choice([1, 1, 2]))
    return replace(request, private=has["private"] and not request.parcel and rng.random() < 0.4, **changes)


def with_groups(rng, day):
    """Some requests are booked together with the one before."""
    requests = list(day.requests)
    for position in range(1, len(requests)):
        if rng.random() < 0.25:
            before = requests[position - 1] = replace(
                requests[position - 1], group=requests[position - 1].group or f"g{position}"
            )
            requests[position] = replace(requests[position], group=before.group, booked_at=before.booked_at)
    return replace(day, requests=requests)


def engine_for(day, **options):
    return stp.Engine(day.network, day.vehicles, **rules_of(day), **options)


def budgets_of(scenario):
    """For the oracle; None unless costs are shared."""
    if str(scenario.objective) != "shared_cost":
        return None
    price = max(vehicle.cost_per_km for vehicle in scenario.vehicles)
    return {r.id: r.budget or price * (scenario.network.km(r.origin, r.destination) or 0) for r in scenario.requests}


def random_calls(rng, day):
    """Each is the name of a call and its arguments. Some are refused."""
    for _, together in groupby(day.requests, lambda request: request.group or request.id):
        request, *others = together
        now, name = request.booked_at, f"r{rng.randint(0, day.requests.index(request))}"
        yield ("request_all", [request, *others], now) if others else ("request", request, now)
        pause = stp.Break(now + 70, now + 90, 5, anywhere=rng.random() < 0.5)
        late = taxi(f"late {request.id}", request.origin, cost_per_km=1, breaks=[pause], skills=["permit"])
        calls = [("cancel", name), ("retire", "v1"), ("add_vehicle", late), ("advance",), ("assign", name, "v0")]
        calls += [("amend", replace(rng.choice(day.requests), id=name))]
        calls += [("add_vehicle", replace(late, id="v0", shift_start=300, breaks=[]))]
        calls += [("delay", "v0", rng.randint(-5, 20)), ("delay", "v1", 9), ("breakdown", rng.choice(["v0", "v1"]))]
        yield (*rng.choice(calls), now)


def rules_of(day):
    return {"objective": day.objective, "stop_s": day.stop_s, "traffic": day.traffic}


def random_driving(rng, day):
    """Options for an engine."""
    divert = rng.random() < 0.4 and not isinstance(day.network, stp.Matrix)
    return {"divert": divert, **rng.choice([{}, {}, {"noise": 0.2, "on_time": 0.9}])}
