"""Audits a whole run."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

from stp.audit.context import RunContext, Violation, Violations
from stp.audit.figures import check_figures, check_money, check_summary
from stp.audit.gtfs import check_feed
from stp.audit.punctuality import punctuality
from stp.audit.rides import check_ride
from stp.audit.routes import check_route
from stp.errors import InputError, mapping, whole
from stp.model import STATUSES, STOP_KINDS, Decision, Scenario, Stop
from stp.model.accounts import Accounts, Payment
from stp.model.scenario import as_changed, booking_time, changes_of, known_at_start
from stp.model.stop import by_shift
from stp.options import checked_noise
from stp.travel import Place, atlas_of


def audit(
    scenario: Scenario,
    decisions: Sequence[Decision],
    stops: Sequence[Stop],
    summary: Mapping[str, Any] | None = None,
    payments: Sequence[Payment] | None = None,
    changes: Sequence[Decision] = (),
) -> list[Violation]:
    """Returns each rule that a run breaks. A summary with a `bound` marks a static plan, for which every request was
    known at the start.

    `changes` are the decisions on the scenario's events amend and assign.
    """
    if summary is not None and "bound" in summary:
        scenario = known_at_start(scenario)
    if [event.id for event in changes_of(scenario)] != [decision.request for decision in changes]:
        return [Violation("one decision", "the decisions on changes are not those of the events amend and assign")]
    scenario = as_changed(scenario, changes)
    context = RunContext(scenario, decisions, changes, _checked(summary or {}))
    found = [*_decisions(context, decisions), *_groups(context), *_stops(context, stops)]
    if not found and (str(scenario.objective) != "served" or "objective" in (summary or {})):
        found += check_money(context, Accounts(scenario, stops), summary or {}, payments)
    if summary is not None and not found and (context.is_disrupted or "on_time_rate" in summary):
        found += check_figures(summary, punctuality(context, _visits(stops)), "stops")
    return found if summary is None else [*found, *check_summary(decisions, summary)]


def _checked(summary: Mapping[str, Any]) -> Mapping[str, Any]:
    if summary.get("noise") is not None:
        checked_noise(summary["noise"], "the summary's noise")
        whole(summary.get("noise_seed"), "the summary's noise_seed", 0, 2**63 - 1)
    for time in mapping(summary.get("observed_until", {}), "the summary's observed_until").values():
        whole(time, "the summary's observed_until")
    return summary


def _visits(stops: Iterable[Stop]) -> dict[str | None, list[Stop]]:
    visits = defaultdict(list)
    for stop in stops:
        visits[stop.request].append(stop)
    return visits


def _decisions(context: RunContext, decisions: Sequence[Decision]) -> Violations:
    counts = Counter(decision.request for decision in decisions)
    for name in context.requests:
        if counts[name] != 1:
            yield Violation("one decision", f"request {name!r} has {counts[name]} decisions")
    for decision in decisions:
        name = f"request {decision.request!r}"
        if (request := context.requests.get(decision.request)) is None:
            yield Violation("unknown request", f"{name} has a decision but is not in the scenario")
        elif (delay := decision.decided_at - booking_time(request)) < 0 or (delay and decision.method != "batch"):
            booked, decided = context.time(booking_time(request)), context.time(decision.decided_at)
            yield Violation("decision time", f"{name} was booked at {booked} but decided at {decided}")
        if decision.status not in STATUSES:
            yield Violation("status", f"{name} has the unknown status {decision.status!r}")
        if decision.accepted and decision.decided_at < context.joins.get(decision.vehicle or "", decision.decided_at):
            yield Violation("foresight", f"{name} was accepted for vehicle {decision.vehicle!r} before that joined")
        if decision.accepted and decision.vehicle not in context.vehicle_ids:
            yield Violation("unknown vehicle", f"{name} was accepted for vehicle {decision.vehicle!r}")
    for earlier, later in pairwise(
        context.requests[one.request] for one in decisions if one.request in context.requests
    ):
        if booking_time(later) < booking_time(earlier):
            yield Violation("decision order", f"request {later.id!r} comes after a later booking")


def _groups(context: RunContext) -> Violations:
    verdicts = defaultdict(set)
    for request in context.requests.values():
        verdicts[request.group].add(bool(context.decisions.get(request.id)))
    for group, found in verdicts.items():
        if group is not None and len(found) > 1:
            yield Violation("group", f"only some of the group {group!r} were accepted")


def _stops(context: RunContext, stops: Sequence[Stop]) -> Violations:
    known = []
    for stop in stops:
        if unknown := _unknown_name(context, stop):
            yield unknown
        else:
            known.append(stop)
    visits, last_stops = _visits(known), {stop.vehicle: stop for stop in known}
    for vehicle, route in by_shift(context.scenario.vehicles, known):
        yield from check_route(context, vehicle, route)
    for request in context.requests.values():
        yield from check_ride(context, request, visits[request.id], last_stops)
    yield from check_feed(context, visits)


def _unknown_name(context: RunContext, stop: Stop) -> Violation | None:
    if stop.vehicle not in context.vehicle_ids:
        rule, name = "unknown vehicle", stop.vehicle
    elif not _is_place(context, stop.place):
        rule, name = "unknown place", str(stop.place)
    elif stop.kind not in STOP_KINDS:
        rule, name = "unknown kind", stop.kind
    elif stop.request not in (context.requests if stop.kind in ("pickup", "dropoff") else [None]):
        rule, name = "unknown request", stop.request or ""
    else:
        return None
    return Violation(rule, f"{context.describe(stop)}: {name!r} does not belong here")


def _is_place(context: RunContext, place: Place) -> bool:
    try:
        atlas_of(context.network).check(place, "place")
    except InputError:
        return False
    return True
