from pathlib import Path

import pytest

import stp

MATRIX = "from,to,seconds\nA,B,60\nB,A,60\n"


def load(folder, places, **others):
    files = {
        "scenario.toml": "[travel]\nspeed_kmh = 30",
        "places.csv": places,
        "vehicles.csv": "id,start,seats,shift_start,shift_end\nv,A,4,0,3600",
        "requests.csv": "id,booked_at,origin,destination\nr,0,A,B",
    }
    for name, text in (files | {f"{name}.csv": text for name, text in others.items()}).items():
        (folder / name).write_text(text)
    return stp.load_scenario(folder)


@pytest.mark.parametrize(
    "label", ["Total", "TOTAL:", "Grand Total", "Summe", "County total", "Total (2)", "Итого", "合計"]
)
@pytest.mark.parametrize("cells", [",,30", "0,0,30", "4,6,"])
def test_a_row_of_totals_is_no_place(tmp_path, label, cells):
    with pytest.raises(stp.InputError, match=r"places.csv, row 4: this looks like a row of totals"):
        load(tmp_path, f"name,x_km,y_km,population\nA,1,2,10\nB,3,4,20\n{label},{cells}")


@pytest.mark.parametrize("travel", ["travel_times", "links"])
@pytest.mark.parametrize("places", ["name\nA\nB\nTotal", "name,population\nSum,30\nA,10\nB,20"])
def test_nor_is_it_where_places_have_no_coordinates(tmp_path, travel, places):
    with pytest.raises(stp.InputError, match="row of totals"):
        load(tmp_path, places, **{travel: MATRIX})


def test_a_subtotal_and_an_average_are_refused_too(tmp_path):
    rows = "A,1,2,10\nB,3,4,20\nSubtotal,0,0,30\nC,5,9,900\nAverage,3,5,"
    with pytest.raises(stp.InputError, match=r"row 4: .*'Subtotal'.*\n.*row 6: .*'Average'"):
        load(tmp_path, f"name,x_km,y_km,population\n{rows}")


def test_a_real_place_may_have_such_a_name(tmp_path, caplog):
    places = "name,x_km,y_km,population\nA,1,2,10\nB,3,4,20\nGesamtschule,4,6,900\nTotal,2,3,0"
    assert load(tmp_path, places).network.places == ("A", "B", "Gesamtschule", "Total")
    assert "'Total', is read as a place" in caplog.text
    assert "Total" in load(tmp_path, "name\nA\nB\nTotal", travel_times=f"{MATRIX}A,Total,5").network.places


def test_the_places_of_a_log_have_no_total_either(run):
    Path("places.csv").write_text("name,x_km,y_km\nA,1,2\nB,3,4\nTotal,4,6")
    Path("log.csv").write_text("time,from,to\n8:00,A,B")
    assert "places.csv, row 4: this looks like a row of totals" in run("import log.csv --places places.csv").err
