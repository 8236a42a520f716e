import pytest

import stp
from stp.study.instances import KINDS

SMALL = {"requests": 12}


@pytest.mark.parametrize("kind", KINDS)
def test_a_recipe_repeats_survives_its_files_and_runs(kind, tmp_path):
    settings = SMALL | ({"vehicles": 12} if kind.startswith(("kim", "santos")) else {})
    day = stp.generate(kind, 1, **settings)
    assert day.requests == stp.generate(kind, 1, **settings).requests != stp.generate(kind, 2, **settings).requests
    stp.save_scenario(day, tmp_path)
    loaded = stp.load_scenario(tmp_path)
    for part in ("vehicles", "requests", "events", "objective"):
        assert getattr(loaded, part) == getattr(day, part)
    assert stp.simulate(loaded, "cheapest").audit() == []


def test_hosnis_taxis_start_with_a_rider_and_sets_differ_in_seekers():
    for name, seekers in zip("abcdef", (6, 12, 18) * 2, strict=True):
        day = stp.generate(f"hosni-{name}", vehicles=6)
        assert [r.assigned_to for r in day.requests] == [vehicle.id for vehicle in day.vehicles] + [None] * seekers


@pytest.mark.parametrize(("pattern", "clustered"), [("SS", [0, 0]), ("SC", [0, 1]), ("CS", [1, 0]), ("CC", [1, 1])])
def test_a_pattern_clusters_the_ends_that_it_names(pattern, clustered):
    day = stp.generate("li-freight", pattern=pattern)
    parcels = [request for request in day.requests if request.parcel]
    for end, is_clustered in zip(("origin", "destination"), clustered, strict=True):
        places = [getattr(parcel, end) for parcel in parcels]
        nearest = [min(day.network.km(one, other) for other in places if other != one) for one in places]
        assert (sum(nearest) / len(nearest) < 0.4) == is_clustered


def test_trips_can_be_drawn_on_a_given_network():
    network = stp.oberharz().network
    assert stp.generate("kim-b", network=network, vehicles=3, **SMALL).network is network


def test_a_setting_of_another_recipe_is_refused():
    with pytest.raises(stp.InputError, match="hosni-a has no setting pattern"):
        stp.generate("hosni-a", pattern="SS")


def test_in_the_static_problem_no_rider_leaves_before_appearing():
    day = stp.generate("kim-b", requests=30, vehicles=20)
    pickups = stp.solve(day, "local-search", effort=0.001).stops.query("kind == 'pickup'").set_index("request")
    assert len(pickups)
    assert all(pickups["service_start"].get(r.id, r.booked_at) >= r.booked_at for r in day.requests)
