"""Whatever is passed where, the answer is a result or an `InputError`, and never an error from deep inside."""

import inspect

import pytest

import stp
from tests.worlds import LINE, ride, taxi

JUNK = [None, 5, -1.5, "x", ["x"], [5], {"x": "y"}, object()]
REQUEST = ride("r", "A", "B", at=100, booked_at=0, fare=1)
DAY = stp.Scenario(LINE, [taxi()], [REQUEST])
POINTS = {"A": (0, 0), "B": (0.01, 0)}
QUICK = {"seeds": 1, "workers": 1, "strategy": "cheapest"}
CALLS = {
    "Engine": {"network": LINE, "vehicles": [taxi()]},
    "Engine.open": {"path": "e.db", "network": LINE, "vehicles": [taxi()]},
    "Request": {"id": "r", "origin": "A", "destination": "B"},
    "Vehicle": {"id": "v", "start": "A", "seats": 1, "shift_start": 0, "shift_end": 9},
    "Break": {"earliest": 0, "latest": 1, "duration_s": 1},
    "Event": {"at": 1, "event": "cancel", "id": "r"},
    "Policy": {},
    "SharedCost": {},
    "Scenario": {"network": LINE, "vehicles": [taxi()], "requests": [REQUEST]},
    "Plane": {"places": POINTS, "speed_kmh": 30},
    "GreatCircle": {"places": POINTS, "speed_kmh": 30},
    "Matrix": {"places": ["A", "B"], "seconds": {("A", "B"): 1}},
    "Roads": {"places": POINTS, "extract": "absent.osm"},
    "Links": {"places": ["A", "B"], "seconds": {("A", "B"): 1.5}},
    "feasible": {"network": LINE, "vehicles": [taxi()], "requests": [REQUEST]},
    "generate": {"kind": "li-static"},
    "oberharz": {"requests": 1},
    "reshape": {"scenario": DAY, "policy": stp.Policy(dod=1)},
    "simulate": {"scenario": DAY},
    "solve": {"scenario": DAY, "effort": 0.01},
    "load_scenario": {"path": "absent"},
    "save_scenario": {"scenario": DAY, "folder": "saved"},
    "sweep": {"scenario": DAY, **QUICK},
    "smallest_fleet": {"scenario": DAY, "target": 1, **QUICK},
    "Sweep": {"runs": None},
}
VALID = {"request": REQUEST, "now": 0, "request_id": "r", "vehicle": taxi("w"), "vehicle_id": "v", "path": "copy.db"}
VALID |= {"requests": [REQUEST], "seconds": 5, "vehicle_state": taxi()}


def failures(function_for, valid):
    found = []
    for name, parameter in inspect.signature(function_for()).parameters.items():
        # A scheduler's address would be dialled, and a number of workers started.
        for junk in JUNK if parameter.kind != parameter.VAR_KEYWORD and name not in ("scheduler", "workers") else ():
            try:
                made = function_for()(**valid | {name: junk})
                getattr(made, "close", lambda: None)()
            except stp.InputError:
                pass
            except Exception as error:
                found.append(f"{name}={junk!r}: {error!r}")
    return found


@pytest.mark.parametrize("path", CALLS)
def test_each_public_function(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = stp.Engine.open if path == "Engine.open" else getattr(stp, path)
    assert failures(lambda: function, CALLS[path]) == []


@pytest.mark.parametrize("name", [name for name in dir(stp.Engine) if name[0] != "_" and name not in ("open", "now")])
def test_each_call_of_the_engine(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def method():
        engine = stp.Engine(LINE, [taxi(cost_per_km=1)], objective="profit")
        if name in ("amend", "assign", "cancel"):
            engine.request(REQUEST)
        return getattr(engine, name)

    needed = inspect.signature(method()).parameters
    assert failures(method, {key: value for key, value in VALID.items() if key in needed}) == []


def test_the_methods_of_results_and_networks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result, study = stp.simulate(DAY), stp.sweep(DAY, **QUICK)
    assert failures(lambda: result.save, {"folder": "run", "report": False}) == []
    assert failures(lambda: lambda folder: study.save(folder, report=False), {}) == []
    assert failures(lambda: LINE.seconds, {"origin": "A", "destination": "B"}) == []
