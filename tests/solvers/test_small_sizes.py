"""The methods that work on a part of a large day, with their sizes turned down and each verdict held to the oracle."""

import random
from collections import Counter

import pytest

import stp
from stp.solvers.columns import branching
from tests.oracle import Oracle
from tests.small_sizes import PLAYS, use_exact_methods_alone, wrong
from tests.worlds import LINE, ride, taxi

ANSWERS_DUE = {
    "exact-methods": [
        ("LP on the first part", "infeasible"),
        ("LP on a widened part", "infeasible"),
        ("recombining by repair", "feasible"),
        ("recombining by routes", "feasible"),
        ("branching on a part", "infeasible"),
        ("branching on all rides", "feasible"),
    ],
    "repair": [("repair on a part", "feasible")],
    "cp": [("model on a part", "infeasible"), ("model among fixed rides", "feasible")],
    "cliques": [("clique", 0), ("clique", 1), ("clique", 2)],
    "conflicts": [("conflict in a part", "infeasible"), ("conflict in a part", "feasible")],
    "required": [("required rides, a part", "infeasible"), ("required rides", "feasible")],
    "route-bound": [("route LP", "split"), ("route LP", "whole"), ("route LP", "tight")],
    "pricing": [("pricing", "the same")],
}


@pytest.mark.parametrize(
    ("play", "days"),
    [
        ("exact-methods", 60),
        ("repair", 25),
        ("cp", 30),
        ("cliques", 60),
        ("conflicts", 20),
        ("required", 40),
        ("route-bound", 40),
        ("pricing", 200),
    ],
)
def test_every_verdict_from_a_part_of_the_day_agrees_with_the_oracle(play, days):
    total = Counter()
    for seed in range(days):
        tally = PLAYS[play](random.Random(seed))
        assert wrong(tally) == {}, f"seed {seed}"
        total += tally
    seldom_reached = {answer: total[answer] for answer in ANSWERS_DUE[play] if total[answer] < 3}
    assert seldom_reached == {}


@pytest.mark.parametrize("lp", ["stops widening", "does not end"])
def test_a_part_that_fractions_of_routes_would_cover_is_proved_impossible(monkeypatch, lp):
    """Three riders leave from A and three from D at once. Each of three vans is barred to one rider at either place.

    So each place needs two vans, though half of every van at each place would do. Random days hardly ever have such a
    gap, which only a cut or a split in the tree can close.
    """
    skills = {"x", "y", "z"}
    vans = [taxi(f"without {skill}", "B", skills=sorted(skills - {skill})) for skill in sorted(skills)]
    later = [ride(f"later {hour}", "B", "C", at=hour * 3_600, booked_at=0) for hour in (5, 6, 7)]
    at_once = [
        ride(f"{place} {skill}", place, "B", at=2_000, needs=[skill], booked_at=0)
        for place in "AD"
        for skill in sorted(skills)
    ]
    *promised, last = later + at_once
    engine = stp.Engine(LINE, vans)
    assert all(engine.request(request) for request in promised)
    assert not Oracle(stp.Scenario(LINE, vans, at_once)).feasible(at_once)

    tally, split, children = Counter(), branching._split, []
    use_exact_methods_alone(monkeypatch, tally, len(at_once), lp)
    monkeypatch.setattr(branching, "_split", lambda *node: children.extend(found := split(*node)) or found)
    assert engine.request(last).status == "infeasible"
    if lp == "does not end":
        assert tally == {("branching on a part", "infeasible"): 1}
        assert children
    else:
        assert tally == {("LP with cuts", "infeasible"): 1}
