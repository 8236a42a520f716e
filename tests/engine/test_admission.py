import re
from dataclasses import replace

import pytest

import stp
from tests.worlds import LINE, ride, taxi


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        (ride("r", "A", "B", earliest_pickup=1_299), "too little notice"),
        (ride("r", "A", "B"), "too little notice"),
        (ride("r", "A", "B", latest_dropoff=1_899), "too little notice"),
        (ride("r", "A", "B", at=5_000, within=599), "too narrow a window"),
        (ride("r", "A", "B", earliest_dropoff=5_000, latest_dropoff=5_000), "too narrow a window"),
    ],
)
def test_following_the_advice_complies_and_a_second_less_does_not(request_, cause):
    engine = stp.Engine(LINE, [taxi()], policy=stp.Policy(1, 20, 10))
    decision = engine.check(request_, now=100)
    assert decision.status == "declined"
    assert cause in decision.reason
    field, time = re.search(r"set (\w+) to (\d+)", decision.reason).groups()
    assert engine.check(replace(request_, **{field: int(time) - 1}), now=100).status == "declined"
    assert engine.check(replace(request_, **{field: int(time)}), now=100).accepted


def book(engine, number, now=-100):
    return engine.request(ride(f"r{number}", "A", "B", at=1_200 * number), now=now)


def test_the_quota_is_a_share_of_the_expected_requests():
    engine = stp.Engine(LINE, [taxi()], policy=stp.Policy(dod=0.8), expected_requests=10)
    assert [book(engine, number).status for number in range(3)] == ["accepted", "accepted", "declined"]
    assert "book at 0 or later" in book(engine, 3).reason
    engine.cancel("r0", now=-100)
    assert [book(engine, number).status for number in (4, 5)] == ["accepted", "declined"]
    assert book(engine, 6, now=0).accepted


@pytest.mark.parametrize(("dod", "taken"), [(0, 10), (0.75, 5), (1, 0)])
def test_without_an_expected_number_the_quota_is_a_share_of_the_shifts(dod, taken):
    engine = stp.Engine(LINE, [taxi(shift_end=12_000)], policy=stp.Policy(dod=dod))
    assert sum(book(engine, number).accepted for number in range(10)) == taken
