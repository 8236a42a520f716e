"""The simulation loop."""

from collections.abc import Callable

from stp.engine import Engine
from stp.errors import InputError
from stp.model import Scenario
from stp.model.scenario import booking_time
from stp.study.result import Result


def simulate(
    scenario: Scenario,
    strategy: str = "exact",
    *,
    seed: int = 0,
    effort: float = 1.0,
    progress: Callable[[int, int], object] | None = None,
) -> Result:
    """Offers the requests to an `Engine` in order of booking, and lets the vehicles finish.

    `progress` is called with the number of requests decided and their total.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"expected a Scenario, such as load_scenario returns, not {scenario!r}", "scenario")
    engine = Engine(scenario.network, scenario.vehicles, strategy=strategy, seed=seed, effort=effort)
    requests = sorted(scenario.requests, key=booking_time)
    for done, request in enumerate(requests, 1):
        engine.request(request)
        if progress:
            progress(done, len(requests))
    return Result(scenario, strategy, requests, engine._decisions, engine._fleet)
