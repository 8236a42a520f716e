"""Loading parts of the kernel ahead of their use, so that no deadline has to cover compiling them."""

from typing import Any

from stp.kernel import (
    annealing,
    checkpoint,
    costs,
    delays,
    fragments,
    grasp,
    horizon,
    insertion,
    labelling,
    lateness,
    pace,
    parcels,
    planning,
    repair,
    replanning,
    risk,
    routes,
    screening,
    travel,
    turning,
)
from stp.kernel.jit import Entry

_PARTS: dict[str, tuple[Entry[Any, Any], ...]] = {
    "insertion": (
        checkpoint.checkpoint,
        horizon.advance,
        horizon.receive,
        horizon.write_ride,
        horizon.write_terms,
        insertion.insert,
        planning.plan_times,
        routes.list_path,
        routes.set_routes,
        screening.could_serve,
        screening.find_obstacle,
        travel.all_km,
        travel.all_seconds,
    ),
    "costs": (costs.route_costs, insertion.insert_all, routes.cost_of_order),
    "traffic": (pace.all_arrivals, pace.all_factors),
    "promises": (horizon.narrow_window,),
    "slack": (risk.fleet_risk,),
    "turning": (turning.offer_turns, turning.drive_on, turning.turn),
    "replanning": (
        delays.finish_leg,
        delays.delay,
        delays.stand_still,
        horizon.narrow_window,
        lateness.relax_route,
        lateness.list_late,
        replanning.begin,
        replanning.lessen,
    ),
    "repair": (repair.repair, checkpoint.touch, routes.cost_of_order),
    "annealing": (annealing.anneal,),
    "grasp": (grasp.grasp_step,),
    "parcels": (parcels.plan_parcels,),
    "labelling": (labelling.price,),
    "fragments": (fragments.list_fragments,),
}


def load(*parts: str) -> None:
    for part in parts:
        for entry in _PARTS[part]:
            entry.load()
