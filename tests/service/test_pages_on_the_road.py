"""These tests follow a driver, a rider and the desk in Chromium, through days that do not go as planned."""

import pytest
from playwright.sync_api import expect

from stp.service.api import pages
from tests.service.browsing import Site, tap, wait_until_kept, wake
from tests.service.harness import TWO_VANS, at, ride

BETWEEN_A_AND_B = {"latitude": 51.02, "longitude": 10}


@pytest.fixture
def site(start, tab):
    site = Site(start(TWO_VANS, at(7, 50), phone="+49 (0)5323 100"), tab)
    yield site
    site.close()


def book(site, name, *trip, **more):
    assert site.service.book(ride(name.lower(), *trip, name=name, **more))["status"] == "accepted"


def logged(site, *kinds):
    return [event for event in reversed(site.service.get("/v1/log")) if event["kind"] in kinds]


def test_the_drivers_page_opens_without_a_network_and_loses_no_report(site):
    book(site, "Erna", "A", "B", 8, phone="+49 (0)5323 12-3")
    book(site, "Otto", "B", "C", 8, 15, assigned_to="van")
    site.service.go_to(at(8, 1))
    driver = site.driving("van")
    expect(driver.get_by_role("link", name="+49 (0)5323 12-3")).to_have_attribute("href", "tel:+495323123")
    wait_until_kept(driver)

    site.go_down()
    tap(driver, "No-show")
    expect(driver.locator("#next")).to_contain_text("Pick up Otto")
    driver.reload()
    expect(driver.locator("#connection")).to_contain_text("The list is from 08:01")
    tap(driver, "Undo")
    tap(driver, "Boarded")
    tap(driver, "20 min late")
    tap(driver, "Undo")
    driver.reload()
    expect(driver.locator("#next")).to_contain_text("Drop off Erna")
    expect(driver.locator("#unsent li")).to_have_text(["Undo “No-show: Erna (08:01)”", "Boarded: Erna (08:01)"])

    site.service.cancel("otto")
    site.service.cancel("erna")
    site.service.go_to(at(8, 6))
    site.come_up()
    wake(driver)
    expect(driver.locator("#unsent")).to_be_empty()
    reports = logged(site, "boarded", "no_show", "delay", "undone")
    assert [(event["kind"], event["detail"]["reported_at"]) for event in reports] == [("boarded", at(8, 1))]
    expect(driver.locator("#changes")).to_contain_text("the ride of Otto is cancelled")
    expect(driver.locator("#changes")).to_contain_text("Erna was taken off your list, but stays")
    expect(driver.locator("#next")).to_contain_text("Drop off Erna")
    expect(site.at_desk().locator("#to-call")).to_contain_text("On board of van, though the ride was cancelled")
    tap(driver, "OK")
    expect(driver.locator("#changes")).to_be_empty()


def test_a_refusal_blocks_nothing_and_a_delay_is_what_the_page_says(site):
    book(site, "Erna", "A", "B", 8, 30)
    driver = site.driving("van", locale="de-DE", service_workers="block")

    def lose_the_answer(route):
        route.fetch()
        route.abort()

    driver.route("**/reports", lose_the_answer)
    tap(driver, "Nicht da")
    tap(driver, "5 Min. später")
    tap(driver, "10 Min. später")
    expect(driver.locator("#late-told")).to_have_text("Noch nicht gesendet: 10 Min. später.")
    driver.unroute_all(behavior="wait")
    wake(driver)
    expect(driver.locator("#late-told")).to_have_text("Die Zentrale weiß Bescheid: 10 Min. später.")
    expect(driver.locator("#refused")).to_contain_text("Nicht da: Erna (07:50)Für diesen Halt ist es noch zu früh.")
    expect(driver.locator("#next")).to_contain_text("Erna abholen")
    assert site.service.get("/v1/vehicles/van/duty")["delay_s"] == 600


