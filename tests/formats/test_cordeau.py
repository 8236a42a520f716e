import csv
import json
import os
from pathlib import Path

import pytest

import stp

# Two rides around a rectangle of 3 by 4. The shortest tour, of 14, takes them in turn.
ROWS = [
    "0 0 0 0 0 0 100",
    "1 0 4 1 1 0 100",
    "2 3 4 1 1 0 100",
    "3 3 4 1 -1 0 19",
    "4 3 0 1 -1 0 100",
]
PUBLISHED = Path(os.environ.get("STP_CORDEAU", "")).glob("optimal_routes/*.json")


def write(folder, header="1 2 100 3 30", rows=ROWS):
    (folder / "tiny.txt").write_text("\n".join([header, *rows]))
    return folder / "tiny.txt"


@pytest.mark.parametrize(
    "spelling",
    [
        {},
        {"header": "1 4 100 3 30"},
        {"rows": [*ROWS, "5 0 0 0 0 0 100", ""]},
        {"rows": ["  " + row.replace(" ", "\t") + "\r" for row in ROWS]},
    ],
)
def test_each_spelling_is_solved_alike(tmp_path, spelling):
    summary = stp.solve(stp.load_scenario(write(tmp_path, **spelling))).summary
    assert (summary["status"], summary["objective"], summary["bound"]) == ("optimal", 14, 14)


@pytest.mark.parametrize(("duration", "status"), [(18, "optimal"), (17.99, "infeasible")])
def test_a_route_has_a_longest_duration(tmp_path, duration, status):
    assert stp.solve(stp.load_scenario(write(tmp_path, f"1 2 {duration} 3 30"))).summary["status"] == status


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rows": [*ROWS[:4], ROWS[4] + "v"]}, "row 6, column latest: '100v'"),
        ({"rows": [*ROWS[:4], "4 3 0"]}, "row 6: expected 7 numbers"),
        ({"header": "1 3 100 3 30"}, "row 1, column n"),
        ({"rows": [*ROWS[:4], "4 3 0 1 -2 0 100"]}, "row 4: its load"),
    ],
)
def test_a_fault_is_named_with_its_row(tmp_path, change, message):
    with pytest.raises(stp.InputError, match=f"tiny.txt, {message}"):
        stp.load_scenario(write(tmp_path, **change))


def test_a_solution_is_written_and_audited(run, tmp_path):
    write(tmp_path)
    assert run("solve tiny.txt --out out").code == 0
    assert json.loads(Path("out/summary.json").read_text())["objective"] == 14
    assert run("audit tiny.txt out").code == 0


@pytest.mark.parametrize(
    ("routes", "cost", "code"),
    [([[1, 3, 2, 4]], 14, 0), ([[1, 3, 2, 4]], 13.9, 1), ([[2, 4, 1, 3]], None, 1), ([[1, 3]], None, 1)],
    ids=["sound", "wrong cost", "late", "incomplete"],
)
def test_given_routes_are_audited(run, tmp_path, routes, cost, code):
    write(tmp_path)
    Path("routes.json").write_text(json.dumps({"routes": routes, "obj": cost}))
    assert run("audit tiny.txt routes.json").code == code


@pytest.mark.parametrize("routes", sorted(path.absolute() for path in PUBLISHED), ids=lambda path: path.stem)
def test_the_published_optima_pass_at_their_cost(run, routes):
    """Skipped unless STP_CORDEAU names a folder with the instances."""
    folder = routes.parents[1]
    known = {row["instance"]: row["cost"] for row in csv.DictReader((folder / "best_known.csv").open())}
    done = run(f"audit {folder / routes.stem}.txt {routes}")
    assert done.code == 0
    assert float(done.out.split()[-1].rstrip(".")) == pytest.approx(float(known[routes.stem]), abs=0.011)
