"""Works out what a rider is told once the ride is in a route."""

from stp.dispatch import Outcome
from stp.dispatch.strategy import accepted
from stp.engine.reoptimisation import bring_arrivals_near
from stp.engine.state import EngineState
from stp.model import Request


def with_final_times(state: EngineState, ride: int, outcome: Outcome) -> Outcome:
    """Moves the riders who name only an arrival nearer to it, and returns the outcome with the ride's times then."""
    bring_arrivals_near(state)
    return accepted(state.fleet, ride, outcome.method)


def confirm(state: EngineState, request: Request, ride: int, outcome: Outcome) -> Outcome:
    """Returns the outcome with the ride's final times, and under `promise_s` narrows its pickup window around them."""
    outcome, width = with_final_times(state, ride, outcome), state.options.promise_s
    opens, closes = request.earliest_pickup, request.latest_pickup
    if width is None or (opens is not None and closes is not None and closes - opens <= width):
        return outcome
    pickup = state.fleet.rides(ride).pickup
    before = 0 if state.setup.driving.keeps_slack else width // 2  # with slack, only being late is a risk
    opens = max(min(outcome.pickup_at - before, int(pickup.latest) - width), int(pickup.earliest))
    closes = min(opens + width, int(pickup.latest))
    state.fleet.narrow_window(ride, opens, closes)
    return outcome._replace(promise=(opens, closes))
