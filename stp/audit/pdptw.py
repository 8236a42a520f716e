"""Checks routes against a pickup-and-delivery instance, in the instance's own numbers and with no rounding."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from stp.audit.context import Violation, Violations
from stp.formats.benchmarks.pdptw import Instance

Routes = Sequence[Sequence[int]]

_FLOATING_POINT_SLACK = 1e-9


def cost_of(instance: Instance, routes: Routes) -> float:
    return sum(instance.travel(*leg) for route in routes for leg in pairwise([0, *route, 0]))


def check_routes(instance: Instance, routes: Routes) -> Violations:
    """Yields each rule that the routes break. The size of the fleet is not among those."""
    visits = Counter(node for route in routes for node in route)
    for node in range(1, len(instance.nodes)):
        if not visits[node]:
            yield Violation("served once", f"node {node} is in no route")
        elif visits[node] > 1:
            yield Violation("served once", f"node {node} is visited {visits[node]} times")
    for position, route in enumerate(routes, 1):
        for check in (_pairs, _loads, _times):
            for violation in check(instance, route):
                yield Violation(violation.rule, f"route {position}: {violation.message}")


def _pairs(instance: Instance, route: Sequence[int]) -> Violations:
    positions = {node: position for position, node in enumerate(route)}
    for node in positions:
        pickup, delivery = instance.nodes[node].pickup, instance.nodes[node].delivery
        if pickup and pickup not in positions:
            yield Violation("pairing", f"it has node {node}, but not its pickup, {pickup}")
        elif delivery and delivery not in positions:
            yield Violation("pairing", f"it has node {node}, but not its delivery, {delivery}")
        elif delivery and positions[delivery] < positions[node]:
            yield Violation("precedence", f"node {delivery} comes before its pickup, {node}")


def _loads(instance: Instance, route: Sequence[int]) -> Violations:
    load = 0
    for node in route:
        load += instance.nodes[node].load
        if load > instance.capacity and instance.nodes[node].delivery:
            yield Violation("capacity", f"the load after node {node} is {load}, with room for {instance.capacity}")


def _times(instance: Instance, route: Sequence[int]) -> Violations:
    leaves = instance.nodes[0].earliest
    for previous, number in pairwise([0, *route, 0]):
        node = instance.nodes[number]
        starts = max(leaves + instance.travel(previous, number), node.earliest)
        if starts > node.latest + _FLOATING_POINT_SLACK:
            place = f"node {number}" if number else "the depot"
            yield Violation("time window", f"it reaches {place} at {starts:.10g}, and the latest is {node.latest:.10g}")
        leaves = starts + node.service
