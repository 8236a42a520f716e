"""Loads parts of the kernel ahead of their use, so that no deadline has to cover compiling them."""

import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen
from typing import Any

from stp.cores import cores
from stp.kernel.data import costs, time_dependent, travel
from stp.kernel.jit.entry import LOADS, EntryPoint, has_cache
from stp.kernel.pricing import fragments, labelling, walks
from stp.kernel.realtime import delays, diversion, horizon, lateness, lns_lateness, replay
from stp.kernel.route import checkpoint, risk, routes, screening, segments, waiting
from stp.kernel.search import grasp, insertion, lns_cost, lns_feasibility, parcels
from stp.kernel.search.compact import lns as compact_lns
from stp.kernel.search.compact import routes as compact_routes

# Neighbouring parts call the same functions, which each process has to translate. So two processes work from opposite
# ends.
_PARTS: dict[str, tuple[EntryPoint[Any, Any], ...]] = {
    "repair": (lns_feasibility.repair, routes.cost_of_order, checkpoint.touch, segments.may_be_cut),
    "annealing": (lns_cost.anneal,),
    "compact": (compact_lns.anneal, compact_routes.set_plan),
    "grasp": (grasp.grasp_step,),
    "parcels": (parcels.plan_parcels,),
    "costs": (costs.route_costs, insertion.insert_all, routes.cost_of_order),
    "traffic": (time_dependent.all_arrivals, time_dependent.all_factors),
    "promises": (horizon.narrow_window,),
    "slack": (risk.fleet_risk,),
    "diversion": (diversion.open_diversions, diversion.drive_on, diversion.turn),
    "replanning": (
        delays.finish_leg,
        delays.delay,
        delays.stand_still,
        horizon.narrow_window,
        delays.await_until,
        lateness.relax_route,
        lateness.hold_to_plan,
        lateness.list_late,
        lns_lateness.begin,
        lns_lateness.lessen,
    ),
    "insertion": (
        insertion.insert,
        waiting.plan_times,
        routes.set_routes,
        horizon.receive,
        horizon.advance,
        horizon.write_ride,
        horizon.write_terms,
        checkpoint.checkpoint,
        routes.list_path,
        horizon.list_plan,
        travel.all_km,
        travel.all_seconds,
        screening.find_obstacle,
        screening.list_obstacles,
    ),
    "replay": (replay.decide_in_turn,),
    "snapshots": (waiting.keep_times,),
    "listing": (insertion.list_insertions, insertion.insert_at),
    "walks": (walks.raise_bound,),
    "fragments": (fragments.list_fragments,),
    "labelling": (labelling.price,),
}
_loaded: set[str] = set()


def load(*parts: str) -> None:
    """Makes these parts of the kernel ready, from the cache or else by compiling them."""
    if _loaded.issuperset(parts):
        return
    entries = [entry for part in sorted(parts, key=list(_PARTS).index) for entry in _PARTS[part]]
    missing = deque(entry for entry in entries if not entry.is_ready)
    with _assistant(missing) if len(missing) > 2 and cores() > 1 and has_cache() else nullcontext():
        for entry in _taken(missing.popleft):
            entry.load()
    for entry in entries:
        entry.load()
    _loaded.update(parts)


def seconds_since(time: float) -> float:
    """Returns the seconds that this thread has spent on loading the kernel since a time on the `perf_counter`."""
    return sum(ended - began for thread, began, ended in LOADS if began >= time and thread == threading.get_ident())


def _taken(take: Callable[[], EntryPoint[Any, Any]]) -> Iterator[EntryPoint[Any, Any]]:
    """Yields what `take` returns, until the queue that it takes from is empty."""
    while True:
        try:
            entry = take()
        except IndexError:
            return
        yield entry


@contextmanager
def _assistant(missing: deque[EntryPoint[Any, Any]]) -> Iterator[None]:
    """Has a second process compile the missing entries into the cache, from the far end of the queue.

    Whatever it fails at is compiled in this process after all.
    """
    program = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import assist; assist()"
    try:
        if getattr(sys, "frozen", False) or "python" not in Path(sys.executable or "").name.lower():
            raise OSError("Python is embedded in another program")
        process = Popen([sys.executable, "-c", program], stdin=PIPE, stdout=PIPE, stderr=DEVNULL, text=True, bufsize=1)
    except OSError:
        yield
        return

    def hand_out() -> None:
        assert process.stdout is not None
        with suppress(OSError, ValueError):
            for entry in _taken(missing.pop):
                print(entry.name, file=process.stdin)
                if not process.stdout.readline():
                    return

    handing_out = threading.Thread(target=hand_out, daemon=True)
    with suppress(BrokenPipeError), process:
        try:
            handing_out.start()
            yield
            handing_out.join()
        finally:
            process.kill()


def assist() -> None:
    """Compiles each entry that is named on a line of the input, and answers with a line."""
    entries = {entry.name: entry for part in _PARTS.values() for entry in part}
    for line in sys.stdin:
        entries[line.strip()].load()
        print(flush=True)
