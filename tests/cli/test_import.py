import csv
import json
from datetime import date, datetime, time
from pathlib import Path

import openpyxl

import stp

EXAMPLE = Path(__file__).parents[2] / "examples" / "bookings.csv"
HEADER = "Pickup Time,Start Lat,Start Lng,End Lat,End Lng"
TRIP = "50.10,10.52,50.11,10.55"


def pickups(scenario):
    return [f"{scenario.clock.local(request.earliest_pickup):%m-%d %H:%M}" for request in scenario.requests]


def test_one_command_leads_from_a_log_to_an_audited_report(run):
    done = run(f"import {EXAMPLE} --out s --vehicles 2 --simulate cheapest")
    assert ["passengers", "Pax"] in [line.split() for line in done.out.splitlines()]
    assert "Not used: Remark" in done.out
    assert "Hill farm" in Path("s/run/report.html").read_text()
    assert json.loads(Path("s/run/summary.json").read_text())["requests"] == 32
    assert run("audit s s/run").code == 0


def test_flags_supply_what_the_log_lacks(imported):
    flags = "--vehicles 3 --seats 6 --notice 20 --window 15 --ride-factor 2 --service 30 --depot 50.1,10.5"
    scenario = imported(f"{HEADER}\n2025-03-14 08:30,{TRIP}\n", f"{flags} --shift 6:00-22:00 --zone Europe/Berlin")
    [ride], eight_thirty = scenario.requests, int(datetime.fromisoformat("2025-03-14 07:30Z").timestamp())
    assert (ride.booked_at, ride.earliest_pickup, ride.latest_pickup) == tuple(
        eight_thirty + 60 * minutes for minutes in (-20, 0, 15)
    )
    assert (ride.max_ride_s, ride.service_s) == (2 * scenario.network.seconds(ride.origin, ride.destination), 30)
    assert [(v.start, v.seats, v.shift_start) for v in scenario.vehicles] == [("depot", 6, eight_thirty - 9_000)] * 3


def test_a_log_is_cut_to_a_day_or_replayed_day_by_day(run):
    assert run(f"import {EXAMPLE} --out one --day 2025-03-14").code == 0
    assert {when[:5] for when in pickups(stp.load_scenario("one"))} == {"03-14"}
    assert run(f"import {EXAMPLE} --out all --each-day").code == 0
    assert run("simulate all --strategy cheapest --no-report --out out").code == 0
    days = csv.DictReader(Path("out/days.csv").read_text().splitlines())
    assert [(day["day"], day["requests"]) for day in days] == [("2025-03-13", "16"), ("2025-03-14", "16")]
    assert "run from 2025-03-13 to 2025-03-14" in run(f"import {EXAMPLE} --day 2025-03-15").err


def test_place_names_are_looked_up_and_a_column_can_be_named(imported, refused):
    log = "quand,lieu,to\n30600,Mill,Market\n"
    assert "--column earliest_pickup=NAME" in refused(log)
    assert "--column origin_lat=NAME" in refused(log, "--column earliest_pickup=quand")
    flags = "--column earliest_pickup=quand --column origin=Lieu"
    assert "--places" in refused(log, flags)
    [ride] = imported(log, f"{flags} --places {EXAMPLE.parent / 'village' / 'places.csv'}").requests
    assert (ride.origin, ride.destination, ride.earliest_pickup) == ("Mill", "Market", 30_600)


def test_a_workbook_gives_what_the_csv_does(run, imported):
    book = openpyxl.Workbook()
    book.active.append(["Notes on another sheet"])
    sheet = book.create_sheet()
    for row in (["March"], ["Date", *HEADER.split(",")], [date(2025, 3, 14), time(8, 30), 50.1, 10.52, 50.11, 10.55]):
        sheet.append(row)
    book.save("log.xlsx")
    assert run("import log.xlsx --out x").code == 0
    assert stp.load_scenario("x").requests == imported(f"\n{HEADER}\n2025-03-14 08:30,{TRIP}\n").requests


def test_an_ambiguous_date_names_the_option_that_resolves_it(imported, refused):
    log = f"{HEADER}\n03/04/2025 8:30 PM,{TRIP}\n"
    assert "--day-first or --month-first" in refused(log)
    assert pickups(imported(log, "--day-first")) == ["04-03 20:30"]
    assert pickups(imported(log, "--month-first")) == ["03-04 20:30"]


def test_service_runs_past_midnight(imported):
    log = f"date,booked,{HEADER}\n2025-03-14,23:40,23:55,{TRIP}\n2025-03-14,23:50,00:10,{TRIP}\n"
    scenario = imported(log, "--day-starts 4:00")
    assert pickups(scenario) == ["03-14 23:55", "03-15 00:10"]
    assert [ride.earliest_pickup - ride.booked_at for ride in scenario.requests] == [900, 1_200]


def test_the_change_to_summer_time_takes_an_hour_out(imported):
    scenario = imported(f"{HEADER}\n2025-03-30 01:50,{TRIP}\n2025-03-30 03:10,{TRIP}\n", "--zone Europe/Berlin")
    assert scenario.requests[1].earliest_pickup - scenario.requests[0].earliest_pickup == 1_200
    assert pickups(scenario) == ["03-30 01:50", "03-30 03:10"]


def test_a_spurious_offset_can_be_ignored(imported):
    log = f"{HEADER}\n2025-03-14 08:30:00 +00:00,{TRIP}\n"
    assert pickups(imported(log, "--zone America/New_York")) == ["03-14 04:30"]
    assert pickups(imported(log, "--zone America/New_York --ignore-offsets")) == ["03-14 08:30"]


def test_bad_rows_are_reported_together_or_set_aside(imported, refused):
    bad = [f"25:61,{TRIP}", "8:00,10.52,50.10,50.11,10.55", "8:00,50.10,10.52,0,0"]
    log = "\n".join([HEADER, *[f"8:00,{TRIP}"] * 5, *bad])
    first, second, third, advice = refused(log).splitlines()
    assert "log.csv, row 7, column earliest_pickup" in first
    assert "row 8" in second and "swapped" in second  # noqa: PT018
    assert "row 9" in third and "missing position" in third  # noqa: PT018
    assert "--skip-bad-rows" in advice
    assert len(imported(log, "--skip-bad-rows").requests) == 5
    assert [row["row"] for row in csv.DictReader(Path("s/bad_rows.csv").read_text().splitlines())] == ["7", "8", "9"]


def test_a_near_miss_is_an_error_until_the_column_is_named(imported, refused):
    log = f"{HEADER},pasengers\n8:00,{TRIP},3\n"
    assert "did you mean 'passengers'" in refused(log)
    assert imported(log, "--column passengers=pasengers").requests[0].passengers == 3
    assert imported(log, "--column passengers=").requests[0].passengers == 1


def test_cancellations_and_no_shows_become_events(imported):
    log = f"id,booked,{HEADER},cancelled at,no show\na,7:00,8:00,{TRIP},7:30,no\nb,7:00,8:00,{TRIP},,yes\n"
    assert imported(log).events == (stp.Event(27_000, "cancel", "a"), stp.Event(None, "no_show", "b"))
