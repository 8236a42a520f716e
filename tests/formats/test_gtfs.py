from dataclasses import replace
from pathlib import Path

import gtfs_guru
import pytest

import stp
from tests.feeds import FILES, NETWORK, VANS, at, write_feed
from tests.folders import write_folder


@pytest.fixture
def feed(tmp_path):
    return write_feed(tmp_path / "feed.zip")


@pytest.mark.parametrize(
    ("origin", "destination", "booked", "wanted", "reason"),
    [
        ("A", "B", (1, 7), (1, 9), ""),
        ((48.05, 11.05), "B", (1, 7), (1, 9), ""),
        ("A", (48.2, 11.2), (1, 7), (1, 9), "outside the service area: its destination"),
        ("Lake", "A", (1, 7), (1, 9), "outside the service area: its origin"),
        ("Platform", "A", (1, 7), (2, 8), "no service between these zones"),
        ("A", "B", (1, 7), (1, 18), "outside the hours of service"),
        ("A", "B", (1, 7), (1, 16, 59), "outside the hours of service"),
        ("A", "B", (1, 7), (6, 1), ""),
        ("A", "B", (1, 7), (6, 9), "no service on that day"),
        ("A", "B", (1, 7), (3, 9), "no service on that day"),
        ("A", "B", (1, 7), (28, 8), ""),
        ("A", "B", (1, 7), (28, 7, 30), "outside the hours of service"),
        ("A", "B", (1, 8, 45), (1, 9), "soon needs at least 30 minutes"),
        ("A", "Platform", (1, 17), (2, 7), ""),
        ("A", "Platform", (1, 17, 1), (2, 7), "closed at Mon 2027-03-01 17:00"),
        ("A", "Platform", (6, 12), (8, 7), "closed at Fri 2027-03-05 17:00"),
        ("A", "Platform", (1, 12), (16, 7), "opens at Tue 2027-03-09 08:00"),
    ],
)
def test_a_request_outside_the_feed_is_declined_with_the_rule(feed, origin, destination, booked, wanted, reason):
    ride = stp.Request("r", origin, destination, earliest_pickup=at(*wanted), latest_pickup=at(*wanted) + 600)
    decision = stp.Engine(NETWORK, VANS, gtfs=feed).request(ride, at(*booked))
    assert (decision.status, decision.method) == (("declined", "gtfs") if reason else ("accepted", "insertion"))
    assert reason in decision.reason


def test_a_wide_window_is_held_to_the_hours_and_the_notice(feed, tmp_path):
    stp.Engine.open(tmp_path / "engine.db", NETWORK, VANS, gtfs=feed).close()
    feed.unlink()
    with stp.Engine.open(tmp_path / "engine.db") as engine:
        assert engine.request(stp.Request("early", "A", "B", earliest_pickup=at(1, 7)), at(1, 6)).pickup_at == at(1, 8)
        assert engine.request(stp.Request("now", "B", "A"), at(1, 10)).pickup_at == at(1, 10, 30)
        assert engine.amend(stp.Request("now", "B", "Lake"), at(1, 10)).method == "gtfs"
        late = stp.Request("late", "A", "B", earliest_pickup=at(1, 17, 30), latest_pickup=at(1, 17, 40))
        assert engine.alternatives(late, at(1, 10)).earlier.earliest_pickup == at(1, 16, 56)


def test_a_route_with_deviations_serves_its_areas_in_order_while_it_runs(tmp_path, caplog):
    header = (
        "trip_id,stop_sequence,stop_id,location_id,arrival_time,start_pickup_drop_off_window,end_pickup_drop_off_window"
    )
    rows = "local,1,,town,,09:00:00,09:00:40\nlocal,2,s1,,09:45:00,,"
    engine = stp.Engine(NETWORK, VANS, gtfs=write_feed(tmp_path / "feed.zip", stop_times=f"{header}\n{rows}"))
    assert "timetable with deviations" in caplog.text
    assert engine.check(stp.Request("r", "A", "Platform", earliest_pickup=at(1, 9, 10)), at(1, 8)).accepted
    assert "between these zones" in engine.check(stp.Request("r", "Platform", "A"), at(1, 9)).reason


def test_a_scenario_keeps_its_feed_and_the_audit_knows_it(run, feed):
    Path("log.csv").write_text(
        "time,plat,plon,dlat,dlon\n" + "".join(f"2027-03-01 {hour}:00,48.01,11.01,48.03,11.01\n" for hour in (9, 19))
    )
    assert run(f"import log.csv --gtfs {feed} --notice 60 --out s --simulate exact").code == 0
    day = stp.load_scenario("s")
    assert day.gtfs == stp.load_gtfs(feed)
    assert list(stp.simulate(day).decisions["status"]) == ["accepted", "declined"]
    assert run("audit s s/run").code == 0
    stp.simulate(replace(day, gtfs=None)).save("unruly")
    assert "gtfs: request 'row 3' was accepted, but: outside the hours" in run("audit s unruly").out
    with pytest.raises(stp.InputError, match="cannot keep a GTFS feed's rules"):
        stp.solve(day)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"stop_times": "trip_id,stop_sequence,stop_id,start_pickup_dropoff_window\nlocal,1,town,08:00:00"},
            "old draft",
        ),
        (
            {"stop_times": "trip_id,stop_sequence,stop_id,start_pickup_drop_off_window\nlocal,1,town,8:00:00"},
            "old draft",
        ),
        ({"location_groups": "location_group_id,location_id\nrail,s1"}, "old draft"),
        ({"stop_times": "trip_id,stop_sequence,stop_id\nlocal,1,s1\nlocal,2,s1"}, "only routes with a timetable"),
        (
            {"stop_times": FILES["stop_times.txt"].replace("26:00:00", "late")},
            "stop_times.txt, row 4, column end_pickup",
        ),
        ({"booking_rules": ""}, "row 2, column pickup_booking_rule_id: 'soon' is not defined"),
        ({"agency": ""}, "no agency.txt"),
    ],
)
def test_a_bad_feed_is_refused_with_the_cause(tmp_path, changes, message):
    with pytest.raises(stp.InputError, match=message):
        stp.load_gtfs(write_feed(tmp_path / "feed.zip", **changes))


@pytest.mark.parametrize("source", ["oberharz", "addresses", "feed"])
def test_an_exported_feed_is_valid_and_covers_the_scenarios_rides(run, feed, source):
    Path("log.csv").write_text(
        "time,plat,plon,dlat,dlon\n2027-03-01 9:00,48.01,11.01,48.03,11.01\n2027-03-04 9:00,48.02,11.01,48.03,11.04"
    )
    flags = f"--gtfs {feed}" if source == "feed" else "--zone Europe/Berlin"
    assert run(f"import log.csv --out {source}-log --notice 45 {flags}").code == 0
    name = source if source == "oberharz" else f"{source}-log"
    assert run(f"export gtfs {name} --out out.zip" + " --notice 15" * (source == "addresses")).code == 0
    assert [f"{error.code}: {error.message}" for error in gtfs_guru.validate("out.zip").errors()] == []
    day = stp.oberharz(requests=30) if source == "oberharz" else stp.load_scenario(name)
    result = stp.simulate(day, "cheapest", gtfs="out.zip")
    assert result.summary["accepted"] == stp.simulate(day, "cheapest").summary["accepted"] > 0
    assert result.audit() == []


def test_a_plane_has_no_feed(run, feed):
    assert "lat and lon" in run(f"export gtfs {write_folder(Path('plane'))}").err
    assert "lat and lon" in run(f"simulate plane --gtfs {feed}").err
