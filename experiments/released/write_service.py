"""Writes the sample of a service's file in tests/stored/, with its area and with what it shows.

Usage: write_service.py OUT
"""

import json
import shutil
import sys
from pathlib import Path

from tests.service.harness import TWO_VANS, Calls, Service, at, ride, write_area


def write(desk: Service, app: Calls, folder: Path) -> None:
    """Notes what the service shows at 9:02, and closes it."""
    paths = ["/v1/bookings", "/v1/vehicles", "/v1/vehicles/van/stops", "/v1/days/2027-03-01", "/v1/log"]
    shown = {"now": at(9, 2), "app": app.token, "answers": {path: desk.get(path) for path in paths}}
    (folder / "shown.json").write_text(json.dumps(shown, ensure_ascii=False) + "\n", encoding="utf-8")
    desk.close()
    shutil.rmtree(folder / "service.db.backups")
    (folder / "service.db-journal").unlink(missing_ok=True)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    desk = Service(write_area(folder / "area", TWO_VANS), horizon_days=2)
    app = desk.as_role("app", name="sample")
    desk.book(ride("riding", "A", "D", 9, name="Frau Müller", phone="0555 1", note="Ring twice"))
    app.book([ride("out", {"lat": 51.05, "lon": 10.01}, "C", 11), ride("back", "C", "A", 15, day=1)])
    desk.book(ride("cancelled", "B", "C", 13))
    desk.cancel("cancelled")
    desk.call("POST", "/v1/waiting-list", ride("waiting", "A", "B", 17, passengers=3))
    desk.go_to(at(9, 2))
    desk.report("van", "boarded", "riding", id="first")
    desk.report("van", "delay", seconds=300)
    desk.offer(ride("held", "D", "A", 18))
    write(desk, app, folder)
