"""Asks the successor model on its own whether a fleet can serve all of some requests."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from stp.errors import listed, positive
from stp.fleet import Fleet
from stp.model import Request, Stop, Vehicle
from stp.model.driving import Driving
from stp.model.scenario import check_requests
from stp.model.times import Duration
from stp.model.traffic import checked_traffic, warn_if_in_utc
from stp.model.vehicle import check_fleet, service_start
from stp.options import Options
from stp.solvers.budget import Budget
from stp.solvers.successor.deciding import solve_alone
from stp.travel import Network

_WORK = 25.0


@dataclass(frozen=True)
class Feasibility:
    """Holds the answer of `feasible`.

    The status `feasible` comes with its `stops`, `infeasible` is proved, and `unknown` means that the work budget ran
    out.
    """

    status: Literal["feasible", "infeasible", "unknown"]
    stops: tuple[Stop, ...] = ()

    def __bool__(self) -> bool:
        return self.status == "feasible"


def feasible(
    network: Network,
    vehicles: Iterable[Vehicle],
    requests: Iterable[Request],
    *,
    effort: float = 1.0,
    stop_s: Duration = 0,
    traffic: Mapping[Any, float] | None = None,
) -> Feasibility:
    """Asks the CP-SAT model whether one plan serves every request, all known before the first shift.

    It has no clock, and so ignores `booked_at`.
    """
    vehicles, requests = listed(vehicles, "vehicles"), listed(requests, "requests")
    check_fleet(network, vehicles, checked_traffic(traffic))
    warn_if_in_utc(traffic, service_start(vehicles))
    check_requests(network, vehicles, requests)
    budget = Budget(_WORK * positive(effort, "effort"))
    fleet = Fleet(
        network,
        vehicles,
        driving=Driving.of(Options(stop_s=stop_s, traffic=checked_traffic(traffic))),  # type: ignore[arg-type]
    )
    if requests:
        rides = fleet.receive_all([fleet.spec(request, number) for number, request in enumerate(requests)])
        solution = solve_alone(fleet, np.append(rides, fleet.movable()), budget)
        if solution.answer != "feasible":
            return Feasibility(solution.answer)
        if not fleet.set_routes(solution.routes):
            return Feasibility("unknown")
    return Feasibility(
        "feasible", tuple(fleet.record().named(fleet.atlas, fleet.roster.ids, [request.id for request in requests]))
    )
