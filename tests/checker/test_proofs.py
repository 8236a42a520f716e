import ast
import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import stp
from stp import verifier
from stp.proofs.proof import Proof, content_of
from tests.worlds import LONG_LINE, ride, taxi


def crowded():
    """Three rides at one time and far apart, for two vans."""
    promised = [ride("a", "A", "B", 4_000), ride("b", "G", "F", 4_000)]
    return stp.Snapshot(LONG_LINE, 0, [taxi("v"), taxi("w")], promised), ride("c", "D", "E", 4_000)


def content():
    return content_of(stp.check(*crowded()).proof)


def test_a_clique_is_put_into_words_and_alike_vehicles_into_one_entry():
    proof = stp.check(*crowded()).proof

    assert str(proof).startswith("These 3 rides need 3 vehicles")
    assert (sorted(proof.rides), proof.relaxed) == (["a", "b", "c"], ())
    assert [entry["shifts"] for entry in content_of(proof)["vehicles"]] == [[["v", 0], ["w", 0]]]
    assert stp.verify(proof, *crowded())


def test_rides_that_fractions_of_routes_could_cover_are_proved_by_exhaustion():
    """Any two of a triple fit into one van and no three do, so each triple takes one and a half vans, or two."""
    rides = [
        ride(f"{place}{n}", place, place, 4_000, passengers=2, service_s=0, earliest_dropoff=4_100)
        for place in "AG"
        for n in range(3)
    ]
    snapshot = stp.Snapshot(LONG_LINE, 0, [taxi(name) for name in "uvw"], rides[1:])

    proof = stp.check(snapshot, rides[0]).proof

    assert content_of(proof)["argument"] == {"kind": "exhaustion"}
    assert stp.verify(proof, snapshot, rides[0])
    assert not stp.verify(proof, replace(snapshot, vehicles=[taxi(name) for name in "uvwx"]), rides[0])


def test_a_large_conflict_is_proved_by_the_duals_of_the_route_lp(monkeypatch):
    monkeypatch.setattr("stp.proofs.finding._MOST_WITHOUT_WEIGHTS", 0)
    monkeypatch.setattr("stp.proofs.finding._FEW_RIDES", 0)

    assert stp.verify(stp.check(*crowded()).proof, *crowded())


@pytest.mark.parametrize("pause", [stp.Break(3_000, 3_000, 2_000), stp.Break(3_000, 3_000, 2_000, anywhere=True)])
def test_a_break_is_part_of_a_proof(pause):
    snapshot, request = stp.Snapshot(LONG_LINE, 0, [taxi(breaks=[pause])]), ride("r", "A", "B", 4_000)

    proof = stp.check(snapshot, request).proof

    assert stp.verify(proof, snapshot, request)
    assert proof.relaxed == (("breaks",) if pause.anywhere else ())
    assert not stp.verify(proof, replace(snapshot, vehicles=[taxi()]), request)


def test_a_proof_under_traffic_uses_the_pace_of_its_own_hours():
    promised, request = ride("a", "A", "B", 20_000, max_ride_s=1_200), ride("b", "B", "C", 20_900, max_ride_s=1_200)
    snapshot = stp.Snapshot(LONG_LINE, 0, [taxi()], [promised], traffic={10_000: 2, 30_000: 1})

    proof = stp.check(snapshot, request).proof

    assert proof.relaxed == ("traffic",)
    assert stp.verify(proof, snapshot, request)
    assert not stp.verify(proof, replace(snapshot, traffic=None), request)


def test_a_ride_that_only_a_relaxed_rule_keeps_out_is_infeasible_without_a_proof():
    verdict = stp.check(stp.Snapshot(LONG_LINE, 0, [taxi(max_route_s=500)]), ride("r", "A", "B"))

    assert (verdict.status, verdict.rules, verdict.proof) == ("infeasible", ("max_route_s",), None)


