"""The values that the blocks of a fit have found, over which the next block replays it."""

import math
import time
from collections.abc import Callable, Mapping

from engine.calibration.model_values import OutOfTimeError
from engine.numerics.errors import DeclinedError
from engine.work import Json


class Replay:
    def __init__(self, known: Mapping[str, Json] | None = None, seconds: float = math.inf) -> None:
        """`known` is what earlier blocks `found`; new values are computed for `seconds`."""
        self.found: dict[str, Json] = {}
        self._known, self._seconds = known or {}, seconds

    def once(self, key: str, compute: Callable[[], Json]) -> Json:
        """What `compute` gives, or the DeclinedError that it raises. Raises OutOfTimeError."""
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
            self._seconds -= time.perf_counter() - started
        if entry[1] is not None:
            raise DeclinedError(entry[1])
        return entry[0]
