"""Gathers where the vehicles of a run have been, for both kinds of map."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stp.model import Request, Scenario, Stop
from stp.model.scenario import atlas_for_run
from stp.model.stop import legs as legs_of
from stp.report.ground import Ground

_FEW_PLACES = 40  # which are all shown, used or not


class MapLeg(NamedTuple):
    origin: int
    destination: int
    load: int
    stop: Stop


class Traces:
    """Holds the legs that a run has driven and the places that it has visited.

    Places go by their numbers in the atlas.
    """

    def __init__(self, scenario: Scenario, stops: Sequence[Stop], rejected: Sequence[Request]) -> None:
        self.atlas = atlas = atlas_for_run(scenario, stops)
        self.ground, numbers = Ground(atlas), atlas.numbers
        self.legs = [
            MapLeg(numbers[origin], numbers[stop.place], load, stop)
            for origin, load, stop in legs_of(scenario.vehicles, stops)
        ]
        self.rejected = Counter(numbers[request.origin] for request in rejected)
        idle = scenario.network.places if len(scenario.network.places) <= _FEW_PLACES else ()
        ends = [
            *(vehicle.start for vehicle in scenario.vehicles),
            *idle,
            *(request.destination for request in rejected),
        ]
        self.visits = Counter(dict.fromkeys([*map(numbers.__getitem__, ends), *self.rejected], 0))
        for leg in self.legs:
            self.visits[leg.destination] += leg.stop.request is not None
        used = self.ground.points[list(self.visits)]
        # Among thousands of points, a few far ones should not shrink all the rest.
        self.low, self.high = np.quantile(used, [0.005, 0.995] if len(used) > 1_000 else [0, 1], axis=0)
        self.roads = self.ground.roads(self.low, self.high)
