import re
from dataclasses import replace

import pytest

import stp
from tests.report.pages import HOUR, booked, month, saved, shift, text_of
from tests.worlds import taxi


def sheets(folder, *day, **options):
    return text_of(saved(folder, *day, **options).with_name("sheets.html"))


RIDE = booked("r", "C", "D", HOUR)


@pytest.mark.parametrize(
    ("event", "row"),
    [
        (stp.Event(None, "no_show", "r"), "01:00 No-show C r 1 0"),
        (stp.Event(HOUR + 30, "no_show", "r"), "01:00 No-show C r 1 0"),
        (stp.Event(HOUR - 300, "cancel", "r"), "01:00 Cancelled C r 1 0"),
        (stp.Event(HOUR - 300, "amend", "r", request=booked("r", "E", "D", 2 * HOUR)), "01:00 Booking changed C r"),
        (stp.Event(2 * HOUR, "delay", "v", seconds=300), "02:00 Held up until 02:05 D"),
        (stp.Event(HOUR + 360, "breakdown", "v"), "01:06 Broke down 2.5 km"),
        (stp.Event(2 * HOUR, "breakdown", "v"), "02:00 Broke down D"),
    ],
)
def test_a_stop_without_a_rider_names_its_cause(tmp_path, event, row):
    page = sheets(tmp_path, [taxi()], [RIDE], [event])
    assert row in page
    assert "Drive on to" not in page


def test_drives_in_vain_to_one_place_are_told_apart(tmp_path):
    rides = [booked(name, "C", "D", hour * HOUR) for hour, name in enumerate(["r", "s", "t", "u"], 1)]
    events = [
        stp.Event(None, "no_show", "u"),
        stp.Event(10, "cancel", "t"),
        stp.Event(2 * HOUR + 10, "cancel", "s"),
        stp.Event(None, "no_show", "r"),
    ]
    assert re.findall(r"(\d\d):00 (\S+) C (\w)", sheets(tmp_path, [taxi()], rides, events)) == [
        ("01", "No-show", "r"),
        ("02", "Cancelled", "s"),
        ("04", "No-show", "u"),
    ]


def test_a_rescue_is_named_and_coordinates_get_a_label(tmp_path):
    towns = stp.GreatCircle({"Altdorf": (48, 11), "Berg": (48.1, 11)}, 30)
    ride = booked("r", (48.00712345678901, 11.01012345678901), "Berg", HOUR, assigned_to="v")
    vans = [taxi("v", "Altdorf"), taxi("spare", "Berg")]
    page = sheets(tmp_path, vans, [ride], [stp.Event(HOUR + 1_200, "breakdown", "v")], network=towns)
    assert "Pick up 1.1 km NE of Altdorf (48.00712, 11.01012) r" in page
    assert re.search(r"Pick up after a breakdown 0\.9 km S of Berg", page)
    assert not re.search(r"\.\d{6}", page + text_of(tmp_path / "report.html"))


def test_a_second_shift_leaves_from_its_own_start(tmp_path):
    shifts = [shift("v", "A", 6, 10), shift("v", "G", 13, 17)]
    page = sheets(tmp_path, shifts, [booked("r", "A", "B", 7 * HOUR), booked("s", "F", "E", 15 * HOUR)])
    assert re.findall(r"Leave \w at [\d:]+", page) == ["Leave A at 07:00", "Leave G at 14:50"]


def test_a_shift_of_a_month_has_a_sheet_for_each_night(tmp_path):
    nights = month(hours=(22, 25), vans=1)
    van = replace(nights.vehicles[0], shift_end=nights.vehicles[-1].shift_end)
    stp.simulate(replace(nights, vehicles=[van]), "cheapest").save(tmp_path)
    each = [text_of(sheet) for sheet in (tmp_path / "sheets.html").read_text().split("<article")[1:]]
    assert [sheet.count("Pick up") for sheet in each] == [2] * 30
    assert "van 0, Tue 08 Apr 2025" in each[-1]


def test_a_vehicle_that_stops_on_its_way_has_changed_course(tmp_path):
    page = sheets(tmp_path, [taxi()], [RIDE], [stp.Event(HOUR - 300, "cancel", "r")], divert=True)
    assert "00:55 Change course 2.5 km" in page
