"""Writing proofs that `stp/verifier.py` can check. docs/proofs.md describes them."""
