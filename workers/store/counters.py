"""The workers' metrics, added up in Redis so that any API process can report them."""

import bisect
import json
from collections import defaultdict
from collections.abc import Mapping

from redis.client import Pipeline

from workers.store import keys

BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 900, float("inf"))
"""Upper bounds of the histograms, in seconds."""

Series = dict[tuple[str, ...], dict[str, float]]
"""For each set of label values, the parts of a metric: `sum`, and each bucket's own count."""


def add(
    pipe: Pipeline, name: str, labels: tuple[str, ...], amount: float = 1, part: str = "sum"
) -> None:
    pipe.hincrbyfloat(keys.COUNTERS, json.dumps([name, part, *labels]), amount)


def observe(pipe: Pipeline, name: str, labels: tuple[str, ...], seconds: float) -> None:
    add(pipe, name, labels, max(seconds, 0.0))
    add(pipe, name, labels, part=str(BUCKETS[bisect.bisect_left(BUCKETS, seconds)]))


def decode(stored: Mapping[bytes, bytes]) -> dict[str, Series]:
    metrics: dict[str, Series] = defaultdict(lambda: defaultdict(dict))
    for field, value in stored.items():
        name, part, *labels = json.loads(field)
        metrics[name][tuple(labels)][part] = float(value)
    return metrics
