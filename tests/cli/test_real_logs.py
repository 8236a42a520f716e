"""Made-up logs in the shapes that agencies publish."""

import gzip
import re
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import polars as pl
import pytest

import stp
from stp.formats import frames
from stp.travel import atlas_of
from tests.cli.test_import import HEADER, TRIP, pickups

HERE, THERE = (48.21, 11.31), (48.25, 11.39)


def ends(scenario, number=0):
    atlas, ride = atlas_of(scenario.network), scenario.requests[number]
    return tuple(tuple(atlas.coordinates[atlas.numbers[place]]) for place in (ride.origin, ride.destination))


def noted(scenario, *words):
    return any(all(word in line for word in words) for line in scenario.assumptions)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("lng,lat,lng,lat", "11.31,48.21,11.39,48.25"),
        ("dlat,dlon,plat,plon", "48.25,11.39,48.21,11.31"),
        ("board_lat,board_lon,alight_lat,alight_lon", "48.21,11.31,48.25,11.39"),
        ("trip_lat,trip_lon,Destination Latitude,Destination Longitude", "48.21,11.31,48.25,11.39"),
        ("nachX,nachY,vonX,vonY", "11.39,48.25,11.31,48.21"),
        ("乗車緯度,乗車経度,降車緯度,降車経度", "48.21,11.31,48.25,11.39"),
        ("price,a,b,c,d", "12.50,48.21,11.31,48.25,11.39"),
        ("Pickup location,Dropoff location", "POINT (11.31 48.21),POINT (11.39 48.25)"),
        ("from,to", '"48.21, 11.31","48.25, 11.39"'),
        ("PickLat,PickLon,DropLat,DropLon", "48210000,11310000,48250000,11390000"),
    ],
)
def test_coordinates_are_recognised_by_words_order_and_range(imported, header, cells):
    assert ends(imported(f"time,{header}\n8:00,{cells}\n")) == (HERE, THERE)


def test_a_doubtful_order_is_said_and_a_position_resolves_it(imported):
    log = "lng,lat,lng,lat,time\n11.31,48.21,11.39,48.25,8:00\n"
    assert noted(imported(log), "the first was read as the origin", "--column origin_lat=")
    assert ends(imported(log, "--column origin_lat=4 --column origin_lon=#3")) == (THERE, HERE)
    by_name = " ".join(f"--column {end}_lat=lat --column {end}_lon=lng" for end in ("origin", "destination"))
    assert ends(imported(log, by_name)) == (HERE, THERE)


@pytest.mark.parametrize(("flags", "km"), [("", 5), ("--coordinates feet", 1.524)])
def test_projected_coordinates_lie_on_a_plane(imported, flags, km):
    header = "departureTime;fromX;fromY;toX;toY;latestDepartureTime;latestArrivalTime"
    day = imported(f"{header}\n30000.0;450000.5;5400000;453000.5;5404000;30600;31800.7\n", flags)
    [ride] = day.requests
    assert isinstance(day.network, stp.Plane)
    assert day.network.km(ride.origin, ride.destination) == pytest.approx(km)
    assert (ride.earliest_pickup, ride.latest_pickup, ride.latest_dropoff) == (30_000, 30_600, 31_800)


@pytest.mark.parametrize(
    ("header", "cells", "flags"),
    [
        ("start_timestamp", "1743669000", ""),
        ("start_timestamp", "1743669000123", ""),
        ("start_timestamp", "1743661800", "--zone Europe/Berlin"),
        ("Date,Pickup time", "45750,8:30", ""),
        ("Date,Pickup time", "20250403,0830", ""),
        ("Date,Pickup time", "2025-04-03,0.354166667", ""),
        ("Date,Pickup time", "2025-04-03,510", "--time-unit minutes"),
        ("Date,pickup_time_min", "2025-04-03,510", ""),
        ("year,month,day,time", "2025,4,3,8:30", ""),
        ("Pickup time", "45750.354166667", ""),
        ("Pickup time", "20250403083000", ""),
        ("Pickup time", "03APR2025:08:30:00", ""),
        ("Pickup time", "2025-04-03T08:30:00.250", ""),
        ("Pickup time", "Thu 03/04/2025 08:30", "--day-first"),
        ("Pickup time", "Thu 03/04/2025 08:30", ""),
        ("Pickup time", "Thu 04/03/2025 08:30", ""),
        ("Pickup time", "Do. 03.04.2025 08:30", ""),
        ("Date", "2025-04-03 08:30", ""),
        ("Fahrtag,Wunschzeit,Birth date", "03.04.2025,8:30 Uhr,01.02.1950", ""),
    ],
)
def test_a_time_is_read_however_it_is_spelled(imported, header, cells, flags):
    log = f"{header},{HEADER.partition(',')[2]}\n{cells},{TRIP}\n"
    assert pickups(imported(log, flags)) == ["04-03 08:30"]


