"""How many of `exact`'s `infeasible` answers have a proof that verifies, and what such proofs cost.

Usage: bench_proofs.py [DAYS [FIRST_SEED]]
Each proof is verified against the engine's snapshot, and then timed on a bare Python, start-up included.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from common import show, timed

import stp
from stp import verifier
from stp.proofs.proof import content_of

POLICIES = [stp.Policy(1, 0, 10), stp.Policy(1, 10, 10), stp.Policy(1, 30, 20), stp.Policy(0, None, 10)]


def proofs_of(policy, seed, file):
    day = stp.oberharz(policy, seed)
    engine = stp.Engine(day.network, day.vehicles, seed=seed)
    for request in sorted(day.requests, key=lambda request: request.booked_at):
        snapshot = engine.snapshot(request.booked_at)
        if engine.request(request).status != "infeasible":
            continue
        proof, writing_s = timed(engine.prove, request)
        row = {"policy": str(policy), "seed": seed, "request": request.id, "writing s": writing_s, "verified": False}
        if proof is not None:
            proof.save(file)
            done, seconds = timed(
                subprocess.run, [sys.executable, "-I", "-S", verifier.__file__, file], capture_output=True
            )
            row |= {"verified": done.returncode == 0 and stp.verify(proof, snapshot, request), "verifying s": seconds}
            row |= {"kB": file.stat().st_size / 1000, "rides": len(proof.rides)}
            row["by weights"] = content_of(proof)["argument"]["kind"] == "weights"
        yield row


def figures(rows):
    return pd.Series(
        {
            "infeasible": len(rows),
            "verified %": 100 * rows["verified"].mean(),
            "by weights %": 100 * rows["by weights"].dropna().astype(bool).mean(),
            "within 1 s %": 100 * (rows["verifying s"].dropna() <= 1).mean(),
            "longest s": rows["verifying s"].max(),
            "median kB": rows["kB"].median(),
            "median rides": rows["rides"].median(),
            "most rides": rows["rides"].max(),
            "median s to write": rows["writing s"].median(),
        }
    )


def main(days=5, first_seed=0):
    with tempfile.TemporaryDirectory() as folder:
        cases = [(policy, seed) for policy in POLICIES for seed in range(first_seed, first_seed + days)]
        rows = pd.DataFrame(row for case in cases for row in proofs_of(*case, Path(folder, "proof.json")))
    show(rows.groupby("policy", sort=False).apply(figures))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
