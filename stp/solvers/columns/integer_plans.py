"""Finds integer plans among the columns that the master already has."""

import random
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from ortools.sat.python import cp_model

from stp.fleet import Bools
from stp.solvers.budget import Budget
from stp.solvers.columns.master import TOLERANCE, Column, Master
from stp.solvers.cpsat import run

_MOST_COLUMNS = 4_000
_SCALE = 10**5
_PART, _PATIENCE, _PER_VEHICLE = 40, 1.0, 15
_WORK_PER_COLUMN, _WORK_PER_VARIABLE, _WORK_PER_MODEL, _WORK_PER_PART = 2e-6, 3e-5, 2e-3, 0.02
_PARAMETERS = {"linearization_level": 2, "cp_model_probing_level": 0, "symmetry_level": 0}


def choose_columns(
    master: Master, required: Bools, penalty: float, incumbent: list[Column], budget: Budget
) -> Iterator[list[Column]]:
    """Yields ever better plans than the `incumbent`, each with a column for every vehicle.

    It dives in the LP first, and then solves the set-partitioning problem with CP-SAT.
    """
    master.require(required, penalty)
    master.restrict((), ())
    while (relaxed := master.solve(budget.seconds)) and budget and master.recall(relaxed):
        budget.spend(_WORK_PER_COLUMN * len(master.columns))
    if relaxed is None:
        return
    least, reduced = relaxed.value + TOLERANCE * master.unit, master.reduced_costs(relaxed)
    if _cost(incumbent) > least and (plan := _dive(master, budget)) and _cost(plan) < _cost(incumbent):
        yield (incumbent := plan)

    # No better plan has a column whose reduced cost exceeds the gap.
    ranked = np.argsort(reduced, kind="stable")
    ranked = ranked[reduced[ranked] <= _cost(incumbent) - relaxed.value + TOLERANCE * master.unit]
    columns = [master.columns[at] for at in ranked.tolist()]
    if budget and _cost(incumbent) > least:
        search = _by_parts if len(incumbent) > _PART else _at_once
        yield from search(columns, required, incumbent, master.unit, budget)


def _cost(plan: Iterable[Column]) -> float:
    return sum(column.cost for column in plan)


def _dive(master: Master, budget: Budget) -> list[Column]:
    """Returns a plan, or an empty list, by fixing the most used columns and solving again until the LP is integer."""
    try:
        while budget and (relaxed := master.solve(budget.seconds)):
            budget.spend(_WORK_PER_COLUMN * len(master.columns))
            if master.recall(relaxed):
                continue
            if master.shortfall() > 1e-6:
                break
            chosen = master.chosen()
            open_columns = sorted(
                (one for one in chosen if 1e-6 < one[1] % 1 < 1 - 1e-6), key=lambda one: -(one[1] % 1)
            )
            if not open_columns:
                return [column for column, value in chosen for _ in range(round(value))]
            for position, (column, value) in enumerate(open_columns):
                if position == 0 or value % 1 > 0.8:
                    master.fix(column, int(value) + 1)
        return []
    finally:
        master.release()


def _at_once(
    columns: list[Column], required: Bools, incumbent: list[Column], unit: float, budget: Budget
) -> Iterator[list[Column]]:
    """Yields the best plan that CP-SAT finds for the incumbent's vehicles, if it is better than the incumbent.

    `columns` must be in rising order of reduced cost, since only the first few thousand are used.
    """
    model, by_row, by_group = cp_model.CpModel(), defaultdict(list), defaultdict(list)
    times, sizes = Counter(incumbent), Counter(column.group for column in incumbent)
    uses = {
        column: model.new_int_var(0, 1 if column.rows else sizes[column.group], "")
        for column in dict.fromkeys([*incumbent, *columns[:_MOST_COLUMNS]])
    }
    for column, use in uses.items():
        model.add_hint(use, times[column])
        by_group[column.group].append(use)
        for row in column.rows:
            by_row[row].append(use)
    for row, users in by_row.items():
        model.add_linear_constraint(cp_model.LinearExpr.sum(users), int(required[row]), 1)
    for group, users in by_group.items():
        model.add(cp_model.LinearExpr.sum(users) == sizes[group])
    costs = [round(_SCALE * column.cost / unit) for column in uses]
    model.minimize(cp_model.LinearExpr.weighted_sum(list(uses.values()), costs))
    budget.spend(_WORK_PER_MODEL + _WORK_PER_VARIABLE * len(uses))
    answer, solver = run(model, budget, **_PARAMETERS)
    if answer == "feasible":
        plan = [column for column, use in uses.items() for _ in range(solver.value(use))]
        if _cost(plan) < _cost(incumbent) - TOLERANCE * unit:
            yield plan


def _by_parts(
    columns: list[Column], required: Bools, plan: list[Column], unit: float, budget: Budget
) -> Iterator[list[Column]]:
    """Yields ever better plans for a large fleet, by choosing columns for a part of the vehicles at a time.

    It frees the vehicles that stand in the way of some good columns, and more of them once that stops paying.
    """
    rng, size, failures, of_group = random.Random(0), _PART, 0, defaultdict(list)
    for column in columns:
        of_group[column.group].append(column)
    while budget and size < len(plan):
        owners = {row: column.group for column in plan for row in column.rows}
        freed = _entangled(of_group, owners, size, rng)
        kept, part = ([one for one in plan if (one.group in freed) == inside] for inside in (False, True))
        taken = {row for column in kept for row in column.rows}
        usable = [one for one in columns if one.group in freed and taken.isdisjoint(one.rows)][: _PER_VEHICLE * size]
        budget.spend(_WORK_PER_COLUMN * len(columns) / 10)
        failures += 1
        for better in _at_once(usable, required, part, unit, budget.part(_WORK_PER_PART * size)):
            yield (plan := kept + better)
            failures = 0
        if failures > _PATIENCE * len(plan) / size:
            size, failures = size * 5 // 4, 0
    if budget:
        yield from _at_once(columns, required, plan, unit, budget)


def _entangled(
    of_group: Mapping[int, list[Column]], owners: Mapping[int, int], size: int, rng: random.Random
) -> set[int]:
    """Draws about `size` vehicle groups, such that good columns of one serve rides that the others now have."""
    groups = list(of_group)
    freed = {rng.choice(groups): None}
    for attempt in range(20 * size):
        if len(freed) >= size:
            break
        choices = of_group.get(rng.choice(groups if attempt % 50 == 49 else list(freed)))
        if choices:
            column = choices[int(len(choices) * rng.random() ** 3)]
            freed |= dict.fromkeys([column.group, *(owners[row] for row in column.rows if row in owners)])
    return set(freed)
