import json
from pathlib import Path

import pytest

import stp
from tests.report.pages import HOUR, booked, saved, text_of
from tests.worlds import taxi


def compared(run, *folders):
    done = run(f"compare {' '.join(folders)}")
    assert done.code == 0
    return done.out, text_of(Path("compare.html"))


def test_runs_are_set_side_by_side(run):
    for name in ("first-fit", "cheapest"):
        assert run(f"simulate --strategy {name} --no-report --cost-per-hour 40 --out runs/{name}").code == 0
    _, page = compared(run, "runs/first-fit", "runs/cheapest")
    costs = [json.loads(path.read_text())["cost_per_trip"] for path in sorted(Path("runs").glob("*/summary.json"))]
    assert "strategy first-fit cheapest" in page
    assert f"Cost per trip {costs[1]:.2f} {costs[0]:.2f}" in page
    assert "no summary.json" in run("compare runs/cheapest runs").err


@pytest.mark.parametrize("is_of_an_earlier_release", [False, True])
def test_other_trips_get_a_warning_and_another_policy_does_not(run, is_of_an_earlier_release):
    days = {"a": (stp.Policy(), 0), "b": (stp.Policy(0.5, 30, 20), 0), "c": (stp.Policy(), 1)}
    for name, (policy, seed) in days.items():
        stp.simulate(stp.oberharz(policy, seed, requests=20), "cheapest").save(name, report=False)
    if is_of_an_earlier_release:
        Path("a/conditions.json").unlink()
    assert not any("different" in shown for shown in compared(run, "a", "b"))
    assert all("had different requests" in shown for shown in compared(run, "a", "c"))


def test_a_comparison_says_what_was_run_and_has_dashes(run):
    vans = [taxi(shift_end=2 * HOUR)]
    saved(Path("one"), vans, [booked("r", "A", "B", HOUR)], cost_per_hour=30)
    saved(
        Path("none"), vans, [booked("r", "A", "B", HOUR)], [stp.Event(10, "cancel", "r")], cost_per_hour=30, stop_s=90
    )
    _, page = compared(run, "one", "none")
    assert "Cost per trip one 60.00 none –" in page
    assert "Picked up on time one 100.0% none –" in page
    assert "none : 60 s for a party to board or alight, and 90 s for each stop" in page


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format": 2}, "expected format 1"), ({"used": []}, "used must be"), ({"undefined": [[]]}, "undefined must be")],
)
def test_damaged_conditions_are_named(run, change, message):
    path = saved(Path("one"), [taxi()], []).with_name("conditions.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    assert f"conditions.json: {message}" in run("compare one one").err


def test_stored_conditions_open(run):
    saved(Path("one"), [taxi()], [])
    stored = Path(__file__).parent.parent / "stored" / "conditions-1" / "conditions.json"
    Path("one/conditions.json").write_text(stored.read_text())
    assert "Window: in this run, 30 minutes." in compared(run, "one", "one")[1]
