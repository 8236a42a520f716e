"""The proofs of a simulated run, and what the audit makes of them."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given

import stp
from stp.audit.proofs import audit_proofs
from stp.formats.proofs import proof_name
from tests.feeds import feed_of_hours
from tests.test_properties import EVERY_STRATEGY, random_disruptions, random_run
from tests.worlds import LINE, randoms, ride, taxi

REQUESTS = [
    ride("a", "A", "D", 1_000, booked_at=0),
    ride("b", "D", "A", 1_900, booked_at=10),
    ride("c", "A", "B", 2_000, booked_at=1_100),
    ride("d", "D", "C", 5_000, booked_at=1_200),
]
DAY = stp.Scenario(LINE, [taxi()], REQUESTS)


def found_in(result, **forged):
    run, proofs = result._run, {name: json.loads(text) for name, text in result._proofs.items()}
    proofs |= {proof_name(name): json.loads(str(text)) for name, text in forged.items()}
    return audit_proofs(result.scenario, run.decisions, run.stops, run.summary, run.changes, proofs)


@pytest.fixture
def proved(run):
    stp.save_scenario(DAY, "day")
    assert "has proofs for 2 of the 2 infeasible decisions" in run("simulate day --proofs --no-report").out
    return Path("out/proofs")


def test_a_runs_proofs_are_verified_and_a_missing_one_is_named(run, proved):
    assert sorted(file.name for file in proved.iterdir()) == ["b.proof.json", "c.proof.json"]
    assert "2 verified, by a proof that holds for the run's own state" in run("audit day out").out
    (proved / "c.proof.json").unlink()
    done = run("audit day out")
    assert (done.code, done.out.splitlines()[-1]) == (0, "  1 unverified, with no proof: 'c'")


def narrower(proof):
    proof["rides"][0]["pickup"]["latest"] -= 1


def slower(proof):
    proof["vehicles"][0]["reach"] = [10**6] * len(proof["places"])


@pytest.mark.parametrize(
    ("forge", "cause"),
    [
        (narrower, "not as the run had them"),
        (slower, "not as the run had them"),
        (lambda proof: proof.update(vehicles=[]), "not as the run had them"),
        (lambda proof: proof["rides"][1].update(id="d"), "not as the run had them"),
        (lambda proof: proof["rides"][0].update(id=["b"]), "has no id"),
        (lambda proof: proof.update(now=11), "another time"),
        (lambda proof: proof["vehicles"][0]["shifts"].append(["twin", 0]), "the vehicles may serve"),
        (lambda proof: proof.pop("rides"), "rides is missing"),
    ],
)
def test_a_forged_proof_is_a_violation(run, proved, forge, cause):
    proof = json.loads((proved / "b.proof.json").read_text())
    forge(proof)
    (proved / "b.proof.json").write_text(json.dumps(proof))
    done = run("audit day out")
    assert done.code == 1
    assert done.out.startswith("proof: b.proof.json does not show request 'b' infeasible")
    assert cause in done.out


def test_a_swapped_broken_or_stray_proof_is_a_violation(run, proved):
    shutil.copy(proved / "b.proof.json", proved / "c.proof.json")
    shutil.copy(proved / "b.proof.json", proved / "a.proof.json")
    (proved / "b.proof.json").write_text("{")
    done = run("audit day out")
    assert done.code == 1
    for cause in ("not valid JSON", "it is about other rides", "a.proof.json belongs to no infeasible decision"):
        assert cause in done.out


@pytest.mark.parametrize(
    ("event", "is_tied"),
    [
        (stp.Event(9, "cancel", "a"), False),
        (stp.Event(10, "cancel", "a"), True),
        (stp.Event(None, "no_show", "a"), True),
    ],
)
def test_a_proof_counts_only_the_promises_that_stood_then(event, is_tied):
    proof = stp.simulate(DAY, proofs=True)._proofs["b.proof.json"]
    result = stp.simulate(replace(DAY, requests=REQUESTS[:2], events=[event]), proofs=True)
    run = result._run
    invented = [run.decisions[0], stp.Decision("b", 10, "infeasible")]
    stops = run.stops if is_tied else []
    found = audit_proofs(result.scenario, invented, stops, None, (), {"b.proof.json": json.loads(proof)})
    assert (found.tied, found.failed) == ((["b"], []) if is_tied else ([], ["b"]))


def test_a_proof_that_leaves_out_a_vehicle_that_had_joined_fails():
    proof = stp.simulate(DAY, proofs=True)._proofs["b.proof.json"]
    for joins, failed in ((10, ["b"]), (11, [])):
        spare = taxi("spare", "D", shift_start=50_000)
        day = replace(DAY, vehicles=[taxi(), spare], events=[stp.Event(joins, "join", "spare")])
        assert found_in(stp.simulate(day, proofs=True), b=proof).failed == failed


def test_after_a_delay_proofs_hold_by_themselves_only(run):
    stp.save_scenario(replace(DAY, events=[stp.Event(1_050, "delay", "v", seconds=60)]), "day")
    assert run("simulate day --proofs --no-report").code == 0
    done = run("audit day out")
    assert done.code == 0
    assert "1 verified" in done.out
    assert "1 with a proof that holds by itself, but was not tied to the run" in done.out


def test_groups_and_batches_have_proofs():
    together = [replace(request, booked_at=0, group="pair") for request in REQUESTS[:2]]
    assert found_in(stp.simulate(replace(DAY, requests=together), proofs=True)).tied == ["b"]
    too_large = stp.Request("crowd", "A", "B", passengers=9, booked_at=0)
    assert found_in(stp.simulate(replace(DAY, requests=[too_large]), "grasp", proofs=True)).tied == ["crowd"]


def test_any_id_gets_a_file_of_its_own(tmp_path):
    ids = ["../up", "a/b", "a_b", "A_b", "con", "ü", "ö", ".", "x" * 300, "x" * 301]
    day = replace(DAY, requests=[stp.Request(name, "A", "B", passengers=9, booked_at=0) for name in ids])
    stp.simulate(day, proofs=True).save(tmp_path / "run", report=False)
    files = list(tmp_path.rglob("*.proof.json"))
    assert {file.parent for file in files} == {tmp_path / "run" / "proofs"}
    assert len({file.name.casefold() for file in files}) == len(ids)
    assert sorted(stp.load_proof(file).rides[0] for file in files) == sorted(ids)


def test_a_later_run_removes_the_proofs_and_no_other_file(run, proved):
    stp.save_scenario(replace(DAY, requests=REQUESTS[:2]), "shorter")
    (proved / "mine.json").write_text("{}")
    assert run("simulate shorter --proofs --no-report").code == 0
    assert sorted(file.name for file in proved.iterdir()) == ["b.proof.json", "mine.json"]
    (proved / "mine.json").unlink()
    assert run("simulate day --no-report").code == 0
    assert not proved.exists()
    proved.write_text("in the way")
    assert "is not a folder" in run("simulate day --proofs").err


@given(rng=randoms)
def test_proofs_change_no_run_and_raise_no_false_alarm(rng):
    strategy = rng.choice([*EVERY_STRATEGY, "exact", "exact"])
    day, options = random_run(strategy, rng)
    kind = rng.choice(["plain", "plain", "disrupted", "policy", "feed"])
    if kind == "disrupted":
        day = replace(day, events=[*day.events, *random_disruptions(rng, day)])
    options["policy"] = stp.Policy(adv=0.1) if kind == "policy" else None
    options["gtfs"] = feed_of_hours(day.network, (5, 40), (50, 110)) if kind == "feed" else None
    plain, proved = (stp.simulate(day, strategy, proofs=wanted, **options) for wanted in (False, True))
    assert (proved._run.decisions, proved._run.stops) == (plain._run.decisions, plain._run.stops)
    assert proved.audit() == []
    if kind == "plain" and not day.events:
        assert found_in(proved).untied == []
