"""Puts together the model that decides whether rides can be served: the paper's, and what makes it strong."""

from collections.abc import Sequence

import numpy as np

from stp.fleet import Bools, Fleet
from stp.solvers.successor.arcs import leaves_a_vertex_out, possible_arcs
from stp.solvers.successor.graph import Problem
from stp.solvers.successor.implied import competing_vertices, order_stops, separate_cliques
from stp.solvers.successor.maximal_cliques import maximal_cliques
from stp.solvers.successor.model import Model
from stp.solvers.successor.pairs import pair_orders
from stp.solvers.successor.symmetry import without_symmetry

PARAMETERS = {
    "linearization_level": 0,
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "use_sat_inprocessing": False,
}
"""These turn off the steps of CP-SAT that cost more on this model than they save."""

_WORK_TO_SET_UP, _WORK_PER_ARC, _WORK_PER_PAIR = 2e-3, 7e-5, 7e-5


class Blueprint:
    """Holds the data of a model, from which its size is known before it is built."""

    def __init__(
        self,
        fleet: Fleet,
        problem: Problem,
        groups: Sequence[Sequence[int]],
        allowed: Bools | None = None,
        in_play: Bools | None = None,
    ) -> None:
        """Breaks the symmetry within each of the `groups` of interchangeable vehicles.

        `allowed` restricts the arcs, and `in_play` the vertices for which implied constraints are stated.
        """
        in_play = np.ones(problem.size, dtype=bool) if in_play is None else in_play
        self._orders = pair_orders(problem)
        is_ride_in_play = in_play[problem.pickups] | in_play[problem.dropoffs]
        self._cliques = maximal_cliques(self._orders.incompatible & is_ride_in_play & is_ride_in_play[:, None])
        self.problem = without_symmetry(fleet, problem, groups, self._cliques)
        self._arcs = possible_arcs(self.problem) & (True if allowed is None else allowed)
        self._pairs = competing_vertices(self.problem, self._orders) & in_play & in_play[:, None]

    @property
    def is_impossible(self) -> bool:
        """Says whether the model can be seen to be infeasible without a solver."""
        return leaves_a_vertex_out(self.problem, self._arcs)

    @property
    def work(self) -> float:
        """Returns the work of building the model and loading it into the solver, which does not count that itself."""
        return _WORK_TO_SET_UP + _WORK_PER_ARC * int(self._arcs.sum()) + _WORK_PER_PAIR * int(self._pairs.sum())

    def build(self) -> Model:
        model = Model(self.problem, self._arcs)
        separate_cliques(model, self._cliques)
        order_stops(model, self._orders, self._pairs)
        return model
