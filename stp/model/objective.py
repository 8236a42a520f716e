"""Defines what a plan is judged by, and what each objective needs to know."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from stp.errors import InputError, flag, number, one_of
from stp.model.request import Request
from stp.model.vehicle import Vehicle
from stp.travel import Network, atlas_of
from stp.travel.atlas import NO_WAY, Atlas
from stp.travel.matrix import TableAtlas
from stp.travel.road_atlas import RoadAtlas

OBJECTIVES = ("served", "distance", "profit", "shared_cost")


@dataclass(frozen=True, slots=True)
class SharedCost:
    """Sets up the `shared_cost` objective, which maximises Σ (1 − `lambda_` × paid / budget) over served requests.

    With `per_person`, each term is multiplied by the size of the party. A request without a budget has that of a
    private ride at `private_per_km`, which is by default the highest `cost_per_km` of the fleet.
    """

    lambda_: float = 0.99
    per_person: bool = False
    private_per_km: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "lambda_", number(self.lambda_, "lambda", 0, 1))
        flag(self.per_person, "per_person")
        if self.private_per_km is not None:
            object.__setattr__(self, "private_per_km", number(self.private_per_km, "private_per_km", 0))

    def __str__(self) -> str:
        return "shared_cost"

    def budget(self, request: Request, network: Network) -> float:
        return request.budget or (self.private_per_km or 0.0) * (network.km(request.origin, request.destination) or 0.0)

    def worth(self, request: Request) -> int:
        return request.passengers if self.per_person else 1


Objective = str | SharedCost


def checked_objective(objective: Objective, network: Network, vehicles: Sequence[Vehicle]) -> Objective:
    """Checks the objective, and returns it with every setting of `shared_cost` filled in."""
    if not isinstance(objective, SharedCost) and one_of(objective, "objective", OBJECTIVES) == "shared_cost":
        objective = SharedCost()
    if objective != "served" and _lacks_distances(atlas_of(network)):
        raise InputError(
            f"the objective {objective} needs distances: give the matrix or the links km, or coordinates", "km"
        )
    for vehicle in vehicles:
        check_vehicle_for(objective, vehicle)
    if isinstance(objective, SharedCost) and objective.private_per_km is None:
        return replace(objective, private_per_km=max((vehicle.cost_per_km or 0.0 for vehicle in vehicles), default=0.0))
    return objective


def _lacks_distances(atlas: Atlas) -> bool:
    if isinstance(atlas, RoadAtlas):
        return bool(np.isnan(atlas.router.graph.km).any())
    return isinstance(atlas, TableAtlas) and bool(
        (np.isnan(atlas.geometry.km) & (atlas.geometry.table != NO_WAY)).any()
    )


def check_vehicle_for(objective: Objective, vehicle: Vehicle) -> None:
    if vehicle.cost_per_km is None and str(objective) in ("profit", "shared_cost"):
        raise InputError(f"vehicle {vehicle.id!r}: the objective {objective} needs its cost_per_km", "cost_per_km")


def check_request_for(objective: Objective, request: Request) -> None:
    if request.fare is None and objective == "profit":
        raise InputError(f"request {request.id!r}: the objective profit needs its fare", "fare")
    if request.parcel and str(objective) == "shared_cost":
        raise InputError(f"request {request.id!r}: shared_cost splits among people, and takes no parcels", "parcel")
