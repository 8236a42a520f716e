"""Defines travel noise, which decides how long a leg really takes in a simulation."""

import hashlib
import math
from statistics import NormalDist
from typing import NamedTuple

from stp.travel import Place


class TravelNoise(NamedTuple):
    noise: float
    seed: int

    def factor(self, origin: Place, destination: Place, purpose: str | int) -> float:
        """Returns the factor on a leg's driving time, which is lognormal with mean 1.

        `purpose` is the id of the request served at the destination, or else the time when the vehicle left. Beside the
        seed, the factor depends on nothing else, so two runs that drive the same leg meet the same noise.
        """
        digest = hashlib.blake2b(repr((self.seed, origin, destination, purpose)).encode(), digest_size=6).digest()
        deviations = NormalDist().inv_cdf((int.from_bytes(digest) + 0.5) / 2**48)
        return math.exp(self.noise * deviations - self.noise**2 / 2)


def real_seconds(planned: int, factor: float) -> int:
    return max(round(planned * factor), min(planned, 1))
