"""Decides on a ride that a GTFS feed allows in several stretches of service, by trying one after another."""

from collections.abc import Iterable, Sequence

from stp.dispatch import Outcome


def first_taken(outcomes: Iterable[Outcome]) -> Outcome:
    """Returns the first of the stretches' outcomes that takes the ride, and asks for no later one.

    If none takes it, it returns the refusal that is true of them all.
    """
    refusals = []
    for outcome in outcomes:
        if outcome.status in ("accepted", "pending"):
            return outcome
        refusals.append(outcome)
    return refusal_of_all(refusals)


def refusal_of_all(refusals: Sequence[Outcome]) -> Outcome:
    """Returns `infeasible` only if that is proved for every stretch, and otherwise the first other refusal."""
    if unproved := [refusal for refusal in refusals if refusal.status != "infeasible"]:
        return unproved[0]
    searched = next((refusal for refusal in refusals if refusal.method != "screening"), refusals[0])
    return searched._replace(reason=reason_of_all(refusal.reason for refusal in refusals))


def reason_of_all(reasons: Iterable[str]) -> str:
    first, *others = dict.fromkeys(reasons)
    return "; in another, ".join([f"in one stretch of service, {first}", *others]) if others else first
