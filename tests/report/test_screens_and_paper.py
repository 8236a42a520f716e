import shutil
import subprocess

import pytest
from playwright.sync_api import expect

import stp
from tests.report.pages import HOUR, booked, month, saved, shift
from tests.worlds import taxi

expect.set_options(timeout=20_000)

PHONE = {"viewport": {"width": 390, "height": 800}}
SMALLEST_TEXT = """() => Math.min(...[...document.querySelectorAll("svg[role] text")]
    .filter((text) => text.getBoundingClientRect().width)
    .map((text) => parseFloat(getComputedStyle(text).fontSize) * text.getScreenCTM().a))"""


def opened(tab, report, **options):
    page = tab(report.as_uri(), **options)
    page.wait_for_selector("#live[data-ready]")
    return page


def test_a_month_is_read_a_day_at_a_time_on_a_phone(tab, tmp_path):
    stp.simulate(month(), "cheapest").save(tmp_path)
    page = opened(tab, tmp_path / "report.html", **PHONE)
    page.select_option("#day", label="Mon 31 Mar 2025")
    expect(page.locator("#timeline h3")).to_have_text("Mon 31 Mar 2025")
    page.fill("#clock", "12:05")
    expect(page.locator("#moment")).to_contain_text("31 Mar, 12:05, 3 on board")
    page.locator("[data-name='van 2'] .load1").last.click()
    expect(page.locator("#timeline-readout")).to_have_text("van 2: 17:01–17:11 to B, 1 on board")

    page.evaluate("document.getElementById('still').hidden = false")  # the map that shows without scripts
    assert page.evaluate(SMALLEST_TEXT) >= 11
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.goto((tmp_path / "sheets.html").as_uri())
    page.select_option("select", label="Mon 31 Mar 2025")
    assert page.locator("h2:visible").all_inner_texts() == [f"van {van}, Mon 31 Mar 2025" for van in range(3)]
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_every_rejection_is_found_and_its_tooltip_fits_a_phone(tab, tmp_path):
    rides = [booked(f"r{number}", "A", "G", HOUR + number, passengers=9) for number in range(4_781)]
    page = opened(tab, saved(tmp_path, [taxi()], rides), **PHONE)
    page.click("summary")
    page.click("#more")
    expect(page.locator("#found")).to_have_text("4,781 in all, of which the first 200 are shown")
    page.fill("#search", "R4780")
    expect(page.locator("#rejections tbody td:first-child")).to_have_text(["r4780"])
    assert page.evaluate("document.documentElement.scrollWidth") == 390

    page.locator("#map").scroll_into_view_if_needed()
    name = page.locator(".place-name", has_text="A").bounding_box()
    page.mouse.move(name["x"] - 14, name["y"] + 9)
    page.wait_for_selector(".leaflet-tooltip[style*='translate:']")
    tip, frame = page.locator(".leaflet-tooltip").bounding_box(), page.locator("#map").bounding_box()
    assert frame["x"] <= tip["x"] < tip["x"] + tip["width"] <= frame["x"] + frame["width"]


def test_the_replay_follows_second_shifts_and_breakdowns(tab, tmp_path):
    shifts = [shift("van", "A", 6, 10), shift("van", "G", 13, 17), shift("bus", "D", 6, 18)]
    rides = [booked("r", "A", "B", 7 * HOUR, assigned_to="van"), booked("s", "F", "E", 15 * HOUR)]
    page = opened(tab, saved(tmp_path, shifts, rides, [stp.Event(9 * HOUR, "breakdown", "bus")]))
    for vehicle, time, words in [
        ("van", "09:00", "at B"),
        ("van", "11:00", "not on shift"),
        ("van", "14:00", "at G"),
        ("bus", "08:00", "at D"),
        ("bus", "09:30", "broken down at D"),
    ]:
        page.select_option("#vehicle", label=vehicle)
        page.fill("#clock", time)
        expect(page.locator("#whereabouts")).to_have_text(f"{vehicle}: {words}")


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed, so printing is not tested")
def test_each_printed_page_names_its_vehicle_and_day(tab, tmp_path):
    rides = [booked(f"r{number}", *("AB", "BA")[number % 2], 900 * number) for number in range(40)]
    report = saved(tmp_path, [taxi("van")], rides)
    tab(report.with_name("sheets.html").as_uri()).pdf(path=tmp_path / "sheets.pdf", format="A4")
    printed = subprocess.run(["pdftotext", tmp_path / "sheets.pdf", "-"], capture_output=True, text=True, check=True)
    pages = printed.stdout.split("\f")[:-1]
    assert len(pages) > 1
    assert all("van, day 1" in page for page in pages)
