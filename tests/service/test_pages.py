"""These tests drive the pages in Chromium."""

import json
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

import stp
from tests.service.browsing import PHONE, Site, tap
from tests.service.harness import TWO_VANS, at, ride

PAGES = Path(stp.__file__).parent / "service" / "pages"
MARKUP = "<img src=x onerror=alert(1)></script>"


@pytest.fixture
def site(start, tab):
    site = Site(start(TWO_VANS, at(10, 5)), tab)
    yield site
    site.close()


def test_a_booking_is_taken_by_keyboard_and_driven_on_the_phone(site):
    desk = site.at_desk()
    for keys in ("a", "c", "At", "", "", "", MARKUP, "0555 12"):
        desk.keyboard.type(keys)
        desk.keyboard.press("Tab")
    desk.keyboard.press("Enter")
    expect(desk.locator("#answer")).to_contain_text(re.compile(r"Pickup between 1[01]:\d\d and 1[01]:\d\d"))
    desk.keyboard.press("Enter")
    expect(desk.locator("#answer")).to_contain_text("Booked")
    expect(desk.locator("#rides")).to_contain_text(MARKUP)
    expect(desk.get_by_label("From", exact=True)).to_be_focused()

    driver = site.driving("van")
    expect(driver.locator("#next")).to_contain_text(f"Pick up {MARKUP}")
    expect(driver.get_by_role("link", name="Navigate")).to_have_attribute("href", "geo:51,10?q=51,10")
    assert driver.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]
    tap(driver, "Arrived")
    tap(driver, "Boarded")
    expect(desk.locator("#rides")).to_contain_text("On board")
    tap(driver, "Dropped off")
    expect(driver.locator("#next")).to_contain_text("No stops")
    expect(desk.locator("#rides")).to_contain_text("No rides")


def test_the_desk_offers_other_times_and_changes_pins_and_cancels(site):
    desk = site.at_desk()
    desk.locator("#map").click(position={"x": 60, "y": 200})
    expect(desk.get_by_label("From", exact=True)).to_have_value(re.compile(r"51\.\d+ \d+\.\d+"))
    for label, text in (("From", "B"), ("To", "C"), ("Time", "2030"), ("Name", "Night owl")):
        desk.get_by_label(label, exact=True).fill(text)
    desk.get_by_role("button", name="Find a ride").click()
    desk.get_by_role("button", name="Leave at 19:45").click()
    desk.get_by_role("button", name="Confirm").click()

    desk.get_by_role("button", name="Night owl").click()
    desk.get_by_label("Pin to a vehicle").select_option("car")
    desk.get_by_role("button", name="Apply").click()
    expect(desk.locator("#ride-facts")).to_contain_text("car is expected at 19:45")
    desk.get_by_role("button", name="Change", exact=True).click()
    desk.get_by_label("Time", exact=True).fill("15")
    desk.keyboard.press("Enter")
    expect(desk.locator("#answer")).to_contain_text("between 15:00 and 15:30")
    desk.get_by_role("button", name="Night owl").click()
    desk.get_by_role("button", name="Cancel the ride").click()
    expect(desk.locator("#ride-facts")).to_contain_text("Cancelled")


def test_the_desk_edits_shifts_reports_a_breakdown_and_exports(site):
    site.service.book(ride("Rider", "A", "B", 12))
    desk = site.at_desk()
    desk.get_by_role("button", name="Add a shift").click()
    for name, text in (("vehicle", "<b>bus"), ("depot", "A"), ("starts", "18"), ("ends", "1"), ("pause", "21")):
        desk.locator(f"#shift-form [name={name}]").fill(text)
    desk.keyboard.press("Enter")
    desk.get_by_role("button", name="<b>bus · 18:00–01:00").click()
    desk.get_by_label("Shift ends").fill("23:30")
    desk.keyboard.press("Enter")
    expect(desk.get_by_role("button", name="<b>bus · 18:00–23:30")).to_be_visible()
    desk.get_by_role("button", name="van ·").click()
    desk.get_by_role("button", name="Report a breakdown").click()
    expect(desk.locator("#rides")).to_contain_text("car")
    with desk.expect_download() as download:
        desk.get_by_role("button", name="Export the day").click()
    assert download.value.suggested_filename.endswith(".zip")
    unnamed = (
        "[...document.querySelectorAll('input, select, button')].filter(one => !one.labels.length && !one.textContent)"
    )
    assert desk.evaluate(f"{unnamed}.length") == 0


def test_a_rider_cancels_in_german_and_a_stranger_must_sign_in(site):
    site.service.book(ride("r", "A", "B", 12))
    rider = site.riding("r", locale="de-DE")
    expect(rider.locator("#ride")).to_contain_text("Abholung zwischen")
    rider.get_by_role("button", name="Fahrt stornieren").click()
    expect(rider.locator("#ride")).to_contain_text("Storniert")

    stranger = site.visit("/")
    for token, shown in (("stp_wrong", "not valid"), (site.service.token, "New booking")):
        stranger.get_by_label("Token").fill(token)
        stranger.keyboard.press("Enter")
        expect(stranger.locator("main")).to_contain_text(shown)
    stranger.get_by_role("button", name="Sign out").click()
    expect(stranger.get_by_label("Token")).to_be_visible()


def test_each_language_has_the_same_words_and_the_pages_use_them_all():
    def shape(words):
        if isinstance(words, dict):
            return {key: shape(value) for key, value in words.items() if key != "reasons"}
        return sorted(re.findall(r"{\w+}", words)) if isinstance(words, str) else len(words)

    english, german = (json.loads((PAGES / "words" / f"{name}.json").read_text()) for name in ("en", "de"))
    assert shape(german) == shape(english)
    source = "".join(path.read_text() for path in PAGES.rglob("*.*") if path.suffix in (".js", ".html"))
    assert set(re.findall(r'\b(?:w|words)(?:\.|\[")(\w+)', source)) | {"language"} == english.keys()
    package = "".join(path.read_text() for path in PAGES.parent.parent.rglob("*.py"))
    assert [reason for reason in german["reasons"] if f'"{reason}"' not in package] == []
