"""Verifying a proof, by itself or as a statement about a snapshot."""

from stp import verifier
from stp.checker.promises import situation_of
from stp.errors import InputError, instance
from stp.model import Request
from stp.proofs.proof import Proof, content_of
from stp.proofs.relaxation import is_relaxation
from stp.snapshots.snapshot import Snapshot, check_newcomer


def verify(proof: Proof, snapshot: Snapshot | None = None, request: Request | None = None) -> bool:
    """Says whether the proof's argument holds.

    Given a snapshot and a request, the proof's instance must also be a relaxation of them, which shows that no plan
    serves that request. Where promised rides are late, it must be a relaxation of their limits as `check` relaxes them.
    """
    content = content_of(instance(proof, Proof, "proof"))
    if snapshot is None and request is not None:
        raise InputError("a proof can be held to a request only together with a snapshot", "snapshot")
    if snapshot is not None and request is not None:
        check_newcomer(snapshot, request)
    try:
        verifier.verify(content)
    except verifier.Refused:
        return False
    if snapshot is None:
        return True
    limits = situation_of(instance(snapshot, Snapshot, "snapshot")).limits_in_force()
    return is_relaxation(content, limits._replace(requests=[*limits.requests, *([] if request is None else [request])]))
