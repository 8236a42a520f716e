import re
from dataclasses import replace

import pandas as pd
import pytest

import stp
from stp.report.sweep_charts import charts
from tests.sweeps.test_days import QUICK, REGION, TRIPS, oberharz


def words(path):
    page = re.sub(r"<style>.*?</style>", "", (path / "report.html").read_text(), flags=re.DOTALL)
    return " ".join(re.sub(r"<[^>]*>", " ", page).split())


@pytest.fixture(scope="module")
def study():
    axes = {"peak": [2, 1], "city": ["<b>$x^$", "b"]}
    return stp.sweep(days=lambda seed, peak, city: oberharz(seed, peak), axes=axes, seeds=2, **QUICK)


def test_the_page_says_what_was_run(tmp_path):
    region = replace(
        REGION, stop_s=45, assumptions=["Every van is yellow.", "Window: at most 10 minutes.", "Fleet: 1 van."]
    )
    stp.sweep(region, dod=1, adv=30, u=20, promise_s=300, **QUICK).save(tmp_path)
    page = words(tmp_path)
    for part in ("on one day", "--demand resampled", "stop_s 45", "promise_s 300", "u 20", "T of edod", "is yellow"):
        assert part in page
    assert ("Window:" in page, "Fleet:" in page) == (False, True)
    assert "±" not in page
    assert "95%" not in page


def test_a_sweep_that_serves_nobody_has_dashes_and_a_warning(tmp_path):
    far = replace(REGION, requests=[replace(trip, origin="D") for trip in TRIPS])
    stp.sweep(far, dod=1, adv=0, u=[0, 1], cost_per_hour=30, **QUICK).save(tmp_path)
    page = words(tmp_path)
    assert "No setting served anybody" in page
    assert "1 1 100.0 0.0 – – – –" in page
    assert "Fewest rejections" not in page


def test_the_page_of_a_fleet_begins_with_its_answer(run, tmp_path):
    stp.save_scenario(REGION, tmp_path / "region")
    done = run("fleet region --target 0.2 --strategy cheapest --workers 1 --out tried")
    assert "--demand resampled" in done.out
    assert "±" not in done.out
    assert done.out.splitlines()[-1] in words(tmp_path / "tried")[:200]


def test_no_axis_of_a_share_passes_0_or_100(study):
    wild = stp.Sweep(study.runs.assign(rejection_rate=[0.1, 0.9] * 4, on_time_rate=[0.5, 1] * 4))
    limits = {chart.name: chart.figure(False).axes[0].get_ylim() for chart in charts(wild.means)}
    assert limits["rejection_rate"] == limits["on_time_rate"] == (0, 100)
    assert limits["excess_ride"][0] == 0


def test_the_page_fits_a_phone_and_has_the_best_first(study, tab, tmp_path):
    study.save(tmp_path)
    page = tab((tmp_path / "report.html").as_uri(), viewport={"width": 390, "height": 800})
    best = study.means.loc[study.means["rejection_rate"].idxmin()]
    assert best.name != 0
    assert page.locator(".settings tbody tr").first.get_attribute("data-setting") == f"peak 1, city {best['city']}"
    assert best["city"] in page.locator(".finding").inner_text()
    assert (
        page.evaluate("Math.max(...[...document.querySelectorAll('*')].map(e => e.getBoundingClientRect().right))")
        <= 390
    )
    chart = page.locator(".upright").first
    assert 10 * chart.bounding_box()["width"] / chart.evaluate("svg => svg.viewBox.baseVal.width") >= 11  # px of text
    page.emulate_media(media="print")
    assert (chart.is_visible(), page.locator(".sideways").first.is_visible()) == (False, True)


def test_rows_with_few_figures_make_a_page(tmp_path):
    setting = {"dod": 1, "adv": None, "u": 10, "vehicles": 1, "seats": 1, "strategy": "mine"}
    stp.Sweep(pd.DataFrame([setting | {"seed": seed, "rejection_rate": seed / 4} for seed in range(3)])).save(tmp_path)
    assert "25.0 ± 62.1" in words(tmp_path)
