"""Lists who the vehicles are. Each shift has a number of its own."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stp.fleet.views import Ints
from stp.model import Vehicle
from stp.model.vehicle import MOST_SKILLS


class Roster(NamedTuple):
    """Holds the vehicles and their ids by the numbers of their shifts."""

    vehicles: tuple[Vehicle, ...] = ()
    ids: Sequence[str] = ()
    numbers: Mapping[str, int] = {}  # each id's first shift, which stands for them all
    skills: Mapping[str, int] = {}  # each skill's bit

    def joined_by(self, vehicles: Sequence[Vehicle]) -> "Roster":
        numbers, skills = dict(self.numbers), dict(self.skills)
        for number, vehicle in enumerate(vehicles, len(self.ids)):
            numbers.setdefault(vehicle.id, number)
            for skill in vehicle.skills:
                skills.setdefault(skill, len(skills))
        return Roster((*self.vehicles, *vehicles), [*self.ids, *(vehicle.id for vehicle in vehicles)], numbers, skills)

    def only(self, numbers: Sequence[int]) -> "Roster":
        """Returns the roster of just these shifts, for a subproblem, which looks no vehicle up by its id."""
        return Roster(tuple(self.vehicles[at] for at in numbers), [self.ids[at] for at in numbers], {}, self.skills)

    def bits(self, skills: Iterable[str]) -> int:
        """Returns the skills as a set of bits. A skill that no vehicle has gets a bit that none has."""
        return sum({1 << self.skills.get(skill, MOST_SKILLS) for skill in skills})

    def shifts_of(self, vehicle_id: str) -> list[int]:
        return [number for number, name in enumerate(self.ids) if name == vehicle_id]

    def ranks(self) -> Ints:
        """Returns each shift's position if they are listed by vehicle, and then by time."""
        if len(self.numbers) == len(self.ids):
            return np.arange(len(self.ids))
        order = np.lexsort(([shift.shift_start for shift in self.vehicles], [self.numbers[name] for name in self.ids]))
        return np.argsort(order)
