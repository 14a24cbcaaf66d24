"""The model's values for the targets at a point of the search, each computed only once."""

import hashlib
import time
from collections.abc import Callable, Mapping
from functools import partial

from engine.calibration.least_squares import Values
from engine.calibration.pricers import Pricers
from engine.calibration.targets import Body, Pricer, targets_of
from engine.model.inputs import with_values
from engine.spec.calibration import CalibrationRequest
from engine.spec.requests import FirmRequest
from engine.spec.results import Priced
from engine.work import Json

Inputs = Mapping[str, float]


class OutOfTimeError(Exception):
    """The block's time is used up."""


class ModelValues:
    def __init__(
        self, request: CalibrationRequest, known: Mapping[str, Json], seconds: float
    ) -> None:
        """`known` is what earlier blocks `found`; new values are computed for `seconds`."""
        self.targets = list(targets_of(request))
        self.found: dict[str, Json] = {}
        self._known, self._seconds, self._body = known, seconds, request.firm()

    def body(self, inputs: Inputs) -> Body:
        return with_values(self._body, inputs)

    def at(self, inputs: Inputs, pricers: Pricers, paths: int) -> Values:
        """The targets' values by the pricer for that many `paths`."""
        key = _key(inputs, paths)
        values: list[float | None] = self.found.get(key) or self._known.get(key) or []
        for target in self.targets[len(values) :]:
            value = self._timed(partial(target.value, self.body(inputs), pricers.searching(paths)))
            values = self.found[key] = [*values, value]
        return values

    def as_posted(self, inputs: Inputs, price: Pricer) -> tuple[Values, int, list[Json]]:
        """The targets' values by the request's own method, its most paths, and its warnings."""

        def evaluate(index: int) -> Json:
            results: list[Priced] = []

            def recorded(request: FirmRequest) -> Priced:
                results.append(price(request))
                return results[-1]

            value = self.targets[index].value(self.body(inputs), recorded)
            # Only the first price is of this firm: the others are of a firm that has moved.
            warnings = [w.model_dump() for result in results[:1] for w in result.warnings]
            return [value, max((result.paths or 0 for result in results), default=0), warnings]

        count = len(self.targets)
        rows = [self.once(inputs, f"posted {i}", partial(evaluate, i)) for i in range(count)]
        values, paths, warnings = zip(*rows, strict=True)
        return values, max(paths), [*{w["code"]: w for some in warnings for w in some}.values()]

    def once(self, inputs: Inputs, name: str, compute: Callable[[], Json]) -> Json:
        """What `compute` gives, unless a block has found it already."""
        key = _key(inputs, name)
        if key in self._known:
            return self._known[key]
        if key not in self.found:
            self.found[key] = self._timed(compute)
        return self.found[key]

    def _timed(self, compute: Callable[[], Json]) -> Json:
        if self._seconds <= 0:
            raise OutOfTimeError
        started = time.perf_counter()
        value = compute()
        self._seconds -= time.perf_counter() - started
        return value


def _key(inputs: Inputs, what: object) -> str:
    return hashlib.blake2b(repr((*inputs.values(), what)).encode(), digest_size=9).hexdigest()
