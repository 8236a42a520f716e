"""Gathers where and when the vehicles of a run have been, for its charts, maps and sheets."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from stp.model import Decision, Request
from stp.model.scenario import atlas_for_run
from stp.report.asked import Asked, asked_for
from stp.report.days import service_days
from stp.report.duties import Visit, duties_of
from stp.report.ground import Ground
from stp.report.places import place_labels
from stp.report.record import RunRecord

_FEW_PLACES = 40  # which are all shown, used or not


class MapLeg(NamedTuple):
    origin: int
    destination: int
    load: int
    visit: Visit


class Answered(NamedTuple):
    request: Request
    asked: Asked
    decision: Decision


class Traces:
    """Holds a run's shifts, days and legs, its requests in order of time, and the places that it has visited.

    Places go by their numbers in the atlas, except in `labels`.
    """

    def __init__(self, record: RunRecord) -> None:
        scenario, stops = record.scenario, record.run.stops
        self.clock, self.duties = scenario.clock, duties_of(record)
        answers = ((record.requests[decision.request], decision) for decision in record.run.decisions)
        self.answered = sorted(
            (Answered(request, asked_for(request), decision) for request, decision in answers),
            key=lambda one: one.asked.time,
        )
        self.rejections = [one for one in self.answered if not one.decision.accepted]
        # The drive to the end of an open-ended shift may lie long after all else.
        times = [time for stop in stops if stop.kind != "end" for time in (stop.departed_at, stop.service_end)]
        times += [one.asked.time for one in self.answered]
        self.days = service_days(self.clock, times or [min(shift.shift_start for shift in record.shifts)])

        rejected = [one.request for one in self.rejections]
        ends = [
            *(shift.start for shift in record.shifts),
            *(scenario.network.places if len(scenario.network.places) <= _FEW_PLACES else ()),
            *(place for request in rejected for place in (request.origin, request.destination)),
        ]
        self.atlas = atlas = atlas_for_run(scenario, stops).including(ends)
        self.ground, numbers = Ground(atlas), atlas.numbers
        self.legs: list[MapLeg] = []
        for duty in self.duties:
            place, load = duty.shift.start, 0
            for visit in duty.visits:
                self.legs.append(MapLeg(numbers[place], numbers[visit.stop.place], load, visit))
                place, load = visit.stop.place, visit.stop.load
        self.rejected = Counter(numbers[request.origin] for request in rejected)
        self.visits = Counter(dict.fromkeys(map(numbers.__getitem__, ends), 0))
        for leg in self.legs:
            self.visits[leg.destination] += leg.visit.stop.request is not None
        self.labels = place_labels(atlas, self.ground, (atlas.names[place] for place in self.visits))
        used = self.ground.points[list(self.visits)]
        # Among thousands of points, a few far ones should not shrink all the rest.
        self.low, self.high = np.quantile(used, [0.005, 0.995] if len(used) > 1_000 else [0, 1], axis=0)
        self.roads = self.ground.roads(self.low, self.high)
