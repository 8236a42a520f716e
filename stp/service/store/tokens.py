"""Callers identify themselves with bearer tokens, of which the file holds only the digests."""

import hashlib
import secrets
import time
from sqlite3 import Connection
from typing import NamedTuple

from stp.errors import InputError, one_of, text

ROLES = ("desk", "app", "driver")


class Caller(NamedTuple):
    role: str
    name: str
    vehicle: str | None = None

    @property
    def label(self) -> str:
        """The label owns bookings and signs changes. Tokens with the same role and name share it."""
        return f"{self.role} {self.name}".strip()


SERVICE, RIDER = Caller("service", ""), Caller("rider", "")


def _digest(token: str) -> str:
    """A token has 256 random bits, so a slow hash would add nothing."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def checked_caller(role: str, name: str | None, vehicle: str | None) -> Caller:
    if (one_of(role, "role", ROLES) == "driver") != (vehicle is not None):
        raise InputError("a driver's token needs --vehicle, and no other takes it", "vehicle")
    return Caller(
        role, "" if name is None else text(name, "name"), None if vehicle is None else text(vehicle, "vehicle")
    )


def issue(db: Connection, caller: Caller) -> str:
    """Makes a token for a caller and returns it. A caller without a name is named by the token's number."""
    token = f"stp_{secrets.token_urlsafe(32)}"
    values = [_digest(token), *caller, int(time.time())]
    key = db.execute(
        "INSERT INTO tokens (digest, role, name, vehicle, made_at) VALUES (?, ?, ?, ?, ?)", values
    ).lastrowid
    db.execute("UPDATE tokens SET name = key WHERE key = ? AND name = ''", [key])
    return token


def revoke(db: Connection, token_or_number: str) -> None:
    query = "UPDATE tokens SET revoked_at = coalesce(revoked_at, ?) WHERE digest = ? OR CAST(key AS TEXT) = ?"
    if not db.execute(query, [int(time.time()), _digest(token_or_number), token_or_number]).rowcount:
        raise InputError("there is no such token; --list shows their numbers", "revoke")


def listed(db: Connection) -> list[tuple[int, str, str, str | None, int, int | None]]:
    return db.execute("SELECT key, role, name, vehicle, made_at, revoked_at FROM tokens ORDER BY key").fetchall()


def holder(db: Connection, token: str) -> Caller | None:
    query = "SELECT role, name, vehicle FROM tokens WHERE digest = ? AND revoked_at IS NULL"
    row = db.execute(query, [_digest(token)]).fetchone()
    return None if row is None else Caller(*row)
