"""Fit a request's free inputs: search cheaply, polish at the precision asked for, and report."""

from collections.abc import Sequence
from functools import partial

from engine.calibration.consistency import debt_is_covered, swaps_reprice
from engine.calibration.least_squares import LeastSquares, Values
from engine.calibration.model_values import ModelValues
from engine.calibration.pricers import Pricers
from engine.calibration.search import Minimum, Vector, rms
from engine.calibration.starts import coordinates_of, guesses_of
from engine.instruments.figures import Run
from engine.model.firm import model_of
from engine.spec.calibration import CalibrationRequest, CalibrationResult
from engine.spec.method import Sampling
from engine.spec.parsing import parse
from engine.spec.problems import refuse
from engine.spec.requests import PriceRequest
from engine.spec.results import Caveat
from engine.work import Json

_SEARCH_PATHS = 2**14


class Fitter:
    def __init__(self, request: CalibrationRequest, pricers: Pricers, values: ModelValues) -> None:
        self._request, self._pricers, self._values = request, pricers, values
        quotes = [target.quote for target in values.targets]
        self._problem = LeastSquares(coordinates_of(request), quotes, pricers.effort)
        self._best: tuple[Minimum, Values] | None = None

    def fit(self) -> CalibrationResult:
        """Raises OutOfTimeError when the model's values do."""
        problem, model = self._problem, partial(self._at, paths=_SEARCH_PATHS)
        best, *rivals = problem.search(model, guesses_of(self._request))
        if all(value is None for value in model(best.point)):
            raise refuse("targets", "the model gives none of them a value, wherever it was tried")

        inputs = problem.inputs(best.point)
        values, paths, caveats = self._values.as_posted(inputs, self._pricers.as_posted)
        if paths:
            model = partial(self._at, paths=paths)
            best = problem.polish(model, best.point)
            inputs, values = problem.inputs(best.point), model(best.point)
        checks = self._values.once(inputs, "checks", partial(self._checks, best.point, values))
        warnings = [Caveat(**caveat) for caveat in caveats]
        warnings += problem.diagnose(model, best.point, rivals)
        return self._result(best, values, paths, warnings + [Caveat(**c) for c in checks])

    def give_up(self) -> CalibrationResult:
        """The best point that `fit` saw before the work limit ended it."""
        if self._best is None:
            raise refuse("method", "the work limit, max_work, does not allow even one evaluation")
        simulated = self._pricers.method != "analytic"
        return self._result(*self._best, _SEARCH_PATHS if simulated else 0, [])

    def _at(self, point: Vector, paths: int) -> Values:
        values = self._values.at(self._problem.inputs(point), self._pricers, paths)
        error = rms(self._problem.gaps(values))
        if self._best is None or error < self._best[0].rmse:
            self._best = Minimum(point, error, converged=False), values
        return values

    def _checks(self, point: Vector, values: Values) -> Json:
        targets, price = self._request.targets, self._pricers.as_posted
        body = self._values.body(self._problem.inputs(point))
        pairs = zip(self._values.targets, values, strict=True)
        spreads = [value for target, value in pairs if target.quote.is_spread]
        caveats = [*swaps_reprice(body, targets.cds, spreads, price)]
        if targets.equity:
            caveats += debt_is_covered(body, price)
        return [caveat.model_dump() for caveat in caveats]

    def _result(
        self, found: Minimum, values: Values, paths: int, warnings: Sequence[Caveat]
    ) -> CalibrationResult:
        solution, method = self._problem.solution(found, values, warnings), self._request.method
        fitted = parse(PriceRequest, self._values.body(solution.values))
        run = Run("analytic", 0.0, warnings=solution.warnings)
        if paths and isinstance(method, Sampling):
            run = Run(method.name, 0.0, paths, method.seed, solution.warnings)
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
