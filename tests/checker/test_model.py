"""The successor model as a user meets it. Set STP_MODEL_DAYS to hold it to the oracle on more random days."""

import os
import random
from collections import Counter
from contextlib import suppress
from dataclasses import replace

import pytest

import stp
from tests.checker.days import OBJECTIVES
from tests.referee import Referee
from tests.small_sizes import day_of_siblings
from tests.worlds import LINE, engine_for, random_calls, random_day, ride, taxi

DAYS = int(os.environ.get("STP_MODEL_DAYS", "40"))


def start_of(verdict, id, kind="pickup"):
    """Returns when the service starts, by the verdict's stops, and checks that its snapshot has that time too."""
    [stop] = [stop for stop in verdict.stops if (stop.request, stop.kind) == (id, kind)]
    [state] = [state for state in verdict.snapshot.vehicles if id in state.plan]
    times = [time for name, time in zip(state.plan, state.times, strict=True) if name == id]
    assert times[0 if kind == "pickup" else -1] == stop.service_start
    return stop.service_start


class ModelReferee(Referee):
    """It puts each request to the model in several ways, and holds each verdict to the oracle."""

    def __init__(self, rng):
        super().__init__(rng, rng.choice([random_day, day_of_siblings])(rng, 5, rng.choice(OBJECTIVES)))
        self.counts = Counter()

    def _book(self, requests):
        [request], rng = requests, self.rng
        snapshot = self.engine.snapshot(request.booked_at)
        self._judge("plain", stp.SuccessorModel(snapshot, request), request)
        self._judge("no symmetry", stp.SuccessorModel(snapshot, request, break_symmetry=True), request)
        if str(self.day.objective) != "shared_cost":  # what is left of a plan could overrun a budget
            states = [without_waiting_rides(state) for state in snapshot.vehicles]
            self._judge("no plans", stp.SuccessorModel(replace(snapshot, vehicles=states), request), request)

        m, name = stp.SuccessorModel(snapshot, request), request.assigned_to or rng.choice(self.day.vehicles).id
        for position, state in enumerate(snapshot.vehicles):
            if state.vehicle.id != name:
                m.cp.add(m.vehicle[m.pickup(request.id)] != position)
        if verdict := self._judge("one vehicle", m, replace(request, assigned_to=name)):
            assert verdict.vehicle == name

        m, at = stp.SuccessorModel(snapshot, request), (request.earliest_pickup or 20) + rng.randint(0, 5)
        m.cp.add(m.time[m.pickup(request.id)] == at)
        if request.latest_pickup is None or at <= request.latest_pickup:
            with suppress(stp.InputError):
                narrowed = replace(request, earliest_pickup=at, latest_pickup=at)
                if verdict := self._judge("one time", m, narrowed):
                    assert start_of(verdict, request.id) == at
        super()._book(requests)

    def _judge(self, way, m, request):
        verdict = m.solve()
        self.counts[way, verdict.status] += 1
        if verdict.status == "not_found":
            assert self.day.traffic
        else:
            assert verdict.accepted == self._is_possible([request], request.booked_at, self.engine.stops()), way
        if verdict:
            assert stp.validate(verdict.snapshot) == []
            planned = {name for state in verdict.snapshot.vehicles for name in state.plan}
            assert planned == {one.id for one in verdict.snapshot.requests} >= {request.id}
        names = [variable.name for variable in m.cp.proto.variables]
        assert all(names)
        assert len(set(names)) == len(names)
        return verdict


def without_waiting_rides(state):
    return replace(state, plan=[name for name in state.plan if name in state.on_board], times=(), breaks_after=())


def test_the_model_agrees_with_the_oracle():
    counts = Counter()
    for seed in range(DAYS):
        print("seed", seed)
        counts += ModelReferee(random.Random(seed)).play().counts
    print(counts)
    for way in ("plain", "no symmetry", "no plans", "one vehicle", "one time"):
        assert min(counts[way, "accepted"], counts[way, "infeasible"]) >= 10
        assert counts[way, "not_found"] <= DAYS / 50


def test_the_model_agrees_with_check_while_vehicles_run_late_retire_and_break_down():
    counts = Counter()
    for seed in range(DAYS):
        rng = random.Random(seed)
        day = random_day(rng, 7, rng.choice(OBJECTIVES))
        engine = engine_for(day, divert=rng.random() < 0.4 and not isinstance(day.network, stp.Matrix))
        for name, *arguments in random_calls(rng, day):
            if name == "request":
                snapshot, request = engine.snapshot(arguments[1]), arguments[0]
                expected = stp.check(snapshot, request)
                verdict = stp.SuccessorModel(snapshot, request, break_symmetry=rng.random() < 0.5).solve()
                planned = {name for state in snapshot.vehicles for name in state.plan}
                has_stranded = len(planned) < len(snapshot.requests)  # the model must serve those too
                if "not_found" not in (verdict.status, expected.status) and not has_stranded:
                    assert verdict.status == expected.status, f"seed {seed}"
                counts[verdict.status, bool(verdict.late)] += 1
            with suppress(stp.InputError):
                getattr(engine, name)(*arguments)
    assert counts["accepted", True] > 0
    assert counts["not_found", True] + counts["not_found", False] <= DAYS / 50


