"""Feeds as they are published, and as they are exported."""

import csv
import zipfile
from dataclasses import replace
from pathlib import Path

import gtfs_guru
import pytest

import stp
from tests.feeds import FILES, NETWORK, PLACES, VANS, at, write_feed

HEADER, *CALLS = FILES["stop_times.txt"].splitlines()
OWN_CONTACTS = {
    "agency": "agency_id,agency_name,agency_url,agency_timezone,agency_phone,agency_email\n"
    "bus,Bus,https://bus.example.org,Europe/Berlin,555 0111,\n"
    "van,Van,https://van.example.org,Europe/Berlin,+49 555 0100,van@example.org",
    "routes": "route_id,agency_id,route_long_name,route_type\nr,van,Town van,3",
    "booking_rules": "booking_rule_id,booking_type,prior_notice_duration_min,message,phone_number,booking_url\n"
    'soon,1,30,"Call, or book online",555 0122,https://van.example.org/book\neve,1,600,,,',
}


def with_columns(columns, cells):
    return "\n".join([f"{HEADER},{columns}", *(f"{call},{cells}" for call in CALLS)])


def rows(name):
    return list(csv.DictReader(zipfile.ZipFile("gtfs.zip").read(name).decode().splitlines()))


def ways_to_book():
    """Returns the number and the link of each call that is marked "must phone"."""
    rules = {rule["booking_rule_id"]: rule for rule in rows("booking_rules.txt")}
    calls = [(call, end) for call in rows("stop_times.txt") for end in ("pickup", "drop_off")]
    used = [rules[call[f"{end}_booking_rule_id"]] for call, end in calls if call[f"{end}_type"] == "2"]
    return {(rule.get("phone_number", ""), rule.get("booking_url", "")) for rule in used}


@pytest.mark.parametrize(
    "changes",
    [
        {"stop_times": FILES["stop_times.txt"].replace("drop_off_window", "dropoff_window")},
        {"stop_times": with_columns("start_pickup_dropoff_window,end_pickup_dropoff_window", ",")},
        {"stop_times": with_columns("start_service_area_id,min_arrival_time,drt_advance_book_min", ",,")},
        {"stop_times": with_columns("min_arrival_time", "08:00:00")},
        {"location_groups": "location_group_id,location_id\nrail,"},
    ],
)
def test_columns_from_a_draft_do_no_harm_where_the_values_are_sound(tmp_path, changes):
    assert stp.load_gtfs(write_feed(tmp_path / "a.zip", **changes)) == stp.load_gtfs(write_feed(tmp_path / "b.zip"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"calendar": "", "calendar_dates": ""}, "it has neither calendar.txt nor calendar_dates.txt"),
        ({"trips": FILES["trips.txt"].replace("week,night", "nights,night")}, "not defined in calendar.txt"),
        ({"stops": ""}, "'s1' is not defined in stops.txt"),
        ({"location_groups": ""}, "'rail' is not defined in location_groups.txt"),
        ({"location_group_stops": ""}, "it has no location_group_stops.txt"),
        ({"stop_times": "trip_id,stop_sequence,start_service_area_id\nlocal,1,town"}, "old draft.*start_service_area"),
    ],
)
def test_what_a_feed_lacks_is_named(tmp_path, changes, message):
    with pytest.raises(stp.InputError, match=message):
        stp.load_gtfs(write_feed(tmp_path / "feed.zip", **changes))


@pytest.mark.parametrize("name", ["Station", "s1"])
@pytest.mark.parametrize(("lat", "status"), [(48.16, "accepted"), (48.2, "declined"), (52.6, "declined")])
def test_a_place_with_the_name_of_a_stop_must_be_near_it(tmp_path, name, lat, status):
    network = stp.GreatCircle(PLACES | {name: (lat, 11.05)}, 1_000)
    ride = stp.Request("r", "A", name, booked_at=at(1, 7), earliest_pickup=at(2, 7))
    day = stp.Scenario(network, VANS, [ride], gtfs=stp.load_gtfs(write_feed(tmp_path / "feed.zip")))
    result = stp.simulate(day, "cheapest")
    assert (result.decisions["status"][0], result.audit()) == (status, [])
    unruly = stp.simulate(replace(day, gtfs=None), "cheapest")
    unruly.scenario = day
    assert bool(unruly.audit()) == (status == "declined")


@pytest.mark.parametrize(
    ("flags", "way"),
    [
        ("--phone +49-555-0100", ("+49-555-0100", "")),
        ("--booking-url https://example.org/book", ("", "https://example.org/book")),
        ("--url https://van.example.org", ("", "https://van.example.org")),
    ],
)
def test_every_call_of_an_export_says_how_to_book(run, flags, way):
    done = run(f"export gtfs oberharz {flags}")
    assert ways_to_book() == {way}
    assert ("set --phone or --booking-url" in done.out) == flags.startswith("--url")


@pytest.mark.parametrize("flags", ["--phone none", "--booking-url example.org", "--url https://"])
def test_a_contact_that_cannot_work_is_refused(run, flags):
    assert run(f"export gtfs oberharz {flags}").code == 2
    assert not Path("gtfs.zip").exists()


def test_a_feed_keeps_its_own_contacts(run):
    feed = stp.load_gtfs(write_feed(Path("feed.zip"), **OWN_CONTACTS))
    stp.save_scenario(stp.Scenario(NETWORK, VANS, [], gtfs=feed), "s")
    run("export gtfs s")
    assert [f"{error.code}: {error.message}" for error in gtfs_guru.validate("gtfs.zip").errors()] == []
    assert ways_to_book() == {("555 0122", "https://van.example.org/book"), ("+49 555 0100", "")}
    assert rows("booking_rules.txt")[0]["message"] == "Call, or book online"
    assert [(row["agency_name"], row["agency_email"]) for row in rows("agency.txt")] == [("Van", "van@example.org")]
    run("export gtfs s --phone 555-0199")
    assert ways_to_book() == {("555-0199", "https://van.example.org/book"), ("555-0199", "")}


@pytest.mark.parametrize(
    ("shifts", "wanted"),
    [
        ([("2027-03-01 06:00", "2027-03-04 06:00")], "2027-03-01 23:50"),
        ([("2027-10-29 06:00", "2027-11-02 06:00")], "2027-10-31 00:50"),
        ([("2027-10-31 00:10", "2027-10-31 09:00")], "2027-10-31 00:20"),
        ([("0:00", "48:00")], "23:50"),
        ([("6:00", "54:00")], "29:50"),
    ],
)
def test_a_scenarios_own_export_covers_a_ride_through_the_end_of_a_day(run, shifts, wanted):
    Path("scenario.toml").write_text('[travel]\nspeed_kmh = 5\n[time]\nzone = "Europe/Berlin"')
    Path("places.csv").write_text("name,lat,lon\nA,48.01,11.01\nB,48.03,11.01")
    fleet = "".join(f"v{number},A,4,{start},{end}\n" for number, (start, end) in enumerate(shifts))
    Path("vehicles.csv").write_text(f"id,start,seats,shift_start,shift_end\n{fleet}")
    Path("requests.csv").write_text(f"id,booked_at,origin,destination,latest_pickup\nr,{wanted},A,B,{wanted}")
    assert run("export gtfs . --phone 555-0100").code == 0
    assert [f"{error.code}: {error.message}" for error in gtfs_guru.validate("gtfs.zip").errors()] == []
    result = stp.simulate(stp.load_scenario("."), "cheapest", gtfs="gtfs.zip")
    assert (result.summary["accepted"], result.audit()) == (1, [])
