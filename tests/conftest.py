import shutil
import signal
import sys
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings
from playwright.sync_api import sync_playwright

from stp.cli import main
from stp.fleet import compiling

settings.register_profile(
    "quick", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("quick"), derandomize=False, max_examples=1_000)
settings.load_profile("quick")

# A shell's background job ignores Ctrl-C, and passes that on. Several tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_configure(config):
    """Compiles the kernel before the workers start, since each of them would otherwise do so."""
    if config.getoption("numprocesses", None) and not hasattr(config, "workerinput"):
        compiling.load(*compiling._PARTS)


class Finished(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Runs a command line in `tmp_path`."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["stp", *line.split()])
        with pytest.raises(SystemExit) as stopped:
            main()
        return Finished(stopped.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed, so the pages are not tested in a browser")
    offline = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=offline)


@pytest.fixture
def tab(browser):
    """Opens a page. A script error on it fails the test."""
    errors, contexts = [], []

    def tab(url, **options):
        contexts.append(browser.new_context(**options))
        page = contexts[-1].new_page()
        page.set_default_timeout(20_000)
        page.fetched = []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: page.fetched.append(request.url))
        page.goto(url)
        return page

    yield tab
    for context in contexts:
        context.close()
    assert errors == []
