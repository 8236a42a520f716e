"""Verifies the proofs of a run's `infeasible` decisions, and holds each to the state that the run's record gives."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from stp import verifier
from stp.audit.context import Violation
from stp.audit.states import RunHistory
from stp.errors import InputError, whole
from stp.formats.proofs import proof_name
from stp.model import Decision, Request, Scenario, Stop
from stp.model.limits import LimitsInForce
from stp.proofs.instances import Json
from stp.proofs.relaxation import is_relaxation


@dataclass
class ProofAudit:
    """Sorts the ids of a run's `infeasible` decisions by what was found of their proofs."""

    tied: list[str] = field(default_factory=list)  # the proof holds for the run's own state
    untied: list[str] = field(default_factory=list)  # it holds by itself, but the record does not give that state
    failed: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    violations: list[Violation] = field(default_factory=list)

    @property
    def infeasible(self) -> int:
        return len(self.tied) + len(self.untied) + len(self.failed) + len(self.missing)


def audit_proofs(
    scenario: Scenario,
    decisions: Sequence[Decision],
    stops: Sequence[Stop] | None,
    summary: Mapping[str, Any] | None,
    changes: Sequence[Decision],
    proofs: Mapping[str, Any],
) -> ProofAudit:
    """Checks the `proofs`, which has the JSON of each file by its name, or else the refusal to read it.

    `stops` must be None if the run has not passed `audit`. No proof is then tied to the run.
    """
    found, summary, unclaimed = ProofAudit(), _checked(summary or {}), dict(proofs)
    history = RunHistory(scenario, decisions, stops, summary, changes) if proofs and stops is not None else None
    has_feed, groups = bool(scenario.gtfs or summary.get("gtfs")), _groups(scenario)
    for decision in (decision for decision in decisions if decision.status == "infeasible"):
        name, file = decision.request, proof_name(decision.request)
        if file not in unclaimed:
            found.missing.append(name)
            continue
        try:
            is_tied = _is_tied(unclaimed.pop(file), decision, groups.get(name, [name]), history, has_feed)
            (found.tied if is_tied else found.untied).append(name)
        except verifier.Refused as refusal:
            found.failed.append(name)
            found.violations.append(Violation("proof", f"{file} does not show request {name!r} infeasible: {refusal}"))
    found.missing += [change.request for change in changes if change.status == "infeasible"]
    found.violations += [Violation("proof", f"{file} belongs to no infeasible decision") for file in unclaimed]
    return found


def _checked(summary: Mapping[str, Any]) -> Mapping[str, Any]:
    if summary.get("notice_s") is not None:
        whole(summary["notice_s"], "the summary's notice_s", 0)
    return summary


def _groups(scenario: Scenario) -> dict[str, list[str]]:
    """Returns the ids of a group's members, by the id of each."""
    members = defaultdict(list)
    for request in scenario.requests:
        if request.group is not None:
            members[request.group].append(request.id)
    return {name: names for names in members.values() for name in names}


def _is_tied(
    proof: Any, decision: Decision, together: Collection[str], history: RunHistory | None, has_feed: bool
) -> bool:
    """Says whether the proof holds for the state at the decision, as far as the record gives that state.

    It raises `Refused` if the proof does not hold by itself, or is surely about something else.
    """
    if isinstance(proof, verifier.Refused):
        raise proof
    verifier.verify(proof)
    rides = _rides_of(proof)
    verifier.require(rides.keys() & together, "it is about other rides")
    verifier.require(proof.get("now") == decision.decided_at, "it is about another time")
    if history is None or (state := history.state_at(decision, together, rides)) is None:
        return False
    if is_relaxation(proof, state.limits):
        return True
    has_breaks = any(ride["kind"] == "break" for ride in proof["rides"])
    is_certain = state.is_certain and (state.has_certain_breaks or not has_breaks)
    # The audit reads a feed more generously than the engine, so there a narrower time window is no sign of forgery.
    differs_in_hours = has_feed and _is_relaxation_but_for_windows(proof, rides, state.limits)
    verifier.require(not is_certain or differs_in_hours, "its rides or vehicles are not as the run had them then")
    return False


def _rides_of(proof: Json) -> dict[str, Json]:
    """Returns the rides and the riders on board of a well-formed proof, by their ids."""
    rides = [*proof["rides"], *(rider for vehicle in proof["vehicles"] for rider in vehicle["on_board"])]
    verifier.require(all(isinstance(ride.get("id"), str) for ride in rides), "one of its rides has no id")
    return {ride["id"]: ride for ride in rides if ride["kind"] != "break"}


def _is_relaxation_but_for_windows(proof: Json, rides: Mapping[str, Json], limits: LimitsInForce) -> bool:
    def as_claimed(request: Request) -> Request:
        stops = {stop: rides[request.id][stop] for stop in ("pickup", "dropoff") if stop in rides.get(request.id, ())}
        return replace(
            request, **{f"{end}_{stop}": stops[stop][end] for stop in stops for end in ("earliest", "latest")}
        )

    try:
        return is_relaxation(proof, limits._replace(requests=list(map(as_claimed, limits.requests))))
    except (InputError, LookupError, TypeError):  # its windows are none that a request could have
        return False
