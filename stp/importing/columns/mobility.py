"""Reads the codes by which paratransit software says who travels, such as AM1,WH1."""

import re

from stp.errors import InputError
from stp.importing.columns.values import LogColumn

_IN_WHEELCHAIR = re.compile(r"wh|wc|w|wch|whl|wide|xw|xl|lw|ew|pw|ow|sc|sco|.*chair.*|.*scooter.*|rollstuhl")
_ON_FOOT = re.compile(
    r"a|am|amb|ambu\w*|al|ambulift|wa|wk|walk\w*|cane|none|pca|cli|com|comp\w*|esc\w*|att\w*|ch|chi\w*"
)
_NO_PERSON = re.compile(r"sa|sva|dog|.*animal.*")
_CODE = re.compile(r"(\d*)\s*([^\W\d]+(?:[ -][^\W\d]+)*)[\s:=x]*(\d*)")


def holds_mobility_codes(column: LogColumn) -> bool:
    """Tells whether the column holds codes for who travels.

    Unless the heading says so, some must be of wheelchairs or have a count, since AM alone may be a morning.
    """
    is_named_so = column.has("mobility|spacetype|passengertype|needs|equipment", "wc aid aids")
    codes = [found for cell in set(column.cells) for found in _CODE.findall(cell.casefold())]
    known = [code for _, code, _ in codes if _IN_WHEELCHAIR.fullmatch(code) or _ON_FOOT.fullmatch(code)]
    is_telling = any(code in ("wc", "wh", "amb") or "wheelchair" in code for code in known)
    is_short = all(len(cell) < 40 for cell in column.cells)
    return bool(known) and is_short and (is_named_so or (is_telling and len(known) >= 0.8 * len(codes)))


def party_of(cell: str) -> tuple[int, int]:
    """Returns how many people the codes stand for, and how many of them are in wheelchairs.

    An unknown code stands for people on foot.
    """
    people = wheelchairs = 0
    for before, code, after in _CODE.findall(cell.casefold()):
        count = 0 if _NO_PERSON.fullmatch(code) else int(before or after or 1)
        people += count
        wheelchairs += count if _IN_WHEELCHAIR.fullmatch(code) else 0
    if not _CODE.search(cell):
        raise InputError(f"{cell!r} is not a list of codes with counts, such as AM1,WH1", "mobility")
    return people, wheelchairs


def unknown_codes(cells: list[str]) -> list[str]:
    codes = {code for cell in cells for _, code, _ in _CODE.findall(cell.casefold())}
    return sorted(
        code.upper()
        for code in codes
        if not any(kind.fullmatch(code) for kind in (_IN_WHEELCHAIR, _ON_FOOT, _NO_PERSON))
    )
