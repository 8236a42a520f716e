"""Works out who pays what, and a plan's value, from its stops alone."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from stp.model.objective import SharedCost
from stp.model.request import Request
from stp.model.scenario import Scenario
from stp.model.stop import Stop, by_shift


class Payment(NamedTuple):
    """Holds a row of payments.csv. `price` is the fare or the budget."""

    request: str
    price: float
    paid: float
    saving: float


class DrivenRide(NamedTuple):
    """Describes a ride as it was driven."""

    request: Request
    share: float  # of the cost of its legs, split by person
    moving_s: int  # on board while the vehicle drove or served others, without traffic
    is_shared: bool


class Accounts:
    def __init__(self, scenario: Scenario, stops: Sequence[Stop]) -> None:
        self._scenario, self.km, self.cost = scenario, 0.0, 0.0
        self.trips = list(self._trips(stops))

    def payments(self) -> list[Payment]:
        objective, network, payments = self._scenario.objective, self._scenario.network, []
        for request, share, moving_s, _ in self.trips:
            if isinstance(objective, SharedCost):
                price = objective.budget(request, network)
                paid = min(share, price)
            else:
                price, direct = request.fare or 0.0, network.seconds(request.origin, request.destination)
                paid = price - (request.detour_discount * max(moving_s / direct - 1, 0) if direct else 0)
            payments.append(Payment(request.id, price, paid, price - paid))
        return payments

    def value(self) -> float:
        objective = self._scenario.objective
        if isinstance(objective, SharedCost):
            return sum(
                objective.worth(trip.request) * (1 - objective.lambda_ * (paid / budget if budget else 0))
                for trip, (_, budget, paid, _) in zip(self.trips, self.payments(), strict=True)
            )
        if objective == "profit":
            return sum(payment.paid for payment in self.payments()) - self.cost
        return self.km if objective == "distance" else len(self.trips)

    def _trips(self, stops: Sequence[Stop]) -> Iterator[DrivenRide]:
        scenario = self._scenario
        requests = {request.id: request for request in scenario.requests}
        for vehicle, route in by_shift(scenario.vehicles, stops):
            place, people, meter, clock = vehicle.start, 0, 0.0, 0
            on_board: dict[str, tuple[float, int]] = {}
            shared: set[str] = set()
            for stop in route:
                km = scenario.network.km(place, stop.place) or 0.0
                cost = km * (vehicle.cost_per_km or 0.0)
                self.km, self.cost = self.km + km, self.cost + cost
                meter += cost / people if people else 0
                clock += scenario.network.seconds(place, stop.place) or 0
                shared.update(on_board if km and len(on_board) > 1 else ())
                if stop.request in on_board:
                    request, (meter_then, clock_then) = requests[stop.request], on_board.pop(stop.request)
                    yield DrivenRide(
                        request, request.passengers * (meter - meter_then), clock - clock_then, request.id in shared
                    )
                clock += stop.service_end - stop.service_start
                if stop.kind == "pickup" and stop.request is not None:
                    on_board[stop.request] = meter, clock
                place, people = stop.place, stop.load