def test_the_promises_of_late_rides_do_not_make_a_proof():
    """The late ride alone breaks its promise, which must not count against a request that has a plan."""
    late, request = ride("late", "C", "D", 0), ride("r", "D", "E")
    about_the_late_ride = stp.check(stp.Snapshot(LONG_LINE, 0, [taxi()]), late).proof
    snapshot = stp.Snapshot(LONG_LINE, 0, [stp.VehicleState(taxi(), plan=["late", "late"])], [late])

    assert stp.check(snapshot, request).late == {"late": 1_200}
    assert stp.verify(about_the_late_ride)
    assert not stp.verify(about_the_late_ride, snapshot, request)


def test_an_engine_proves_under_any_strategy_and_changes_nothing():
    snapshot, request = crowded()
    engine = stp.Engine.resume(snapshot, strategy="cheapest")
    before = engine.snapshot()

    assert engine.check(request, 0).status == "not_found"
    assert stp.verify(engine.prove(request), before, request)
    assert engine.prove(ride("easy", "A", "B")) is None
    assert engine.snapshot() == before


def test_the_verifier_runs_by_itself_on_a_bare_python(tmp_path):
    shutil.copy(verifier.__file__, tmp_path)
    stp.check(*crowded()).proof.save(tmp_path / "good.json")
    (tmp_path / "bad.json").write_text(json.dumps(content() | {"argument": {"kind": "weights", "weights": [1, 1, 0]}}))

    def run(*files):
        done = subprocess.run(
            [sys.executable, "-I", "-S", "verifier.py", *files], cwd=tmp_path, capture_output=True, text=True
        )
        return done.returncode, re.findall(r": ((?:NOT )?verified)", done.stdout), done.stderr

    assert run("good.json") == (0, ["verified"], "")
    assert run("good.json", "bad.json", "missing.json") == (1, ["verified", "NOT verified", "NOT verified"], "")


def test_the_verifier_has_only_whole_numbers():
    nodes = list(ast.walk(ast.parse(Path(verifier.__file__).read_text())))

    assert not [node for node in nodes if isinstance(node, ast.Div) or isinstance(getattr(node, "value", 0), float)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lambda: "", "not valid JSON"),
        (lambda: "[" * 100_000, "not valid JSON"),
        (lambda: '{"format": ' + "9" * 5_000 + "}", "not valid JSON"),
        (lambda: " " * 2_000_001, "larger than"),
        (lambda: "[]", "format is missing"),
        (lambda: '{"format": 1, "format": 1}', "same key twice"),
        (lambda: json.dumps(content() | {"format": 2}), "format is not 1"),
        (lambda: json.dumps(content() | {"stop_s": 0.0}), "stop_s must be of the type int"),
        (lambda: json.dumps(content() | {"stop_s": True}), "stop_s must be of the type int"),
        (lambda: json.dumps(content() | {"stop_s": -1}), "stop_s must lie between"),
        (lambda: json.dumps(content() | {"rides": content()["rides"] * 101}), "at most 300"),
        (lambda: json.dumps(content() | {"rides": [None]}), "kind is missing"),
        (lambda: json.dumps(content() | {"travel_s": [[0]]}), "a row for each place"),
        (lambda: json.dumps(content()).replace("3600", "36000"), "triangle inequality"),
    ],
)
def test_a_malformed_file_is_refused_with_its_cause(text, cause, tmp_path):
    (tmp_path / "proof.json").write_text(text())

    with pytest.raises(stp.InputError, match=f"proof.json: .*{cause}"):
        stp.load_proof(tmp_path / "proof.json")


def test_a_file_that_would_take_long_is_refused():
    one = content()["rides"][0] | {"load": [0, 0, 0, 0]}
    one["pickup"] |= {"earliest": None, "latest": None}
    vehicle = content()["vehicles"][0] | {"may_serve": list(range(200))}
    endless = content() | {"rides": [one] * 200, "vehicles": [vehicle], "argument": {"kind": "exhaustion"}}

    with pytest.raises(verifier.Refused, match="too many steps"):
        verifier.verify(endless, verifier.Steps(20_000))


def test_the_manuals_proof_holds():
    page = (Path(stp.__file__).parent.parent / "docs" / "proofs.md").read_text()

    assert stp.verify(Proof(json.loads(re.search(r"```json\n(.*?)```", page, re.DOTALL)[1])))
