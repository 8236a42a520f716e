"""Finding an argument for an instance, with the verifier's own search as the pricing problem."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

from ortools.linear_solver import pywraplp

from stp import verifier
from stp.proofs.instances import Json

_STEPS_TO_PRICE = 12_000_000
_SCALE = 10_000
_ROUNDINGS = (1, 2, 3, 4, 6, 12, 60, 840, _SCALE, 10**7)
_COLUMNS_PER_ROUND = 60
_MARGIN = 1e-6


def argued(content: Json, weights: Sequence[float] = ()) -> Json | None:
    """Returns the instance with the plainest argument found that holds, and with its claim; or else None.

    `weights` are known to work, or nearly so, for the first so many rides. Then it looks for no others.
    """
    with suppress(verifier.Refused):
        instance = verifier.read_instance(content)
        known = [*weights, *[0.0] * (len(instance.rides) - len(weights))]
        for argument in map(_by_weights, _roundings(known)) if weights else _arguments(instance):
            with suppress(verifier.Refused):
                claim = verifier.verify(content | {"argument": argument})
                return {"format": content["format"], "claim": claim, "argument": argument} | content
    return None


def _arguments(instance: verifier.Instance) -> Iterator[Json]:
    """Yields those that may hold: first equal weights, then ever finer ones, and last exhaustion."""
    yield _by_weights([1] * len(instance.rides))
    program = _WeightProgram(instance)
    with suppress(verifier.Refused):
        if (weights := program.solve()) is not None:
            yield from map(_by_weights, filter(program.falls_short, _roundings(weights)))
    yield {"kind": "exhaustion"}


def _roundings(weights: Sequence[float]) -> Iterator[list[int]]:
    """Yields whole numbers in about the same proportions, the smallest first."""
    for scale in _ROUNDINGS:
        rounded = [round(scale * weight / max(weights)) for weight in weights]
        yield [weight // math.gcd(*rounded) for weight in rounded]


def _by_weights(weights: list[int]) -> Json:
    return {"kind": "weights", "weights": weights}


class _WeightProgram:
    """This LP chooses weights of at most 1, for the most weight that the vehicles' shares leave uncovered.

    It is the dual of covering the rides by routes. It has a row for each set of rides that a vehicle is known to serve.
    """

    def __init__(self, instance: verifier.Instance) -> None:
        self._instance, self._lp = instance, pywraplp.Solver.CreateSolver("GLOP")
        self._weights = [self._lp.NumVar(0, 1, "") for _ in instance.rides]
        self._shares = [self._lp.NumVar(0, self._lp.infinity(), "") for _ in instance.vehicles]
        self._known: list[set[int]] = [set() for _ in instance.vehicles]
        collected = sum(one.shifts * share for one, share in zip(instance.vehicles, self._shares, strict=True))
        self._lp.Maximize(sum(self._weights) - collected)

    def solve(self) -> list[float] | None:
        """Returns the weights, or None if there are none under which the shares fall short."""
        steps = verifier.Steps(_STEPS_TO_PRICE)
        while self._lp.Solve() == self._lp.OPTIMAL and self._lp.Objective().Value() > _MARGIN:
            weights = [weight.solution_value() for weight in self._weights]
            shares = [share.solution_value() for share in self._shares]
            scaled = [round(_SCALE * weight) for weight in weights]
            added = [self._add_heavy_sets(at, scaled, _SCALE * share, steps) for at, share in enumerate(shares)]
            if not any(added):
                return weights
        return None

    def falls_short(self, weights: list[int]) -> bool:
        """Says whether the shares fall short of these weights, as far as the sets that are known can tell."""
        collected = 0
        for vehicle, sets in zip(self._instance.vehicles, self._known, strict=True):
            collected += vehicle.shifts * max((sum(map(weights.__getitem__, _members(one))) for one in sets), default=0)
        return collected < sum(weights)

    def _add_heavy_sets(self, at: int, weights: list[int], share: float, steps: verifier.Steps) -> bool:
        """Adds rows for the vehicle's heaviest sets that outweigh its share, and says whether there were any."""
        vehicle = self._instance.vehicles[at]
        vehicle = vehicle._replace(may_serve=[ride for ride in vehicle.may_serve if weights[ride]])
        found = verifier.servable(self._instance, vehicle, weights, steps)
        heavy = [served for served in found.keys() - self._known[at] if found[served] > share + 1]
        for served in sorted(heavy, key=lambda served: (-found[served], served))[:_COLUMNS_PER_ROUND]:
            self._known[at].add(served)
            self._lp.Add(sum(self._weights[ride] for ride in _members(served)) <= self._shares[at])
        return bool(heavy)


def _members(served: int) -> list[int]:
    return [at for at in range(served.bit_length()) if served >> at & 1]
