"""`stp.testing` as its users meet it."""

import subprocess
import sys
from collections import Counter
from dataclasses import fields, replace
from datetime import datetime, time
from zoneinfo import ZoneInfo

import pytest
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st

import stp
from stp.testing import brute_force, requests, search, snapshots
from tests.checker.cases import can_be_kept, cases
from tests.worlds import LINE, ride, taxi


def features(snapshot):
    """Yields the name of each field that some part of the snapshot has set."""
    plain = stp.Request("r", "A", "A"), taxi(), stp.VehicleState(taxi()), stp.Snapshot(LINE, 0, [])
    values = snapshot.requests, [state.vehicle for state in snapshot.vehicles], snapshot.vehicles, [snapshot]
    for default, own in zip(plain, values, strict=True):
        names = (field.name for field in fields(default))
        yield from (name for name in names if any(getattr(one, name) != getattr(default, name) for one in own))
    placed = {name for state in snapshot.vehicles for name in state.plan}
    yield from ["unplanned"] * (len(placed) < len(snapshot.requests))
    yield from ["shifts"] * (len({state.vehicle.id for state in snapshot.vehicles}) < len(snapshot.vehicles))
    places = snapshot.network.places
    yield from ["no way"] * any(snapshot.network.seconds(a, b) is None for a in places for b in places)


def test_the_cases_mix_the_rules_can_be_kept_and_have_a_good_share_of_each_answer():
    seen, answers = set(), Counter()

    @settings(max_examples=300, phases=[Phase.generate])
    @given(cases())
    def gather(case):
        snapshot, request = case
        assert can_be_kept(snapshot)
        assert stp.validate(snapshot) == []
        seen.update(features(snapshot))
        verdict = stp.check(snapshot, request)
        answers["conflict" if verdict.conflict else verdict.status] += 1

    gather()
    assert seen >= {"on_board", "place", "ready_at", "breaks", "max_route_s", "skills", "needs", "assigned_to"}
    assert seen >= {"private", "wheelchairs", "max_stops", "stop_s", "traffic", "unplanned", "shifts", "no way"}
    assert answers["accepted"] > 60
    assert answers["conflict"] > 20


def test_a_failing_example_shrinks_to_its_cause():
    quickly = settings(phases=[Phase.generate, Phase.shrink])
    snapshot = find(snapshots(), lambda snapshot: snapshot.stop_s > 0 and snapshot.requests, settings=quickly)
    assert (len(snapshot.network.places), len(snapshot.vehicles), len(snapshot.requests)) == (2, 1, 1)
    assert snapshot.requests[0] == stp.Request("r1", "A", "B", earliest_pickup=0, latest_pickup=0)


def python(program):
    return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)


def test_the_strategies_pass_the_health_checks_and_never_load_the_engine():
    done = python("""
import sys, stp
from hypothesis import HealthCheck, given, settings, strategies as st

@settings(database=None, deadline=None, derandomize=True, max_examples=30, suppress_health_check=[HealthCheck.too_slow])
@given(stp.testing.snapshots(), st.data())
def test(snapshot, data):
    stp.testing.brute_force(snapshot, data.draw(stp.testing.requests(snapshot)))

test()
print(stp.verifier.FORMAT, [name for name in ("stp.kernel", "stp.fleet", "stp.solvers") if name in sys.modules])
""")
    assert (done.stdout, done.stderr) == ("1 []\n", "")


def test_without_hypothesis_brute_force_works_and_the_strategies_say_what_to_install():
    done = python("""
import sys
sys.modules["hypothesis"] = None
import stp
state = stp.Snapshot(stp.Plane({"A": (0, 0)}, 30), 0, [])
print(stp.testing.brute_force(state, stp.Request("r", "A", "A")))
stp.testing.snapshots()
""")
    assert done.stdout == "False\n"
    assert done.stderr.endswith(
        "ImportError: the strategies of stp.testing need Hypothesis: pip install '.[testing]'\n"
    )


@pytest.fixture(scope="module")
def real_day():
    day = stp.oberharz()
    engine = stp.Engine(day.network, day.vehicles, strategy="cheapest")
    for request in sorted(day.requests, key=lambda request: request.booked_at)[:60]:
        engine.request(request)
    return engine.snapshot()


@settings(max_examples=10)
@given(data=st.data())
def test_requests_can_be_drawn_for_any_snapshot(real_day, data):
    at_addresses = stp.Snapshot(LINE, 0, [taxi(start=(1, 1), cost_per_km=1)], [ride("new", (2, 1), "A", fare=1)])
    for snapshot in (real_day, stp.Snapshot(LINE, 0, []), replace(at_addresses, objective="profit")):
        verdict = stp.check(snapshot, data.draw(requests(snapshot)), strategy="cheapest")
        assert not verdict or stp.validate(verdict.snapshot) == []


def test_brute_force_refuses_what_is_too_large_for_it(monkeypatch):
    new, rides = ride("new", "A", "B", max_ride_s=0), [ride(f"r{number}", "A", "B") for number in range(10)]
    for cause, vehicles, promised in (
        ("it has 11 rides, with the new one, and may have 10", [taxi()], rides),
        ("it has 51 shifts", [taxi(f"v{number}") for number in range(51)], []),
        ("it has 9 breaks in one shift", [taxi(breaks=[stp.Break(at, 9_000, 1) for at in range(9)])], []),
    ):
        with pytest.raises(stp.InputError, match=f"too large for brute force: {cause}"):
            brute_force(stp.Snapshot(LINE, 0, vehicles, promised), new)
    monkeypatch.setattr(search, "_MOST_STEPS", 10_000)
    with pytest.raises(stp.InputError, match="too large for brute force: its stops have too many orders"):
        brute_force(stp.Snapshot(LINE, 0, [taxi()], rides[:9]), new)


def test_brute_force_says_no_where_check_lets_a_promised_ride_be_late():
    snapshot = stp.Snapshot(LINE, 0, [taxi()], [ride("r1", "B", "C", 500)])
    assert stp.check(snapshot, ride("new", "C", "D")).late == {"r1": 100}
    assert not brute_force(snapshot, ride("new", "C", "D"))


@pytest.mark.parametrize(
    ("leaves", "takes"),
    [("03-27T06:55", 900), ("03-28T06:55", 900), ("03-28T08:55", 750), ("03-28T01:55", 600), ("03-28T23:55", 600)],
)
def test_brute_force_knows_daily_traffic_in_a_time_zone(leaves, takes):
    berlin = ZoneInfo("Europe/Berlin")  # its clocks change on 28 March 2027
    now = int(datetime.fromisoformat(f"2027-{leaves}").replace(tzinfo=berlin).timestamp())
    traffic = {time(7, tzinfo=berlin): 2, time(9, tzinfo=berlin): 1}
    snapshot = stp.Snapshot(LINE, now, [taxi(shift_end=2 * 10**9)], traffic=traffic)
    for limit, is_possible in ((takes, True), (takes - 1, False)):
        request = ride("new", "A", "B", now, max_ride_s=limit)
        assert (brute_force(snapshot, request), stp.check(snapshot, request).accepted) == (is_possible, is_possible)
