"""Holds the calls that change nothing. Those that try something work on a draft of the state."""

import math
from time import perf_counter

from stp.engine.calls import judge
from stp.engine.changing import catch_up
from stp.engine.checks import checked_request, known_number
from stp.engine.ledger import Ledger, LedgerEntry, decision_of
from stp.engine.state import EngineState
from stp.engine.store.file import EngineFile
from stp.fleet import NONE
from stp.model import Decision, Request, Stop


def ahead(state: EngineState, now: int, deadline: float = math.inf) -> EngineState:
    """Returns a draft of the state that has caught up with the clock at `now`."""
    draft = state.draft()
    catch_up(draft, now, deadline)
    return draft


def check(state: EngineState, request: Request, now: int | None, deadline: float) -> Decision:
    began, now = perf_counter(), checked_request(state, request, now)
    draft = ahead(state, now, deadline)
    outcome = judge(draft, request, draft.specs(request, draft.ledger.count, now), now, deadline)
    return decision_of(LedgerEntry(request, outcome, now, (perf_counter() - began) * 1000), state.fleet.roster.ids)


def decision(state: EngineState, request_id: str) -> Decision:
    return decision_of(state.ledger.entry(known_number(state, request_id)), state.fleet.roster.ids)


def fork(state: EngineState, file: EngineFile | None) -> EngineState:
    """Returns a state that shares nothing that can change with this one, and holds all that its file does."""
    twin = state.apart()
    twin.ledger = state.ledger.whole() if file is None else Ledger.of(file.every_entry())
    twin.journal = list(state.journal) if file is None else file.journal()
    if file is not None:
        twin.fleet.take_back_past(file.past(twin.fleet))
    return twin


def stops(state: EngineState, file: EngineFile | None) -> list[Stop]:
    fleet = state.fleet
    table = fleet.record(file.past(fleet) if file else None)
    ids = {number: state.ledger.entry(number).request.id for number in set(table.request.tolist()) - {NONE}}
    return table.named(fleet.atlas, fleet.roster.ids, ids)
