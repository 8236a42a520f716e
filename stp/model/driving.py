"""What shapes every leg, beside the network."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from stp.model.clock import DAY_S
from stp.model.times import Duration, duration
from stp.model.traffic import Traffic, checked_traffic

LONGEST_STOP_S = DAY_S


class Driving(NamedTuple):
    stop_s: int = 0
    traffic: Traffic | None = None


PLAIN = Driving()


def checked_driving(stop_s: Duration, traffic: Mapping[Any, float] | None) -> Driving:
    return Driving(duration(stop_s, "stop_s", 0, LONGEST_STOP_S), checked_traffic(traffic))
