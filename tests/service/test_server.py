"""These tests run the real server on loopback."""

import json
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path

import httpx
import pytest

import stp
from tests.service.harness import STP, TWO_VANS, Calls, serving, token_for, write_area, zone_at_ten

DESK, BOOKERS, CREW, ALL = {"desk"}, {"desk", "app"}, {"desk", "driver"}, {"desk", "app", "driver"}
ROLES = {
    "POST /v1/offers": BOOKERS,
    "POST /v1/bookings": BOOKERS,
    "POST /v1/waiting-list": BOOKERS,
    "GET /v1/bookings": BOOKERS,
    "GET /v1/bookings/{id}": BOOKERS,
    "PATCH /v1/bookings/{id}": BOOKERS,
    "DELETE /v1/bookings/{id}": BOOKERS,
    "GET /v1/vehicles/{id}/stops": CREW,
    "GET /v1/vehicles/{id}/duty": CREW,
    "POST /v1/vehicles/{id}/reports": CREW,
    "DELETE /v1/vehicles/{id}/reports/{report_id}": CREW,
    "GET /v1/vehicles": DESK,
    "POST /v1/vehicles": DESK,
    "PATCH /v1/vehicles/{id}/shifts/{shift}": DESK,
    "DELETE /v1/vehicles/{id}/shifts/{shift}": DESK,
    "GET /v1/days/{day}": DESK,
    "GET /v1/days/{day}/scenario": DESK,
    "GET /v1/events": ALL,
    "GET /v1/log": DESK,
    "GET /v1/service": ALL,
    "POST /v1/backups": DESK,
    "GET /metrics": DESK,
    "GET /": DESK,
    "GET /desk": DESK,
    "GET /driver": {"driver"},
    "POST /session": ALL,
    "DELETE /session": ALL,
}


@pytest.fixture
def arguments(tmp_path):
    return (
        write_area(tmp_path / "area", TWO_VANS, zone_at_ten()),
        "--db",
        tmp_path / "service.db",
        "--strategy",
        "cheapest",
    )


def soon(name, minutes=120):
    time = (datetime.now(UTC) + timedelta(minutes=minutes)).replace(second=0).isoformat()
    return {
        "id": name,
        "origin": "B",
        "destination": "C",
        "earliest_pickup": time,
        "latest_pickup": time,
        "service_s": 0,
    }


def test_each_role_against_each_route(arguments):
    with serving(*arguments) as (_, client):
        listed = {
            f"{method.upper()} {path}"
            for path, methods in client.get("/openapi.json").json()["paths"].items()
            for method in methods
        }
        assert listed - ROLES.keys() == {"GET /healthz", "GET /r/{key}/ride", "DELETE /r/{key}/ride"}
        tokens = {role: token_for(arguments[2], role, *["--vehicle", "van"] * (role == "driver")) for role in ALL}
        for route, allowed in ROLES.items():
            method, path = route.format(id="van", shift=999, report_id="tap", day="2030-01-01").split()
            for role, token in {**tokens, "stranger": "stp_wrong"}.items():
                status = Calls(client, token).send(method, path, params={"follow": "false"}).status_code
                refusal = 401 if role == "stranger" else None if role in allowed else 403
                assert (status if status in (401, 403, 500) else None) == refusal, (route, role)
            client.cookies.clear()
            assert client.request(method, path).status_code == 401


def test_schemathesis_finds_no_fault(arguments, tmp_path):
    token = token_for(arguments[2], "desk")
    with serving(*arguments) as (_, client):
        Calls(client, token).book(soon("r"))
        command = [
            *(Path(STP).with_name("schemathesis"), "run", str(client.base_url.join("/openapi.json"))),
            *("--header", f"Authorization: Bearer {token}", "--exclude-path", "/v1/events"),  # That stream never ends.
            *("--exclude-checks", "positive_data_acceptance"),  # A schema cannot say which places exist.
            *("--phases", "examples,coverage,fuzzing", "--max-examples", "15", "--seed", "1", "--no-color"),
        ]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout[-6_000:]


