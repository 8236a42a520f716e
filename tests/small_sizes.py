"""The methods for large days, made to work on days that are small enough for the oracle.

Those methods look at a part of the day only from 10 or 20 rides on, and brute force ends at about 10. So each `play_`
function turns their sizes down, plays one random day, and returns a tally: which step gave which answer on a part of
the day, and which of the final verdicts were wrong.
"""

from collections import Counter
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import stp
from stp.dispatch import cp
from stp.dispatch.insertion import NO_GAP, Cheapest
from stp.dispatch.strategy import screen
from stp.fleet import NONE
from stp.fleet.algorithms.labelling import FORBID, Pricing
from stp.model.scenario import known_at_start
from stp.solvers import conflicts, required
from stp.solvers.budget import Budget
from stp.solvers.cliques import find_clique
from stp.solvers.columns import served
from stp.solvers.columns.deciding import CoveringProblem
from stp.solvers.columns.pricing import Pricer
from stp.solvers.neighbours import widening
from stp.solvers.portfolio import exact_methods, race
from stp.solvers.portfolio.exact_methods import ExactMethods
from stp.solvers.search import repair
from stp.solvers.successor import deciding
from tests.oracle import Oracle
from tests.referee import Referee, faults_of_conflict
from tests.worlds import SKILLS, crowded_day, engine_for, fleet_of, random_day, with_groups

OBJECTIVES = ["served", "served", "profit", "shared_cost"]


def wrong(tally):
    """Returns the entries of a tally that record a wrong verdict or a broken promise."""
    return {key: count for key, count in tally.items() if key[0] == "wrong" and count}


def day_of_siblings(rng, requests, objective="served"):
    """Returns a crowded day whose vehicles are copies of one, each with at most one difference.

    On most days the shifts are long, so that it may not matter where a vehicle starts or ends.
    """
    while True:
        day = crowded_day(rng, requests, objective)
        first, places = day.vehicles[0], day.network.places
        if rng.random() < 0.7:
            first = replace(first, shift_start=-40, shift_end=220, breaks=[])
        differences = [{}, {}, {}, {"start": rng.choice(places)}, {"end": rng.choice(places)}]
        differences += [{"seats": rng.randint(1, 4)}, {"skills": SKILLS}, {"max_route_s": rng.choice([40, 65, 200])}]
        differences += [{"shift_start": rng.randint(0, 30)}, {"shift_end": rng.randint(50, 100)}, {"cost_per_km": 3}]
        early = rng.choice([0, 50])
        with suppress(stp.InputError):
            vehicles = [replace(first, id=f"v{n}", **rng.choice(differences)) for n in range(rng.randint(2, 3))]
            riders = [replace(one, booked_at=one.booked_at - early) for one in day.requests]
            day = replace(day, vehicles=vehicles, requests=riders, objective=objective)
            if list(fleet_of(engine_for(day, strategy="cheapest")).roster.vehicles) == vehicles:
                return day


def play_cliques(rng):
    """Holds each clique that is found before a decision to the oracle, by itself."""
    day, tally, promised = rng.choice([crowded_day, day_of_siblings])(rng, 7), Counter(), {}
    engine = engine_for(day, strategy="cheapest")
    for number, request in enumerate(day.requests):
        fleet = fleet_of(engine)
        clique = find_clique(fleet, fleet.receive(fleet.spec(request, number), request.booked_at), Budget())
        if clique is not None:
            names = [day.requests[n].id for n in fleet.rides(clique).request if n >= 0]
            found = stp.Explanation("infeasible", "", tuple(names), minimal=False)
            oracle = Oracle(day, engine.stops(), request.booked_at)
            tally.update(("wrong", fault) for fault in faults_of_conflict(oracle, promised, request, found))
            tally["clique", min(len(names), 2)] += 1
        if engine.request(request):
            promised[request.id] = request
    return tally


