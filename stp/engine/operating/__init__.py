"""A service that never stops needs more of a stored engine than the public calls, and finds it here."""

from stp.engine.operating.calls import RidesInTheWay
from stp.engine.operating.engine import OperatedEngine
from stp.engine.operating.plan_updates import PlanUpdate, Visit

__all__ = ["OperatedEngine", "PlanUpdate", "RidesInTheWay", "Visit"]
