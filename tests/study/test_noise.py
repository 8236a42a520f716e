"""Days on which legs take other times than planned, and the slack that keeps them punctual."""

import json
import math
import statistics
from dataclasses import replace

import pytest

import stp
from stp.audit import audit
from stp.model.travel_noise import TravelNoise
from tests.folders import write_folder
from tests.worlds import LONG_LINE, ride, taxi

DAY = stp.oberharz(seed=3)


def test_travel_noise_has_mean_1_and_the_spread_asked_for():
    factors = [TravelNoise(0.3, 1).factor("A", "B", f"r{number}") for number in range(20_000)]
    assert statistics.fmean(factors) == pytest.approx(1, abs=0.01)
    assert statistics.stdev(map(math.log, factors)) == pytest.approx(0.3, abs=0.01)


def test_strategies_meet_the_same_travel_noise_and_seeds_another():
    day = stp.Scenario(LONG_LINE, [taxi()], [ride("r", "C", "G", booked_at=0)])
    runs = [stp.simulate(day, name, noise=0.2, seed=seed) for name, seed in (("exact", 1), ("first-fit", 1), ("cp", 2))]
    times = [list(run.stops["service_start"]) for run in runs]
    assert times[0] == times[1] != times[2]
    assert times[0] != [1_200, 3_600]


@pytest.mark.parametrize("seed", range(6))
def test_the_engine_learns_of_no_delay_before_it_shows(seed):
    requests = [ride("first", "A", "C", booked_at=0), ride("second", "C", "D", 1_200, booked_at=100)]
    assert stp.simulate(stp.Scenario(LONG_LINE, [taxi()], requests), noise=0.3, seed=seed).summary["accepted"] == 2


def test_slack_buys_punctuality_with_declined_rides():
    plain, careful = (stp.simulate(DAY, "cheapest", noise=0.3, on_time=share) for share in (None, 0.95))
    assert plain.summary["on_time_rate"] < 0.92 < 0.94 < careful.summary["on_time_rate"]
    assert plain.summary["declined"] == 0 < careful.summary["declined"]
    assert plain.audit() == careful.audit() == []


@pytest.mark.parametrize("strategy", ["cheapest", "cp", "exact"])
def test_only_what_the_slack_rules_out_is_declined(strategy):
    engine = stp.Engine(LONG_LINE, [taxi()], strategy=strategy, noise=0.15, on_time=0.95)
    answers = [engine.check(ride("r", "C", "D", 0, within=width), now=0).status for width in (1_199, 1_200, 1_600)]
    assert answers == ["infeasible", "declined", "accepted"]
    assert "slack" in engine.explain(ride("r", "C", "D", 1_200), now=0).reason


def test_a_fleet_far_from_its_riders_comes_out_in_the_end():
    engine = stp.Engine(LONG_LINE, [taxi()], noise=0.15, on_time=0.95)
    rides = [ride(f"r{number}", "G", "F", 3_600 * (number + 1), booked_at=3_600 * number) for number in range(13)]
    assert [engine.request(one).status for one in rides] == ["declined"] * 10 + ["accepted"] * 3


def test_with_time_to_spare_a_vehicle_leaves_early():
    engine = stp.Engine(LONG_LINE, [taxi()], noise=0.15, on_time=0.95)
    assert engine.request(ride("r", "C", "D", 5_000), now=0).pickup_at == 5_000
    assert 3_300 < engine.stops()[0].departed_at < 3_500


def test_a_batch_declines_for_slack_too():
    day = stp.Scenario(LONG_LINE, [taxi()], [ride("r", "C", "D", 1_260, booked_at=0)])
    assert stp.simulate(day, "columns", noise=0.15, on_time=0.95).summary["declined"] == 1


def test_the_audit_finds_a_leg_that_was_too_quick_and_a_late_ride_that_is_not_counted():
    run = stp.simulate(DAY, "cheapest", noise=0.2)._run
    position, stop = next((at, s) for at, s in enumerate(run.stops) if s.service_start > s.departed_at + 600)
    hasty = [*run.stops[:position], replace(stop, departed_at=stop.departed_at + 500), *run.stops[position + 1 :]]
    assert [one.rule for one in audit(DAY, run.decisions, hasty, run.summary)] == ["travel time"]
    assert [one.rule for one in audit(DAY, run.decisions, run.stops, run.summary | {"on_time_rate": 1})] == ["summary"]
    lost = [one for one in run.stops if one.request != stop.request]
    assert "served once" in {one.rule for one in audit(DAY, run.decisions, lost, run.summary)}


@pytest.mark.parametrize("options", [{"noise": -0.1}, {"on_time": 95}, {"on_time": 1}, {"divert": "yes"}])
def test_bad_options_are_named(options):
    with pytest.raises(stp.InputError, match=next(iter(options))):
        stp.simulate(DAY, **options)


def test_events_and_flags_from_the_command_line(run, tmp_path):
    vehicles = "id,start,seats,shift_start,shift_end\nv,A,4,6:00,20:00\nw,B,4,6:00,20:00\n"
    events = "at,event,id,seconds\n8:01,delay,v,0:05:00\n8:02,delay,v,-60\n8:10,breakdown,v,\n"
    day = stp.load_scenario(write_folder(tmp_path / "given", vehicles=vehicles, events=events))
    stp.save_scenario(day, tmp_path / "day")
    assert [event.seconds for event in stp.load_scenario(tmp_path / "day").events] == [300, -60, None]
    assert "Picked up on time" in run("simulate day --noise 0.1 --on-time 0.9 --divert --out out").out
    assert run("audit day out").code == 0
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["stranded"] == 0
    assert "every promise kept" not in (tmp_path / "out" / "report.html").read_text()


def test_noise_and_on_time_are_axes_of_a_sweep(tmp_path):
    def sweep():
        axes = {"noise": [0, 0.3], "on_time": [0.8, 0.95], "strategy": "cheapest"}
        return stp.sweep(**axes, seeds=2, workers=1, out=tmp_path)

    means = sweep().means.set_index(["noise", "on_time"])["on_time_rate"]
    assert means[0, 0.8] == means[0, 0.95] == 1 > means[0.3, 0.95] > means[0.3, 0.8]
    sweep().save(tmp_path)
    assert "On time, %" in (tmp_path / "report.html").read_text()


def test_the_smallest_fleet_is_punctual_too(run):
    done = run("fleet --target 0.2 --noise 0.15 --on-time 0.95 --requests 60 --seeds 2 --workers 1 --out tried")
    assert "within 20.0% and 95.0% on time: " in done.out
