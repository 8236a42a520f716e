"""Says what a shift's reports amount to, in whatever order and however often they have come."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from stp.travel import Place

ReportKind = Literal["arrived", "boarded", "alighted", "no_show", "delay", "breakdown"]

_DELAY_LASTS_S = 1_800  # So long after a delay has run out, the next one counts afresh.


class Report(NamedTuple):
    """A driver has reported that this happened at the time `at`."""

    kind: ReportKind
    at: int
    request: str | None = None  # for a report at a stop
    seconds: int = 0  # for a delay
    place: Place | None = None  # for a breakdown, if that is known
    is_total: bool = False  # whether a delay includes those that are in force, or comes on top of them


class RideReports(NamedTuple):
    """Holds when each step of one ride was first reported, or None. An arrival after boarding is at the destination."""

    arrived: int | None
    boarded: int | None
    at_destination: int | None
    alighted: int | None
    no_show: int | None  # None if the rider has boarded after all

    @property
    def is_finished(self) -> bool:
        return self.alighted is not None or self.at_destination is not None


def by_ride(reports: Iterable[Report]) -> dict[str, RideReports]:
    times: dict[str, dict[str, list[int]]] = {}
    for report in reports:
        if report.request is not None:
            times.setdefault(report.request, {}).setdefault(report.kind, []).append(report.at)
    return {request_id: _ride_reports(**by_kind) for request_id, by_kind in times.items()}


def _ride_reports(
    arrived: Sequence[int] = (), boarded: Sequence[int] = (), alighted: Sequence[int] = (), no_show: Sequence[int] = ()
) -> RideReports:
    boarded_at = min(boarded, default=None)
    afterwards = [at for at in arrived if boarded_at is not None and at > boarded_at]
    return RideReports(
        min((at for at in arrived if at not in afterwards), default=None),
        boarded_at,
        min(afterwards, default=None),
        min(alighted, default=None),
        None if boarded else min(no_show, default=None),
    )


def not_outdated(reports: Sequence[Report]) -> list[Report]:
    """Returns the delays and breakdowns after the last report at a stop, in the order of time."""
    in_order = sorted(reports, key=lambda report: (report.at, report.kind == "breakdown"))
    last = max((position for position, report in enumerate(in_order) if report.request is not None), default=-1)
    return in_order[last + 1 :]


def standing_breakdown(reports: Sequence[Report]) -> Report | None:
    """Returns the breakdown that has stopped the vehicle. One that has reported a stop since is running again."""
    return next((report for report in not_outdated(reports) if report.kind == "breakdown"), None)


def delay_in_force(reports: Sequence[Report], at: int) -> int:
    """Returns the seconds that the delays since the last report at a stop add up to at that time."""
    total, lasts_until = 0, at
    for report in not_outdated([report for report in reports if report.at <= at]):
        if report.kind == "delay":
            earlier = 0 if report.is_total or report.at > lasts_until else total
            total = earlier + report.seconds
            lasts_until = report.at + max(total, 0) + _DELAY_LASTS_S
    return total if at <= lasts_until else 0


def as_increments(reports: Sequence[Report]) -> list[Report]:
    """Returns the reports in the same order, with each total delay reduced to the seconds that it adds."""
    increments = []
    for position, report in enumerate(reports):
        before = (
            [one for at, one in enumerate(reports) if (one.at, at) < (report.at, position)] if report.is_total else []
        )
        increments.append(report._replace(seconds=report.seconds - delay_in_force(before, report.at)))
    return increments
