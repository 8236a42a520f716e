"""Defines the frozen, validated values that describe a problem and its answers."""

from stp.model.clock import Clock
from stp.model.decision import STATUSES, Decision, Status
from stp.model.event import Event
from stp.model.objective import Objective, SharedCost
from stp.model.policy import Policy
from stp.model.replan import Replan
from stp.model.request import Request
from stp.model.scenario import Scenario
from stp.model.stop import STOP_KINDS, Stop
from stp.model.vehicle import Break, Vehicle

__all__ = [
    "STATUSES",
    "STOP_KINDS",
    "Break",
    "Clock",
    "Decision",
    "Event",
    "Objective",
    "Policy",
    "Replan",
    "Request",
    "Scenario",
    "SharedCost",
    "Status",
    "Stop",
    "Vehicle",
]
