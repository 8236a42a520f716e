"""This measures `stp serve` on loopback, with its clients on the same machine.

Usage: bench_service.py rush [BOOKINGS]   20 clients book as fast as they can; 100 vehicles, `cheapest`
       bench_service.py reading           reads while `exact` books a paratransit day of hard decisions
       bench_service.py kills [COUNT]     the server is killed under load, again and again
       bench_service.py month             30 days of 300 bookings, in this process on a clock that jumps
"""

import http.client
import io
import json
import random
import re
import subprocess
import sys
import tempfile
import threading
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from common import show, timed
from days import paratransit_day
from fastapi.testclient import TestClient

import stp
from stp.service.api.app import create_app
from stp.service.clock import WallClock
from stp.service.settings import Settings
from stp.service.store import tokens
from stp.service.writer import Writer

STP = Path(sys.executable).with_name("stp")
TOMORROW = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0) + timedelta(days=1)


def town(vehicles, shift_start=6 * 3_600, shift_end=22 * 3_600):
    rng = random.Random(0)
    network = stp.GreatCircle({f"p{n}": (rng.uniform(51, 51.09), rng.uniform(10, 10.14)) for n in range(200)}, 30)
    hours = {"shift_start": shift_start, "shift_end": shift_end}
    return stp.Scenario(
        network, [stp.Vehicle(f"v{n}", f"p{n}", f"p{n}", seats=4, **hours) for n in range(vehicles)], []
    )


def ride(rng, name, day):
    """Makes up a ride from an address to a named place."""
    opens = day + timedelta(seconds=rng.randrange(7 * 3_600, 21 * 3_600))
    return {
        "id": name,
        "origin": {"lat": rng.uniform(51, 51.09), "lon": rng.uniform(10, 10.14)},
        "destination": f"p{rng.randrange(200)}",
        "earliest_pickup": opens.isoformat(),
        "latest_pickup": (opens + timedelta(minutes=15)).isoformat(),
        "max_ride_s": 2_700,
        "service_s": 30,
        "passengers": rng.randint(1, 2),
        "name": f"Caller {name}",
    }


class Client:
    def __init__(self, port, token):
        self._connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
        self._headers = {"authorization": f"Bearer {token}", "content-type": "application/json"}

    def raw(self, method, path, body=None):
        self._connection.request(method, path, body and json.dumps(body).encode(), self._headers)
        answer = self._connection.getresponse()
        content = answer.read()
        assert answer.status == 200, (path, answer.status, content)
        return content

    def call(self, method, path, body=None):
        return json.loads(self.raw(method, path, body))


