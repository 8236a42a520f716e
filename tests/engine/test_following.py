"""A service's engine follows its drivers' reports."""

import random
from collections import Counter

import pytest
from hypothesis import given

import stp
from stp.engine.operating import DropoffBeforePickup, OperatedEngine, Report, ShiftReports
from stp.engine.operating.reports import by_ride
from stp.engine.setup import checked_setup
from stp.engine.store.tables import KIND
from stp.formats.database import IN_MEMORY, Database
from tests.worlds import LONG_LINE, random_day, randoms, ride, rules_of, taxi


class Depot:
    """It keeps each shift's reports as a service does, and a copy of each shift's stops from the plan updates."""

    def __init__(self, vehicles, network=LONG_LINE, **options):
        database = Database(IN_MEMORY, KIND)
        OperatedEngine.create(database, checked_setup(network, vehicles, **options))
        self.engine, self.reports, self.passed, self.passed_over = OperatedEngine(database), {}, {}, set()

    def report(self, kind, at, request=None, now=None, vehicle="v", **more):
        report = Report(kind, at, request, **more)
        shift = self.engine.shift_for(vehicle, report)
        if shift is not None:
            return self._follow(shift, [*self.reports.get(shift, []), report], report, at if now is None else now)

    def undo(self, now, shift=0):
        *others, last = self.reports[shift]
        return self._follow(shift, others, last, now, is_undone=True)

    def _follow(self, shift, reports, changed, now, is_undone=False):
        since = min((report.at for report in reports), default=None)
        followed = self.engine.follow(shift, ShiftReports(reports, changed, since, (), is_undone), now, 60)
        self.reports[shift] = reports
        self.passed_over.update(followed.passed_over)
        return followed

    def visits(self, name):
        return [(stop.vehicle, stop.place, stop.service_start) for stop in self.engine.stops() if stop.request == name]

    def take_updates(self):
        """Returns the rides' stops as the updates so far have them, apart from those that are only planned."""
        for shift, update in self.engine.take_plan_updates().items():
            old = self.passed.get(shift, [])
            self.passed[shift] = [*old[: len(old) - update.retracted], *update.passed]
        return Counter((one.kind, one.request, one.service_end) for own in self.passed.values() for one in own)


@pytest.fixture
def three_riders():
    """They are fetched at 0, 600 and 1,200, and set down at 1,800."""
    depot = Depot([taxi()])
    for name, origin, at in (("a", "A", 0), ("b", "B", 600), ("c", "C", 1_200)):
        assert depot.engine.request(ride(name, origin, "D", at, within=60), now=0)
    return depot


STEADY = [("boarded", 900, "a"), ("boarded", 1_500, "b"), ("boarded", 2_100, "c"), ("alighted", 2_700, "a")]


def test_a_driver_who_is_steadily_behind_is_so_once(three_riders):
    for report in STEADY:
        three_riders.report(*report)
        assert three_riders.visits("c") == [("v", "C", 2_100), ("v", "D", 2_700)]


@pytest.mark.parametrize("seed", range(6))
def test_the_order_in_which_reports_come_does_not_matter(three_riders, seed):
    boardings = random.Random(seed).sample(STEADY[:3] * 2, 6)
    for report in (*boardings, STEADY[3]):
        three_riders.report(*report, now=2_700)
    assert [three_riders.visits(name)[0][2] for name in "abc"] == [900, 1_500, 2_100]
    assert three_riders.visits("b")[1] == ("v", "D", 2_700)


def test_a_stop_is_not_done_until_it_is_reported(three_riders):
    three_riders.report("boarded", 0, "a")
    three_riders.engine.advance(1_990)
    assert three_riders.visits("b")[0] == ("v", "B", 2_040)
    three_riders.engine.cancel("b", 1_995)
    assert three_riders.visits("b") == []


