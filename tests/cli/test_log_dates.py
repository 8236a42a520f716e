"""Logs with time zones after their times, days in several columns, and dates that a spreadsheet has changed."""

from datetime import UTC, datetime, timedelta

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

import stp
from stp.formats.times import TimeReader
from tests.cli.test_real_logs import noted

ENDS, TRIP = "plat,plon,dlat,dlon", "48.21,11.31,48.25,11.39"
EIGHT_UTC = int(datetime(2027, 7, 1, 8, tzinfo=UTC).timestamp())
DAY, HOUR = 86_400, 3_600


def log(header, *rows):
    return f"{header},{ENDS}\n" + "".join(f"{row},{TRIP}\n" for row in rows)


@pytest.mark.parametrize(
    "time",
    [
        "08:00:00 +0000 UTC",
        "10:00:00.000000 +0200 CEST",
        "11:00:00 +0300 +03",
        "13:30:00 +05:30 IST",
        "10:00 CEST",
        "4:00 AM EDT",
        "10:00 (MESZ)",
        "10:00:00 GMT+0200 (Central European Summer Time)",
        "10:00 UTC+2",
        "13:30 UTC+5:30",
        "10:00:00+02:00[Europe/Berlin]",
        "08:00:00Z[UTC]",
        "10:00 Europe/Berlin",
        "05:00:00 America/Argentina/Buenos_Aires",
    ],
)
def test_a_zone_after_the_time_is_read_in_logs_and_scenarios(imported, time):
    cell = f"2027-07-01 {time}"
    assert imported(log("when it left", cell)).requests[0].earliest_pickup == EIGHT_UTC
    assert TimeReader([cell]).seconds(cell, "at") == EIGHT_UTC


def test_the_year_may_follow_the_zone(imported):
    assert imported(log("time", "Thu Jul 01 10:00:00 CEST 2027")).requests[0].earliest_pickup == EIGHT_UTC


def test_an_abbreviation_with_several_meanings_needs_the_zone(imported, refused):
    text = log("time", "2027-07-01 09:00 IST")
    assert "row 2, column earliest_pickup: 'IST' after the time is not known as one time zone" in refused(text)
    assert "no time of the zone Europe/Berlin" in refused(text, "--zone Europe/Berlin")
    assert imported(text, "--zone Europe/Dublin").requests[0].earliest_pickup == EIGHT_UTC
    assert imported(text, "--ignore-offsets").requests[0].earliest_pickup == EIGHT_UTC + HOUR


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Pickup - Weekday (Mo = 1),Pickup - Day of Month,Pickup - Time", "1,{},9:00"),
        ("dow,dom,time", "Mon,{},9:00"),
        ("weekday,day,time", "1,{},9:00"),
        ("Wochentag,Tag im Monat,Abfahrt", "1,{},9:00"),
        ("DayOfWeek,DayofMonth,time,Arrival at Destination - Day of Month", "1,{0},9:00,{0}"),
    ],
)
def test_a_day_of_the_month_goes_before_a_weekday(imported, header, row):
    scenario = imported(log(header, *(row.format(day) for day in (3, 10, 17))))
    assert [ride.earliest_pickup for ride in scenario.requests] == [day * DAY + 9 * HOUR for day in (2, 9, 16)]
    assert not noted(scenario, "Warning")


def test_each_time_has_its_own_day_also_across_the_end_of_a_month(imported):
    header = "Placement - Day of Month,Placement - Time,Pickup - Day of Month,Pickup - Time"
    scenario = imported(log(header, "3,8:00,5,9:00", "31,8:00,1,9:00"))
    assert [ride.earliest_pickup - ride.booked_at for ride in scenario.requests] == [49 * HOUR, 25 * HOUR]


@pytest.mark.parametrize(
    ("header", "row"),
    [("month,day,time", "{},3,9:00"), ("pickup_year,pickup_month,pickup_day,pickup_time", "2027,{},3,9:00")],
)
def test_a_month_keeps_equal_days_apart(imported, header, row):
    first, second = imported(log(header, row.format(1), row.format(2))).requests
    assert second.earliest_pickup - first.earliest_pickup == 31 * DAY


def test_months_that_cannot_be_told_apart_get_a_warning(imported):
    assert noted(imported(log("day_of_month,weekday,time", "3,1,9:00", "3,4,9:00")), "Warning", "several months")


@pytest.mark.parametrize("changed", ["2003/11/25", "2025-11-03", "11/03/2025", "03.11.25", "3-Nov-25"])
def test_dates_in_different_layouts_get_a_warning(imported, changed):
    for header, between in (("time", " "), ("date,time", ",")):
        scenario = imported(log(header, f"{changed}{between}9:00", f"3/13/25{between}9:00"))
        assert noted(scenario, "Warning", "layouts of its dates differ", changed)


def test_only_a_long_gap_gets_a_warning_among_dates_of_one_layout(imported):
    assert not noted(imported(log("time", "3/1/25 9:00", "12/13/25 9:00")), "Warning")
    assert noted(imported(log("time", "3/1/03 9:00", "12/13/25 9:00")), "no ride between 2003-03-01 and 2025-12-13")


def test_a_scenario_warns_of_different_layouts_too(imported, tmp_path, caplog):
    imported(log("time", "3/13/25 9:00", "3/14/25 9:00"))
    requests = tmp_path / "s/requests.csv"
    requests.write_text(requests.read_text().replace("03/14/2025", "2025-03-14"))
    stp.load_scenario("s")
    assert "requests.csv, column booked_at: the layouts of its dates differ" in caplog.text


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
@pytest.mark.parametrize("style", ["h:mm", "[h]:mm:ss", "yyyy-mm-dd h:mm"])
def test_a_time_past_midnight_is_kept_in_either_kind_of_workbook(run, epoch, style):
    book = openpyxl.Workbook()
    book.epoch = epoch
    book.active.append(["time", *ENDS.split(",")])
    for row, hours in enumerate((8, 25.5, 49), 2):
        book.active.append([timedelta(hours=hours) / timedelta(1), *map(float, TRIP.split(","))])
        book.active.cell(row, 1).number_format = style
    book.save("log.xlsx")
    assert run("import log.xlsx --out s").code == 0
    assert [ride.earliest_pickup / HOUR for ride in stp.load_scenario("s").requests] == [8, 25.5, 49]