def prepared(scenario, folder):
    """Saves the scenario and creates the service's file. Returns a token for the desk."""
    stp.save_scenario(scenario, folder / "area")
    command = [STP, "token", "--db", folder / "service.db", "--role", "desk"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


@contextmanager
def serving(folder, *options):
    command = [STP, "serve", folder / "area", "--db", folder / "service.db", "--port", "0", "--zone", "UTC", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server, int(re.search(r":(\d+)/desk", server.stdout.readline())[1])
        finally:
            server.kill()


def audited(client, day, folder):
    zipfile.ZipFile(io.BytesIO(client.raw("GET", f"/v1/days/{day.date()}/scenario"))).extractall(folder / "day")
    return subprocess.run([STP, "audit", folder / "day", folder / "day/run"], stdout=subprocess.PIPE, text=True).stdout[
        -500:
    ]


def quantiles(seconds):
    return {
        f"{name} ms": 1000 * np.quantile(seconds, share)
        for name, share in (("median", 0.5), ("p99", 0.99), ("most", 1))
    }


def rush(folder, bookings="6000"):
    """Books all rides for one day, so that the fleet fills up."""
    token = prepared(town(100), folder)
    with serving(folder, "--strategy", "cheapest") as (_, port), ThreadPoolExecutor(20) as pool:

        def book(caller):
            client, rng = Client(port, token), random.Random(caller)
            rides = [ride(rng, f"{caller}-{number}", TOMORROW) for number in range(int(bookings) // 20)]
            return [timed(client.call, "POST", "/v1/bookings", one) for one in rides]

        Client(port, token).call("GET", "/healthz")
        calls, taken = timed(lambda: [call for calls in pool.map(book, range(20)) for call in calls])
        answers, seconds = zip(*calls, strict=True)
        accepted = sum(answer["status"] == "accepted" for answer in answers)
        show(pd.Series({"a second": len(calls) / taken, **quantiles(seconds), "accepted": accepted}))
        print(audited(Client(port, token), TOMORROW, folder))


def reading(folder):
    """Times the reads that overlap a decision of over 300 ms."""
    day = paratransit_day(1)
    token, reads, decisions = prepared(replace(day, requests=[]), folder), [], []
    with serving(folder) as (_, port), ThreadPoolExecutor(1) as pool:

        def book():
            client = Client(port, token)
            for request in day.requests:
                body = {
                    name: getattr(request, name)
                    for name in ("id", "origin", "destination", "max_ride_s", "service_s", "passengers", "wheelchairs")
                }
                for name in ("earliest_pickup", "latest_pickup", "earliest_dropoff", "latest_dropoff"):
                    if (seconds := getattr(request, name)) is not None:
                        body[name] = (TOMORROW + timedelta(seconds=seconds % 86_400)).isoformat()
                began = time.perf_counter()
                status = client.call("POST", "/v1/offers", body)["status"]
                decisions.append((began, time.perf_counter(), status))
                if status == "accepted":
                    client.call("POST", "/v1/bookings", {"offer": request.id})

        booking, client = pool.submit(book), Client(port, token)
        paths = {
            "a booking": f"/v1/bookings/{day.requests[0].id}",
            "a driver's list": f"/v1/vehicles/{day.vehicles[0].id}/stops",
            "the desk's day": f"/v1/days/{TOMORROW.date()}",
            "health": "/healthz",
        }
        while not booking.done():
            for name, path in paths.items() if decisions else ():
                reads.append((name, time.perf_counter(), timed(client.raw, "GET", path)[1]))
            time.sleep(0.05)
        booking.result()
    hard = [(began, ended) for began, ended, _ in decisions if ended - began > 0.3]
    table = pd.DataFrame(
        [one for one in reads if any(began < one[1] < ended for began, ended in hard)], columns=["read", "at", "s"]
    )
    rows = {
        name: {"count": len(part), **quantiles(part["s"])} for name, part in [*table.groupby("read"), ("all", table)]
    }
    show(pd.DataFrame(rows).T)
    accepted = sum(status == "accepted" for *_, status in decisions)
    print(f"{accepted} accepted; {len(hard)} hard; the longest, with advice, {max(b - a for a, b in hard):.1f} s")


def kills(folder, times="100"):
    """After each start, all that was acknowledged before the last kill is looked for, and in the end all there is."""
    token, rng = prepared(town(20, 0, 86_400), folder), random.Random(0)
    booked, reported, lost = {}, {}, set()

    def load(port, turn, caller):
        client, rng = Client(port, token), random.Random(f"{turn} {caller}")
        with suppress(OSError, http.client.HTTPException):
            for number in count():
                name = f"{turn}-{caller}-{number}"
                if caller:
                    booked[name] = client.call(
                        "POST", "/v1/bookings", ride(rng, name, TOMORROW + timedelta(1 + turn % 12))
                    )
                else:
                    path = f"/v1/vehicles/v{rng.randrange(20)}/reports"
                    client.call("POST", path, {"id": name, "kind": "delay", "seconds": rng.randint(1, 9)})
                    reported[name] = path

    def look_for(client, prefix):
        for name, answer in booked.items():
            if name.startswith(prefix):
                shown = client.call("GET", f"/v1/bookings/{name}")
                if any(shown[field] != answer[field] for field in ("status", "promised_from", "promised_until")):
                    lost.add(name)
        for name in (name for name in reported if name.startswith(prefix)):
            with suppress(AssertionError):  # Other content is refused if the id is known.
                client.call("POST", reported[name], {"id": name, "kind": "delay", "seconds": 0})
                lost.add(name)

    options = "--strategy", "cheapest", "--rate", "100000"
    for turn in range(int(times)):
        with serving(folder, *options) as (server, port), ThreadPoolExecutor(6) as pool:
            look_for(Client(port, token), f"{turn - 1}-")
            threading.Timer(rng.uniform(0.1, 0.6), server.kill).start()
            list(pool.map(load, [port] * 6, [turn] * 6, range(6)))
    with serving(folder, *options) as (_, port):
        look_for(Client(port, token), "")
        print(f"{times} kills: {len(booked):,} bookings and {len(reported):,} reports acknowledged, {len(lost)} lost")
        print(audited(Client(port, token), TOMORROW + timedelta(1), folder))


def month(folder):
    """Rides are booked up to two days ahead, and their pickups are reported. Days 1 to 5 include warming up."""
    first, rng, rows = datetime(2027, 3, 10, tzinfo=UTC), random.Random(0), {}
    now = first.timestamp()
    settings = Settings(town(20), folder / "service.db", UTC, keep_days=7, rate=10**6)
    writer = Writer(settings, WallClock(lambda: now, lambda: 0))
    token = writer.submit(lambda context: tokens.issue(context.db, tokens.Caller("desk", ""))).result()
    with TestClient(create_app(writer), headers={"authorization": f"Bearer {token}"}) as client:
        for day in range(30):
            booking, reading = [], []
            for number in range(300):
                now = first.timestamp() + 86_400 * day + 288 * number
                writer.do_chores()
                asked = ride(rng, f"{day}-{number}", first + timedelta(day + rng.randint(1, 2)))
                booking.append(timed(client.post, "/v1/bookings", json=asked)[1])
                path = f"/v1/vehicles/v{number % 20}"
                stops, taken = timed(client.get, f"{path}/stops")
                reading.append(taken)
                for stop in stops.json():
                    if stop["kind"] == "pickup" and datetime.fromisoformat(stop["service_end"]).timestamp() < now:
                        client.post(
                            f"{path}/reports",
                            json={"kind": "boarded", "request": stop["request"], "at": stop["service_end"]},
                        )
            rows[day] = {
                "booking median ms": 1000 * np.median(booking),
                "booking p99 ms": 1000 * np.quantile(booking, 0.99),
                "reading median ms": 1000 * np.median(reading),
                "memory MB": psutil.Process().memory_info().rss / 1e6,
                "file MB": settings.file.stat().st_size / 1e6,
            }
    writer.close()
    table = pd.DataFrame(rows).T
    show(table.groupby([f"days {at // 5 * 5 + 1:2} to {at // 5 * 5 + 5}" for at in range(30)]).mean())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        {"rush": rush, "reading": reading, "kills": kills, "month": month}[sys.argv[1]](Path(scratch), *sys.argv[2:])
