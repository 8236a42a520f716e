"""Recognises the columns of coordinates."""

from itertools import combinations

from stp.importing.columns.headings import AXES, ENDS
from stp.importing.columns.layout import Layout
from stp.importing.columns.values import POINT, LogColumn

_NEAR_DEGREES = 2  # between the middles of the origins and of the destinations


def find_coordinates(layout: Layout) -> None:
    _points_in_one_cell(layout)
    _by_words(layout)
    if all(map(layout.is_open, AXES)):
        _by_range(layout)


def _points_in_one_cell(layout: Layout) -> None:
    """Finds columns whose cells each hold a whole point, written as POINT (lon lat) or as lat, lon."""
    if not all(map(layout.is_open, AXES)) or len(layout.unused(lambda column: column.axis and column.numbers)) >= 4:
        return
    found = _one_for_each_end(layout, [column for column in layout.columns if column.mostly_like(POINT)])
    for end, column in zip(ENDS, found, strict=False):
        is_lon_first = column.mostly_like(r"(point|\[).*")
        for group, axis in enumerate(("lon", "lat") if is_lon_first else ("lat", "lon"), 1):
            cells = layout.frame.columns[column.position].str.extract(POINT, group).str.replace(",", ".")
            layout.roles[f"{end}_{axis}"] = layout.derive(column.heading, cells, column)
        if layout.roles.get(end) is column:
            del layout.roles[end]


def _by_words(layout: Layout) -> None:
    for axis in ("lat", "lon"):
        found = [column for column in layout.unused() if column.axis == axis and column.numbers]
        if all(layout.is_open(f"{end}_{axis}") for end in ENDS):
            layout.roles |= zip([f"{end}_{axis}" for end in ENDS], _one_for_each_end(layout, found), strict=False)
        for end in ENDS:
            free = [column for column in found if column in layout.unused()]
            is_last = len(free) == 1 and free[0].end is None and any(f"{one}_{axis}" in layout.roles for one in ENDS)
            layout.offer(f"{end}_{axis}", (column for column in free if column.end == end or is_last))


def _one_for_each_end(layout: Layout, columns: list[LogColumn]) -> list[LogColumn]:
    """Picks the origin's column and the destination's, by their words or, if there are just two, by their order.

    Otherwise it picks none.
    """
    origins, destinations = ([column for column in columns if column.end == end] for end in ENDS)
    if origins and destinations:
        return [origins[0], destinations[0]]
    if len(columns) != 2:
        return []
    if origins or destinations:
        return columns[::-1] if columns[0].end == "destination" or columns[1].end == "origin" else columns
    layout.reading.remark(
        "Of the two pairs of coordinates, the first was read as the origin. For the other way, choose the columns by "
        "position, as in --column origin_lat=5."
    )
    return columns


def _by_range(layout: Layout) -> None:
    """Finds the coordinates by value: two pairs of neighbouring columns with decimals, which lie in one region."""
    decimals = {column.position: column for column in layout.unused(lambda column: column.may_hold_degrees)}
    pairs = [(column, decimals[at + 1]) for at, column in decimals.items() if at + 1 in decimals]
    quartets = [(here, there) for here, there in combinations(pairs, 2) if here[1] is not there[0]]
    if not quartets or _degrees_apart(best := min(quartets, key=_degrees_apart)) > _NEAR_DEGREES:
        return
    lat, lon = (1, 0) if abs(best[0][0].middle) > 90 else (0, 1)
    layout.roles |= zip(AXES, (pair[axis] for pair in best for axis in (lat, lon)), strict=True)
    names = ", ".join(f"{layout.roles[role].heading} as {role}" for role in AXES)
    layout.reading.remark(
        f"The coordinates were recognised by their values alone: {names}. If that is wrong, name them, as in "
        "--column origin_lat=NAME."
    )


def _degrees_apart(pairs: tuple[tuple[LogColumn, LogColumn], tuple[LogColumn, LogColumn]]) -> float:
    return max(abs(one.middle - other.middle) for one, other in zip(*pairs, strict=True))