def test_a_new_version_replaces_the_kept_page_and_signing_out_leaves_no_rider_behind(site, monkeypatch):
    book(site, "Erna", "A", "B", 8)
    driver = site.driving("van")
    expect(driver.locator("#next")).to_contain_text("Erna")
    wait_until_kept(driver)
    devtools = driver.context.new_cdp_session(driver)
    manifest = devtools.send("Page.getAppManifest")
    assert (manifest["errors"], manifest["manifest"]["name"]) == ([], "Vale · van")

    script, style = pages._assets("driver")
    with monkeypatch.context() as patch:
        patch.setattr(pages, "_assets", lambda page: (f"{script};document.title = 'new'", style))
        driver.reload()
        wait_until_kept(driver, "document.title = 'new'")
    site.go_down()
    driver.reload()
    expect(driver).to_have_title("new")

    site.come_up()
    tap(driver, "Sign out")
    expect(driver.get_by_label("Token")).to_be_visible()
    assert driver.evaluate("async () => [Object.keys(localStorage), await caches.keys()]") == [[], []]


def test_after_a_breakdown_everyone_is_told_where_and_who_comes_when(site):
    book(site, "Erna", "A", "C", 8)
    van = site.driving("van", permissions=["geolocation"], geolocation=BETWEEN_A_AND_B)
    rider, desk = site.riding("erna"), site.at_desk()
    expect(rider.locator("#ride")).to_contain_text("van comes at about 08:00")
    expect(rider.get_by_role("link", name="Call the desk")).to_have_attribute("href", "tel:+495323100")

    site.service.go_to(at(8))
    site.service.report("van", "arrived", "erna")
    wake(rider)
    expect(rider.locator("#ride")).to_contain_text("van is here")
    site.service.report("van", "boarded", "erna")
    site.service.go_to(at(8, 5))
    with van.expect_response("**/reports"):
        van.get_by_label("Share this phone’s position").check()
    wake(desk)
    expect(desk.locator("#map .van.reported")).to_have_text("van")

    tap(van, "Report a breakdown")
    expect(van.locator("#broken")).to_contain_text("car fetches Erna")
    comes = site.service.booking("erna")["pickup_at"][11:16]
    car = site.driving("car")
    wake(rider)
    expect(van.locator("#broken")).to_contain_text(f"at about {comes}")
    expect(rider.locator("#ride")).to_contain_text("van has broken down. Where: near A (2.2 km)")
    expect(rider.locator("#ride")).to_contain_text(f"car comes at about {comes}")
    expect(desk.locator("#to-call")).to_contain_text(f"broken-down van, near A (2.2 km); car comes at {comes}")
    expect(desk.locator("#map .van.waiting")).to_have_text("Erna")
    expect(car.locator("#next")).to_contain_text(f"{comes} near A (2.2 km)")
    expect(car.locator("#next")).to_contain_text("Waits at van, which broke down at 08:05")

    van.get_by_label("Share this phone’s position").uncheck()
    tap(van, "Undo")
    expect(van.locator("#next")).to_contain_text("Drop off Erna")
    expect(van.locator("#unsent")).to_be_empty()
    assert site.service.booking("erna")["vehicle"] == "van"
    with van.expect_request("**/reports") as sent:
        tap(van, "Dropped off")
    assert sent.value.post_data_json.keys() == {"id", "at", "kind", "request"}


def test_the_desk_answers_for_a_silent_driver_while_the_riders_time_slides(site):
    book(site, "Erna", "A", "B", 8, assigned_to="van")
    site.service.report("van", "position", place={"lat": 51.0, "lon": 10.0})
    rider = site.riding("erna")
    expect(rider.locator("#ride")).to_contain_text("van comes at about 08:00")
    site.service.go_to(at(8, 40))
    wake(rider)
    expect(rider.locator("#ride")).to_contain_text("instead of 08:00")
    expect(rider.get_by_role("button", name="Cancel the ride")).to_be_visible()

    desk = site.at_desk()
    expect(desk.locator("#to-call")).to_contain_text("Ask the driver of van: the pickup is not reported")
    tap(desk, "Answer for the driver")
    desk.get_by_label("It happened at").fill("850")
    tap(desk, "Boarded")
    expect(desk.locator("#ride-problem")).to_have_text("Its time lies in the future.")
    desk.get_by_label("It happened at").fill("835")
    tap(desk, "Boarded")
    expect(desk.locator("#ride-facts")).to_contain_text("On board")
    assert [event["detail"]["reported_at"] for event in logged(site, "boarded")] == [at(8, 35)]
