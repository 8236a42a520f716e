import re

import pytest
from playwright.sync_api import expect

import stp
from tests.worlds import ride, taxi

MARKUP = "<img src=x onerror=boom()>"


def test_users_text_stays_text_and_the_page_needs_nothing_else(tmp_path):
    tag, formula = "<script>alert(1)</script>", "=1+1"
    network = stp.Matrix([tag, formula], {(tag, formula): 60, (formula, tag): 60})
    requests = [ride(formula, tag, formula, booked_at=0), ride(tag, tag, formula, passengers=9, booked_at=0)]
    stp.simulate(stp.Scenario(network, [taxi(tag, tag)], requests, name=tag)).save(tmp_path)

    page = (tmp_path / "report.html").read_text()
    assert "&lt;script&gt;" in page
    assert "alert(1)</script>" not in page + (tmp_path / "sheets.html").read_text()
    without_scripts = page.partition("<script")[0]
    assert not re.search(r"\bsrc=|href=.http|url\(|\bnan\b", without_scripts)
    assert without_scripts.count("<svg") == 3
    assert "Redistribution and use in source and binary forms" in page
    assert "the party is larger than any vehicle" in page
    for name in ("decisions.csv", "stops.csv"):
        text = (tmp_path / name).read_text()
        assert text.count("'=1+1") == text.count("=1+1") > 0


def saved(folder, **options):
    network = stp.GreatCircle({MARKUP: (48, 11), "B": (48.05, 11), "C": (48.05, 11.1)}, 30)
    vans = [taxi(MARKUP, MARKUP), taxi("other", "C")]
    rides = [
        ride("r", MARKUP, "B", booked_at=0, earliest_pickup=3_600, latest_pickup=3_600, passengers=2),
        ride("s", "C", "B", booked_at=0, earliest_pickup=3_600, latest_pickup=3_600),
        ride(MARKUP, "B", "C", booked_at=0, earliest_pickup=3_600, passengers=9),
    ]
    stp.simulate(stp.Scenario(network, vans, rides)).save(folder, **options)
    return (folder / "report.html").as_uri()


def test_the_map_replays_the_day_and_fetches_nothing(tab, tmp_path):
    page = tab(url := saved(tmp_path))
    page.wait_for_selector("#live[data-ready]")
    assert page.locator(".place-name").all_text_contents().count(MARKUP) == 1
    page.fill("#time", "300")
    assert page.text_content("#moment") == "day 1, 01:05, 3 on board"
    page.select_option("#vehicle", label=MARKUP)
    assert page.text_content("#moment") == "day 1, 01:05, 2 on board"

    with_rejected = page.locator("#map").screenshot()
    page.uncheck("#rejected")
    assert page.locator("#map").screenshot() != with_rejected
    scale = page.text_content(".leaflet-control-scale")
    page.click(".leaflet-control-zoom-in")
    expect(page.locator(".leaflet-control-scale")).not_to_have_text(scale)
    page.click("#play")
    expect(page.locator("#moment")).to_have_text("The whole run")
    assert page.fetched == [url]


def test_without_scripts_the_figures_still_show(tab, tmp_path):
    page = tab(saved(tmp_path), java_script_enabled=False)
    assert page.locator("svg:visible").count() == 3
    page.click("text=the drivers' sheets")
    page.click("nav >> text=other")
    assert page.locator("tbody tr:visible").all_inner_texts() == [
        "01:00\tPick up\tC\ts\t1\t1\t",
        "01:14\tSet down\tB\ts\t1\t0\t",
    ]


def test_tiles_are_fetched_only_from_the_url_given(tab, tmp_path):
    page = tab("about:blank")
    page.route("http://127.0.0.1/**", lambda route: route.abort())
    with page.expect_request(re.compile(r"http://127.0.0.1/\d+/\d+/\d+.png")):
        page.goto(saved(tmp_path, tiles="http://127.0.0.1/{z}/{x}/{y}.png"))
    with pytest.raises(stp.InputError, match="tiles must be a URL"):
        saved(tmp_path, tiles="javascript:alert({z}{x}{y})")
