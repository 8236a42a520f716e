import stp
from tests.worlds import LINE, ride, taxi


def test_a_passenger_gets_the_nearest_taxi_that_has_no_other_just_then():
    fleet = [taxi("near", "A", cost_per_km=1), taxi("far", "D", cost_per_km=1)]
    engine = stp.Engine(LINE, fleet, objective="profit", strategy="nearest")

    def taxi_for(name, origin, destination, now):
        return engine.request(ride(name, origin, destination, at=now, within=3_000, fare=9), now).vehicle

    assert taxi_for("first", "A", "B", 0) == "near"
    assert taxi_for("meanwhile", "B", "D", 100) == "far"
    assert taxi_for("afterwards", "B", "A", 5_000) == "near"
