"""Explains why a ride would not be accepted."""

import math
from dataclasses import dataclass, replace

from stp.checker.blame import Blame, blame
from stp.dispatch import Outcome
from stp.dispatch.exact import Exact
from stp.dispatch.strategy import OUT_OF_BUDGET
from stp.engine.advice.inquiry import Inquiry, outcome_of
from stp.engine.queries import ahead
from stp.engine.snapshots import situation_in
from stp.engine.state import EngineState
from stp.fleet.diagnosis.causes import CONFLICT, cause_by_itself
from stp.fleet.diagnosis.obstacles import obstacle, obstacle_in_figures
from stp.model import Status
from stp.model.rules import Rule
from stp.solvers.budget import Budget
from stp.solvers.conflicts import find_conflict

_CONFLICT_WORK = 5.0
# Where no deadline is given, the decision and the search for a conflict get only these shares of their work.
_SHORT_EFFORT, _SHORT_CONFLICT = 0.55, 0.15
_SHARE_TO_DECIDE = 0.85  # of the time until a deadline
_MOST_NAMED = 20


@dataclass(frozen=True)
class Explanation:
    """Says why a request would not be accepted, or that it would be.

    `conflict` names promised rides that no plan serves together with this one. It is `minimal` if it was also shown
    that none of them can be left off the list. `rules` names those that each alone keep the ride out.
    """

    status: Status
    reason: str
    conflict: tuple[str, ...] = ()
    minimal: bool = True
    rules: tuple[Rule, ...] = ()

    def __str__(self) -> str:
        return self.reason


def explain(inquiry: Inquiry, deadline: float) -> Explanation:
    """Explains the decision on a request. A refusal is examined by the exact methods, whatever the strategy."""
    state, request = ahead(inquiry.state, inquiry.now, deadline), inquiry.request
    is_short, effort = deadline == math.inf, state.options.effort
    conflict_budget = Budget(_CONFLICT_WORK * effort * (_SHORT_CONFLICT if is_short else 1), deadline)
    deadline = conflict_budget.share(_SHARE_TO_DECIDE).deadline
    effort = max(_SHORT_EFFORT * effort, min(effort, _SHORT_EFFORT)) if is_short else effort
    may_search_long = bool(state.strategy.short_efforts)

    outcome = outcome_of(state, request, effort if may_search_long else math.inf, deadline, inquiry.spec)
    if outcome.status not in ("infeasible", "not_found"):
        return Explanation(outcome.status, outcome.reason or "it can be accepted")
    situation = situation_in(state)
    fleet, ride = state.fleet, situation.receive(request, inquiry.spec)
    if outcome.status == "not_found" and not may_search_long:
        outcome = Exact(state.options, fleet).with_effort(effort).decide(fleet.copy(), ride, deadline)
    found = (
        Blame(())
        if outcome.status == "accepted"
        else blame(situation, situation.as_bound(ride), conflict_budget.deadline)
    )
    explanation = _worded(state, ride, outcome, conflict_budget)
    return replace(explanation, reason=found.added_to(explanation.reason), rules=found.rules)


def _worded(state: EngineState, ride: int, exact: Outcome, budget: Budget) -> Explanation:
    """Words the explanation for a ride that the strategy does not take, from the outcome of the exact methods."""
    fleet = state.fleet
    if reason := obstacle(fleet, ride):
        return Explanation("infeasible", reason + obstacle_in_figures(fleet, ride))
    if exact.status == "accepted":
        return Explanation("not_found", "a plan exists, but this engine's strategy does not find it")
    if exact.status == "not_found":
        return Explanation("not_found", OUT_OF_BUDGET, minimal=False)
    if reason := cause_by_itself(fleet, ride):
        return Explanation("infeasible", reason)

    rides, minimal = find_conflict(fleet, ride, budget)
    names = tuple(state.ledger.entry(number).request.id for number in sorted(fleet.rides(rides).request.tolist()))
    if not names:
        return Explanation("infeasible", "no vehicle can fit it around its riders on board")
    if len(names) > _MOST_NAMED:
        return Explanation("infeasible", CONFLICT, names, minimal)
    reason = f"no plan serves it together with {'all of ' * (len(names) > 1)}{', '.join(names)}"
    return Explanation("infeasible", reason + ("" if minimal else " (fewer of them may be enough)"), names, minimal)
