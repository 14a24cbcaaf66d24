"""Fit the free inputs: search cheaply, polish at the precision asked for, and report."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from engine.calibration.diagnosis import diagnose
from engine.calibration.quotes import Quoter, Quotes
from engine.calibration.search import Fit, Search, Vector, rms
from engine.instruments.figures import Run
from engine.model.firm import model_of
from engine.spec.calibration import CalibrationRequest, CalibrationResult, Residual
from engine.spec.method import Sampling
from engine.spec.parsing import parse
from engine.spec.problems import refuse
from engine.spec.requests import PriceRequest
from engine.spec.results import Caveat

_SEARCH_PATHS = 2**14
_UNFINISHED = Caveat(
    code="not_converged",
    message="The search stopped short of a minimum; this is the best point that it found.",
)


class Fitter:
    def __init__(self, request: CalibrationRequest, quoter: Quoter) -> None:
        self._request, self._quoter = request, quoter
        self._simulated = quoter.method() != "analytic"
        marks = np.array([coordinate.marks() for coordinate in quoter.coordinates]).T
        noisy, smooth = Search(marks, 0.02, 0.01, 1.0), Search(marks, 1e-5, 1e-4, 0.01)
        self._search = noisy if self._simulated else smooth
        self._best: tuple[Fit, Quotes] | None = None

    def fit(self) -> CalibrationResult:
        """Raises OutOfTimeError when the quoter does."""
        search, quoter = self._search, self._quoter
        gaps = partial(self._gaps, paths=_SEARCH_PATHS)
        good = rms(np.array([target.allowed for target in quoter.targets]))
        fit = search.best(gaps, self._rough_gaps, self._starts(), good)
        if all(quote is None for quote in quoter.quotes(fit.point, _SEARCH_PATHS)):
            raise refuse("targets", "the model gives none of them a value, wherever it was tried")

        paths, caveats = quoter.paths_needed(fit.point)
        gaps = partial(self._gaps, paths=paths or _SEARCH_PATHS)
        if paths:
            polished = search.descend(gaps, fit.point, 15)
            fit = polished._replace(converged=polished.converged or polished.rmse <= search.exact)
        jacobian = search.jacobian(gaps, fit.point)
        warnings = [Caveat(**caveat) for caveat in caveats]
        warnings += diagnose(
            quoter.coordinates, quoter.targets, fit.point, gaps(fit.point), jacobian
        )
        return self._result(fit, quoter.quotes(fit.point, paths or _SEARCH_PATHS), paths, warnings)

    def give_up(self) -> CalibrationResult:
        """The best point that `fit` saw before the work limit ended it."""
        if self._best is None:
            raise refuse("method", "the work limit, max_work, does not allow even one evaluation")
        return self._result(*self._best, _SEARCH_PATHS if self._simulated else 0, [])

    def _starts(self) -> list[Vector]:
        """The user's, then the same with a firm worth its equity plus its riskless debt."""
        request, coordinates = self._request, self._quoter.coordinates
        starts = [{c.path: c.start for c in coordinates}]
        if (shares := request.targets.equity) and shares.value:
            value = shares.value + request.bond.face * math.exp(
                model_of(request).log_discount(request.bond.years)
            )
            guess = {"process.value": value, "process.ratio": value / request.bond.face}
            if shares.volatility:
                guess["process.volatility"] = shares.volatility * shares.value / value
            starts.append(starts[0] | guess)
        return [np.array([c.of(start[c.path]) for c in coordinates]) for start in starts]

    def _gaps(self, point: Vector, paths: int) -> Vector:
        quotes = self._quoter.quotes(point, paths)
        gaps = np.array([t.gap(q) for t, q in zip(self._quoter.targets, quotes, strict=True)])
        if self._best is None or rms(gaps) < self._best[0].rmse:
            self._best = Fit(point, rms(gaps), converged=False), quotes
        return gaps

    def _rough_gaps(self, point: Vector) -> Vector:
        gaps = self._gaps(point, _SEARCH_PATHS).tolist()
        return np.array([t.rough(gap) for t, gap in zip(self._quoter.targets, gaps, strict=True)])

    def _result(
        self, fit: Fit, quotes: Quotes, paths: int, warnings: Sequence[Caveat]
    ) -> CalibrationResult:
        fitted, method = parse(PriceRequest, self._quoter.body(fit.point)), self._request.method
        warnings = (*warnings, *([] if fit.converged else [_UNFINISHED]))
        run = Run("analytic", 0.0, warnings=warnings)
        if paths and isinstance(method, Sampling):
            run = Run(method.name, 0.0, paths, method.seed, warnings)
        fields = run.fields(fitted, model_of(fitted))
        fields["warnings"] = tuple(dict.fromkeys(fields["warnings"]))
        return CalibrationResult(
            kind="calibration",
            request=fitted,
            residuals=tuple(
                Residual(target=target.name, market=target.market, model=quote)
                for target, quote in zip(self._quoter.targets, quotes, strict=True)
            ),
            rmse_bp=fit.rmse,
            converged=fit.converged,
            **fields,
        )
