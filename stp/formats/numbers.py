"""Reads numbers with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable

from stp.errors import InputError

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<group>[.,])\d{3}((?P=group)\d{3})*(?P<rest>[.,]\d*)?", re.ASCII)
_SPACED = re.compile(r"(?<=\d)[ \u00a0\u202f'’](?=\d{3}(\D|$))")


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Returns the decimal mark of the first cell that leaves no doubt, as 51,90 does and 1,200 does not."""
    for cell in cells:
        if ("," in cell or "." in cell) and _PLAIN.fullmatch(cell) and not _GROUPED.fullmatch(cell):
            return "," if "," in cell else "."
    return None


def parse_number(cell: str, field: str, mark: str | None) -> float:
    """Returns the number in a cell. `mark` is the decimal mark, or None if nothing shows which it is."""
    if cell.isascii() and cell.isdigit():
        return float(cell)
    digits = _SPACED.sub("", cell.replace("−", "-"))
    if grouped := _GROUPED.fullmatch(digits):
        group, rest = grouped["group"], grouped["rest"]
        if digits.count(group) > 1 or rest or mark not in (None, group):
            digits = digits if rest and rest[0] == group else digits.replace(group, "")
        elif mark is None:
            as_fraction = f"{float(digits.replace(',', '.')):g}"
            raise InputError(
                f"{cell!r} could mean {digits.replace(group, '')} or {as_fraction}; "
                "write it without a thousands separator, or with another number of decimals",
                field,
            )
    if not _PLAIN.fullmatch(digits):
        raise InputError(f"{cell!r} is not a number", field)
    return float(digits.replace(",", "."))
