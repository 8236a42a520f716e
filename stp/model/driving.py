"""What shapes every leg, beside the network."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from stp.errors import InputError, flag, number
from stp.model.clock import DAY_S
from stp.model.times import Duration, duration
from stp.model.traffic import Traffic, checked_traffic

LONGEST_STOP_S = DAY_S
MOST_NOISE = 1


class Driving(NamedTuple):
    stop_s: int = 0
    traffic: Traffic | None = None
    divert: bool = False
    noise: float = 0.0
    on_time: float | None = None

    @property
    def keeps_slack(self) -> bool:
        return self.noise > 0 and self.on_time is not None


PLAIN = Driving()


def checked_driving(
    stop_s: Duration,
    traffic: Mapping[Any, float] | None,
    divert: bool = False,
    noise: float = 0.0,
    on_time: float | None = None,
) -> Driving:
    return Driving(
        duration(stop_s, "stop_s", 0, LONGEST_STOP_S),
        checked_traffic(traffic),
        flag(divert, "divert"),
        checked_noise(noise),
        None if on_time is None else checked_on_time(on_time),
    )


def checked_noise(noise: object, field: str = "noise") -> float:
    return number(noise, field, 0, MOST_NOISE)


def checked_on_time(share: object, field: str = "on_time") -> float:
    if not 0 < (checked := number(share, field)) < 1:
        raise InputError(f"{field} must be a share above 0 and below 1, such as 0.95, not {share}", field)
    return checked
