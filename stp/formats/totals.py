"""Spots the rows of totals that spreadsheets put below a table."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_AVERAGE = r"average|mean|durchschnitt|mittelwert|moyenne"
_WORDS = (
    r"(grand |sub[- ]?|sous-)?(totals?|totale|totaal|totalt|totaux)|sum|suma|summa|somme|overall|Σ"
    r"|(gesamt|zwischen|end)?summe|gesamt(ergebnis|zahl|bevölkerung)?|insgesamt|zusammen|ergebnis|eindtotaal"
    r"|i alt|yhteensä|razem|ogółem|celkem|spolu|összesen|toplam|итого|всего|合計|総計|小計|合计|总计|합계|총계"
    rf"|{_AVERAGE}"
)
_LABEL = re.compile(rf"\W*({_WORDS})(?!\w)|.*\s(total|gesamt|insgesamt|summe|ergebnis)\W*$", re.IGNORECASE)
_BARE_LABEL = re.compile(rf"\W*({_WORDS})\W*", re.IGNORECASE)
_NEARLY = 0.95  # a total may have been rounded


def names_a_total(label: str) -> bool:
    """Tells whether a label is like `Total`, `Summe:`, `Total (16 places)` or `County total`."""
    return _LABEL.match(label) is not None


def is_bare_total(label: str) -> bool:
    """Tells whether a label is such a word and nothing more."""
    return _BARE_LABEL.fullmatch(label) is not None


def total_cause(label: str) -> str:
    return f"this looks like a row of totals ({label!r}), not like one of the table's own"


def totals_among(names: Sequence[str], points: NDArray[np.float64] | None, people: NDArray[np.float64]) -> list[int]:
    """Returns the positions of the places that are rows of totals. `people` is NaN where there is no population.

    A real place may be called Total, so its figures must also be those of a total: of all other rows, or of the rows
    since the last total.
    """
    labelled = [position for position, name in enumerate(names) if names_a_total(name)]
    is_own = np.ones(len(names), bool)
    is_own[labelled] = False
    found, first = [], 0
    for position in labelled:
        blocks = (np.flatnonzero(is_own), first + np.flatnonzero(is_own[first:position]))
        combine = np.mean if re.match(_AVERAGE, names[position], re.IGNORECASE) else np.sum
        if any(_follows_from(position, rows, points, people, combine) for rows in blocks if len(rows)):
            found.append(position)
        first = position
    return found


def _follows_from(
    position: int,
    rows: NDArray[np.int64],
    points: NDArray[np.float64] | None,
    people: NDArray[np.float64],
    combine: Callable[..., Any],
) -> bool:
    if 0 < _NEARLY * combine(np.nan_to_num(people[rows])) <= people[position]:
        return True
    return (
        points is not None
        and len(rows) > 1
        and np.allclose(points[position], combine(points[rows], axis=0), 1e-4, 0.01)
    )
