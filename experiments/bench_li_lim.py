"""Li and Lim's pickup-and-delivery instances with the record's fleet, for `solve` and for PyVRP, each on one core.

Usage: bench_li_lim.py FOLDER [PATTERN ...] [--seconds 10] [--seed 0] [--alone]

FOLDER holds the instances as NAME.txt, and best_known.csv with the columns instance, vehicles and distance. A pattern
such as `lr2*` picks some of them. PyVRP is no dependency of the package: `pip install pyvrp`, or say `--alone`.
"""

import argparse
import math
import os
import warnings
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import pandas as pd
from common import show, solved

from stp.formats.benchmarks.recognition import as_scenario, read_benchmark

SCALE = 1_000  # PyVRP counts in whole numbers


def by_stp(instance, vehicles, seconds, seed):
    """Returns the distance of the audited plan, or None."""
    return solved(as_scenario(instance, vehicles), seconds, seed=seed)["objective"]


def by_pyvrp(instance, vehicles, seconds, seed):
    """Returns the distance of a feasible plan, or None. Travel times are rounded up, as they are for `solve`."""
    import pyvrp  # noqa: PLC0415
    from pyvrp.stop import MaxRuntime  # noqa: PLC0415

    def times(node):
        return [round(SCALE * time) for time in (node.earliest, node.latest, node.service)]

    nodes = instance.nodes
    opens, closes, _ = times(nodes[0])
    table = SCALE * np.array([[math.dist(one.point, other.point) for other in nodes] for one in nodes])
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(*node.point) for node in nodes],
        clients=[],
        depots=[pyvrp.Depot(0)],
        vehicle_types=[pyvrp.VehicleType(vehicles, [instance.capacity], tw_early=opens, tw_late=closes)],
        distance_matrices=[np.rint(table).astype(np.int64)],
        duration_matrices=[np.ceil(table).astype(np.int64)],
        shipments=[
            pyvrp.Shipment(number, node.delivery, *times(node), *times(nodes[node.delivery]), [node.load])
            for number, node in enumerate(nodes)
            if node.delivery
        ],
    )
    with warnings.catch_warnings(action="ignore"):  # it warns when it struggles to find a feasible plan
        best = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False).best
    return best.distance() / SCALE if best.is_feasible() else None


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("patterns", nargs="*", default=["*"])
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--alone", action="store_true")
    options = parser.parse_args()
    os.environ["STP_THREADS"] = "1"

    records = pd.read_csv(options.folder / "best_known.csv", index_col="instance")
    records = records[[any(fnmatch(name, pattern) for pattern in options.patterns) for name in records.index]]
    solvers = {"stp": by_stp} if options.alone else {"stp": by_stp, "PyVRP": by_pyvrp}
    above = pd.DataFrame(np.nan, records.index, list(solvers))
    for name, vehicles, record in records[["vehicles", "distance"]].itertuples():
        instance = read_benchmark(options.folder / f"{name}.txt")
        for solver, run in solvers.items():
            if (distance := run(instance, vehicles, options.seconds, options.seed)) is not None:
                above.loc[name, solver] = 100 * (distance / record - 1)
    print("Per cent above the record, or NaN without a plan:")
    show(records.join(above))
    show(above.agg(["count", "mean", "max"]).rename({"count": f"plans of {len(above)}"}))
