"""Converts an engine's file from format 2, which did not keep what its stranded and roadside riders were promised."""

from stp.engine.ledger import Roadside, shift_name
from stp.engine.state import EngineState
from stp.engine.store import encoding
from stp.engine.store.file import EngineFile
from stp.engine.store.tables import KIND, Tables
from stp.fleet.operations import delays
from stp.fleet.record import StopTable
from stp.model.replan import STRANDED
from stp.travel import NEVER


def convert(tables: Tables) -> None:
    """Converts the file within the caller's transaction. The plan stays as it is until the next call."""
    file = EngineFile(tables)
    state = file.read()
    stranded = tables.rows_with("requests", "$.outcome.reason", STRANDED)
    stranded = {number: data for number, data in stranded.items() if not data.get("is_cancelled")}
    displaced = sorted({*stranded, *tables.rows_with("requests", "$.has_boarded", 1)})
    record = state.fleet.record(file.past(state.fleet)) if displaced else None
    entries = {
        number: state.ledger.entry(number)._replace(roadside=_roadside(state, record, number))
        for number in displaced
        if record is not None
    }
    is_disrupted = bool(stranded or delays.relaxed_shifts(state.fleet))
    tables.add_table("journal")
    tables.write(
        {
            "requests": {number: encoding.serialise_entry(entry) for number, entry in entries.items()},
            "journal": encoding.journal_of_older_file(state.now),
        },
        {"stranded": sorted(stranded), "is_disrupted": is_disrupted, "needs_recovery": is_disrupted},
    )
    tables.database.connection.execute(f"PRAGMA user_version = {KIND.version}")


def _roadside(state: EngineState, record: StopTable, number: int) -> tuple[Roadside, ...]:
    """Works out from the record where the rider was left. A ride that is in a route has its promises there."""
    fleet, promised = state.fleet, state.promised_spec(number).ride
    pickups = record.only((record.request == number) & record.is_pickup)
    in_order = sorted(
        zip(pickups.service_start.tolist(), pickups.service_end.tolist(), pickups.vehicle.tolist(), strict=True)
    )
    if not in_order:
        return ()
    late_before = max(in_order[0][0] - promised.latest_pickup, 0)
    latest_pickup, latest_dropoff = NEVER, min(promised.latest_dropoff, in_order[0][1] + promised.max_ride)
    if (ride := fleet.ride_of_request(number)) is not None:
        view = fleet.rides(ride)
        latest_pickup = int(view.pickup.due) if view.pickup.vehicle >= 0 else in_order[-1][0]
        latest_dropoff = int(view.dropoff.due)
    broken = [shift for _, _, shift in in_order if fleet.shifts(shift).is_broken]
    return tuple(
        Roadside(
            shift_name(fleet.roster.vehicles[shift]),
            fleet.atlas.names[int(head.place)],
            int(head.finished),
            latest_pickup,
            latest_dropoff,
            late_before,
        )
        for shift, head in ((shift, fleet.shifts(shift).head) for shift in broken)
    )
