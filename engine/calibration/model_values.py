"""The model's values for the targets at a point of the search, each computed only once."""

import hashlib
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from engine.calibration.pricers import AS_POSTED, Precision, Pricer
from engine.calibration.targets import Body, Target
from engine.least_squares.fit import Values
from engine.spec.results import Caveat
from engine.structural.model.inputs import with_values
from engine.work import Json

Inputs = Mapping[str, float]


class OutOfTimeError(Exception):
    """The block's time is used up."""


class PostedValues(NamedTuple):
    values: Values
    paths: int | None  # the most that any took: 0 by the solver, and None by formulas
    warnings: list[Caveat]


class ModelValues:
    def __init__(
        self,
        start: Body,
        targets: Sequence[Target],
        max_work: float,
        known: Mapping[str, Json],
        seconds: float,
    ) -> None:
        """`known` is what earlier blocks `found`; new values are computed for `seconds`."""
        self.quotes = [quote for target in targets for quote in target.quotes]
        self.found: dict[str, Json] = {}
        self._start, self._targets, self._max_work = start, targets, max_work
        self._known, self._seconds = known, seconds

    def body(self, inputs: Inputs) -> Body:
        return with_values(self._start, inputs)

    def pricer(self, precision: Precision = AS_POSTED) -> Pricer:
        return Pricer(precision, self._max_work)

    def at(self, inputs: Inputs, precision: Precision) -> Values:
        key = _key(inputs, tuple(precision))
        rows: list[Values] = self.found.get(key) or self._known.get(key) or []
        for target in self._targets[len(rows) :]:
            row = self._timed(partial(target.values, self.body(inputs), self.pricer(precision)))
            rows = self.found[key] = [*rows, row]
        return [value for row in rows for value in row]

    def as_posted(self, inputs: Inputs) -> PostedValues:
        """By the request's own method and tolerance."""

        def evaluate(target: Target) -> Json:
            pricer = self.pricer()
            values, results = target.values(self.body(inputs), pricer), pricer.results
            # Only the first price is surely of this firm, and not of one that has jumped.
            warnings = [w.model_dump() for result in results[:1] for w in result.warnings]
            return [values, [r.paths for r in results if r.paths is not None], warnings]

        rows = [self.once(inputs, i, partial(evaluate, t)) for i, t in enumerate(self._targets)]
        values, paths, warnings = ([x for row in rows for x in row[n]] for n in range(3))
        caveats = {warning["code"]: Caveat(**warning) for warning in warnings}
        return PostedValues(values, max(paths, default=None), [*caveats.values()])

    def once(self, inputs: Inputs, name: object, compute: Callable[[], Json]) -> Json:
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