def test_unix_times_fall_on_dates(run):
    Path("log.csv").write_text(f"{HEADER}\n1743669000,{TRIP}\n1743755400,{TRIP}\n")
    assert run("import log.csv --out days --each-day").code == 0
    assert sorted(path.name for path in Path("days").iterdir()) == ["2025-04-03", "2025-04-04"]
    assert "Wrote 1 requests" in run("import log.csv --out one --day 2025-04-04").out


def test_minutes_read_as_seconds_get_a_warning_with_the_span(imported):
    log = f"{HEADER}\n400,{TRIP}\n1300,{TRIP}\n"
    assert noted(imported(log), "Warning", "only 15 minutes", "--time-unit minutes")
    in_minutes = imported(log, "--time-unit minutes")
    assert [ride.earliest_pickup for ride in in_minutes.requests] == [24_000, 78_000]
    assert not noted(in_minutes, "Warning")


def test_day_numbers_and_mobility_codes(imported):
    rows = [(1, "AM1"), (2, "WH1"), (4, '"AM2,WH1"'), (4, '"CLI1,PCA1,SA1"')]
    log = "\n".join([f"service day,riders by type,{HEADER}", *(f"{day},{codes},9:00,{TRIP}" for day, codes in rows)])
    rides = imported(log).requests
    assert [ride.earliest_pickup // 86_400 for ride in rides] == [0, 1, 3, 3]
    assert [(ride.passengers, ride.wheelchairs) for ride in rides] == [(1, 0), (1, 1), (3, 1), (2, 0)]
    assert {ride.earliest_pickup for ride in imported(log, "--column date=").requests} == {32_400}


@pytest.mark.parametrize(("cells", "wheelchairs"), [(("AM", "WC"), [0, 1]), (("AM", "PM"), [0, 0])])
def test_a_morning_is_no_mobility_code(imported, cells, wheelchairs):
    day = imported("\n".join([f"kind,{HEADER}", *(f"{cell},9:00,{TRIP}" for cell in cells)]))
    assert [ride.wheelchairs for ride in day.requests] == wheelchairs


def test_the_time_of_a_request_is_not_that_of_its_pickup(imported):
    Path("nodes.csv").write_text("name,x_km,y_km\n7,0,0\n8,2,2\n")
    [ride] = imported(
        "rq_time,start,end,request_id,earliest_pickup_time\n50,7,8,0,950\n", "--places nodes.csv"
    ).requests
    assert (ride.booked_at, ride.earliest_pickup, ride.origin) == (50, 950, "7")


def test_zone_ids_are_looked_up_and_only_the_chosen_days_rows_count(imported, refused):
    Path("zones.csv").write_text(
        "Borough,LocationID,longitude,latitude\nWest,4,11.31,48.21\nEast,9,11.39,48.25\n,264,,\n"
    )
    log = (
        "pickup_datetime,passenger_count,PULocationID,DOLocationID\n2025-04-03 08:00,0,4,9\n2025-04-04 08:00,1,4,264\n"
    )
    assert "row 3, column destination: '264' is not a known place" in refused(log, "--places zones.csv")
    day = imported(log, "--places zones.csv --day 2025-04-03")
    assert (ends(day), day.requests[0].passengers) == ((HERE, THERE), 1)
    assert noted(day, "0 or empty", "unknown")


def test_names_that_differ_in_case_are_one_place(imported):
    header = "time,from,from lat,from lon,to,to lat,to lon"
    day = imported(f"{header}\n8:00,Clinic,48.21,11.31,Mill,48.25,11.39\n9:00,mill,48.25,11.39,CLINIC,48.3,11.3\n")
    assert day.network.places == ("Clinic", "Mill", "Clinic (2)")
    assert noted(day, "'mill' as 'Mill'")


def test_a_row_of_totals_and_an_unknown_code_page_are_named(run, refused):
    assert "row 3: this looks like a row of totals" in refused(f"{HEADER},Pax\n8:00,{TRIP},2\nTotal,,,,,2\n")
    Path("sjis.csv").write_bytes(f"from,{HEADER}\n市役所、北口,8:00,{TRIP}\n".encode("shift_jis"))
    assert "--encoding" in run("import sjis.csv").err
    assert run("import sjis.csv --out j --encoding shift_jis").code == 0
    assert stp.load_scenario("j").requests[0].origin == "市役所、北口"


def test_every_assumption_and_skipped_row_stands_at_the_top_of_the_report(run):
    Path("log.csv").write_text(f"{HEADER}\n8:00,{TRIP}\n8:00,50.1,10.5,50.1,10.5\nsoon,{TRIP}\n")
    done = run("import log.csv --out s --skip-bad-rows --vehicles 1000 --simulate cheapest")
    top = Path("s/run/report.html").read_text().partition("<body>")[2].partition('class="cards"')[0]
    for words in ("Notice:", "Window:", "Ride limit:", "Stop time:", "Speed:", "Fleet:", "Skipped: 1 bad row"):
        assert words in done.out
        assert words in top
    assert "no length, which end where they begin: 1 of 2" in top
    assert "A fleet of 1,000 is large" in top
    assert re.search(r"Area +3.6 km by 1.1 km", done.out)


def test_packed_files_and_parquet_give_what_the_csv_does(run, imported):
    log = f"{HEADER},Pax\n2025-04-03 08:30,{TRIP},2\n"
    expected = imported(log).requests
    Path("log.csv.gz").write_bytes(gzip.compress(log.encode()))
    with zipfile.ZipFile("log.zip", "w") as archive:
        for name, content in (("data/log.csv", log), ("README.txt", "About"), ("__MACOSX/._log.csv", "")):
            archive.writestr(name, content)
    pl.read_csv("log.csv", try_parse_dates=True).cast({"Pax": pl.Float64}).write_parquet("log.parquet")
    for name in ("log.csv.gz", "log.zip", "log.parquet"):
        assert run(f"import {name} --out other --overwrite").code == 0
        assert stp.load_scenario("other").requests == expected
        Path(name).write_bytes(Path(name).read_bytes()[:-20])
        assert run(f"import {name} --out cut").err.startswith(f"Error: {name}: cannot be")
    with zipfile.ZipFile("two.zip", "w") as archive:
        archive.writestr("a.csv", log)
        archive.writestr("b.csv", log)
    assert "one table, and this has a.csv, b.csv" in run("import two.zip").err


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name.replace("_", "-").lstrip("-"))
        for row in rows:
            sheet.append(row)
    return book


