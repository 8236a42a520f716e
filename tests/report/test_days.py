import re

import pytest

import stp
from stp.model import Clock
from stp.report.days import service_days
from tests.report.pages import HOUR, booked, month, saved, shift, text_of, unpacked
from tests.worlds import ride, taxi


def bars(chart):
    """Each bar's style, width and title, by vehicle."""
    rows = re.findall(r'data-name="([^"]*)">(.*?)</g>', chart, re.DOTALL)
    pattern = r'<rect class="(\w+)"[^>]* width="([\d.]+)%"[^>]*><title>([^<]*)'
    return {
        name: [(style, float(width), title) for style, width, title in re.findall(pattern, row)] for name, row in rows
    }


@pytest.mark.parametrize(
    ("hours", "days"),
    [
        ([8, 20], [("day 1", 8, 20)]),
        ([22, 30], [("day 1 to day 2", 22, 30)]),
        ([8, 23, 24, 25, 32, 47], [("day 1", 8, 25), ("day 2", 32, 47)]),
        ([8, 23, 49, 56, 71], [("day 1", 8, 23), ("day 2", 49, 49), ("day 3", 56, 71)]),
        ([1, 2, 25, 26, 241], [("day 1", 1, 2), ("day 2", 25, 26), ("day 11", 241, 241)]),
        ([*range(22, 32), *range(46, 56)], [("day 1", 22, 31), ("day 2", 46, 55)]),
    ],
)
def test_a_day_of_service_stays_whole(hours, days):
    found = service_days(Clock(), [hour * HOUR for hour in hours])
    assert [(day.label, day.first // HOUR, day.last // HOUR) for day in found] == days


def test_each_day_of_a_month_has_every_van_and_bars_with_a_width(tmp_path):
    stp.simulate(month(), "cheapest").save(tmp_path)
    days = unpacked(tmp_path / "report.html", "day-charts")
    assert len(days) == 30
    for timeline, hours in days:
        rows = bars(timeline)
        assert list(rows) == ["van 0", "van 1", "van 2"]
        for row in rows.values():
            rides = [(title[:5], width > 1) for style, width, title in row if style == "load1"]
            assert rides == [("08:01", True), ("12:01", True), ("17:01", True)]
        assert "From 17:00: 3 accepted" in hours
    assert "Sun 30 Mar 2025 9 0" in text_of(tmp_path / "report.html")


def test_a_vehicle_that_broke_down_or_left_is_not_idle(tmp_path):
    shifts = [shift("bus", "A", 6, 12), shift("bus", "A", 14, 18), shift("car", "A", 6, 12), shift("car", "A", 14, 18)]
    events = [stp.Event(8 * HOUR, "breakdown", "bus"), stp.Event(9 * HOUR, "leave", "car")]
    rides = [booked("r", "A", "B", 7 * HOUR), booked("s", "A", "B", 17 * HOUR, passengers=9)]
    rows = bars(saved(tmp_path, shifts, rides, events).read_text())
    assert {name: [bar[2] for bar in row if bar[0] in ("shift", "broken")] for name, row in rows.items()} == {
        "bus": ["On shift 06:00–08:00, from A", "08:00–12:00 broken down", "14:00–18:00 broken down"],
        "car": ["On shift 06:00–09:00, from A"],
    }


def test_a_rejection_shows_the_time_that_was_asked_for(tmp_path):
    times = {"latest_dropoff": 8 * HOUR + 900, "earliest_pickup": 9 * HOUR, "latest_pickup": 10 * HOUR}
    rides = [ride(field, "A", "G", booked_at=0, passengers=9, **{field: time}) for field, time in times.items()]
    page = text_of(saved(tmp_path, [taxi()], rides))
    for words in ("arrive by 08:15 A G", "leave at 09:00 A G", "leave by 10:00 A G", "From 08:00: 1 proved impossible"):
        assert words in page
    assert "07:15" not in page


def test_a_van_without_a_ride_has_its_row(tmp_path):
    shifts = [shift("early", "A", 6, 10), shift("late", "A", 18, 22)]
    assert list(bars(saved(tmp_path, shifts, [booked("r", "A", "B", 7 * HOUR)]).read_text())) == ["early", "late"]
