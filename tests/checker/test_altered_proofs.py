"""No proof, however it is altered, verifies for a request that has a plan."""

import copy
import json
import random
from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

import stp
from stp import verifier
from stp.checker.promises import situation_of
from stp.proofs.instances import InstanceWriter, breaks_by_name, compacted
from stp.proofs.proof import content_of
from stp.testing import brute_force, requests
from tests.checker.cases import cases, half_as_many, parts, widened, with_requests, with_vehicles

ALTERATIONS = 12  # of each proof


def altered(rng, content, others):
    content = copy.deepcopy(content)
    for _ in range(rng.choice([1, 1, 2, 4])):
        # Each key of the proof is as likely as another, however many numbers it holds.
        within = rng.choice([key for key in content if key not in ("claim", "now", "relaxed")])
        parent, key = rng.choice([(content, within), *parts(content[within])])
        alike = [p[k] for other in others for p, k in parts(other) if type(p[k]) is type(parent[key])]
        change = rng.choice(["number", "number", "borrow", "borrow", "drop", "repeat", "swap", "odd"])
        if change == "number" and type(parent[key]) is int:
            parent[key] += rng.choice([-100, -5, -1, 1, 5, 100])
        elif change == "drop" and parent is not content:
            del parent[key]
        elif change == "repeat" and isinstance(parent, list):
            parent.insert(key, copy.deepcopy(parent[key]))
        elif change == "swap" and isinstance(parent, list):
            parent[key], parent[0] = parent[0], parent[key]
        elif change == "odd":
            parent[key] = rng.choice([None, 0, True, 1.0, "", "break", "private", "parcel", [], {}, 10**13])
        elif alike:
            parent[key] = copy.deepcopy(rng.choice(alike))
    return content


def arguments(rng, content):
    yield {"kind": "exhaustion"}
    if isinstance(rides := content.get("rides"), list):
        yield {"kind": "weights", "weights": [rng.choice([0, 1, 1, 2]) for _ in rides]}


def assert_none_verifies(rng, contents, snapshot, request):
    """Holds these proofs, and many alterations with several arguments, to a request that has a plan."""
    for content in contents:
        for forged in [content, *(altered(rng, content, contents) for _ in range(ALTERATIONS))]:
            for argument in [forged.get("argument"), *arguments(rng, forged)]:
                assert not stp.verify(stp.Proof(forged | {"argument": argument}), snapshot, request), json.dumps(forged)


def loosenings(snapshot, request):
    """Yields cases that differ little, and so are nearly what the proof is about."""
    for seconds in (1, 3, 10):
        yield snapshot, widened(request, seconds)
        yield replace(snapshot, requests=[widened(one, seconds) for one in snapshot.requests]), request
    yield snapshot, replace(request, needs=(), assigned_to=None, private=False, wheelchairs=0, weight=0)
    yield with_requests(snapshot, max_ride_s=None, private=False), replace(request, max_ride_s=None)
    yield with_vehicles(snapshot, seats=9, wheelchairs=9, max_weight=None, max_parties=None), request
    yield with_vehicles(snapshot, end=None), request
    yield replace(snapshot, stop_s=0, traffic=None), request
    for state in snapshot.vehicles:
        spare = replace(state.vehicle, id="spare", start=request.origin, breaks=(), max_route_s=None)
        yield replace(snapshot, vehicles=[*snapshot.vehicles, spare]), request


@given(cases(), st.integers(0, 1_000).map(random.Random))
def test_a_proof_does_not_verify_once_its_request_has_a_plan(case, rng):
    if (proof := stp.check(*case).proof) is None:
        return
    nearby = list(loosenings(*case))
    rng.shuffle(nearby)
    if looser := next((one for one in nearby if brute_force(*one)), None):
        assert_none_verifies(rng, [content_of(proof)], *looser)


@given(cases(), st.data(), st.integers(0, 1_000).map(random.Random))
def test_nothing_can_be_forged_from_the_true_instance_or_from_the_proof_of_another_request(case, data, rng):
    snapshot, request = case
    if not brute_force(snapshot, request):
        return
    limits = situation_of(snapshot).limits_in_force()
    riders = [name for state in snapshot.vehicles for name in state.on_board]
    rides = [one.id for one in (request, *snapshot.requests) if one.id not in riders]
    limits = limits._replace(requests=[*limits.requests, request])
    true = InstanceWriter(limits, rides, list(breaks_by_name(limits)), riders).content()
    contents = [rng.choice([true, compacted(true)]) | {"argument": {"kind": "exhaustion"}}]
    if other := stp.check(snapshot, data.draw(requests(snapshot))).proof:
        contents.append(content_of(other))
    assert not stp.verify(stp.Proof(contents[0]))
    assert_none_verifies(rng, contents, snapshot, request)


@half_as_many
@given(cases(), st.integers(0, 1_000).map(random.Random))
def test_an_altered_file_is_refused_or_read_but_never_crashes(tmp_path_factory, case, rng):
    if (proof := stp.check(*case).proof) is None:
        return
    path, content = tmp_path_factory.getbasetemp() / "altered.json", content_of(proof)
    for _ in range(10):
        path.write_text(json.dumps(forged := altered(rng, content, [content])))
        try:
            loaded = stp.load_proof(path)
        except stp.InputError as error:
            assert str(path) in str(error)  # noqa: PT017
            assert verifier.main([str(path)]) == 1
        else:
            assert len(loaded.rides) <= len(forged["rides"])
            assert verifier.main([str(path)]) == (0 if stp.verify(loaded) else 1)
