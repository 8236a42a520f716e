"""What users stored must open in every later release. The samples are never regenerated."""

import shutil
from pathlib import Path

import pandas as pd

import stp

STORED = Path(__file__).parent / "format-1"
SIX_TEN = 1_741_842_600  # 06:10 in Berlin on the sample's day


def test_a_scenario_of_format_1():
    day = stp.load_scenario(STORED / "scenario")
    assert (day.name, day.objective, day.population["Mühle"]) == ("Stored sample", "profit", 650)
    assert (day.network.seconds("Station", "Market"), day.network.km("Station", "Market")) == (320, 3.1)
    assert day.vehicles[0].breaks == (stp.Break(SIX_TEN + 13_800, SIX_TEN + 15_600, 1_800, "Station"),)
    assert [(r.booked_at - SIX_TEN, r.fare, r.max_ride_s, r.wheelchairs) for r in day.requests[:2]] == [
        (0, 14.5, 1_080, 1),
        (900, 12.5, 1_404, 0),
    ]
    assert [event.event for event in day.events] == ["cancel", "no_show", "join"]


def test_an_engine_of_format_1(tmp_path):
    with stp.Engine.open(shutil.copy(STORED / "engine.db", tmp_path)) as engine:
        assert engine.now == SIX_TEN + 10_680
        assert [engine.decision(f"r{n}").vehicle for n in (1, 2, 3, 4)] == ["bus", "bus", "car", "car"]
        assert [(stop.kind, stop.request, stop.service_start - SIX_TEN) for stop in engine.stops()] == [
            *[("pickup", "r2", 3_000), ("dropoff", "r2", 3_840), ("pickup", "r1", 4_800), ("dropoff", "r1", 5_460)],
            *[("break", None, 13_800), ("end", None, 24_600), ("pickup", "r3", 8_700), ("dropoff", "r3", 9_080)],
        ]
        assert engine.request(stp.Request("r5", "Market", "Station", fare=5), engine.now).vehicle == "bus"


def test_a_sweep_of_format_1_resumes(run, tmp_path, caplog):
    shutil.copy(STORED / "sweep.db", tmp_path)
    settings = "--dod 1 --adv 0,20 --strategy first-fit --requests 20 --vehicles 2"
    assert run(f"sweep {settings} --seeds 3 --workers 1 --no-report --out .").code == 0
    assert "4 of 6 days are done" in caplog.text
    assert pd.read_csv("runs.csv").query("seed < 2")["accepted"].tolist() == [7, 7, 20, 15]


def test_a_scenario_of_format_2_opens_whole():
    day = stp.load_scenario(Path(__file__).parent / "format-2" / "scenario")
    address, private, out, back = day.requests
    assert (address.origin, address.needs, address.dropoff_service_s) == ((2.5, 1), ("permit",), 20)
    assert (private.private, out.group, back.group) == (True, "return", "return")
    assert [vehicle.id for vehicle in day.vehicles] == ["v", "v", "w", "x"]
    assert (day.vehicles[0].skills, day.vehicles[0].breaks[0].anywhere) == (("permit",), True)
    assert (day.stop_s, dict(day.traffic)) == (30, {7_200: 1.4, 10_800: 1})
    assert day.defaults == {"promise_s": 600, "divert": True, "noise": 0.1, "on_time": 0.9}
    amend, assign, delay, breakdown = day.events
    assert (amend.request.passengers, assign.vehicle, delay.seconds, breakdown.id) == (2, "x", 1_500, "w")
    assert stp.simulate(day).audit() == []