def play_exact_methods(rng):
    """Decides a day by the exact methods alone, with neither insertion nor the search beside them."""
    day, tally = with_groups(rng, crowded_day(rng, 7, rng.choice(OBJECTIVES))), Counter()
    with pytest.MonkeyPatch.context() as patch:
        lp = rng.choice(["widens", "stops widening", "does not end"])
        use_exact_methods_alone(patch, tally, rng.randint(1, 3), lp)
        patch.setattr(exact_methods, "_SUBPROBLEM_SIZE", rng.randint(1, 3))
        patch.setattr(repair, "_NEAREST_VEHICLES", rng.choice([1, 12]))
        if rng.random() < 0.7:  # the search before recombining does nothing, so branch and price must find the plan
            patch.setattr(exact_methods, "Repair", _IdleRepair)
        verdicts = _refereed(rng, day, "exact")
    return tally + verdicts


def use_exact_methods_alone(patch, tally, first_size, lp):
    """Leaves each decision to the exact methods, which begin with `first_size` rides, and counts their answers.

    `lp` says what the route LP does. It "widens" as far as it can, or it "stops widening", as when the budget would not
    see a larger LP through, or it "does not end", which leaves the proof on a part to branch and price.
    """
    _without_insertion(patch)
    patch.setattr(race, "RepairSearch", _search_without_budget)
    patch.setattr(race, "find_clique", lambda *_: None)
    patch.setattr(exact_methods, "_FEW_RIDES", 0)
    patch.setattr(exact_methods, "_FIRST_SIZE", first_size)
    patch.setattr(exact_methods, "_GROWTH", 2)
    if lp == "stops widening":
        patch.setattr(exact_methods, "_DEARER", 1e9)
    if lp == "does not end":
        patch.setattr(ExactMethods, "_widen", _widen_without_solving)
    for step in ("_widen", "_tighten", "_recombine", "_branch", "_branch_if_whole", "_model", "_search"):
        _count_answers(patch, step, tally)


