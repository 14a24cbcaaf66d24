"""The model's values for the targets at a point of the search, each computed only once."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from engine.calibration.pricers import AS_POSTED, Precision, Pricer
from engine.calibration.targets import Body, Target
from engine.least_squares.fit import Values
from engine.replay import Replay
from engine.spec.results import Caveat
from engine.structural.model.inputs import with_values
from engine.work import Json

Inputs = Mapping[str, float]


class PostedValues(NamedTuple):
    values: Values
    paths: int | None  # the most that any took: 0 by the solver, and None by formulas
    warnings: list[Caveat]


class ModelValues:
    """Prices the targets on the request `start` with other values of its inputs."""

    def __init__(
        self, start: Body, targets: Sequence[Target], max_work: float, replay: Replay
    ) -> None:
        self.quotes = [quote for target in targets for quote in target.quotes]
        self._start, self._targets, self._max_work, self._replay = start, targets, max_work, replay

    def body(self, inputs: Inputs) -> Body:
        return with_values(self._start, inputs)

    def pricer(self, precision: Precision = AS_POSTED) -> Pricer:
        return Pricer(precision, self._max_work)

    def at(self, inputs: Inputs, precision: Precision) -> Values:
        """The values at that precision."""

        def evaluate(target: Target) -> Json:
            return target.values(self.body(inputs), self.pricer(precision))

        return [value for row in self._rows(inputs, precision, evaluate) for value in row]

    def as_posted(self, inputs: Inputs) -> PostedValues:
        """The values by the request's own method and tolerance."""

        def evaluate(target: Target) -> Json:
            pricer = self.pricer()
            values, results = target.values(self.body(inputs), pricer), pricer.results
            # Only the first price is surely of this firm, and not of one that has jumped.
            warnings = [w.model_dump() for result in results[:1] for w in result.warnings]
            return [values, [r.paths for r in results if r.paths is not None], warnings]

        rows = self._rows(inputs, "posted", evaluate)
        values, paths, warnings = ([x for row in rows for x in row[n]] for n in range(3))
        caveats = {warning["code"]: Caveat(**warning) for warning in warnings}
        return PostedValues(values, max(paths, default=None), [*caveats.values()])

    def once(self, inputs: Inputs, name: object, compute: Callable[[], Json]) -> Json:
        """What `compute` gives for those inputs, unless a block has found it already."""
        key = hashlib.blake2b(repr((name, *inputs.values())).encode(), digest_size=9).hexdigest()
        return self._replay.once(key, compute)

    def _rows(self, inputs: Inputs, name: object, evaluate: Callable[[Target], Json]) -> list[Json]:
        targets = enumerate(self._targets)
        return [self.once(inputs, (name, i), partial(evaluate, each)) for i, each in targets]
