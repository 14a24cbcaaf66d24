"""Prometheus metrics: this process's own, and those that the workers add up in Redis."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import accumulate, product
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.metrics_core import Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from engine.planning import REQUESTS
from workers.store import book_records, counters, keys
from workers.store.connection import AWAY
from workers.store.job_store import JobStore
from workers.store.queues import live_workers

_BY_MODEL = ("method", "covenant")
_LATENCY_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2.5, 10, 60)
_HISTOGRAMS = {
    "queue_wait": "Time from a job's acceptance to its first slice.",
    "compute": "Computing time of a finished job, summed over workers.",
}
_COUNTERS = {
    "paths": ("Paths simulated by finished jobs.", _BY_MODEL),
    "jobs": ("Jobs that have ended.", ("kind", "outcome")),
    "lost_slices": ("Slices whose worker died or hung.", ()),
}

# The series that are exported as 0 before their first event, by the names of their labels.
_FROM_ZERO: dict[tuple[str, ...], list[tuple[str, ...]]] = {
    (): [()],
    ("kind", "outcome"): list(
        product({*REQUESTS, book_records.KIND}, ("finished", "failed", "cancelled"))
    ),
    _BY_MODEL: [
        *product(["uniform_sampling"], ("at_maturity", "first_passage", "occupation", "parisian")),
        *product(("portfolio", "credit_var", "estimate"), [""]),
        ("issuer", "first_passage"),
    ],
}


class Metrics:
    """The metrics of one API process. They start at 0, or `rate` would miss each first event."""

    def __init__(self, store: JobStore) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        registry.register(_StoreCollector(store))
        requests = Counter(
            "bondbridge_requests", "HTTP requests answered.", ("route", "status"), registry=registry
        )
        latency = Histogram(
            "bondbridge_request_seconds",
            "Time to answer an HTTP request, any `wait` included.",
            ("route", *_BY_MODEL),
            buckets=_LATENCY_BUCKETS,
            registry=registry,
        )
        self.requests, self.latency = cache(requests.labels), cache(latency.labels)
        self.hits = Counter(
            "bondbridge_cache_hits", "Requests answered with a held result.", registry=registry
        )
        self.misses = Counter(
            "bondbridge_cache_misses", "Requests that made or joined a job.", registry=registry
        )

    def start_at_zero(self, route: str, statuses: Iterable[int]) -> None:
        """Export a route's series before it is first called."""
        self.latency(route, "", "")
        if route == "/v1/price":
            self.latency(route, "analytic", "first_passage")
        for status in statuses:
            self.requests(route, status)


class _StoreCollector(Collector):
    """Every API process on one Redis reports the same values, so aggregate them with `max`."""

    def __init__(self, store: JobStore) -> None:
        self._redis = store.redis

    def collect(self) -> Iterator[Metric]:
        try:
            families = list(self._read())
        except AWAY:
            families = []
        yield GaugeMetricFamily("bondbridge_redis_up", "1 if Redis answers.", int(bool(families)))
        yield from families

    def _read(self) -> Iterator[Metric]:
        redis: Any = self._redis
        memory = redis.info("memory")
        for name, meaning, value in (
            ("queue_depth", "Jobs queued or running.", redis.scard(keys.OPEN)),
            ("workers", "Workers alive and ready.", len(live_workers(redis))),
            ("results", "Ended jobs held.", redis.zcard(keys.ENDED)),
            ("redis_used_bytes", "Memory that Redis uses.", memory["used_memory"]),
            ("redis_max_bytes", "Its limit; 0 for none.", memory.get("maxmemory", 0)),
        ):
            yield GaugeMetricFamily(f"bondbridge_{name}", meaning, value)
        stored = counters.decode(redis.hgetall(keys.COUNTERS))
        for name, (meaning, labels) in _COUNTERS.items():
            counter = CounterMetricFamily(f"bondbridge_{name}", meaning, labels=labels)
            for values, parts in _from_zero(stored[name], labels).items():
                counter.add_metric(values, parts["sum"])
            yield counter
        for name, meaning in _HISTOGRAMS.items():
            yield _histogram(f"bondbridge_{name}_seconds", meaning, stored[name])


def _from_zero(series: counters.Series, labels: tuple[str, ...]) -> counters.Series:
    return {values: {"sum": 0.0} for values in _FROM_ZERO[labels]} | series


def _histogram(name: str, meaning: str, series: counters.Series) -> Metric:
    family = HistogramMetricFamily(name, meaning, labels=_BY_MODEL)
    bounds = [floatToGoString(bound) for bound in counters.BUCKETS]  # type: ignore[no-untyped-call]
    for values, parts in _from_zero(series, _BY_MODEL).items():
        totals = accumulate(parts.get(str(bound), 0.0) for bound in counters.BUCKETS)
        family.add_metric(values, list(zip(bounds, totals, strict=True)), parts["sum"])
    return family
