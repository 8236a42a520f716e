"""The fleet at one moment."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from os import PathLike
from typing import Any

from stp.errors import InputError, instance, listed, mapping, path, text, whole
from stp.formats.output import write_file
from stp.formats.serialised_networks import is_same_network
from stp.formats.snapshot import read_snapshot, snapshot_text
from stp.model import Objective, Request, Vehicle
from stp.model.frozen import EMPTY, FrozenDict
from stp.model.objective import checked_objective
from stp.model.scenario import check_request
from stp.model.times import Duration, Moment, moment
from stp.model.traffic import Traffic, checked_traffic, warn_if_in_utc
from stp.model.vehicle_state import VehicleState
from stp.options import DEFINITIONS
from stp.snapshots.consistency import check_consistent
from stp.travel import Network
from stp.travel.network import check_network


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Snapshot:
    """This is the fleet at `now`: each shift's state, and the promised rides that are not finished.

    A plain `Vehicle` stands for a state at the start of its shift. A request that is in no plan is for `check` to
    place. docs/checking.md describes the other fields.
    """

    network: Network
    now: int
    vehicles: tuple[VehicleState, ...]
    requests: tuple[Request, ...]  # with the windows that they are promised
    stop_s: int
    traffic: Traffic | None
    objective: Objective
    as_asked: tuple[Request, ...]  # the original requests, of those whose promise is another
    late_pickups: Mapping[str, int]  # by how many seconds riders who have boarded were picked up late
    pending: tuple[Request, ...]  # those that wait for a batch, and have no promise yet

    def __init__(
        self,
        network: Network,
        now: Moment,
        vehicles: Iterable[VehicleState | Vehicle],
        requests: Iterable[Request] = (),
        *,
        stop_s: Duration = 0,
        traffic: Mapping[Any, float] | None = None,
        objective: Objective = "served",
        as_asked: Iterable[Request] = (),
        late_pickups: Mapping[str, int] = EMPTY,
        pending: Iterable[Request] = (),
    ) -> None:
        states = tuple(
            VehicleState(one) if isinstance(one, Vehicle) else instance(one, VehicleState, "vehicles")
            for one in listed(vehicles, "vehicles")
        )
        late = mapping(late_pickups, "late_pickups").items()
        self.__dict__.update(
            network=check_network(network),
            now=moment(now, "now"),
            vehicles=states,
            requests=listed(requests, "requests"),
            stop_s=DEFINITIONS["stop_s"].check(stop_s, "stop_s"),
            traffic=checked_traffic(traffic),
            objective=checked_objective(objective, network, [state.vehicle for state in states]),
            as_asked=tuple(instance(one, Request, "as_asked") for one in listed(as_asked, "as_asked")),
            late_pickups=FrozenDict({text(name, "late_pickups"): whole(by, "late_pickups", 0) for name, by in late}),
            pending=listed(pending, "pending"),
        )
        check_consistent(network, self.now, states, self.requests, self.pending, self.objective)
        warn_if_in_utc(traffic, self.now)

    def __repr__(self) -> str:
        return f"<Snapshot at {self.now}: {len(self.vehicles):,} vehicles, {len(self.requests):,} promised rides>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Snapshot):
            return NotImplemented
        if self._values()[1:] != other._values()[1:]:
            return False
        return self.network is other.network or is_same_network(self.network, other.network)

    def __hash__(self) -> int:
        return hash((self.now, self.vehicles, self.requests))

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_fields, (self._fields(),)

    def save(self, path: str | PathLike[str]) -> None:
        """Writes it as one JSON file, which holds the network too."""
        write_file(_checked_path(path), snapshot_text(self._fields()))

    def _fields(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _values(self) -> list[Any]:
        return list(self._fields().values())


def check_newcomer(snapshot: Snapshot, request: Request) -> None:
    """Refuses a request that does not fit the snapshot's network or fleet, or that it has already."""
    instance(snapshot, Snapshot, "snapshot")
    check_request(snapshot.network, {state.vehicle.id for state in snapshot.vehicles}, request, snapshot.objective)
    if any(request.id == other.id for other in (*snapshot.requests, *snapshot.pending)):
        raise InputError(f"request id {request.id!r} is repeated: the snapshot has it already", "id")


def load_snapshot(path: str | PathLike[str]) -> Snapshot:
    """Reads a file that `Snapshot.save` has written, or one written by hand in the same format."""
    return read_snapshot(_checked_path(path), Snapshot)


def _from_fields(values: dict[str, Any]) -> Snapshot:
    return Snapshot(**values)


def _checked_path(given: str | PathLike[str]) -> Any:
    return path(given, "path")
