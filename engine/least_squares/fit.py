"""Fit the free inputs of any model to market quotes, and judge the fit."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from engine.least_squares.coordinates import Coordinate
from engine.least_squares.diagnosis import NOT_CONVERGED, not_identified, on_bound, poor_fit
from engine.least_squares.search import SMOOTH, Effort, Gaps, Minimum, Search, Vector, rms
from engine.least_squares.targets import Quote
from engine.spec.calibration import Residual
from engine.spec.results import Caveat

Values = Sequence[float | None]
"""A model's value for each quote; None where it has none."""

ValuesAt = Callable[[Vector], Values]


class FittedInputs(NamedTuple):
    values: dict[str, float]  # of the free inputs, by path
    residuals: tuple[Residual, ...]
    rmse_bp: float
    converged: bool
    warnings: tuple[Caveat, ...]


class LeastSquares:
    """The stages of a fit, for a caller that prices differently in each."""

    def __init__(
        self, coordinates: Sequence[Coordinate], quotes: Sequence[Quote], effort: Effort
    ) -> None:
        self._coordinates, self._quotes = coordinates, quotes
        self._search = Search(np.array([c.limits() for c in coordinates]).T, effort)

    def inputs(self, point: Vector) -> dict[str, float]:
        pairs = zip(self._coordinates, point.tolist(), strict=True)
        return {c.path: c.value(at) for c, at in pairs}

    def gaps(self, values: Values) -> Vector:
        return np.array([q.gap(value) for q, value in zip(self._quotes, values, strict=True)])

    def search(self, model: ValuesAt, guesses: Sequence[Mapping[str, float]]) -> list[Minimum]:
        """The best minimum, then any that fit as well. A guess replaces some of the starts."""
        gaps = self._gaps_of(model)

        def rough_gaps(point: Vector) -> Vector:
            pairs = zip(self._quotes, gaps(point).tolist(), strict=True)
            return np.array([quote.rough(gap) for quote, gap in pairs])

        starts = dict.fromkeys(
            tuple(c.of(guess.get(c.path, c.start)) for c in self._coordinates)
            for guess in ({}, *guesses)
        )
        return self._search.best(gaps, rough_gaps, list(map(np.array, starts)), len(self._quotes))

    def polish(self, model: ValuesAt, found: Minimum) -> Minimum:
        """A few more steps, on a more precise model than the search's."""
        polished = self._search.descend(self._gaps_of(model), found.point, 15)
        settled = found.converged and polished.rmse > found.rmse - self._search.effort.exact
        return polished._replace(converged=polished.converged or settled)

    def diagnose(self, model: ValuesAt, point: Vector, rivals: Sequence[Minimum]) -> list[Caveat]:
        gaps, others = self._gaps_of(model), [rival.point for rival in rivals]
        jacobian = self._search.jacobian(gaps, point)
        return [
            *poor_fit(self._quotes, gaps(point)),
            *on_bound(self._coordinates, point),
            *not_identified(self._coordinates, self._quotes, jacobian, others),
        ]

    def solution(self, found: Minimum, values: Values, warnings: Sequence[Caveat]) -> FittedInputs:
        residuals = tuple(
            Residual(target=quote.name, market=quote.market, model=value)
            for quote, value in zip(self._quotes, values, strict=True)
        )
        warnings = (*warnings, *([] if found.converged else [NOT_CONVERGED]))
        rmse = rms(self.gaps(values))
        return FittedInputs(self.inputs(found.point), residuals, rmse, found.converged, warnings)

    def _gaps_of(self, model: ValuesAt) -> Gaps:
        return lambda point: self.gaps(model(point))


def fit_quotes(
    coordinates: Sequence[Coordinate],
    quotes: Sequence[Quote],
    model: Callable[[dict[str, float]], Values],
    guesses: Sequence[Mapping[str, float]] = (),
    effort: Effort = SMOOTH,
) -> FittedInputs:
    """The whole fit of a `model`, which takes the free inputs by path and is smooth in them."""
    problem = LeastSquares(coordinates, quotes, effort)

    @cache
    def priced(point: bytes) -> Values:
        return model(problem.inputs(np.frombuffer(point)))

    def values_at(point: Vector) -> Values:
        return priced(point.tobytes())

    best, *rivals = problem.search(values_at, guesses)
    warnings = problem.diagnose(values_at, best.point, rivals)
    return problem.solution(best, values_at(best.point), warnings)
