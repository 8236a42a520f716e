"""Names, lists and reads the files in a run's folder `proofs`."""

import hashlib
import re
from pathlib import Path
from typing import Any

from stp import verifier
from stp.errors import InputError

PROOFS = "proofs"
_SUFFIX = ".proof.json"
# Such an id is a file name on every system, and no other id differs from it only in case.
_PLAIN_ID = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)$)[a-z0-9][a-z0-9_-]{0,59}", re.ASCII)


def proof_name(request_id: str) -> str:
    """Returns the name of the file for a request's proof, which is safe and unique whatever the id."""
    if _PLAIN_ID.fullmatch(request_id):
        return request_id + _SUFFIX
    readable = re.sub(r"[^A-Za-z0-9]+", "_", request_id)[:40]
    digest = hashlib.sha256(request_id.encode(errors="surrogatepass")).hexdigest()[:20]
    return f"{readable}~{digest}{_SUFFIX}"


def proof_names(run: Path) -> list[str]:
    """Returns the names of the proofs in a run's folder. Any other file there is the user's own."""
    folder = run / PROOFS
    try:
        return sorted(one.name for one in folder.iterdir() if one.name.endswith(_SUFFIX)) if folder.is_dir() else []
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None


def read_proofs(run: Path) -> dict[str, Any]:
    """Returns each proof's JSON by the name of its file, or else the verifier's refusal to read it."""
    proofs = {}
    for name in proof_names(run):
        try:
            proofs[name] = verifier.read(str(run / PROOFS / name))
        except verifier.Refused as refusal:
            proofs[name] = refusal
    return proofs
