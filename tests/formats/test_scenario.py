from dataclasses import replace

import pytest
from hypothesis import given, settings

import stp
from tests.folders import FILES, write_folder
from tests.worlds import random_day, randoms, with_groups

HEADER = "id,booked_at,origin,destination,earliest_pickup,latest_pickup\n"
PLACES = "name,lat,lon\nA,51.90,10.42\nB,51.72,10.25\nMühle,51.80,10.33\n"
PROFIT = 'objective = "profit"\n' + FILES["scenario.toml"]
PRICED = "id,start,seats,shift_start,shift_end,cost_per_km\nv,A,4,6:00,26:00,0.5\n"


def test_defaults_fill_what_a_row_leaves_out(tmp_path):
    scenario = FILES["scenario.toml"] + "[defaults]\nservice_s = 30\npickup_window_s = 600\nmax_ride_factor = 1.5\n"
    requests = (
        "id,booked_at,origin,destination,earliest_pickup,latest_dropoff,max_ride_s,service_s\n"
        "at once,100,A,B,,,,\nlater,100,A,B,500,,700,0\narrive by,100,A,B,,5000,,\n"
    )
    loaded = stp.load_scenario(write_folder(tmp_path, scenario=scenario, requests=requests)).requests
    assert [(r.latest_pickup, r.max_ride_s, r.service_s) for r in loaded] == [
        (700, 900, 30),
        (1_100, 700, 0),
        (None, 900, 30),
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"requests": HEADER + "r,0,A,B,9,8\n"}, "requests.csv, row 2, column latest_pickup: .*closes before it opens"),
        ({"requests": HEADER + "r,0,A,Muhle,,\n"}, "row 2, column destination: .*did you mean 'Mühle'"),
        ({"requests": HEADER + "r,0,A,B,,\n\nr,0,A,B,,\n"}, "row 4, column id: 'r' is repeated: it is in row 2"),
        ({"requests": HEADER + "r,NaN,A,B,,\n"}, "row 2, column booked_at: 'NaN' is not a time"),
        ({"requests": HEADER + "r,,A,B,,\n"}, "row 2, column booked_at: a value is needed"),
        ({"requests": HEADER + "r,0,A,B,1,2,3\n"}, "row 2: more cells than the header"),
        ({"requests": HEADER + 'r,0,"A,B,1,2\ns,0,A,B,1,2\n'}, "row 2: a quotation mark is never closed"),
        ({"requests": HEADER + "r,0,A,X,,\ns,0,Y,B,,\n"}, "(?s)row 2, column destination.*row 3, column origin"),
        ({"requests": HEADER.replace("latest_pickup", "latest_pikup")}, "latest_pikup: .*mean 'latest_pickup'"),
        ({"requests": "id,origin,destination\n"}, "row 1: column booked_at is missing"),
        ({"requests": ""}, "requests.csv: the file is empty"),
        ({"requests": b"PK\x03\x04"}, "save it as CSV"),
        ({"vehicles": FILES["vehicles.csv"].replace(",4,", ",2.5,")}, "vehicles.csv, row 2, column seats: .*whole"),
        ({"places": PLACES + "X,10.3,51.8\n"}, "places.csv, row 5, .*'X'.*look swapped"),
        ({"places": PLACES + "X,0,0\n"}, "places.csv, row 5, .*missing position"),
        ({"places": "name,lat\nA,1\n"}, "either the columns lat and lon"),
        ({"scenario": "[travel]\nspeed_kph = 30\n"}, "scenario.toml, row 2: .*did you mean 'travel.speed_kmh'"),
        ({"scenario": "[travel]\nspeed_kmh = nan\n"}, "row 2: travel.speed_kmh must be a finite number"),
        ({"scenario": "novelty = 1\nformat = 3\n"}, "format 3 needs a newer stp"),
        ({"scenario": "format = \n"}, "scenario.toml: .*line 1"),
        ({"scenario": "format = 1\n"}, "needs speed_kmh"),
        ({"scenario": PROFIT}, "vehicles.csv, row 1: column cost_per_km is missing"),
        ({"scenario": PROFIT, "vehicles": PRICED}, "requests.csv, row 1: column fare is missing"),
        ({"requests": "id,booked_at,origin,destination,fare\nr,0,A,B,-1\n"}, "row 2, column fare: .*at least 0"),
        ({"requests": "id,booked_at,origin,destination,budget\nr,0,A,B,0\n"}, "row 2, column budget"),
        ({"scenario": "[shared_cost]\nlambda = 1.5\n"}, "row 2: shared_cost.lambda"),
        ({"breaks": "vehicle,earliest,latest,duration_s\nw,9:00,10:00,600\n"}, "breaks.csv, row 2, .*no vehicle 'w'"),
        ({"events": "at,event,id\n6:59,cancel,r\n"}, "events.csv, row 2, column at: .*not booked yet"),
        ({"events": "at,event,id\n7:30,cancle,r\n"}, "events.csv, row 2, column event: .*cancel"),
        ({"travel_times": "from,to,seconds\nA,B,-5\n"}, "travel_times.csv, row 2, column seconds"),
    ],
)
def test_bad_input_names_the_file_the_row_and_the_cause(tmp_path, change, message):
    with pytest.raises(stp.InputError, match=message):
        stp.load_scenario(write_folder(tmp_path, **change))