def test_a_no_show_leaves_the_vehicle_free_where_it_stands():
    depot = Depot([taxi()])
    depot.engine.request(ride("r", "B", "G", 600), now=0)
    depot.report("arrived", 600, "r")
    depot.report("no_show", 780, "r")
    assert depot.engine.check(ride("next", "B", "A", 780), 780)
    depot.undo(800)
    assert depot.visits("r")[0] == ("v", "B", 600)


def test_a_drop_off_before_its_pickup_is_refused(three_riders):
    before = three_riders.engine.stops()
    with pytest.raises(DropoffBeforePickup):
        three_riders.report("alighted", 1_800, "a")
    assert three_riders.engine.stops() == before


def test_a_late_delay_counts_from_its_time_unless_a_later_stop_outdates_it(three_riders):
    three_riders.report("boarded", 0, "a")
    three_riders.report("delay", 300, seconds=500, now=900)
    assert three_riders.visits("b")[0] == ("v", "B", 1_100)
    three_riders.report("boarded", 950, "b")
    three_riders.report("delay", 800, seconds=500, now=1_000)
    assert three_riders.visits("c")[0] == ("v", "C", 1_550)


@pytest.fixture
def with_spare():
    depot = Depot([taxi(), taxi("spare", "G")])
    assert depot.engine.request(ride("r", "A", "B", 0), now=0).vehicle == "v"
    return depot


@pytest.mark.parametrize("is_reordered", [False, True])
def test_a_breakdown_after_the_planned_arrival_has_its_rider_fetched(with_spare, is_reordered):
    reports = [("boarded", 720, "r"), ("breakdown", 1_020)]
    for report in reversed(reports) if is_reordered else reports:
        with_spare.report(*report, now=1_100)
    assert [visit[:2] for visit in with_spare.visits("r")] == [("v", "A"), ("spare", (2.5, 0)), ("spare", "B")]


def test_a_breakdown_before_boarding_sends_a_vehicle_to_the_pickup(with_spare):
    with_spare.report("arrived", 0, "r")
    with_spare.report("breakdown", 200)
    assert [visit[:2] for visit in with_spare.visits("r")] == [("spare", "A"), ("spare", "B")]


@pytest.mark.parametrize("is_reordered", [False, True])
def test_a_breakdown_after_an_early_drop_off_sends_nobody(with_spare, is_reordered):
    with_spare.report("boarded", 0, "r")
    reports = [("alighted", 400, "r"), ("breakdown", 450)]
    for report in reversed(reports) if is_reordered else reports:
        with_spare.report(*report, now=500)
    assert with_spare.visits("r") == [("v", "A", 0), ("v", "B", 400)]


def test_a_breakdown_can_be_undone(with_spare):
    with_spare.report("boarded", 0, "r")
    assert with_spare.report("breakdown", 300, place="C").replan.moved == ("r",)
    with_spare.undo(310)
    assert [visit[:2] for visit in with_spare.visits("r")] == [("v", "A"), ("v", "B")]


def test_who_is_on_board_stays_on_board():
    depot = Depot([taxi(), taxi("spare")])
    for name in ("moved", "cancelled"):
        assert depot.engine.request(ride(name, "B", "C", 600, within=60), now=0).vehicle == "v"
    depot.engine.assign("moved", "spare", 0)
    depot.engine.cancel("cancelled", 0)
    for name in ("moved", "cancelled"):
        depot.report("boarded", 600, name, now=700)
        assert depot.visits(name) == [("v", "B", 600), ("v", "C", 1_200)]


def test_a_rider_who_leaves_no_room_for_the_next_must_have_alighted():
    depot = Depot([taxi(seats=1)])
    depot.engine.request(ride("first", "A", "B", 0), now=0)
    depot.engine.request(ride("second", "B", "C", 600), now=0)
    depot.report("boarded", 0, "first")
    assert depot.report("boarded", 600, "second").passed_over == ("first",)
    assert depot.visits("second")[1] == ("v", "C", 1_200)


