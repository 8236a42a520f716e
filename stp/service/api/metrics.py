"""The service counts its calls and decisions for Prometheus."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from starlette.types import Scope

from stp.service.writer import Writer


class Metrics:
    def __init__(self, writer: Writer) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        Gauge("stp_backlog", "Changes that wait for their turn", registry=registry).set_function(lambda: writer.backlog)
        self.decisions = Counter("stp_decisions", "Answers to rides", ["status"], registry=registry)
        self._calls = Counter("stp_calls", "Calls answered", ["route", "code"], registry=registry)
        self._seconds = Histogram("stp_answer_seconds", "Time to answer", ["route"], registry=registry)

    def count(self, scope: Scope, status: int, seconds: float) -> None:
        """Counts a call under its route's name, since its path may hold a rider's link."""
        route = getattr(scope.get("endpoint"), "__name__", "none")
        self._calls.labels(route, status).inc()
        self._seconds.labels(route).observe(seconds)
