"""The rules of a real service in scenario files and on the command line."""

import json

import pytest

import stp
from tests.folders import write_folder

VEHICLES = "id,start,seats,shift_start,shift_end,skills\nplain,A,4,6:00,20:00,\nspecial,B,4,6:00,20:00,permit|ramp\n"
REQUESTS = "id,booked_at,origin,destination,needs\nr,7:00,A,B,ramp\n"
FORMAT_2 = "format = 2\n[travel]\nspeed_kmh = 30\n"


def test_skills_count_from_format_2_on_and_get_a_notice_before(tmp_path, caplog):
    write_folder(tmp_path, vehicles=VEHICLES, requests=REQUESTS)
    assert list(stp.simulate(stp.load_scenario(tmp_path)).decisions["vehicle"]) == ["plain"]
    assert "needs" in caplog.text
    assert "format = 2" in caplog.text
    write_folder(tmp_path, vehicles=VEHICLES, requests=REQUESTS, scenario=FORMAT_2)
    assert list(stp.simulate(stp.load_scenario(tmp_path)).decisions["vehicle"]) == ["special"]


def test_a_notice_names_every_column_that_is_not_used(tmp_path, caplog):
    vehicles = "id,start,seats,shift_start,shift_end,speed_kmh,driver\nv,A,4,6:00,20:00,80,x\n"
    stp.load_scenario(write_folder(tmp_path, vehicles=vehicles))
    assert all(word in caplog.text for word in ("vehicles.csv", "speed_kmh", "driver"))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"traffic": "at,factor\n7:00,1.4\n9:00,0\n"}, "traffic.csv, row 3.*factor"),
        ({"links": "from,to,seconds\nA,Z,5\n"}, "links.csv, row 2.*'Z'"),
        ({"vehicles": VEHICLES.replace("special", "plain")}, "vehicles.csv, row 3.*overlap"),
        ({"events": "at,event,id,vehicle\n7:30,assign,r,w\n"}, "events.csv, row 2.*'w'"),
    ],
)
def test_a_bad_row_is_named(tmp_path, files, message):
    with pytest.raises(stp.InputError, match=message):
        stp.load_scenario(write_folder(tmp_path, **files))


def test_the_flags_reach_the_run_and_its_audit(run, tmp_path):
    write_folder(tmp_path / "day", events="at,event,id,passengers\n7:30,amend,r,3\n")
    (tmp_path / "peak.csv").write_text("at,factor\n8:00,2\n9:00,1\n")
    assert run("simulate day --stop-s 30 --traffic peak.csv --promise-s 60 --out out").code == 0
    assert run("audit day out").code == 0
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["driving_s"] == 2 * 1_260
    assert "8:01" in (tmp_path / "out" / "decisions.csv").read_text()
    assert "accepted" in (tmp_path / "out" / "changes.csv").read_text()