def two_vans(*requests, **options):
    return stp.Snapshot(LINE, 0, [taxi("v"), taxi("w")], requests, **options)


def test_a_constraint_can_single_out_either_of_two_like_vehicles():
    for position, name in enumerate("vw"):
        m = stp.SuccessorModel(two_vans(), ride("r", "A", "B", at=600))
        m.cp.add(m.vehicle[m.pickup("r")] == position)
        assert m.solve().vehicle == name


def test_only_the_breaking_of_symmetry_can_rule_that_out_and_the_reason_says_so():
    m = stp.SuccessorModel(two_vans(), ride("r", "A", "B", at=600), break_symmetry=True)
    m.cp.add(m.vehicle[m.pickup("r")] == 1)
    assert "breaking of symmetry" in m.solve().reason


def test_a_vehicle_is_a_position_even_after_shifts_that_are_over_or_useless():
    vehicles = [taxi("over", shift_end=100, max_route_s=50), taxi("small", seats=1), taxi("van")]
    m = stp.SuccessorModel(stp.Snapshot(LINE, 500, vehicles), ride("r", "A", "B", passengers=2))
    m.cp.add(m.vehicle[m.dropoff("r")] == 2)
    assert m.solve().vehicle == "van"


def test_the_load_counts_people_in_wheelchairs_and_nobody_during_a_break():
    van = taxi(wheelchairs=1, breaks=[stp.Break(5_000, 5_000, 600)])
    aboard = ride("aboard", "A", "D", passengers=2, wheelchairs=1)
    state = stp.Snapshot(LINE, 0, [stp.VehicleState(van, on_board={"aboard": 0})], [aboard])
    m = stp.SuccessorModel(state, ride("r", "B", "C", at=600, passengers=3))
    m.cp.add(m.load[m.pickup("r")] == 5)
    m.cp.add(sum(m.load) <= 2 + 5 + 3)  # at the start, and after each stop before the last
    assert m.solve()
    m.cp.add(sum(m.load) < 2 + 5 + 2)
    assert m.solve().status == "infeasible"


def test_an_arc_that_was_ruled_out_is_a_false_literal():
    m = stp.SuccessorModel(two_vans(), ride("r", "A", "B"))
    backward = m.dropoff("r"), m.pickup("r")
    assert backward not in m.successor
    assert backward[::-1] in list(m.successor)
    m.cp.add_bool_or([~m.successor[backward]])
    assert m.solve()
    m.cp.add(m.successor[backward] == 1)
    assert m.solve().status == "infeasible"


def test_bad_arguments_are_named():
    state = stp.Snapshot(LINE, 0, [stp.VehicleState(taxi(), on_board={"aboard": 0})], [ride("aboard", "A", "B")])
    m = stp.SuccessorModel(state)
    for call, message in [
        (lambda: m.pickup("aboard"), "on board"),
        (lambda: m.dropoff("abroad"), "did you mean 'aboard'"),
        (lambda: m.pickup(["aboard"]), "no ride"),
        (lambda: m.successor[0, 99], "vertices"),
        (lambda: m.solve(max_time_in_second=1), "did you mean 'max_time_in_seconds'"),
        (lambda: m.solve(copy_from=1), "no parameter"),
        (lambda: m.solve(num_workers="two"), "num_workers cannot be 'two'"),
        (lambda: m.solve(max_time_in_seconds=-1), "max_time_in_seconds"),
        (lambda: stp.SuccessorModel(state, ride("aboard", "A", "B")), "repeated"),
        (lambda: stp.SuccessorModel([taxi()]), "Snapshot"),
        (lambda: stp.SuccessorModel(state, break_symmetry="yes"), "break_symmetry"),
    ]:
        with pytest.raises(stp.InputError, match=message):
            call()
    assert m.solve(num_workers=2, subsolvers=["default_lp"], random_seed=3)
    assert m.solve(num_search_workers=2)
    m.cp.new_int_var(1, 0, "empty")
    with pytest.raises(stp.InputError, match="empty"):
        m.solve()


@pytest.mark.parametrize(
    ("vehicles", "asked"),
    [
        ([], ride("r", "A", "B")),
        ([taxi()], ride("r", "A", "B", passengers=5)),
        ([taxi()], ride("r", "D", "A", at=60)),
        ([taxi()], ride("r", "A", "D", max_ride_s=60)),
        ([taxi(shift_end=5)], ride("r", "A", "B")),
    ],
)
def test_a_plainly_impossible_ride_gives_a_model_with_the_answer_of_check(vehicles, asked):
    state = stp.Snapshot(LINE, 10, vehicles)
    verdict, expected = stp.SuccessorModel(state, asked, break_symmetry=True).solve(), stp.check(state, asked)
    assert (verdict.status, verdict.reason, verdict.rules) == ("infeasible", expected.reason, expected.rules)
    assert stp.SuccessorModel(state).solve()


