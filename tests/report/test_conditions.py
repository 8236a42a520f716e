import json
from dataclasses import replace
from pathlib import Path

import pytest

import stp
from tests.report.pages import HOUR, booked, saved, text_of
from tests.worlds import LONG_LINE, taxi

LOG = """time,from_lat,from_lon,to_lat,to_lon
2025-03-14 08:30,50.10,10.50,50.12,10.52
2025-03-14 09:30,50.12,10.52,50.10,10.50
"""


@pytest.fixture
def day(run):
    Path("log.csv").write_text(LOG)
    assert run("import log.csv --out day --notice 45 --vehicles 2").code == 0
    return stp.load_scenario("day")


def assumptions(scenario, **options):
    stp.simulate(scenario, "cheapest", **options).save("out", report=False)
    return json.loads(Path("out/conditions.json").read_text())["assumptions"]


def test_a_what_if_states_what_it_used(run, day):
    assert run("simulate day --u 30 --stop-s 120 --noise 0.2 --strategy cheapest").code == 0
    page = text_of(Path("out/report.html"))
    for words in (
        "Window 30 minutes",
        "and 120 s for each stop",
        "with a noise of 0.2",
        "taken to be booked 45 minutes",
    ):
        assert words in page
    for words in ("10 minutes", " 0 s for each stop", "exactly its planned time"):
        assert words not in page + Path("out/settings.json").read_text()


def test_assumptions_that_held_stay_as_they_are(day):
    assert assumptions(day) == list(day.assumptions)
    assert assumptions(replace(day, assumptions=["Window: a guess."]), stop_s=5) == ["Window: a guess."]


@pytest.mark.parametrize(
    ("change", "line"),
    [
        (lambda day: stp.reshape(day, stp.Policy(u=5)), "Window: in this run, 5 minutes."),
        (
            lambda day: stp.reshape(day, stp.Policy(1, 20)),
            "Notice: in this run, every ride is booked 20 minutes ahead.",
        ),
        (lambda day: stp.reshape(day, stp.Policy(0)), "Notice: in this run, every ride is known before the first"),
        (lambda day: replace(day, vehicles=day.vehicles[:1]), "Fleet: in this run, 1 vehicle with 4 seats"),
        (lambda day: replace(day, traffic={0: 1, 8 * HOUR: 1.5}), "Speed: in this run, 30 km/h"),
    ],
)
def test_only_the_assumption_that_a_change_outdates_is_replaced(day, change, line):
    [new] = set(assumptions(change(day))) - set(day.assumptions)
    assert new.startswith(line)


def test_fitted_assumptions_stay_until_the_run_departs_from_them(run):
    rows = (f"08:{at:02},09:{at + at % 7:02},48,11,48.{100 + at},11" for at in range(50))
    Path("log.csv").write_text("\n".join(["pickup_datetime,dropoff_datetime,from_lat,from_lon,to_lat,to_lon", *rows]))
    assert run("import log.csv --out day --calibrate").code == 0
    day = stp.load_scenario("day")
    assert assumptions(day) == list(day.assumptions)
    for options in ({"noise": 0}, {"traffic": {0: 1, HOUR: 3}}):
        [outdated] = set(day.assumptions) - set(assumptions(day, **options))
        assert outdated.startswith("Speed: fitted")


def test_an_edited_scenario_outdates_its_assumptions(day):
    settings = Path("day/scenario.toml")
    edited = settings.read_text().replace("speed_kmh = 30", "speed_kmh = 45").replace("factor = 1.5", "factor = 3")
    settings.write_text(edited)
    changed = set(assumptions(stp.load_scenario("day"))) - set(day.assumptions)
    assert {line.partition(": in this run")[0] for line in changed} == {"Speed", "Ride limit"}


def test_options_that_the_scenario_supplied_are_stated(run, day):
    stp.save_scenario(replace(day, defaults={**day.defaults, "noise": 0.15, "promise_s": 300}), "noisy")
    run("simulate noisy --strategy cheapest --offers 20 --effort 2")
    assert json.loads(Path("out/settings.json").read_text())["noise"] == 0.15
    page = text_of(Path("out/report.html"))
    for words in ("noise of 0.15", "narrowed to 5 minutes", "another time within 20 minutes", "an effort of 2"):
        assert words in page


def test_a_delay_that_makes_nobody_late_is_stated(tmp_path):
    rides, delay = [booked("r", "B", "C", HOUR)], stp.Event(HOUR - 300, "delay", "v", seconds=120)
    assert "every leg took exactly" in text_of(saved(tmp_path, [taxi()], rides))
    page = text_of(saved(tmp_path, [taxi()], rides, [delay]))
    assert "Share on time 100.0%" in page
    assert "1 delay of 2 minutes" in page
    assert "exactly" not in page


def test_a_static_problem_says_that_it_knew_every_request(tmp_path):
    stp.solve(stp.Scenario(LONG_LINE, [taxi()], [booked("r", "B", "C", HOUR)]), "cp").save(tmp_path)
    assert "Strategy cp, with every request known from the start" in text_of(tmp_path / "report.html")


@pytest.mark.parametrize(
    ("rides", "events"),
    [
        ([], []),
        ([booked("r", "A", "B", HOUR, passengers=9)], []),
        ([booked("r", "A", "B", HOUR)], [stp.Event(None, "no_show", "r")]),
    ],
)
def test_a_run_that_serves_nobody_has_dashes(tmp_path, rides, events):
    page = text_of(saved(tmp_path, [taxi(shift_end=2 * HOUR)], rides, events, cost_per_hour=30))
    for label in ("Cost per trip", "Share on time", "Rides pooled", "Wait, mean / longest", "Excess ride time"):
        assert f"{label} – " in page
    assert "Cost 60.00" in page
    assert "every promise kept" not in page
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["cost_per_trip"], summary["on_time_rate"]) == (0, 1)


def test_a_group_of_which_nobody_rode_has_no_mean_wait(tmp_path):
    rides = [booked("r", "A", "B", HOUR, wheelchairs=1), booked("s", "A", "B", 2 * HOUR)]
    page = saved(tmp_path, [taxi(wheelchairs=1)], rides, [stp.Event(10, "cancel", "r")])
    assert "Mean wait – / 0.0 min" in text_of(page)


def test_an_observed_day_claims_no_exact_legs(tmp_path):
    engine = stp.Engine(LONG_LINE, [van := taxi()], strategy="cheapest")
    engine.request(booked("r", "C", "D", HOUR), now=0)
    engine.observe(stp.VehicleState(van, place="B", free_at=900, plan=["r", "r"]), now=900)
    engine.result().save(tmp_path)
    page = text_of(tmp_path / "report.html")
    assert "the stops of 1 vehicle follow what was observed" in page
    assert "exactly" not in page
