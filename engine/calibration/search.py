"""Least squares from the user's start, and from other starts if that one fits badly."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Gaps = Callable[[Vector], Vector]

_SURVEY_BITS = 6
_OTHER_STARTS = 4


class Fit(NamedTuple):
    point: Vector
    rmse: float
    converged: bool


class Search(NamedTuple):
    marks: Vector  # rows: lower bounds, low and high plausible values, upper bounds
    step: float  # of the Jacobian's differences
    precision: float  # the relative gain at which a descent ends
    exact: float  # an error, in basis points, that is as good as none

    def descend(self, gaps: Gaps, start: Vector, most: int) -> Fit:
        from scipy.optimize import least_squares  # slow to import, and only a worker needs it

        # Moves are measured from the start so that the first trust region has a radius of 1.
        start = np.clip(start, self.marks[0] + 1e-6, self.marks[3] - 1e-6)

        def moved(move: Vector) -> Vector:
            return gaps(start + move)

        def slopes(move: Vector) -> Vector:
            return self.jacobian(gaps, start + move)

        found = least_squares(
            moved,
            np.zeros_like(start),
            jac=slopes,
            bounds=(self.marks[0] - start, self.marks[3] - start),
            ftol=self.precision,
            xtol=self.precision / 100,
            gtol=1e-12,
            max_nfev=most,
        )
        return Fit(start + found.x, rms(found.fun), bool(found.status > 0))

    def jacobian(self, gaps: Gaps, point: Vector) -> Vector:
        steps = np.where(point + self.step > self.marks[3], -self.step, self.step)
        here = gaps(point)
        changes = [gaps(point + move) - here for move in np.diag(steps)]
        return np.asarray(np.array(changes).T / steps)

    def best(self, gaps: Gaps, rough_gaps: Gaps, starts: list[Vector], good: float) -> Fit:
        """Stops at an exact fit, or when a good one is found twice or a poor one three times."""
        fits: list[Fit] = []
        for start in self._starts(rough_gaps, starts):
            rough = self._replace(precision=0.05).descend(rough_gaps, start, 20)
            fits.append(self.descend(gaps, rough.point, 100))
            best = min(fits, key=lambda fit: fit.rmse)
            times_found = sum(fit.rmse < 1.02 * best.rmse for fit in fits)
            if best.rmse <= self.exact or times_found >= (2 if best.rmse <= good else 3):
                break
        return best

    def _starts(self, rough_gaps: Gaps, given: list[Vector]) -> Iterator[Vector]:
        from scipy.stats import qmc

        yield from given
        low, high = self.marks[1:3]
        survey = qmc.Sobol(len(low), scramble=False).random_base2(_SURVEY_BITS)
        points = low + (high - low) * survey
        yield from sorted(points, key=lambda point: rms(rough_gaps(point)))[:_OTHER_STARTS]


def rms(gaps: Vector) -> float:
    return float(np.sqrt(np.mean(gaps**2)))
