"""Holds all that an engine knows, in one place."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

from stp.dispatch import strategy_class
from stp.dispatch.punctual import punctual
from stp.dispatch.strategy import CarriedRoutes, Strategy
from stp.engine.admission import Admission
from stp.engine.journal import JournalEntry
from stp.engine.ledger import Ledger
from stp.engine.setup import Setup
from stp.errors import InputError
from stp.fleet import Fleet, RideSpec, compiling
from stp.fleet.record import StopTable
from stp.model import Request
from stp.options import Options
from stp.travel import NEVER


class Batches(NamedTuple):
    """Holds the requests that wait for a batch, and what one batch leaves for the next. The field names are stored."""

    pending: Mapping[int, RideSpec] = {}  # by the request's number
    next_at: int = 0  # the time of the next batch, if any requests are pending
    carried: CarriedRoutes = ()
    slowest_ms: float = 0.0
    is_stuck: bool = False  # the last batch matched nothing, and nothing has happened since


class PastStops(Protocol):
    """Looks up the stops that lie behind the routes' heads."""

    def past_of(self, fleet: Fleet, shift: int) -> StopTable: ...

    def shifts_that_served(self, number: int) -> set[int]: ...


class EngineState:
    def __init__(self, setup: Setup, fleet: Fleet | None = None, can_wait: bool = False) -> None:
        """Sets up the state.

        Unless it `can_wait` for compiling, it loads all of the kernel that a decision may need.
        """
        self.setup, self.options = setup, setup.options
        compiling.load(*_kernel_parts(setup, can_wait))
        self.fleet = fleet or Fleet(setup.network, setup.vehicles, setup.options.objective, setup.driving)
        self.ledger = Ledger()
        self.journal: list[JournalEntry] = []  # with a file, only what the present call has added
        self.now: int | None = None  # the time of the last call
        self.strategy = _class_of(setup.options)(setup.options, self.fleet)
        if setup.driving.keeps_slack:
            self.strategy = punctual(self.strategy)
        self.batches = Batches()
        self.quota_used = 0
        self.stranded: frozenset[int] = frozenset()  # the numbers of the promised rides that no vehicle has
        self.needs_recovery = False  # whether late or stranded rides may have missed a chance, as in an older file

        self.past: PastStops | None = None  # the file, if it has taken over the fleet's past
        self.most_late_s = NEVER  # a stranded ride stays so rather than be picked up later than that
        self.expects_vehicles_until = -NEVER  # a simulation knows of the vehicles that have yet to join
        self.admission = None if setup.options.policy is None and setup.options.gtfs is None else Admission(setup)
        self.period_s = self.options.period_s or self.strategy.period_s
        if self.options.until_empty and not self.period_s:
            raise InputError("until_empty is a rule for batches, so it needs a period", "until_empty")
        self.narrows_promises = setup.options.promise_s is not None
        self.needs_way_made = self.strategy.plans_moves or setup.driving.divert
        self.needs_reoptimising = self.needs_way_made or self.options.improve > 0

    def spec(self, request: Request, number: int, asked_at: int) -> RideSpec:
        """Returns the request in the kernel's terms, with its time windows narrowed by any policy and feed.

        The windows span all of the feed's stretches of service, so only one of `specs` may join a route.
        """
        spec = self.fleet.spec(request, number)
        return spec if self.admission is None else self.admission.bind(spec, request, asked_at)

    def specs(self, request: Request, number: int, asked_at: int) -> list[RideSpec]:
        """Returns a spec for each stretch of service in which the ride may take place, best first."""
        spec = self.fleet.spec(request, number)
        return [spec] if self.admission is None else self.admission.bind_to_each(spec, request, asked_at)

    def spec_of(self, number: int) -> RideSpec:
        """Returns the spec of the request that has this number in the ledger."""
        entry = self.ledger.entry(number)
        return self.spec(entry.request, number, entry.asked_at)

    def promised_spec(self, number: int) -> RideSpec:
        """Returns the spec of an accepted request with all that it was promised, which may be narrower than asked."""
        entry = self.ledger.entry(number)
        specs, outcome = self.specs(entry.request, number, entry.asked_at), entry.outcome
        is_its_own = [
            ride.earliest_pickup <= outcome.pickup_at <= ride.latest_pickup
            and ride.earliest_dropoff <= outcome.dropoff_at <= ride.latest_dropoff
            for ride, _ in specs
        ]
        spec = specs[is_its_own.index(True)] if any(is_its_own) else self.spec_of(number)
        if entry.roadside:
            _, place, opens, closes, latest_dropoff, _ = entry.roadside[-1]
            return spec.from_roadside(self.fleet.places.number(place), opens, closes, latest_dropoff)
        return spec.within(*outcome.promise) if outcome.promise else spec

    def pending_requests(self) -> dict[int, Request]:
        """Returns the requests that wait for a batch by their numbers, each with the time at which it was asked."""
        entries = {number: self.ledger.entry(number) for number in self.batches.pending}
        return {number: replace(entry.request, booked_at=entry.asked_at) for number, entry in entries.items()}

    def strategy_for(self, specs: Sequence[RideSpec] = (), requests: Sequence[Request] = ()) -> Strategy:
        """Returns the strategy, ready to decide on the rides of these requests, which the ledger may not have yet."""
        if not self.strategy.is_users_own:
            return self.strategy
        new = {spec.ride.request: request for spec, request in zip(specs, requests, strict=True)}
        return self.strategy.knowing(
            lambda number: new.get(number) or self.ledger.entry(number).request, self.pending_requests()
        )

    def checkpoint(self) -> None:
        """Marks the point to which `roll_back` returns.

        Only the fleet, the ledger and the journal need checkpoints of their own, since a call replaces each other part
        and never changes it.
        """
        if self.past is not None:
            self.journal = []
        self._saved = (self.now, self.strategy, self.batches, self.quota_used, self.stranded, self.needs_recovery)
        self._saved_journal = len(self.journal)
        self.fleet.checkpoint()
        self.ledger.checkpoint()

    def roll_back(self) -> None:
        self.now, self.strategy, self.batches, self.quota_used, self.stranded, self.needs_recovery = self._saved
        del self.journal[self._saved_journal :]
        self.fleet.roll_back()
        self.ledger.roll_back()

    def draft(self) -> "EngineState":
        """Returns a copy of the state to try things on."""
        twin = copy.copy(self)
        twin.fleet, twin.ledger = self.fleet.copy(), self.ledger.draft()
        return twin

    def apart(self, numbers: Iterable[int] = ()) -> "EngineState":
        """Returns a draft that needs no lock. Its ledger knows these requests, and the pending and stranded ones."""
        twin, known = copy.copy(self), [*self.batches.pending, *self.stranded, *numbers]
        twin.fleet, twin.ledger, twin.past = self.fleet.apart(), self.ledger.only(known), None
        return twin


def _class_of(options: Options) -> type[Strategy]:
    if isinstance(options.strategy, str):
        return strategy_class(options.strategy)
    from stp.engine.own_strategy import OwnStrategy  # noqa: PLC0415 (it loads OR-Tools)

    return OwnStrategy


def _kernel_parts(setup: Setup, can_wait: bool) -> list[str]:
    driving, improves = setup.driving, setup.options.improve > 0
    is_used = {
        "insertion": True,
        "traffic": driving.traffic is not None,
        "promises": setup.options.promise_s is not None,
        "diversion": driving.divert,
        "replanning": driving.noise > 0,
        "slack": driving.keeps_slack,
        "costs": improves,
        "annealing": improves,
    }
    strategy = _class_of(setup.options)
    return [
        *(part for part, used in is_used.items() if used),
        *strategy.needs,
        *(() if can_wait else strategy.may_need),
    ]
