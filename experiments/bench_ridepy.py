"""`cheapest` against RidePy's C++ brute-force dispatcher, on the same requests.

RidePy is no dependency of stp. It needs Boost's headers (Debian: libboost-dev), then `pip install ridepy`.
Both engines get their request objects ready-made, and are timed from creating the fleet to having the record
of the whole run. A ratio is the median over runs made in turns. The second also times stp's summary, and the third
its two DataFrames as well.
"""

import gc
import statistics
import time

from days import RIDEPY_CASES, SEATS, SPEED_KMH, ridepy_day
from ridepy.data_structures_cython import LocType, TransportationRequest
from ridepy.fleet_state import SlowSimpleFleetState
from ridepy.util.dispatchers_cython import BruteForceTotalTravelTimeMinimizingDispatcher
from ridepy.util.spaces_cython import Euclidean2D
from ridepy.vehicle_state_cython import VehicleState

import stp


def run_ridepy(scenario, points):
    requests = [
        TransportationRequest(
            n, r.booked_at, points[r.origin], points[r.destination], r.booked_at, r.latest_pickup, 0, r.latest_dropoff
        )
        for n, r in enumerate(scenario.requests)
    ]
    gc.collect()
    began = time.perf_counter()
    fleet = SlowSimpleFleetState(
        initial_locations={n: points[vehicle.start] for n, vehicle in enumerate(scenario.vehicles)},
        vehicle_state_class=VehicleState,
        space=Euclidean2D(velocity=SPEED_KMH / 3600),
        dispatcher=BruteForceTotalTravelTimeMinimizingDispatcher(LocType.R2LOC),
        seat_capacities=SEATS,
    )
    events = list(fleet.simulate(requests))
    seconds = time.perf_counter() - began
    return seconds, sum(event["event_type"] == "RequestAcceptanceEvent" for event in events)


def run_stp(scenario):
    gc.collect()
    began = time.perf_counter()
    result = stp.simulate(scenario, "cheapest")
    simulated = time.perf_counter()
    accepted = result.summary["accepted"]
    summarised = time.perf_counter()
    _ = result.decisions, result.stops
    return simulated - began, summarised - began, time.perf_counter() - began, accepted


if __name__ == "__main__":
    print("vehicles requests  RidePy/s accepted     stp/s accepted  ratio  with summary  with tables")
    for vehicles, requests, repeats in RIDEPY_CASES:
        scenario, points = ridepy_day(vehicles, requests, seed=1)
        assert not stp.simulate(scenario, "cheapest").audit()
        runs = [(*run_ridepy(scenario, points), *run_stp(scenario)) for _ in range(repeats)]
        theirs, they_accept, ours, _, _, we_accept = map(statistics.median, zip(*runs, strict=True))
        ratio, with_summary, with_tables = (statistics.median(run[0] / run[at] for run in runs) for at in (2, 3, 4))
        print(
            f"{vehicles:8,} {requests:8,} {requests / theirs:9,.0f} {they_accept:8,} {requests / ours:9,.0f} "
            f"{we_accept:8,} {ratio:5.1f}× {with_summary:12.1f}× {with_tables:11.1f}×"
        )
