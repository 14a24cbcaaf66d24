"""The model's values for the targets at a point of the search, each computed only once."""

import hashlib
import time
from collections.abc import Mapping

import numpy as np

from engine.analytic import formulas
from engine.calibration.coordinates import coordinates_of
from engine.calibration.search import Vector
from engine.calibration.targets import Body, targets_of
from engine.model.firm import model_of
from engine.model.inputs import with_values
from engine.pricing import plan_pricing
from engine.spec.base import Spec
from engine.spec.calibration import CalibrationRequest
from engine.spec.covenant import Endogenous
from engine.spec.method import Auto, Sampling
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from engine.spec.requests import FirmRequest, PriceRequest
from engine.spec.results import MethodName, Priced
from engine.work import Json, complete

Quotes = list[float | None]

_PRICES_A_FIT = 20  # at the very least, so one price gets this share of the work limit


class OutOfTimeError(Exception):
    """The block's time is used up."""


class Quoter:
    def __init__(
        self,
        request: CalibrationRequest,
        max_work: float,
        known: Mapping[str, Json] | None = None,
        seconds: float = 0.0,
    ) -> None:
        """`known` is what earlier blocks `found`; new values are computed for `seconds`."""
        self.coordinates, self.targets = coordinates_of(request), list(targets_of(request))
        self.found: dict[str, Json] = {}
        self.seconds = seconds
        self._known, self._max_work = known or {}, max_work / _PRICES_A_FIT
        # Defaults are left unfilled, so that a barrier at the face follows a free face.
        self._body = request.model_dump(mode="json", exclude_none=True, exclude={"free", "targets"})
        self._request = request

    def method(self) -> MethodName:
        """The method that most of the search will use."""
        request = self._request
        start = parse(PriceRequest, self.body(np.array([c.of(c.start) for c in self.coordinates])))
        if not isinstance(start.method, Sampling) or isinstance(start.covenant, Endogenous):
            return "analytic"
        quoted = [q.maturity for q in request.targets.cds] + [
            q.maturity for q in request.targets.bonds
        ]
        model = model_of(start, start.bond.maturing_in(max(quoted, default=start.bond.years)))
        solvent = model._replace(start=abs(model.start) + 0.1)  # any model in default has a formula
        by_formula = isinstance(start.method, Auto) and not formulas.obstacle(solvent)
        return "analytic" if by_formula else start.method.name

    def check(self) -> None:
        """Raise what pricing the start would."""
        plan_pricing(parse(PriceRequest, self._body), self._max_work)

    def body(self, point: Vector) -> Body:
        values = {
            c.path: c.value(at) for c, at in zip(self.coordinates, point.tolist(), strict=True)
        }
        return with_values(self._body, values)

    def quotes(self, point: Vector, paths: int) -> Quotes:
        """Simulations use `paths` paths and one seed, so that quotes are smooth in the point."""
        key = _key(point, paths)
        quotes: Quotes = self.found.get(key) or self._known.get(key) or []
        for target in self.targets[len(quotes) :]:
            body = self.body(point)
            if body["method"]["type"] != "analytic":
                method = {k: v for k, v in body["method"].items() if k != "tolerance"}
                body["method"] = method | {"paths": paths}
            started = self._start_computing()
            try:
                quote = target.model(body, self._price)
            except RequestError:  # the search has strayed where the model is undefined
                quote = None
            self.seconds -= time.perf_counter() - started
            quotes = self.found[key] = [*quotes, quote]
        return quotes

    def paths_needed(self, point: Vector) -> tuple[int, list[Json]]:
        """The most paths that any target takes to meet the tolerance, and their warnings."""
        key = _key(point, 0)
        if key not in self._known:
            self._start_computing()
            results: list[Priced] = []

            def price(request: FirmRequest) -> Priced:
                results.append(self._price(request))
                return results[-1]

            for target in self.targets:
                target.model(self.body(point), price)
            warnings = {w.code: w.model_dump() for result in results for w in result.warnings}
            self.found[key] = [
                max((r.paths or 0 for r in results), default=0),
                [*warnings.values()],
            ]
        paths, caveats = self.found.get(key) or self._known[key]
        return paths, caveats

    def _start_computing(self) -> float:
        if self.seconds <= 0:
            raise OutOfTimeError
        return time.perf_counter()

    def _price(self, request: FirmRequest) -> Priced:
        planned = plan_pricing(request, self._max_work)
        return planned if isinstance(planned, Spec) else complete(planned)


def _key(point: Vector, paths: int) -> str:
    return f"{hashlib.blake2b(point.tobytes(), digest_size=8).hexdigest()}{paths:x}"