@pytest.mark.parametrize(
    "places",
    [
        FILES["places.csv"].encode("utf-8-sig"),
        FILES["places.csv"].encode("utf-16"),
        FILES["places.csv"].encode("utf-16-be"),
        FILES["places.csv"].encode("cp1252"),
        FILES["places.csv"].replace("ü", "u\u0308").replace("\n", "\r"),
        FILES["places.csv"].replace(",", ";").replace(".", ","),
        FILES["places.csv"].replace(",", "\t"),
        'Our stops, 2025\n\n Name ,X km,Y-KM,remark\nA,0,0,"a, b"\n,,,\nB , "5,0",0\nMühle,"10,5",0,\n\n',
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, places):
    network = stp.load_scenario(write_folder(tmp_path, places=places)).network
    assert [network.km("A", place) for place in ("A", "B", "Mühle")] == [0, 5, 10.5]


@settings(max_examples=30)
@given(rng=randoms)
def test_a_saved_scenario_loads_as_it_was(tmp_path, rng):
    scenario = with_groups(rng, random_day(rng))
    stp.save_scenario(scenario, tmp_path, overwrite=True)
    loaded = stp.load_scenario(tmp_path)
    assert (loaded.vehicles, loaded.requests) == (scenario.vehicles, scenario.requests)
    assert stp.simulate(loaded, "cheapest").stops.equals(stp.simulate(scenario, "cheapest").stops)


def test_saving_does_not_replace_another_scenario(tmp_path):
    write_folder(tmp_path)
    with pytest.raises(stp.InputError, match="holds another scenario"):
        stp.save_scenario(stp.oberharz(), tmp_path)
    assert (tmp_path / "requests.csv").read_text() == FILES["requests.csv"]


@pytest.mark.parametrize(("yes", "no"), [("1.0", "0.0"), ('"1,0"', '"0,0"'), ("WAHR", "FALSCH")])
def test_yes_and_no_are_read_as_a_table_with_blanks_saves_them(tmp_path, yes, no):
    requests = f"id,booked_at,origin,destination,parcel\nr,0,A,B,\nbox,0,A,B,{yes}\nown,0,A,B,{no}\n"
    loaded = stp.load_scenario(write_folder(tmp_path, requests=requests)).requests
    assert [request.parcel for request in loaded] == [False, True, False]


def test_a_tariff_prices_people_and_parcels_apart(tmp_path):
    tariff = "[tariff]\nbase = 3\nper_km = 2\nparcel_base = 1\nparcel_per_km = 0.5\ndetour_discount = 4\n"
    requests = "id,booked_at,origin,destination,parcel,fare\nr,0,A,B,,\nbox,0,A,B,yes,\nown,0,A,B,no,7\n"
    loaded = stp.load_scenario(write_folder(tmp_path, scenario=PROFIT + tariff, vehicles=PRICED, requests=requests))
    assert [(r.fare, r.detour_discount) for r in loaded.requests] == [(13, 4), (3.5, 0), (7, 4)]


def test_a_night_shift_wraps_at_midnight(tmp_path):
    vehicles = "id,start,seats,shift_start,shift_end\nv,A,4,20:00,03:00\n"
    requests = HEADER + "late,23:00,A,B,23:55,00:05\nnight,23:50,A,B,00:30,00:40\n"
    loaded = stp.load_scenario(write_folder(tmp_path, vehicles=vehicles, requests=requests))
    assert loaded.vehicles[0].shift_end == 27 * 3_600
    assert [(r.booked_at, r.earliest_pickup, r.latest_pickup) for r in loaded.requests] == [
        (82_800, 86_100, 86_700),
        (85_800, 88_200, 88_800),
    ]


def test_bad_rows_can_be_set_aside(tmp_path):
    folder = write_folder(tmp_path, requests=HEADER + "good,0,A,B,,\n=1+1,0,A,X,,\n")
    assert [r.id for r in stp.load_scenario(folder, bad_rows=tmp_path / "bad.csv").requests] == ["good"]
    row = (tmp_path / "bad.csv").read_text().splitlines()[1]
    assert row.startswith("requests.csv,3,destination,")
    assert ",'=1+1," in row


def test_input_past_a_limit_is_refused(tmp_path):
    write_folder(tmp_path, vehicles=FILES["vehicles.csv"] + "v,A,,4,0,1\n" * 100_000)
    with pytest.raises(stp.InputError, match=r"vehicles\.csv: more rows than the limit of 100,000"):
        stp.load_scenario(tmp_path)
    with open(tmp_path / "places.csv", "ab") as file:
        file.truncate(2**29 + 1)
    with pytest.raises(stp.InputError, match=r"places\.csv: larger than the limit of 512 MB"):
        stp.load_scenario(tmp_path)


@pytest.mark.parametrize("night", ["20:00,6:00", "19:00,7:00", "18:00,8:00"])
def test_undated_shifts_round_the_clock_serve_the_small_hours(tmp_path, night):
    vehicles = f"id,start,seats,shift_start,shift_end\nday,A,4,6:00,20:00\nnight,A,4,{night}\n"
    requests = (
        "id,booked_at,origin,destination,earliest_pickup,latest_pickup\nr,0:50,A,B,1:20,1:30\ns,5:00,A,B,5:55,6:10"
    )
    day = stp.load_scenario(write_folder(tmp_path, vehicles=vehicles, requests=requests))
    assert [ride.earliest_pickup / 60 for ride in day.requests] == [25 * 60 + 20, 5 * 60 + 55]
    assert stp.simulate(day).summary["accepted"] == 2


@pytest.mark.parametrize("name", ["a\rb", "a\r", "\ra", "a\r\nb", " a ", "' a'", "'a", "-1.5 2.5", "\t=1"])
def test_any_id_survives_saving(tmp_path, name):
    day = stp.load_scenario(write_folder(tmp_path / "first"))
    stp.save_scenario(
        replace(day, requests=[replace(day.requests[0], id=name)], assumptions=[name]), tmp_path / "again"
    )
    again = stp.load_scenario(tmp_path / "again")
    assert (again.requests[0].id, again.assumptions) == (name, (name,))


@pytest.mark.parametrize("kind", ["oberharz", "kim-a", "santos-day"])
def test_generating_keeps_the_limit_of_a_scenario(kind):
    with pytest.raises(stp.InputError, match="at most 2,000,000"):
        stp.generate(kind, requests=2_000_001)
