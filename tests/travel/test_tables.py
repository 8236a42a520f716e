import math
from datetime import timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest

import stp

PLACES = ["A", "B", "C"]
ROWS = [[0, 59.2, None], [70, 0, 100], [None, None, 0]]
ARRAY = np.array(ROWS, float)
FRAME = pd.DataFrame(ARRAY, PLACES, PLACES)
TABLES = {
    "lists": ROWS,
    "array": ARRAY,
    "objects": np.array(ROWS, object),
    "rows of arrays": list(ARRAY),
    "infinity": np.nan_to_num(ARRAY, nan=math.inf),
    "masked": np.ma.masked_less(np.nan_to_num(ARRAY, nan=-1), 0),
    "timedeltas": [[None if cell is None else timedelta(seconds=cell) for cell in row] for row in ROWS],
    "unlabelled": pd.DataFrame(ROWS),
    "labelled in another order": FRAME.loc[["C", "A", "B"], ["B", "C", "A"]],
    "with more places": FRAME.reindex(index=["D", *PLACES], columns=[*PLACES, "D"]),
    "only columns labelled": FRAME.iloc[::-1, ::-1].reset_index(drop=True),
    "nullable": FRAME.astype("Float64"),
    "frame of timedeltas": FRAME.apply(pd.to_timedelta, unit="s"),
    "polars": pl.DataFrame(ROWS, PLACES, orient="row"),
    "series of pairs": FRAME.stack().dropna(),
}


@pytest.mark.parametrize("kind", TABLES)
def test_a_matrix_takes_a_table_with_a_row_for_each_origin(kind):
    network = stp.Matrix(PLACES, TABLES[kind])
    assert [[network.seconds(a, b) for b in PLACES] for a in PLACES] == [[0, 60, 160], [70, 0, 100], [None, None, 0]]


def test_distances_may_be_a_table_with_gaps_and_the_table_is_left_alone():
    km = np.array([[0, 2.5, math.inf], [math.inf, 0, 7], [math.inf] * 3])
    network = stp.Matrix(stp.Plane({"A": (0, 0), "B": (2, 0), "C": (6, 0)}, 50), ROWS, km)
    assert [network.km(*pair) for pair in ("AB", "BA", "AC", "CA")] == [2.5, 2, 9.5, None]
    assert km[0, 2] == math.inf


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (ROWS[:2], "a row for each of the 3 places, and has 2"),
        ([*ROWS[:2], [1, 2]], "3 values in each row, and that of 'C' has 2"),
        (np.zeros(3), "that of 'A' is"),
        (np.zeros((3, 3, 2)), "travel from 'A' to 'A': seconds must be a number"),
        ([*ROWS[:2], [-1, 0, 0]], "travel from 'C' to 'A': seconds must be at least 0"),
        ([*ROWS[:2], [0, "5", 0]], "travel from 'C' to 'B': seconds must be a number"),
        ([*ROWS[:2], [0, True, 0]], "travel from 'C' to 'B': seconds must be a number"),
        (FRAME.rename(columns={"C": "D"}), "no column for the place 'C'"),
        (FRAME.rename(index={"C": "B"}), "two rows for 'B'"),
        (FRAME.reset_index(), "must be square"),
        (None, "must be a table"),
    ],
)
def test_a_bad_table_is_refused_with_the_cause(table, message):
    with pytest.raises(stp.InputError, match=message):
        stp.Matrix(PLACES, table)


def test_places_without_an_order_cannot_name_the_rows():
    with pytest.raises(stp.InputError, match="a set has none"):
        stp.Matrix(set(PLACES), ROWS)
