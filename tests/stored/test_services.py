"""Each service's file opens to what the release that wrote it shows. The samples are never regenerated."""

import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from tests.service.harness import Calls, Service, at, ride


def within(shown, stored):
    """Returns what is shown, without the fields that have been added since the sample was stored."""
    if isinstance(stored, dict):
        return {name: within(shown[name], value) for name, value in stored.items()}
    if isinstance(stored, list):
        return [within(*pair) for pair in zip(shown, stored, strict=True)]
    return shown


@pytest.mark.parametrize("sample", sorted(Path(__file__).parent.glob("service-*")), ids=lambda path: path.name)
def test_a_stored_service_opens_whole_and_goes_on(sample, tmp_path, caplog):
    folder = shutil.copytree(sample, tmp_path / "copy")
    stored = json.loads((folder / "shown.json").read_text(encoding="utf-8"))
    with closing(Service(folder / "area", stored["now"], horizon_days=2)) as desk:
        for path, answer in stored["answers"].items():
            assert within(desk.get(path), answer) == answer
        assert {one["id"] for one in Calls(desk.client, stored["app"]).get("/v1/bookings")} == {"out", "back"}

        # A call that the earlier release has answered is recognised when it comes again.
        first_desk = desk.as_role("desk", name="1")
        again = first_desk.book(ride("riding", "A", "D", 9, name="Frau Müller", phone="0555 1", note="Ring twice"))
        assert (again["status"], again["decided_at"]) == ("accepted", at(5))
        assert desk.report("van", "boarded", "riding", id="first")["id"] == "first"
        assert "vehicles have changed" not in caplog.text

        assert desk.book({"offer": "held"})["state"] == "booked"
        assert desk.book(ride("new", "B", "C", 14))["status"] == "accepted"
        desk.go_to(at(9, day=1))
        assert desk.exported("2027-03-01", tmp_path / "day")[1] == []


@pytest.mark.parametrize(
    "sample", sorted(Path(__file__).parent.glob("service-*-disrupted")), ids=lambda path: path.name
)
def test_a_stored_services_late_and_stranded_rides_go_on(sample, tmp_path):
    folder = shutil.copytree(sample, tmp_path / "copy")
    with closing(Service(folder / "area", at(9, 2), horizon_days=2)) as desk:
        to_call = {one["id"]: one["to_call"] for one in desk.get("/v1/bookings") if one["to_call"]}
        assert to_call == {
            "late": "late",
            "riding": "late",
            "roadside": "roadside",
            "stranded": "stranded",
            "stranded on board": "stranded",
        }
        assert len(desk.get("/v1/vehicles/bus/duty")["breakdown"]["riders"]) == 2
        spare = {"id": "spare", "start": "D", "seats": 8, "shift_start": at(9, 5), "shift_end": at(18)}
        desk.call("POST", "/v1/vehicles", spare)
        fetched = {request for kind, request in desk.stops("spare") if kind == "pickup"}
        assert {"stranded", "stranded on board"} <= fetched
        planned = desk.writer.submit(lambda context: context.engine.stops()).result()
        assert "stranded and cancelled" not in {stop.request for stop in planned}

        desk.restart()
        desk.go_to(at(9, 40))
        desk.report("van", "alighted", "riding")  # Its pickup was reported before the file was written.
        assert (desk.booking("riding")["state"], desk.booking("riding")["dropoff_at"]) == ("done", at(9, 39))
