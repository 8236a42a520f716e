"""Gathers the options that shape every leg, beside the network."""

from typing import NamedTuple

from stp.model.traffic import Traffic
from stp.options import Options


class Driving(NamedTuple):
    stop_s: int = 0
    traffic: Traffic | None = None
    divert: bool = False
    noise: float = 0.0
    on_time: float | None = None

    @classmethod
    def of(cls, options: Options) -> "Driving":
        return cls(*(getattr(options, name) for name in cls._fields))

    @property
    def keeps_slack(self) -> bool:
        return self.noise > 0 and self.on_time is not None


PLAIN = Driving()