def test_a_break_counts_as_taken_where_the_reports_leave_time_for_it():
    depot = Depot([taxi(breaks=[stp.Break(600, 900, 600, anywhere=True)])])
    depot.engine.request(ride("before", "A", "B", 0), now=0)
    depot.engine.request(ride("after", "B", "C", 1_200, within=600), now=0)
    for report in (("boarded", 0, "before"), ("alighted", 700, "before"), ("boarded", 1_400, "after")):
        depot.report(*report, now=1_400)
    assert [(stop.kind, stop.service_start) for stop in depot.engine.stops()][2:] == [
        ("break", 700),
        ("pickup", 1_400),
        ("dropoff", 2_000),
    ]


def play_with_any_reports(rng):
    """Drivers report anything at any time. No rider is lost or served twice, and the record is what they said."""
    day = random_day(rng, 6)
    divert = rng.random() < 0.2 and not isinstance(day.network, stp.Matrix)
    depot, booked = Depot(day.vehicles, day.network, divert=divert, **rules_of(day)), []
    for position, request in enumerate(day.requests):
        now = request.booked_at + 8 * position
        booked += [request.id] if depot.engine.request(request, now) else []
        for _ in range(rng.randint(0, 4) if booked else 0):
            before = depot.engine.stops()
            try:
                _report_anything(depot, rng, day, booked, now)
            except stp.InputError:
                assert depot.engine.stops() == before
            _check_riders(depot, booked)
        if rng.random() < 0.2:
            before = depot.engine.stops()
            depot.take_updates()
            depot.engine.reload()
            assert depot.engine.stops() == before


def _report_anything(depot, rng, day, booked, now):
    kind = rng.choice(
        ["arrived"] * 2 + ["boarded"] * 4 + ["alighted"] * 4 + ["no_show", "delay", "delay", "breakdown", "undo"]
    )
    at, name = now - rng.choice([0, 0, 1, 6, 25]), rng.choice(booked)
    vehicle = rng.choice(
        [*(stop.vehicle for stop in depot.engine.stops() if stop.request == name), rng.choice(day.vehicles).id]
    )
    if kind == "undo":
        for shift in [shift for shift, reports in depot.reports.items() if reports][:1]:
            depot.undo(now, shift)
    elif kind in ("delay", "breakdown"):
        depot.report(kind, at, None, now, vehicle, seconds=rng.choice([-5, 4, 30]) * (kind == "delay"))
    else:
        shift = depot.engine.shift_for(vehicle, Report(kind, at, name))
        if not any(name in by_ride(own) for other, own in depot.reports.items() if other != shift):
            depot.report(kind, at, name, now, vehicle)


def _check_riders(depot, booked):
    stops, stranded = depot.engine.stops(), depot.engine.stranded()
    reported = {name: one for own in depot.reports.values() for name, one in by_ride(own).items()}
    assert all(stop.departed_at <= stop.service_start <= stop.service_end for stop in stops)
    untrue = depot.take_updates() - Counter((stop.kind, stop.request, stop.service_end) for stop in stops)
    assert not untrue, untrue
    depot.engine.snapshot()
    for name in booked:
        own, told = [stop for stop in stops if stop.request == name], reported.get(name)
        dropoffs = [stop for stop in own if stop.kind == "dropoff"]
        if told and told.boarded is not None:
            assert told.boarded in [stop.service_end for stop in own if stop.kind == "pickup"], name
        if told and told.alighted is not None:
            assert [stop.service_end for stop in dropoffs] == [told.alighted], name
        elif name in stranded or (told and told.no_show is not None):
            assert not dropoffs, name
        else:
            may_have_left = own and name in depot.passed_over  # to make room
            assert len(dropoffs) == 1 or (may_have_left and not dropoffs), name


@given(rng=randoms)
def test_no_report_loses_a_rider(rng):
    play_with_any_reports(rng)
