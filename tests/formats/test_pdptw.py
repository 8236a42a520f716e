"""Made-up instances in the formats of Li and Lim, and of Sartori and Buriol."""

import csv
import json
import os
import random
from itertools import pairwise
from pathlib import Path

import pytest

import stp

# Two rides around a rectangle of 3 by 4, numbered as in the published files: a delivery may come before its pickup.
LI_LIM = """2\t15\t1
0\t0\t0\t0\t0\t100\t0\t0\t0
1\t3\t4\t-10\t0\t9\t2\t3\t0
2\t3\t4\t10\t0\t100\t0\t0\t4
3\t0\t4\t10\t0\t100\t1\t0\t1
4\t3\t0\t-10\t0\t100\t1\t2\t0
"""
SARTORI = """NAME: made-up
COMMENT: a test (of 2 rides)
SIZE: 5
ROUTE-TIME: 100
CAPACITY: 15
NODES
0 48.20 11.30 0 0 100 0 0 0
1 48.21 11.30 10 0 100 5 0 3
2 48.22 11.30 10 0 100 5 0 4
3 48.23 11.30 -10 0 100 5 1 0
4 48.24 11.30 -10 0 100 5 2 0
EDGES
0 3 4 5 4
3 0 4 3 4
4 4 0 4 3
5 3 3 0 5
2 4 3 5 0
EOF
"""
PUBLISHED = Path(os.environ.get("STP_LI_LIM", "")).glob("*.sol")


def write(text, name="tiny.txt"):
    Path(name).write_text(text)
    return name


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_request_has_the_load_windows_and_services_of_its_two_nodes():
    scenario = stp.load_scenario(write(LI_LIM))
    ride = {request.id: request for request in scenario.requests}["3"]
    assert (ride.origin, ride.destination, ride.passengers, ride.max_ride_s) == ("3", "1", 10, None)
    assert (ride.latest_dropoff, ride.service_s, ride.dropoff_service_s) == (90_000, 10_000, 20_000)
    assert [(vehicle.seats, vehicle.end, vehicle.shift_end) for vehicle in scenario.vehicles] == [(15, "0", 10**6)] * 2


@pytest.mark.parametrize(
    ("text", "cost", "route"), [(LI_LIM, 14, "3 1 2 4"), (SARTORI, 14, "1 3 2 4")], ids=["li", "sb"]
)
def test_what_solve_writes_passes_the_audit(run, text, cost, route):
    write(text)
    assert run("solve tiny.txt --vehicles 3 --out out").code == 0
    summary = json.loads(Path("out/summary.json").read_text())
    assert (summary["status"], summary["objective"]) == ("optimal", cost)
    assert Path("out/solution.txt").read_text().splitlines()[5:] == [f"Route 1 : {route}"]
    assert run("audit tiny.txt out").code == 0
    assert run("audit tiny.txt out/solution.txt").out == f"Every rule holds in 1 route, at a cost of {cost}.00.\n"


def test_the_fleet_can_be_set(run):
    write(LI_LIM.replace("2\t15", "1\t15").replace("-10\t0\t100", "-10\t0\t9"))
    assert run("solve tiny.txt --vehicles 2 --no-report").code == 0
    assert run("audit tiny.txt out").code == run("audit tiny.txt out/solution.txt --vehicles 2").code == 0
    assert "fleet: 2 routes, but the fleet has 1" in run("audit tiny.txt out/solution.txt").out
    assert run("audit tiny.txt out --vehicles 1").code == 1
    run("solve tiny.txt --no-report")
    assert json.loads(Path("out/summary.json").read_text())["status"] == "infeasible"
    assert not Path("out/solution.txt").exists()
    assert "at least 1" in run("solve tiny.txt --vehicles 0").err
    assert "is for a benchmark file" in run("solve oberharz --vehicles 3").err


@pytest.mark.parametrize(
    ("solution", "code", "said"),
    [
        ("Instance name: x\r\nDate: 1.2.2020\r\nSolution\r\nRoute  1 : 3 1\r\nRoute  2: 2 4", 0, "cost of 24.00"),
        ("Route #1: 0 3 1\n 2 4 0\nRoute #2:\nCost 14", 0, "1 route, at a cost of 14.00"),
        ('{"routes": [[0, 3, 1, 2, 4, 5]], "obj": 14}', 0, "cost of 14.00"),
        ("Route 1 : 3 1 2 4\nCost: 13.9", 1, "cost: given as 13.9"),
        ("Solution:\t1 / 15.00\nRoute 0 : 3 1 2 4 ", 1, "cost: given as 15"),
        ("Route 1 : 2 4 3 1", 1, "time window: route 1: it reaches node 1 at 19, and the latest is 9"),
        ("Route 1 : 3 2 1 4", 1, "capacity: route 1: the load after node 2 is 20"),
        ("Route 1 : 3 1 4 2", 1, "precedence: route 1: node 4 comes before its pickup, 2"),
        ("Route 1 : 3 1 2\nRoute 2 : 4", 1, "pairing: route 2"),
        ("Route 1 : 3 1", 1, "node 2 is in no route"),
        ("Route 1 : 3 1 2 4\nRoute 2 : 2 4", 1, "node 2 is visited 2 times"),
        ("Solution\nRoute 1 : 3 1 2 9", 2, "row 2: the instance has no node 9"),
        ("Route 1 : 3 1 2 x", 2, "row 1: a node must be"),
        ("Route 1 3 1 2 4", 2, "row 1: expected a route"),
        ("Route 1 : 3 1 0 2 4", 2, "only at the ends"),
        ("nothing", 2, "there is no route in it"),
    ],
)
def test_a_solution_is_audited(run, solution, code, said):
    done = run(f"audit {write(LI_LIM)} {write(solution, 'routes.sol')}")
    assert done.code == code
    assert said in done.out + done.err


