"""Tests run a service in this process on a clock that they set, or a real one on loopback."""

import io
import re
import subprocess
import sys
import zipfile
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import httpx
from fastapi.testclient import TestClient

import stp
from stp.audit import audit
from stp.formats.run import read_run
from stp.formats.scenario import read_scenario
from stp.formats.settings import read_settings
from stp.service.api.app import create_app
from stp.service.clock import WallClock
from stp.service.settings import Settings
from stp.service.store import tokens
from stp.service.writer import Writer

BERLIN = ZoneInfo("Europe/Berlin")
MONDAY = datetime(2027, 3, 1, tzinfo=BERLIN)
STP = str(Path(sys.executable).with_name("stp"))

# These places lie on a meridian, a little under ten minutes apart.
PLACES = "name,lat,lon\nA,51.0,10\nB,51.0449,10\nC,51.0898,10\nD,51.1347,10\n"
ONE_VAN = "van,A,,2,6:00,20:00\n"
TWO_VANS = ONE_VAN + "car,D,,2,6:00,20:00\n"


def at(hour, minute=0, day=0):
    return (MONDAY + timedelta(days=day, hours=hour, minutes=minute)).isoformat()


def ride(name, /, origin, destination, hour, minute=0, day=0, width=5, **more):
    window = {"earliest_pickup": at(hour, minute, day), "latest_pickup": at(hour, minute + width, day)}
    return {"id": name, "origin": origin, "destination": destination, **window, "max_ride_s": 2_400, **more}


def write_area(folder, vehicles=ONE_VAN, zone="Europe/Berlin", settings="", places=PLACES, **files):
    folder.mkdir(exist_ok=True)
    head = f'format = 2\nname = "Vale"\n[travel]\nspeed_kmh = 30\n[time]\nzone = "{zone}"\n'
    (folder / "scenario.toml").write_text(f"{head}[defaults]\nservice_s = 60\n{settings}")
    (folder / "places.csv").write_text(places)
    (folder / "vehicles.csv").write_text(f"id,start,end,seats,shift_start,shift_end\n{vehicles}")
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


class Calls:
    """Each call states the status that it expects, and returns the JSON."""

    def __init__(self, client, token):
        self.client, self.token = client, token

    def send(self, method, path, body=None, **options):
        headers = {"authorization": f"Bearer {self.token}"} | options.pop("headers", {})
        return self.client.request(method, path, json=body, headers=headers, **options)

    def call(self, method, path, body=None, status=200):
        answer = self.send(method, path, body)
        assert answer.status_code == status, answer.text
        return answer.json()

    def get(self, path, status=200):
        return self.call("GET", path, status=status)

    def book(self, body, status=200):
        return self.call("POST", "/v1/bookings", body, status)

    def offer(self, body, status=200):
        return self.call("POST", "/v1/offers", body, status)

    def booking(self, name, status=200):
        return self.get(f"/v1/bookings/{name}", status)

    def amend(self, name, status=200, **changes):
        return self.call("PATCH", f"/v1/bookings/{name}", changes, status)

    def cancel(self, name, status=200):
        return self.call("DELETE", f"/v1/bookings/{name}", status=status)

    def report(self, vehicle, kind, request=None, status=200, **more):
        return self.call("POST", f"/v1/vehicles/{vehicle}/reports", {"kind": kind, "request": request, **more}, status)

    def stops(self, vehicle):
        return [(stop["kind"], stop["request"]) for stop in self.get(f"/v1/vehicles/{vehicle}/stops")]

    def shifts(self, vehicle):
        return next(one["shifts"] for one in self.get("/v1/vehicles") if one["id"] == vehicle)

    def exported(self, day, folder):
        """Returns a day's exported scenario, and what the audit finds in its run."""
        answer = self.send("GET", f"/v1/days/{day}/scenario")
        assert answer.status_code == 200, answer.text
        zipfile.ZipFile(io.BytesIO(answer.content)).extractall(folder)
        scenario = stp.load_scenario(folder)
        return scenario, audit(scenario, *read_run(folder / "run", scenario.clock, set(scenario.network.places)))


class Service(Calls):
    """This service runs in the test's process, and its own calls are made as the desk."""

    def __init__(self, area, now=None, **options):
        self.area, self.file, self.options = area, area.parent / "service.db", {"rate": 10**6, **options}
        self.wall = datetime.fromisoformat(now or at(5)).timestamp()
        self.open()
        self.token = self.as_role("desk").token

    def open(self):
        written = read_settings(self.area / "scenario.toml")
        scenario = read_scenario(self.area, needs_requests=False, bad_rows=None)
        settings = Settings(scenario, self.file, written["time.zone"], written, **self.options)
        self.writer = Writer(settings, WallClock(lambda: self.wall, lambda: 0))
        self.client = TestClient(create_app(self.writer)).__enter__()

    def close(self):
        self.client.__exit__(None, None, None)
        self.writer.close()

    def restart(self):
        self.close()
        self.open()

    def as_role(self, role, vehicle=None, name=""):
        caller = tokens.Caller(role, name, vehicle)
        return Calls(self.client, self.writer.submit(lambda context: tokens.issue(context.db, caller)).result())

    def go_to(self, time):
        self.wall = datetime.fromisoformat(time).timestamp()
        self.writer.do_chores(is_quiet=False)

    def idle(self):
        while self.writer.do_chores():
            pass


def token_for(file, role, *more):
    command = [STP, "token", "--db", file, "--role", role, *more]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=90).stdout.strip()


def zone_at_ten():
    """Names a time zone in which it is now between ten and eleven, so that a test on the wall clock has a day ahead."""
    return f"Etc/GMT{(datetime.now(ZoneInfo('UTC')).hour - 10 + 12) % 24 - 12:+}"


@contextmanager
def serving(*arguments, lines=1, errors=None):
    """Yields the process, with the `addresses` that it has printed, and a client."""
    command = [STP, "serve", *map(str, arguments), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True) as process:
        try:
            process.addresses = re.findall(r"http://\S+", "".join(process.stdout.readline() for _ in range(lines)))
            with httpx.Client(
                base_url=process.addresses[0].partition("/desk")[0], trust_env=False, timeout=60
            ) as client:
                yield process, client
        finally:
            process.kill()
