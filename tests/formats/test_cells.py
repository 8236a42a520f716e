import pytest

import stp
from stp.formats.numbers import parse_number
from stp.formats.output import escape, unescape, write_files
from stp.formats.time_zones import time_zone
from stp.formats.times import TimeReader

MARCH_14 = 1_741_941_000  # 08:30 UTC


@pytest.mark.parametrize(
    ("cell", "seconds", "spelled"),
    [
        ("90", 90, "90"),
        ("26:05", 93_900, "26:05:00"),
        ("-0:01:30", -90, "-00:01:30"),
        ("12:15 AM", 900, "00:15:00"),
        ("2025-03-14 08:30", MARCH_14, "2025-03-14 08:30:00"),
        ("2025-03-14T09:30:00.000+01:00", MARCH_14, "2025-03-14T09:30:00+01:00"),
        ("14.03.2025 8:30", MARCH_14, "14.03.2025 08:30:00"),
        ("3/14/25 8:30 am", MARCH_14, "03/14/2025 08:30:00"),
        ("14 Mar 2025, 08:30", MARCH_14, "2025-03-14 08:30:00"),
    ],
)
def test_a_time_is_read_and_spelled_back_in_kind(cell, seconds, spelled):
    times = TimeReader([cell])
    assert times.seconds(cell, "at") == times.seconds(spelled, "at") == seconds
    assert times.clock.spell(seconds) == spelled


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["03/04/2025 08:30"], "day or the month first; set day_first"),
        (["2025-03-14 08:30", "8:30"], "not a date with a time"),
        (["8:30", "2025-03-14 08:30"], "the other times have none"),
        (["2025-03-14 08:30Z", "2025-03-14 08:30"], "some times have a UTC offset"),
        (["2025-02-30 08:30"], "not a valid date"),
        (["14 Mar 08:30"], "not a valid date"),
        (["8:61"], "not a time"),
        (["8.30"], "whole number"),
    ],
)
def test_a_doubtful_time_is_refused(cells, message):
    with pytest.raises(stp.InputError, match=message):
        TimeReader(cells).seconds(cells[-1], "at")


def test_time_runs_evenly_through_a_change_of_daylight_saving():
    cells = ["2025-10-26 01:30", "2025-10-26 03:30"]
    times = TimeReader(cells, time_zone("Europe/Berlin"))
    before, after = (times.seconds(cell, "at") for cell in cells)
    assert after - before == 3 * 3600
    assert all(times.seconds(times.clock.spell(time), "at") == time for time in range(before, after, 900))
    with pytest.raises(stp.InputError, match="daylight saving"):
        times.seconds("2025-10-26 02:30", "at")


@pytest.mark.parametrize(
    ("cell", "mark", "value"),
    [("1,5", None, 1.5), ("1.200", ".", 1.2), ("1.200", ",", 1200), ("1.200,5", None, 1200.5), ("43 560", None, 43560)],
)
def test_numbers_follow_the_tables_decimal_mark(cell, mark, value):
    assert parse_number(cell, "n", mark) == value


def test_a_number_that_could_be_a_thousand_times_larger_is_refused():
    with pytest.raises(stp.InputError, match="could mean 1000 or 1;"):
        parse_number("1,000", "n", None)


@pytest.mark.parametrize("text", ["=1+1", "+49 5321", "-x", "@a", "'=1", "'plain"])
def test_escaped_text_starts_no_formula_and_reads_back(text):
    assert escape(text)[0] == "'"
    assert unescape(escape(text)) == text


def test_a_failed_write_leaves_the_old_files(tmp_path):
    write_files(tmp_path, {"a": "old"})
    (tmp_path / "b").mkdir()
    with pytest.raises(stp.InputError, match="it is a folder"):
        write_files(tmp_path, {"a": "new", "b": "new"})
    assert (tmp_path / "a").read_text() == "old"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b"]