def test_the_audit_rounds_nothing(run):
    rows = ["1 1 1", "0 0 0 0 0 {} 0 0 0", "1 1 1 1 0 9 0 0 2", "2 2 2 -1 0 9 0 1 0"]
    write("Route 1 : 1 2", "routes.sol")
    for closes, code in (("5.65685425", 0), ("5.65685424", 1)):  # four times the root of 2 lies between them
        write("\n".join(rows).format(closes))
        assert run("audit tiny.txt routes.sol").code == code


@pytest.mark.parametrize("seed", range(6))
def test_a_table_that_breaks_the_triangle_inequality_is_kept_as_it_is(seed):
    draw = random.Random(seed)
    table = [[draw.randint(1, 7) * (one != other) for other in range(5)] for one in range(5)]
    plans = [[(1, 3, 2, 4)], [(2, 4, 1, 3)], [(1, 3), (2, 4)]]  # the two loads do not fit together
    best = min(sum(table[a][b] for route in plan for a, b in pairwise([0, *route, 0])) for plan in plans)
    edges = "\n".join(["EDGES", *(" ".join(map(str, row)) for row in table)])
    result = stp.solve(stp.load_scenario(write(SARTORI.partition("EDGES")[0] + edges)))
    assert (result.summary["status"], result.summary["objective"], result.audit()) == ("optimal", best, [])


def test_a_short_cut_that_remains_is_said_and_fails_the_audit(run):
    write(SARTORI.replace("3 0 4 3 4", "3 0 4 40 4"))
    assert "short cuts that the file's table does not allow" in run("solve tiny.txt --no-report").out
    assert "but the routes make it" in run("audit tiny.txt out").out


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (LI_LIM, "\t9\t", "\tnine\t", "row 3, column latest: 'nine'"),
        (LI_LIM, "\t2\t3\t0\n", "\t2\t3\n", "row 3: expected 9 numbers"),
        (LI_LIM, "4\t3\t0\t-10\t0\t100\t1\t2\t0\n", "", "row 4: its delivery is 4, but the last node is 3"),
        (LI_LIM, "\t2\t3\t0\n", "\t2\t2\t0\n", "row 3: its pickup, node 2, does not name it"),
        (LI_LIM, "-10\t0\t9", "-11\t0\t9", "row 3: its load is -11"),
        (LI_LIM, "-10\t0\t9", "-10\t10\t9", "row 3, column latest: the window closes"),
        (LI_LIM, "\n4\t", "\n7\t", "row 6, column id"),
        (LI_LIM, "2\t15", "0\t15", "row 1: vehicles must be at least 1"),
        (SARTORI, "CAPACITY: 15\n", "", "needs a row CAPACITY"),
        (SARTORI, "SIZE: 5", "SIZE: 7", "row 3: SIZE is 7, but NODES has 5 rows"),
        (SARTORI, "2 4 3 5 0\n", "", "EDGES has 4 rows"),
        (SARTORI, "2 4 3 5 0", "2 4 3 5", "row 17: expected 5 travel times"),
        (SARTORI, "2 4 3 5 0", "2 4 -3 5 0", "row 17, column 3: '-3' is not a travel time"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named_with_its_row(text, old, new, message):
    with pytest.raises(stp.InputError, match=message):
        stp.load_scenario(write(text.replace(old, new)))


@pytest.mark.parametrize(
    "text",
    [
        "",
        "1 2 90 6 0\n0 0 0 0 90 90\n1 1 1 0 20 10\n2 1 -1 0 50 10",
        "1 1\n300 1 4 0 1\n0 0 0 0 0 0 0 0 0 0 300",
        "1 1 1 1 1 1 300\n1 0 4 1 1 0 300\n2 3 4 1 -1 0 300\n3\n4",
        '{"vehicles": [{"id": 1}], "jobs": []}',
        "NAME : x\nDIMENSION : 2\nNODE_COORD_SECTION\n1 0 0\n2 3 4\nEOF",
        "time,from,to\n8:00,A,B",
    ],
)
def test_another_format_is_refused_by_naming_those_that_are_read(text):
    with pytest.raises(stp.InputError, match=r"(?s)tiny.txt: .*Cordeau's.*Li and Lim's.*Sartori and Buriol's"):
        stp.load_scenario(write(text))


@pytest.mark.parametrize("routes", sorted(path.absolute() for path in PUBLISHED), ids=lambda path: path.stem)
def test_the_published_records_pass_at_their_cost(run, routes):
    """Skipped unless STP_LI_LIM names a folder with the instances, their solutions and best_known.csv."""
    known = {row["instance"]: row for row in csv.DictReader(routes.with_name("best_known.csv").open())}[routes.stem]
    done = run(f"audit {routes.with_suffix('.txt')} {routes} --vehicles {known['vehicles']}")
    assert done.out == f"Every rule holds in {known['vehicles']} routes, at a cost of {known['distance']}.\n"
