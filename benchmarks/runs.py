"""One timed simulation, and a Markdown table to show it in."""

import time
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from tests.cases import price


class Run(NamedTuple):
    price: float
    error: float
    paths: int
    seconds: float  # of processor time, from the raw request to the result

    @property
    def ns_per_path(self) -> float:
        return 1e9 * self.seconds / self.paths

    @property
    def efficiency(self) -> float:
        return 1 / (self.error**2 * self.seconds)


def timed(body: Any, method: str, paths: int, *, repeats: int = 3, **fields: int) -> Run:
    """The quickest of `repeats` equal runs, which is the one least disturbed by other work."""
    seconds = []
    for _ in range(repeats):
        started = time.process_time()
        result = price(body, method={"type": method, "paths": paths} | fields)
        seconds.append(time.process_time() - started)
    return Run(result.price, result.std_error.price, result.paths, min(seconds))


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header)):
        print("|", " | ".join(row), "|")
    for cells in rows:
        print("|", " | ".join(map(str, cells)), "|", flush=True)