def test_a_conflict_among_the_rides_has_its_proof_whatever_was_added():
    state, asked = two_vans(ride("a", "A", "B", at=2_000), ride("c", "C", "B", at=2_000)), ride("d", "D", "A", at=2_000)
    m = stp.SuccessorModel(state, asked)
    m.cp.add(m.vehicle[m.pickup("a")] == 0)
    verdict = m.solve()
    assert verdict.conflict == ("a", "c")
    assert stp.verify(verdict.proof, state, asked)


def test_what_only_the_added_constraints_rule_out_blames_nothing_else():
    m = stp.SuccessorModel(two_vans(ride("a", "A", "B", at=2_000)), ride("c", "C", "B", at=2_000))
    m.cp.add(m.vehicle[m.pickup("a")] == m.vehicle[m.pickup("c")])
    verdict = m.solve()
    assert verdict.reason == "a plan exists, but the added constraints rule it out"
    assert (verdict.status, verdict.rules, verdict.conflict, verdict.proof) == ("infeasible", (), (), None)


def test_promised_rides_in_no_plan_are_required_and_not_relaxed():
    state = two_vans(*(ride(place, place, "B", at=2_000) for place in "ACD"))
    for asked in (None, ride("later", "A", "B", at=9_000)):
        verdict = stp.SuccessorModel(state, asked).solve()
        assert (verdict.status, verdict.rules, verdict.proof) == ("infeasible", (), None)
        assert "in no plan yet" in verdict.reason


def test_a_planned_ride_that_cannot_be_on_time_is_relaxed():
    state = stp.Snapshot(LINE, 0, [stp.VehicleState(taxi(), plan=["r", "r"])], [ride("r", "B", "C", at=500)])
    verdict = stp.SuccessorModel(state).solve()
    assert (verdict.status, verdict.late, start_of(verdict, "r")) == ("accepted", {"r": 100}, 600)


def test_it_can_be_solved_again_with_more_constraints_and_with_an_objective():
    m = stp.SuccessorModel(two_vans(), ride("r", "B", "C", at=1_000, within=900))
    pickup = m.time[m.pickup("r")]
    m.cp.maximize(pickup)
    first = m.solve()
    m.cp.add(pickup <= 1_234)
    assert (start_of(m.solve(), "r"), start_of(first, "r")) == (1_234, 1_900)
    m.cp.add_hint(pickup, 1_100)
    m.cp.minimize(pickup)
    assert m.solve().pickup_at == 1_000


def test_a_break_keeps_the_models_time():
    m = stp.SuccessorModel(stp.Snapshot(LINE, 0, [taxi(breaks=[stp.Break(1_000, 2_000, 300)])]))
    m.cp.add(m.time[2] == 1_500)
    assert [stop.service_start for stop in m.solve().stops if stop.kind == "break"] == [1_500]


def test_a_timeout_is_not_found():
    day = stp.oberharz(stp.Policy(0, 0, 10), requests=40)
    m = stp.SuccessorModel(stp.Snapshot(day.network, 0, day.vehicles, day.requests[:20]))
    verdict = m.solve(max_time_in_seconds=0)
    assert (verdict.status, verdict.proof, verdict.stops) == ("not_found", None, ())


def test_under_traffic_the_best_time_is_one_that_can_be_driven():
    # From 2,000 on, the drive of 600 s takes twice as long. So only a pickup by 1,700 keeps the ride within 900 s.
    state = two_vans(traffic={0: 1, 2_000: 2})
    m = stp.SuccessorModel(state, ride("r", "A", "B", at=0, within=5_000, max_ride_s=900))
    size = len(m.cp.proto.constraints)
    m.cp.maximize(m.time[m.pickup("r")])
    verdict = m.solve()
    assert (verdict.pickup_at, verdict.dropoff_at, len(m.cp.proto.constraints)) == (1_700, 2_600, size)
    m.cp.add(m.time[m.pickup("r")] > 1_700)
    assert m.solve().reason == "a plan exists, but the added constraints rule it out"


def test_under_traffic_a_constraint_on_the_return_counts_the_real_drive():
    state = stp.Snapshot(LINE, 0, [taxi("v", "A", "A")], traffic={0: 1, 1_000: 2, 5_000: 1})
    for back_by, status in ((2_200, "accepted"), (2_199, "infeasible")):
        m = stp.SuccessorModel(state, ride("r", "A", "B", at=400))
        m.cp.add(m.time[1] <= back_by)
        assert m.solve().status == status


def test_where_costs_are_shared_the_plan_keeps_every_budget():
    vans = [taxi("dear", cost_per_km=3), taxi("cheap", "D", cost_per_km=1)]
    m = stp.SuccessorModel(stp.Snapshot(LINE, 0, vans, objective="shared_cost"), ride("r", "A", "B", budget=6))
    m.cp.minimize(m.time[m.pickup("r")])
    assert m.solve().vehicle == "cheap"
