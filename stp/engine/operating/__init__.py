"""A service that never stops needs more of a stored engine than the public calls, and finds it here."""

from stp.engine.operating.calls import RidesInTheWay
from stp.engine.operating.engine import MOST_LATE_S, OperatedEngine
from stp.engine.operating.following import Followed, ShiftReports
from stp.engine.operating.plan_updates import PlanUpdate, Visit
from stp.engine.operating.replaying import DropoffBeforePickup
from stp.engine.operating.reports import Report, by_ride, delay_in_force, standing_breakdown

__all__ = [
    "MOST_LATE_S",
    "DropoffBeforePickup",
    "Followed",
    "OperatedEngine",
    "PlanUpdate",
    "Report",
    "RidesInTheWay",
    "ShiftReports",
    "Visit",
    "by_ride",
    "delay_in_force",
    "standing_breakdown",
]
