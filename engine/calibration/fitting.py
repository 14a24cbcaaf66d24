"""Fit a request's free inputs: search cheaply, polish at the precision asked for, and report."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from engine.calibration.consistency import debt_is_covered, swaps_reprice
from engine.calibration.pricers import SEARCH_PATHS, Approach, Precision
from engine.calibration.repricing import ModelValues
from engine.calibration.starts import coordinates_of, guesses_of
from engine.least_squares.fit import LeastSquares, Values
from engine.least_squares.search import Minimum, Vector, rms
from engine.spec.calibration import CalibrationRequest, CalibrationResult
from engine.spec.method import Sampling
from engine.spec.parsing import parse
from engine.spec.problems import RequestError, refuse
from engine.spec.requests import PriceRequest
from engine.spec.results import Caveat
from engine.structural.claims.figures import Run
from engine.structural.model.firm import model_of
from engine.work import Json

_SEARCHING, _FINE_MESH = Precision(SEARCH_PATHS, "coarse"), Precision(SEARCH_PATHS, "fine")


class Fitter:
    def __init__(self, request: CalibrationRequest, approach: Approach, model: ModelValues) -> None:
        self._request, self._approach, self._model = request, approach, model
        self._problem = LeastSquares(coordinates_of(request), model.quotes, approach.effort)
        self._best: tuple[Minimum, Values] | None = None

    def fit(self) -> CalibrationResult:
        """The calibration's result. Raises OutOfTimeError when the model's values do."""
        problem, values_at = self._problem, partial(self._at, _SEARCHING)
        best, *rivals = problem.search(values_at, guesses_of(self._request))
        if all(value is None for value in values_at(best.point)):
            raise refuse("targets", "the model gives none of them a value, wherever it was tried")

        values, paths, warnings = self._model.as_posted(problem.inputs(best.point))
        if paths:
            values_at = partial(self._at, Precision(paths, "fine"))
            best = problem.polish(values_at, best)
            values = values_at(best.point)
        elif paths == 0:
            values_at = partial(self._at, _FINE_MESH)
            best = problem.polish(values_at, best)
            values, paths, warnings = self._model.as_posted(problem.inputs(best.point))
        warnings += problem.diagnose(values_at, best.point, rivals)
        inputs = problem.inputs(best.point)
        checks = self._model.once(inputs, "checks", partial(self._checks, inputs, values))
        return self._result(best, values, paths, warnings + [Caveat(**each) for each in checks])

    def give_up(self) -> CalibrationResult:
        """The best point that `fit` saw before the work limit ended it."""
        if self._best is None:
            raise refuse("method", "the work limit, max_work, does not allow even one evaluation")
        deterministic = 0 if self._approach.by_solver else None
        paths = deterministic if self._approach.method == "analytic" else SEARCH_PATHS
        return self._result(*self._best, paths, [])

    def _at(self, precision: Precision, point: Vector) -> Values:
        values = self._model.at(self._problem.inputs(point), precision)
        error = rms(self._problem.gaps(values))
        if self._best is None or error < self._best[0].rmse:
            self._best = Minimum(point, error, converged=False), values
        return values

    def _checks(self, inputs: dict[str, float], values: Values) -> Json:
        targets, body = self._request.targets, self._model.body(inputs)
        pairs = zip(self._model.quotes, values, strict=True)
        spreads = [value for quote, value in pairs if quote.is_spread]
        caveats: list[Caveat] = []
        with suppress(RequestError):  # a firm that cannot be priced has its poor_fit already
            caveats += swaps_reprice(body, targets.cds, spreads, self._model.pricer())
            caveats += debt_is_covered(body, self._model.pricer()) if targets.equity else ()
        return [caveat.model_dump() for caveat in caveats]

    def _result(
        self, found: Minimum, values: Values, paths: int | None, warnings: Sequence[Caveat]
    ) -> CalibrationResult:
        solution, method = self._problem.solution(found, values, warnings), self._request.method
        fitted = parse(PriceRequest, self._model.body(solution.values))
        run = Run("analytic", 0.0, paths, warnings=solution.warnings)
        if paths is not None and isinstance(method, Sampling):
            run = run._replace(method=method.name if paths else "analytic", seed=method.seed)
        fields = run.fields(fitted, model_of(fitted))
        fields["warnings"] = tuple(dict.fromkeys(fields["warnings"]))
        return CalibrationResult(
            kind="calibration",
            request=fitted,
            residuals=solution.residuals,
            rmse_bp=solution.rmse_bp,
            converged=solution.converged,
            **fields,
        )
