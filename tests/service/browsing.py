"""A site puts a test's own service on loopback, so that a browser sees it on a clock that the test sets."""

import socket
import threading

import pytest
import uvicorn
from playwright.sync_api import expect

from stp.service.api.app import create_app

PHONE = {"viewport": {"width": 390, "height": 780}, "timezone_id": "Pacific/Chatham", "has_touch": True}

expect.set_options(timeout=20_000)


def tap(page, name):
    page.get_by_role("button", name=name, exact=True).click()


class Site:
    """While a site is down no browser reaches it, but the test's own calls to the service go on."""

    def __init__(self, service, tab):
        self.service, self.tab, self.port, self.server, self.pages = service, tab, 0, None, []
        service.writer.clock.speed = 0  # So the pages' clocks stand still too.
        self.come_up()

    def come_up(self):
        listener = socket.create_server(("127.0.0.1", self.port))
        self.port = listener.getsockname()[1]
        app = create_app(self.service.writer, lambda: server.should_exit)
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, ws="none", timeout_graceful_shutdown=2))
        self.server, self.thread = server, threading.Thread(target=server.run, args=[[listener]], daemon=True)
        self.thread.start()

    def go_down(self):
        self.server.should_exit = True
        self.thread.join()

    def close(self):
        for page in self.pages:
            page.close()
        self.go_down()
        hosts = {url.split("/")[2] for page in self.pages for url in page.fetched if url.startswith("http")}
        assert hosts <= {f"127.0.0.1:{self.port}"}

    def visit(self, path, **options):
        page = self.tab(f"http://127.0.0.1:{self.port}{path}", **options)
        page.on("dialog", lambda dialog: dialog.accept() if dialog.type == "confirm" else pytest.fail("a script ran"))
        self.pages.append(page)
        return page

    def at_desk(self, **options):
        page = self.visit(f"/desk#{self.service.token}", timezone_id=PHONE["timezone_id"], **options)
        expect(page.get_by_role("button", name="van ·")).to_be_visible()
        return page

    def driving(self, vehicle, **options):
        return self.visit(f"/driver#{self.service.as_role('driver', vehicle).token}", **PHONE, **options)

    def riding(self, name, **options):
        return self.visit(self.service.booking(name)["link"], **PHONE, **options)


def wake(*pages):
    """Has pages look for news at once, as a phone does when its signal comes back."""
    for page in pages:
        page.evaluate("dispatchEvent(new Event('online'))")


def wait_until_kept(page, containing=""):
    """Waits until the driver's page could be opened without a network."""
    script = """async (wanted) => {
      for (const end = Date.now() + 20_000; Date.now() < end; await pause(50)) {
        if ((await (await caches.match("/driver"))?.text())?.includes(wanted)) return true;
      }
    }"""
    assert page.evaluate(script, containing)
