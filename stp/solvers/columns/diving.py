"""Finds a plan by diving: it fixes the routes that the LP uses most, and generates new columns for the rest."""

import math
from collections.abc import Sequence

import numpy as np

from stp.fleet import Ints, Route
from stp.solvers.budget import Budget
from stp.solvers.columns.generation import Branch, ColumnGeneration
from stp.solvers.columns.master import TOLERANCE, Column

_WITHIN = 0.0005


def dive(
    root: ColumnGeneration,
    chosen: Sequence[tuple[Column, float]],
    required: Ints,
    penalty: float,
    skip: int,
    budget: Budget,
) -> list[Route]:
    """Returns a route for each vehicle, or an empty list if the dive fails.

    Each step fixes the columns that the LP uses wholly, and the fractional one that it uses most. The first step passes
    over `skip` fractional columns of `chosen`. The columns found along the way are added to `root`.
    """
    columns, fixed = root, list[Route]()
    while chosen:
        master, ranked = columns.master, sorted(chosen, key=lambda entry: -entry[1])
        whole = [column for column, value in ranked for _ in range(int(value + TOLERANCE))]
        others = [column for column, value in ranked if value < 1 - TOLERANCE]
        routes = master.plan([*whole, *others[min(skip, len(others) - 1) :][:1]])
        fixed, skip = fixed + routes, 0
        vehicles = np.setdiff1d(list(columns.group_of), [route.vehicle for route in routes])
        if not len(vehicles):
            return fixed
        is_left = ~np.isin(columns.rides, [ride for route in routes for ride in route.rides])
        rest = ColumnGeneration(root.fleet, vehicles, columns.rides[is_left], columns.rewards[is_left], True)
        rest.multipliers = columns.multipliers[: len(is_left)][is_left]
        for vehicle in vehicles.tolist():
            _copy_columns(columns, rest, vehicle, to_lp=True)
        branch = Branch(np.isin(rest.rides, required), np.zeros(len(rest.rides), bool))
        columns, chosen = rest, rest.relax(branch, penalty, math.inf, budget, _WITHIN, exactly=False).chosen or []
        for group in rest.master.groups:
            _copy_columns(rest, root, group[0], to_lp=False)
    return []


def _copy_columns(source: ColumnGeneration, target: ColumnGeneration, vehicle: int, to_lp: bool) -> None:
    """Gives the target those of the vehicle's columns that serve only the target's rides."""
    group, is_there = source.group_of[vehicle], np.isin(source.rides, target.rides).tolist()
    for column in source.master.columns:
        if column.group == group and all(is_there[row] for row in column.rows):
            target.master.add(target.group_of[vehicle], column.stops, column.cost, to_lp)
