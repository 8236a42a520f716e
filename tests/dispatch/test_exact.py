import stp


def test_a_hard_day_repeats_exactly_and_beats_first_fit():
    day = stp.oberharz(stp.Policy(0.5, 20, 10), seed=3, requests=120, vehicles=4)
    one, other = stp.simulate(day), stp.simulate(day)
    assert one.stops.equals(other.stops)
    assert one.audit() == []
    assert "repair" in set(one.decisions["method"])
    assert one.summary["accepted"] > stp.simulate(day, "first-fit").summary["accepted"]


def test_cp_handles_a_pre_booked_day_by_neighbourhoods():
    result = stp.simulate(stp.oberharz(stp.Policy(dod=0), seed=2, requests=60, vehicles=2), "cp")
    assert set(result.decisions["method"]) == {"cp-sat"}
    assert result.summary["accepted"] > 30
    assert result.audit() == []


def test_an_exhausted_budget_is_never_called_a_proof():
    day = stp.oberharz(stp.Policy(1, 40, 40), seed=1)
    decisions = stp.simulate(day, effort=1e-6).decisions
    assert "within the budget" in set(decisions["reason"][decisions["status"] == "not_found"]).pop()
