"""The files of a snapshot, a request and a proof keep opening, and mean what they did."""

from dataclasses import fields
from pathlib import Path

import stp
from stp.formats.snapshot import read_request

SAMPLE = Path(__file__).parent / "snapshot-1"
NOW = 1_803_884_400


def test_a_snapshot_of_format_1_has_all_of_its_fields_and_gives_the_same_verdicts():
    snapshot = stp.load_snapshot(SAMPLE / "snapshot.json")
    van, car = snapshot.vehicles
    assert [field.name for field in fields(snapshot) if not getattr(snapshot, field.name)] == []
    assert [field.name for field in fields(van) if not getattr(van, field.name)] == ["only_for"]
    assert (car.only_for, stp.validate(snapshot)) == (("r3",), [])

    yes = stp.check(snapshot, stp.Request("r6", "B", "C", latest_pickup=NOW + 200))
    assert (yes.vehicle, yes.pickup_at, yes.dropoff_at, yes.added_s) == ("van", NOW + 180, NOW + 1_140, 0)
    assert yes.late == {"r1": 30}
    no = stp.check(snapshot, read_request(SAMPLE / "refused.json"))
    assert (no.status, no.rules) == ("infeasible", ("time_window", "shift"))


def test_a_matrix_may_list_its_places_and_their_coordinates_apart():
    assert stp.load_snapshot(SAMPLE / "listed-places.json") == stp.load_snapshot(SAMPLE / "snapshot.json")


def test_a_proof_of_format_1_holds_by_itself_and_for_its_snapshot():
    proof = stp.load_proof(SAMPLE / "proof.json")
    assert stp.verify(proof)
    assert stp.verify(proof, stp.load_snapshot(SAMPLE / "snapshot.json"), read_request(SAMPLE / "refused.json"))
