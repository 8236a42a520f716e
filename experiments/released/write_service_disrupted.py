"""Writes the sample in tests/stored/ of a service's file with late, stranded and roadside rides.

Usage: write_service_disrupted.py OUT
"""

import sys
from pathlib import Path

from write_service import write

from tests.service.harness import Service, at, ride, write_area

FLEET = "van,A,,2,6:00,20:00\ncar,D,,2,6:00,20:00\nbus,D,,8,6:00,20:00\n"

folder = Path(sys.argv[1])
folder.mkdir()
desk = Service(write_area(folder / "area", FLEET), horizon_days=2)
app = desk.as_role("app", name="sample")
desk.book(ride("riding", "A", "D", 9, name="Frau Müller", phone="0555 1", note="Ring twice"))
app.book([ride("out", {"lat": 51.05, "lon": 10.01}, "C", 11), ride("back", "C", "A", 15, day=1)])
desk.book(ride("late", "D", "C", 9, 32, passengers=2, assigned_to="van"))
desk.book(ride("roadside", "D", "A", 8, 55, assigned_to="bus"))
desk.book(ride("stranded on board", "D", "B", 8, 55, passengers=5))
desk.book(ride("stranded", "A", "B", 12, passengers=5))
desk.book(ride("stranded and cancelled", "A", "B", 13, passengers=5))
desk.go_to(at(8, 57))
for name in ("roadside", "stranded on board"):
    desk.report("bus", "boarded", name)
desk.go_to(at(9, 2))
desk.report("van", "boarded", "riding", id="first")
desk.report("van", "delay", seconds=900)
desk.report("bus", "breakdown")
desk.cancel("stranded and cancelled")
desk.offer(ride("held", "D", "A", 18))
write(desk, app, folder)
