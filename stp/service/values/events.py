"""These values say what an event in the service's log is about."""

from typing import Literal

from msgspec import Struct

from stp.service.values.answers import BookingState

LoggedReportKind = Literal["arrived", "boarded", "alighted", "no_show", "delay", "breakdown"]
ReportKind = Literal[LoggedReportKind, "position"]
Surprise = Literal["boarded_though_moved", "boarded_though_cancelled"]
EventKind = (
    BookingState
    | LoggedReportKind
    | Surprise
    | Literal["undone", "unreported", "moved_away", "roadside", "rescued", "mended"]
    | Literal["changed", "change_refused", "offered", "estimate", "moved", "misplaced", "delay_off_duty"]
    | Literal["shift_added", "shift_changed", "shift_removed", "shift_skipped", "route", "improved", "backed_up"]
)


class EventDetail(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """An event sets the details that belong to its kind. The others are None, and are neither stored nor shown."""

    # The kinds `changed` and `change_refused` name the fields concerned.
    fields: tuple[str, ...] | None = None

    # The kind `offered` says when the hold runs out.
    expires_at: int | None = None

    # The kinds `estimate`, `moved` and `rescued` give the new estimate.
    pickup_at: int | None = None
    dropoff_at: int | None = None

    # The kind `moved_away` is for the vehicle that has lost a ride, and names the one that has it now.
    moved_to: str | None = None

    # The kind `undone` says which kind of report was taken back, and for a delay its `seconds`.
    report: LoggedReportKind | None = None

    # A report says when it happened, and a delay what it adds. Only older files have `misplaced` and its `reported_by`.
    reported_at: int | None = None
    seconds: int | None = None
    reported_by: str | None = None

    # An event about a shift gives its hours, whether its later repeats changed too, or why it was skipped.
    shift_start: int | None = None
    shift_end: int | None = None
    following: bool | None = None
    reason: str | None = None
