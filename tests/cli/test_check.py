import json
import subprocess
import sys
from pathlib import Path

import pytest

import stp
from tests.worlds import LINE, ride, taxi


@pytest.fixture
def ask(run):
    stp.Snapshot(LINE, 0, [taxi()], [ride("first", "A", "D", 600)]).save("state.json")

    def ask(flags="", **fields):
        Path("ride.json").write_text(json.dumps({"id": "r", "origin": "D", "destination": "A"} | fields))
        return run(f"check state.json ride.json {flags}")

    return ask


def test_an_accepted_ride_goes_into_the_next_snapshot(ask):
    done = ask("--save-snapshot state.json --save-proof proof.json --strategy cheapest", earliest_pickup=3_000)
    verdict = json.loads(done.out)
    assert (done.code, verdict["status"], verdict["vehicle"], verdict["pickup_at"]) == (0, "accepted", "v", 3_000)
    assert sorted(stop["request"] for stop in verdict["stops"]) == ["first", "first", "r", "r"]
    assert (verdict["snapshot"], verdict["proof"], Path("proof.json").exists()) == ("state.json", None, False)
    assert [request.id for request in stp.load_snapshot("state.json").requests] == ["first", "r"]
    assert "ride.json: request id 'r' is repeated" in ask().err


def test_a_refusal_comes_with_a_proof_that_verifies(run, ask):
    before = Path("state.json").read_text()
    done = ask("--save-snapshot state.json --save-proof why/not.json --effort 2 --deadline 60", latest_pickup=2_000)
    verdict = json.loads(done.out)
    assert (done.code, verdict["status"], verdict["conflict"]) == (0, "infeasible", ["first"])
    assert (verdict["rules"], verdict["proof"]) == (["time_window"], "why/not.json")
    assert Path("state.json").read_text() == before
    assert run("verify why/not.json")[:2] == (0, f"why/not.json: verified. {stp.load_proof('why/not.json')}\n")

    done = run("verify missing.json why/not.json state.json why")
    assert done.code == 1
    assert ["NOT verified" in line for line in done.out.splitlines()] == [True, False, True, True]


@pytest.mark.parametrize(
    ("flags", "fields", "message"),
    [
        ("", {"origin": "Z"}, "ride.json: "),
        ("", {"pasengers": 2}, "ride.json: unknown key 'pasengers'; did you mean 'passengers'?"),
        ("--strategy best", {}, "unknown strategy 'best'"),
        ("--effort 0", {}, "effort"),
        ("--deadline -1", {}, "deadline"),
        ("--save-snapshot ride.json/next.json", {}, "is not a folder"),
    ],
)
def test_bad_input_gives_no_verdict(ask, flags, fields, message):
    done = ask(flags, **fields)
    assert (done.code, done.out) == (2, "")
    assert message in done.err


def test_verify_starts_without_numpy():
    command = [sys.executable, "-X", "importtime", "-m", "stp", "verify", "missing.json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout.startswith("missing.json: NOT verified")) == (1, True)
    assert "stp.verifier" in done.stderr
    assert "numpy" not in done.stderr