def test_every_visible_sheet_with_the_header_is_read(run, caplog):
    header, row = HEADER.split(","), ["8:30", *map(float, TRIP.split(","))]
    book = workbook(old=[header, row], _2025_04_03=[header, row], notes=[["Hi"]], _2025_04_04=[header[::-1], row[::-1]])
    book["old"].sheet_state, book.active = "hidden", 1
    book.save("log.xlsx")
    assert run("import log.xlsx --out s").code == 0
    assert pickups(stp.load_scenario("s")) == ["04-03 08:30", "04-04 08:30"]
    assert "read 2 of 4 sheets: 2025-04-03, 2025-04-04; not read: old (hidden), notes" in caplog.text


def test_merged_cells_late_hours_and_formulas(run):
    trip = [*map(float, TRIP.split(","))]
    book = workbook(
        log=[["Date", *HEADER.split(","), "Sum"], [datetime(2025, 4, 3), 0.5, *trip, "=1+1"], [None, 24.5 / 24, *trip]]
    )
    book["log"].merge_cells("A2:A3")
    book["log"]["B2"].number_format = book["log"]["B3"].number_format = "h:mm"
    book.save("log.xlsx")
    assert run("import log.xlsx --out s").code == 0
    assert pickups(stp.load_scenario("s")) == ["04-03 12:00", "04-04 00:30"]
    book["log"]["G1"] = "Pax"
    book.save("log.xlsx")
    assert "row 2, column passengers: its formula has no stored value" in run("import log.xlsx --out t").err


@pytest.mark.parametrize("remark", ["plain", '"two\nlines"', '5" wide', ' "a, b"'])
def test_the_columnar_reader_agrees_with_the_csv_module(run, monkeypatch, remark):
    start = datetime(2025, 10, 26, 1)
    rows = [f"={at},{start + timedelta(minutes=40 * at)}, {TRIP} ,{remark}" for at in range(5)]
    header = f"id,{HEADER},remark"
    Path("log.csv").write_text("\r\n".join(["Title", header, *rows[:2], "", header, *rows[2:], ",,,,,,", ""]))
    outputs = []
    for small in (10**6, 0):
        monkeypatch.setattr(frames, "_SMALL", small)
        assert run(f"import log.csv --out {small} --skip-bad-rows --zone Europe/Berlin").code == 0
        outputs.append({path.name: path.read_text() for path in Path(str(small)).iterdir()})
    assert outputs[0] == outputs[1]
    assert "daylight saving" in outputs[0]["bad_rows.csv"]
    assert [ride.id for ride in stp.load_scenario("0").requests] == ["=0", "=1", "=3", "=4"]
