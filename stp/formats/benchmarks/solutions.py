"""Reads and writes the solutions of benchmark instances, which list the nodes of each route."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from stp.errors import InputError, number, whole
from stp.formats.numbers import parse_number
from stp.formats.run import read_json
from stp.formats.text import read_text

SOLUTION_FILE = "solution.txt"

_ROUTE = re.compile(r"route\s*#?\s*\d+\s*:(.*)", re.IGNORECASE)
_MEANT_AS_ROUTE = re.compile(r"route\s*[#\d:]", re.IGNORECASE)
_NODES_ALONE = re.compile(r"\d[\d\s,;]*")
_COST = re.compile(r"(?:(?:total )?(?:cost|distance)\s*[:=]?|solution\s*:\s*\d+\s*/)\s*(\d[\d.,]*)", re.IGNORECASE)
_FORMS = 'rows such as `Route 1 : 3 1 4 2`, or JSON such as {"routes": [[3, 1, 4, 2]]}'


class Solution(NamedTuple):
    routes: list[list[int]]  # without the depot, and without routes that are empty
    cost: float | None = None


def read_solution(path: Path, last_node: int) -> Solution:
    """Reads routes as SINTEF and as Sartori and Buriol publish them, or as `{"routes": […], "obj": cost}`.

    The depot may stand at either end of a route, as 0 or as the number after `last_node`.
    """
    text = read_text(path)
    if text.lstrip().startswith(("{", "[")):
        listed, cost = _from_json(path)
    else:
        listed, cost = _from_text(path, text)
    routes = []
    for where, cells in listed.items():
        try:
            routes.append(_route(cells, last_node))
        except InputError as error:
            raise InputError(f"{path}, {where}: {error}", "routes") from None
    return Solution([route for route in routes if route], cost)


def _route(cells: Sequence[object], last_node: int) -> list[int]:
    nodes = [whole(cell, "a node") for cell in cells]
    depots = (0, last_node + 1)
    if nodes and nodes[0] in depots:
        del nodes[0]
    if nodes and nodes[-1] in depots:
        del nodes[-1]
    for node in nodes:
        if node in depots:
            raise InputError(f"the depot, {node}, may stand only at the ends of a route")
        if not 0 < node <= last_node:
            raise InputError(f"the instance has no node {node}; its last is {last_node}")
    return nodes


def _from_json(path: Path) -> tuple[dict[str, Sequence[object]], float | None]:
    content = read_json(path) or {}
    routes, cost = content.get("routes"), content.get("obj")
    if not (isinstance(routes, list) and all(isinstance(route, list) for route in routes)):
        raise InputError(f"{path}: expected {_FORMS}", "routes")
    listed = {f"route {position}": route for position, route in enumerate(routes, 1)}
    return listed, None if cost is None else number(cost, "obj")


def _from_text(path: Path, text: str) -> tuple[dict[str, Sequence[object]], float | None]:
    """Returns the nodes of each route by the row on which it begins, and the cost if the file states one."""
    listed: dict[str, Sequence[object]] = {}
    nodes: list[object] | None = None
    cost = None
    for row, line in enumerate(map(str.strip, text.splitlines()), 1):
        try:
            if route := _ROUTE.fullmatch(line):
                listed[f"row {row}"] = nodes = _cells(route[1])
            elif _MEANT_AS_ROUTE.match(line):
                raise InputError("expected a route such as `Route 1 : 3 1 4 2`")
            elif nodes is not None and _NODES_ALONE.fullmatch(line):  # a long route that was wrapped
                nodes += _cells(line)
            elif stated := _COST.fullmatch(line):
                cost = parse_number(stated[1], "cost", "." if "." in stated[1] else None)
        except InputError as error:
            raise InputError(f"{path}, row {row}: {error}", "routes") from None
    if not listed:
        raise InputError(f"{path}: there is no route in it; expected {_FORMS}", "routes")
    return listed, cost


def _cells(text: str) -> list[object]:
    return [int(cell) if cell.isdecimal() else cell for cell in re.findall(r"[^\s,;]+", text)]


def solution_text(name: str, method: str, routes: Iterable[Sequence[int]]) -> str:
    """Returns routes in the published form. Readers of it skip five rows, so all five are there."""
    header = [f"Instance name : {name}", "Authors       : -", "Date          : -", f"Reference     : stp, {method}"]
    rows = [f"Route {position} : {' '.join(map(str, route))}" for position, route in enumerate(routes, 1)]
    return "\n".join([*header, "Solution", *rows, ""])


def routes_of(stops: Iterable[tuple[str, str, object]]) -> list[list[int]]:
    """Returns the nodes that each vehicle serves, from the vehicle, kind and place of each stop of a run."""
    routes: dict[str, list[int]] = {}
    for vehicle, kind, place in stops:
        if kind in ("pickup", "dropoff"):
            routes.setdefault(vehicle, []).append(int(str(place)))
    return list(routes.values())
