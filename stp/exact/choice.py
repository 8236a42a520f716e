"""Choosing whole routes among the master's columns."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from ortools.sat.python import cp_model

from stp.exact.budget import Budget
from stp.exact.master import Column, Master, Relaxed
from stp.exact.problem import Bools
from stp.exact.solver import run

_MOST_COLUMNS = 4_000
_SCALE = 10**5
_WORK_PER_COLUMN = 2e-6


def choose_columns(
    master: Master, required: Bools, penalty: float, cutoff: float, budget: Budget
) -> Iterator[list[Column]]:
    """Plans with a column for each vehicle: a quick one by diving in the LP, and then CP-SAT's."""
    master.require(required, penalty)
    master.restrict((), ())
    while (relaxed := master.solve(budget.seconds)) and budget and master.recall(relaxed):
        budget.spend(_WORK_PER_COLUMN * len(master.columns))
    if relaxed is None or relaxed.value >= cutoff:
        return
    if plan := _dive(master, budget):
        cutoff = min(cutoff, sum(column.cost for column in plan))
        yield plan
    if (
        budget
        and relaxed.value < cutoff - 1e-6 * master.unit
        and (plan := _exactly(master, relaxed, required, cutoff, plan, budget))
    ):
        yield plan


def _dive(master: Master, budget: Budget) -> list[Column]:
    """Fixes the columns that the LP uses most, and solves it again, until it is integer."""
    try:
        while budget and master.solve(budget.seconds) and master.shortfall() < 1e-6:
            budget.spend(_WORK_PER_COLUMN * len(master.columns))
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


def _exactly(
    master: Master, relaxed: Relaxed, required: Bools, cutoff: float, hint: list[Column], budget: Budget
) -> list[Column]:
    """No plan below the cutoff has a column whose reduced cost exceeds the gap, so those are left out."""
    reduced = master.reduced_costs(relaxed)
    kept = np.argsort(reduced, kind="stable")[:_MOST_COLUMNS]
    kept = kept[reduced[kept] <= cutoff - relaxed.value + 1e-6 * master.unit].tolist()
    model, by_row, by_group, uses = cp_model.CpModel(), defaultdict(list), defaultdict(list), []
    hinted = set(hint)
    for column in map(master.columns.__getitem__, kept):
        uses.append(model.new_int_var(0, 1 if column.rows else len(master.groups[column.group]), ""))
        by_group[column.group].append(uses[-1])
        for row in column.rows:
            by_row[row].append(uses[-1])
        if hint:
            model.add_hint(uses[-1], hint.count(column) if column in hinted else 0)
    for row, is_required in enumerate(required.tolist()):
        model.add_linear_constraint(cp_model.LinearExpr.sum(by_row[row]), is_required, 1)
    for group, members in enumerate(master.groups):
        model.add(cp_model.LinearExpr.sum(by_group[group]) == len(members))
    costs = [round(_SCALE * master.columns[at].cost / master.unit) for at in kept]
    model.minimize(cp_model.LinearExpr.weighted_sum(uses, costs))
    answer, solver = run(model, budget, linearization_level=2, cp_model_probing_level=0, symmetry_level=0)
    if answer != "feasible":
        return []
    return [master.columns[at] for at, use in zip(kept, uses, strict=True) for _ in range(solver.value(use))]
