"""A deterministic computation as resumable work.

scipy's solvers cannot be paused, but they are deterministic. So each block runs the computation
again from its start over the values found so far, which costs little, and finds a few more.
"""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from engine.numerics.errors import DeclinedError
from engine.time_limit import cpu_seconds
from engine.work import Json

_BRIEF_SECONDS = 1e-3


class OutOfTimeError(Exception):
    """The block's time is used up."""


class Replay:
    """A cache of costly values: those `known` from earlier blocks, and those `found` in this one.

    New values are computed for `seconds` in all.
    """

    def __init__(self, known: Mapping[str, Json] | None = None, seconds: float = math.inf) -> None:
        self.found: dict[str, Json] = {}
        self._known, self._seconds = known or {}, seconds
        self._prefix, self._cpu_seconds = "", cpu_seconds()

    @contextmanager
    def scope(self, name: str) -> Iterator[None]:
        """Keep the keys of one step apart from the same keys of another."""
        self._prefix = f"{name}: "
        try:
            yield
        finally:
            self._prefix = ""

    def once(self, key: str, compute: Callable[[], Json]) -> Json:
        """What `compute` gives, or the DeclinedError that it raises. Raises OutOfTimeError."""
        key = self._prefix + key
        entry = self._known.get(key) or self.found.get(key)
        if entry is None:
            if self._seconds <= 0:
                raise OutOfTimeError
            started = time.perf_counter()
            try:
                entry = [compute(), None]
            except DeclinedError as reason:
                entry = [None, str(reason)]
            self.found[key] = entry
            elapsed = time.perf_counter() - started
            self._seconds -= elapsed if elapsed < _BRIEF_SECONDS else self._of_processor(elapsed)
        if entry[1] is not None:
            raise DeclinedError(entry[1])
        return entry[0]

    def _of_processor(self, elapsed: float) -> float:
        """At most how much of the last step's time was the processor's. It takes a system call."""
        before, self._cpu_seconds = self._cpu_seconds, cpu_seconds()
        return min(elapsed, self._cpu_seconds - before)


class ReplayedWork:
    """Work whose blocks hold the `values` that they found, their `seconds` and any `result`."""

    typical_values = 400
    """How many values the computation needs; it serves only to show progress."""

    def start(self) -> Json:
        return {"values": {}, "seconds": 0.0, "result": None}

    def remaining(self, state: Json) -> int:
        return int(state["result"] is None)

    def merge(self, state: Json, block: Json) -> Json:
        return {
            "values": state["values"] | block["values"],
            "seconds": state["seconds"] + block["seconds"],
            "result": block["result"],
        }

    def progress(self, state: Json) -> float:
        found = len(state["values"])
        return found / (found + self.typical_values) if self.remaining(state) else 1.0