def test_a_rush_sells_no_seat_twice_and_a_kill_loses_no_answer(arguments):
    token, answers = token_for(arguments[2], "desk"), {}
    with serving(*arguments) as (server, client), ThreadPoolExecutor(8) as pool:
        desk, same = Calls(client, token), soon("")
        rush = list(pool.map(lambda number: desk.book(same | {"id": f"rush {number // 2}"}), range(40)))
        assert len({answer["id"] for answer in rush if answer["status"] == "accepted"}) == 4

        def book_until_killed(caller):
            with suppress(httpx.TransportError):
                for number in count():
                    asked = soon(f"{caller} {number}", 1_440 * (caller + 1) + 30 * number)
                    answers[json.dumps(asked)] = desk.book(asked)
                    if len(answers) >= 60:
                        server.kill()

        list(pool.map(book_until_killed, range(8)))
    with serving(*arguments) as (_, client):
        desk = Calls(client, token)
        assert len(answers) >= 60
        for asked, answer in answers.items():
            assert desk.booking(answer["id"])["status"] == answer["status"]
            assert desk.book(json.loads(asked)) == answer


def test_tokens_are_made_and_revoked_while_it_runs_and_are_in_no_file_or_log(arguments, run, tmp_path):
    file = arguments[2]
    with open(tmp_path / "log", "w") as log, serving(*arguments, errors=log) as (server, client):
        made = run(f"token --db {file} --role app --name web")
        app = Calls(client, made.out.removesuffix("\n"))
        with client.stream("GET", "/v1/events", headers={"authorization": f"Bearer {app.token}"}) as stream:
            lines = stream.iter_lines()
            link = app.book(soon("r"))["link"]
            assert json.loads(next(line for line in lines if line.startswith("data"))[6:])["kind"] == "booked"
            assert run(f"token --db {file} --list").out.split()[-4:-1] == ["1", "app", "web"]
            assert run(f"token --db {file} --revoke 1").code == 0
            app.booking("r", 401)
            client.delete(f"{link}/ride")
            assert [line for line in lines if "cancelled" in line] == []
        assert "in use" in run(f"serve {arguments[0]} --db {file} --port 0").err
        assert "cannot listen" in run(f"serve {arguments[0]} --db other.db --port {client.base_url.port}").err
        with pytest.raises(stp.InputError, match="in use"):
            stp.Engine.open(file)
        server.send_signal(signal.SIGINT)
        printed = server.communicate(timeout=30)[0] + (tmp_path / "log").read_text()
    assert (server.returncode, client.base_url.host, file.stat().st_mode & 0o777) == (0, "127.0.0.1", 0o600)
    assert app.token.encode() not in file.read_bytes()
    assert not any(secret in printed for secret in (app.token, link, "Traceback"))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("token --db s.db --role driver", "needs --vehicle"),
        ("token --db s.db --role boss", "unknown role"),
        ("token --db s.db --list", "no such file"),
        ("token --db notes.txt --role desk", "cannot be opened"),
        ("token --db engine.db --role desk", "not a service's file"),
        ("serve --port 0", "--db"),
        ("serve --port 0 --db engine.db", "not a service's file"),
        ("serve --port 0 --db nowhere/s.db", "cannot be opened"),
        ("serve --port 0 --db s.db --zone Mars", "unknown time zone"),
        ("serve --port 0 --db s.db --strategy grasp", "batches"),
        ("serve --port 0 --db s.db --keep-days 0", "at least 1"),
    ],
)
def test_a_wrong_command_says_why_and_touches_no_file(run, line, words):
    Path("notes.txt").write_text("Not a database, and precious.\n" * 50)
    day = stp.oberharz(requests=0)
    stp.Engine.open("engine.db", day.network, day.vehicles).close()
    before = {path: path.read_bytes() for path in Path().iterdir()}
    done = run(line)
    assert (done.code, done.out, words in done.err) == (2, "", True)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_the_demo_takes_calls_by_itself():
    with serving("--demo", lines=3) as (server, client):
        desk = Calls(client, server.addresses[0].partition("#")[2])
        with client.stream("GET", "/v1/events?after=0", headers={"authorization": f"Bearer {desk.token}"}) as stream:
            assert any('"booked"' in line for line in stream.iter_lines())
        assert desk.get("/v1/bookings")[0]["booked_by"] == "app demo"