def play_repair(rng):
    """Decides a day without insertion, by the search in small subproblems, with the exact methods beside it."""
    day, tally = with_groups(rng, crowded_day(rng, 7, rng.choice(OBJECTIVES))), Counter()
    end_round = repair.RepairSearch._end_round

    def counted(search):
        is_part = len(search._subproblem.fleet.movable()) < len(search.fleet.movable())
        end_round(search)
        tally["repair on a part", "feasible"] += is_part and search.has_room

    with pytest.MonkeyPatch.context() as patch:
        _without_insertion(patch)
        patch.setattr(repair, "_SIZES", tuple(size // 12 for size in repair._SIZES))
        patch.setattr(repair, "_NEAREST_VEHICLES", rng.choice([1, 12]))
        patch.setattr(repair.RepairSearch, "_end_round", counted)
        verdicts = _refereed(rng, day, "exact")
    return tally + verdicts


def play_cp(rng):
    """Decides a day by the strategy `cp`, beginning with a few of the nearest rides."""
    draw = rng.choice([crowded_day, day_of_siblings])
    day, tally = with_groups(rng, draw(rng, 7, rng.choice(OBJECTIVES))), Counter()

    def alone(fleet, rides, *limits):
        solution = deciding.solve_alone(fleet, rides, *limits)
        tally["model on a part", solution.answer] += 1 < len(rides) <= len(fleet.movable())
        return solution

    def in_place(*arguments):
        solution = deciding.solve_in_place(*arguments)
        tally["model among fixed rides", solution.answer] += 1
        return solution

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cp, "_FIRST_SIZE", rng.randint(1, 3))
        patch.setattr(cp, "_SECOND_SIZE", rng.randint(2, 4))
        if rng.random() < 0.6:
            patch.setattr(cp, "find_clique", lambda *_: None)
        patch.setattr(deciding, "_MOST_OTHER_VEHICLES", rng.choice([1, 12]))
        patch.setattr(cp, "solve_alone", alone)
        patch.setattr(cp, "solve_in_place", in_place)
        verdicts = _refereed(rng, day, "cp")
    return tally + verdicts


def play_conflicts(rng):
    """Explains each request of a day, with a search for conflicts that begins with the nearest ride."""
    day, tally, promised = crowded_day(rng, 7), Counter(), {}
    engine = engine_for(day)

    def cover(fleet, rides, budget, is_whole):
        solution = CoveringProblem(fleet, rides, is_whole).decide(budget)
        tally["conflict in a part", solution.answer] += 1 < len(rides) <= len(fleet.movable())
        return solution

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(conflicts, "widening", lambda rides, first: widening(rides, 1))
        patch.setattr(conflicts, "_MOST_RIDES", rng.choice([2, 80]))
        patch.setattr(conflicts, "cover", cover)
        if rng.random() < 0.5:
            patch.setattr(conflicts, "find_clique", lambda *_: None)
        for request in day.requests:
            oracle = Oracle(day, engine.stops(), request.booked_at)
            if (explanation := engine.explain(request)).status == "infeasible":
                tally.update(("wrong", fault) for fault in faults_of_conflict(oracle, promised, request, explanation))
            if engine.request(request):
                promised[request.id] = request
    return tally


def play_required(rng):
    """Asks `solve` whether all rides of a day can be served, with proofs that begin with a few of them."""
    day, tally = known_at_start(crowded_day(rng, rng.randint(4, 6))), Counter()

    def cover(fleet, rides, budget, is_whole=False):
        solution = CoveringProblem(fleet, rides, is_whole).decide(budget)
        tally["required rides, a part" if len(rides) < len(day.requests) else "required rides", solution.answer] += 1
        return solution

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(required, "_FIRST_SLICE", rng.randint(1, 3))
        patch.setattr(required, "cover", cover)
        if rng.random() < 0.7:
            patch.setattr(required, "insert_required", lambda task: None)
            patch.setattr(required, "_repair", lambda task, budget, work: None)
        result = stp.solve(day, feasibility_only=True, effort=0.1)
    status, is_possible = result.summary["status"], Oracle(day).feasible(day.requests)
    tally["wrong", "broken promises"] += len(result.audit())
    tally[_judged(status, is_possible, day)] += 1
    return tally


def play_route_bound(rng):
    """Bounds the rides served on a day by the route LP, which may split the day anywhere."""
    day, tally = known_at_start(crowded_day(rng, rng.randint(4, 6))), Counter()
    fleet = fleet_of(engine_for(day, strategy="cheapest"))
    fleet.advance(day.requests[0].booked_at)
    breaks = fleet.movable()
    rides = fleet.receive_all([fleet.spec(request, number) for number, request in enumerate(day.requests)])
    everyone, split = np.append(breaks, rides), served._RouteLp.split

    def counted(whole):
        parts = split(whole)
        tally["route LP", "split" if len(parts) > 1 else "whole"] += 1
        return parts

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(served, "_FEWEST_TO_SPLIT", rng.choice([4, 60]))
        patch.setattr(served, "_MOST_LOST_BY_SPLITTING", 100)
        patch.setattr(served._RouteLp, "split", counted)
        bound = served.served_bound_by_routes(fleet, everyone, np.isin(everyone, breaks), Budget(1)).most
    most = Oracle(day).best(day.requests, lambda _, order: sum(kind == "pickup" for kind, _ in order), day.requests)
    tally["wrong", "a plan serves more than the bound"] += most > bound
    tally["route LP", "tight" if most == bound < len(rides) else "loose or trivial"] += 1
    return tally


def play_pricing(rng):
    """Prices each vehicle at random duals in the middle of a day, with and without subset dominance.

    It needs no oracle, so the day can be larger. A forbidden arc that no route could use turns that dominance off.
    """
    day, tally = random_day(rng, 14, rng.choice(["served", "served", "distance", "profit", "shared_cost"])), Counter()
    promised, waiting = day.requests[:3], day.requests[3:]
    engine = engine_for(replace(day, objective="served") if day.objective == "distance" else day, strategy="cheapest")
    for request in promised:
        engine.request(request)
    fleet = fleet_of(engine)
    fleet.advance(waiting[0].booked_at)
    new = fleet.receive_all([fleet.spec(request, number) for number, request in enumerate(waiting, len(promised))])
    rides = np.append(fleet.movable(), new)
    rides = rides[np.argsort(fleet.rides(rides).pickup.latest, kind="stable")]
    vehicles, with_costs = np.arange(fleet.size), rng.random() < 0.5
    duals = np.array([rng.choice([0, 1, 2, 3, 5]) * (16.0 if with_costs else 1.0) for _ in rides])
    cuts = np.array([rng.sample(range(len(rides)), 3) for _ in range(rng.choice([0, 4]))], np.int64).reshape(-1, 3)
    pricing = Pricing(rides, duals, with_costs, cuts=cuts, cut_duals=np.ones(len(cuts)))
    plain = pricing._replace(forbidden_arcs=np.array([[NONE, NONE, FORBID]]))
    pricer = Pricer(fleet, vehicles, rides, 1)
    for vehicle in vehicles.tolist():
        (expected, is_exact), (found, _) = (pricer.best_routes(one, vehicle, Budget(0.1)) for one in (plain, pricing))
        if is_exact:
            is_same = [route.value for route in found] == pytest.approx([route.value for route in expected])
            tally[("pricing", "the same") if is_same else ("wrong", "subset dominance changes the best value")] += 1
    return tally


PLAYS = {
    "exact-methods": play_exact_methods,
    "repair": play_repair,
    "cp": play_cp,
    "cliques": play_cliques,
    "conflicts": play_conflicts,
    "required": play_required,
    "route-bound": play_route_bound,
    "pricing": play_pricing,
}


def _refereed(rng, day, strategy):
    referee = Referee(rng, day, strategy=strategy, promise_s=rng.choice([None, None, 0, 6])).play()
    tally = Counter({("wrong", "broken promises"): len(referee.faults)})
    for (status, is_possible), count in referee.answers.items():
        tally[_judged(status, is_possible, day)] += count
    return tally


def _judged(status, is_possible, day):
    """Returns the key under which a final verdict is counted."""
    truth = "a plan exists" if is_possible else "no plan exists"
    if status in ("not_found", "unknown"):
        return "undecided", truth, "with traffic" if day.traffic else "without traffic"
    return "right" if (status != "infeasible") == is_possible else "wrong", status, truth


def _without_insertion(patch):
    """Makes every ride that passes the screening a hard one."""
    patch.setattr(Cheapest, "decide", lambda strategy, fleet, ride, deadline: screen(fleet, ride) or NO_GAP)


def _search_without_budget(fleet, ride, seed, budget):
    return repair.RepairSearch(fleet, ride, seed, Budget(0))


class _IdleRepair(repair.Repair):
    def run(self, ticks):
        pass


def _widen_without_solving(methods, budget):
    """Sets up the next larger part, and leaves its LP unsolved, as a share of the budget that is too small does."""
    if not methods._is_whole:
        methods._covers.append(methods._wider_cover(budget))
    return "unknown"


def _count_answers(patch, name, tally):
    step = getattr(ExactMethods, name)

    def counted(methods, budget):
        answer = step(methods, budget)
        if answer != "unknown":
            tally[_described(name, methods), answer] += 1
        return answer

    patch.setattr(ExactMethods, name, counted)


def _described(step, methods):
    if step == "_widen":
        if methods._is_whole:
            return "LP on all rides"
        return "LP on a widened part" if len(methods._covers) > 1 else "LP on the first part"
    if step == "_tighten":
        return "LP with cuts"
    if step == "_recombine":
        return f"recombining by {methods.method}"
    if step == "_branch":
        is_part = not methods._is_whole or any(cover.is_impossible for cover in methods._covers[:-1])
        return "branching on a part" if is_part else "branching on all rides"
    return {"_branch_if_whole": "branching on all rides", "_model": "model on all rides", "_search": "last search"}[
        step
    ]
