"""Bounded least squares from several starts, which finds the best minimum and its rivals."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Gaps = Callable[[Vector], Vector]

_AS_GOOD = 1.02  # a minimum within this factor of the best fits as well
_NO_GAP = 1e-7
_START_SPACING = 0.2  # as a share of the plausible range


class Effort(NamedTuple):
    """How finely and how widely to search."""

    step: float  # of the Jacobian's differences
    precision: float  # the relative gain at which a descent ends
    exact: float  # an error, in basis points, that is as good as none
    apart: float  # minima closer than this in every coordinate are one
    survey_bits: int  # 2 to this power points are looked at for other starts
    other_starts: int
    cheap: bool  # whether values cost so little that every start may be tried


SMOOTH = Effort(1e-5, 1e-4, 0.01, 0.05, 6, 8, cheap=True)
COSTLY = SMOOTH._replace(survey_bits=4, other_starts=2, cheap=False)
NOISY = Effort(0.02, 0.01, 1.0, 0.3, 5, 3, cheap=False)


class Minimum(NamedTuple):
    point: Vector
    rmse: float
    converged: bool


class Search(NamedTuple):
    limits: Vector  # rows: lower bounds, low and high plausible values, upper bounds
    effort: Effort

    def descend(
        self, gaps: Gaps, start: Vector, most: int, known: Sequence[Minimum] = ()
    ) -> Minimum:
        """A local minimum, after at most `most` steps. It stops on reaching a `known` minimum."""
        from scipy.optimize import least_squares  # slow to import, and only a worker needs it

        # Moves are measured from the start so that the first trust region has a radius of 1.
        start = np.clip(start, self.limits[0] + 1e-6, self.limits[3] - 1e-6)

        def moved(move: Vector) -> Vector:
            return gaps(start + move)

        def slopes(move: Vector) -> Vector:
            return self.jacobian(gaps, start + move)

        def stop_early(move: Vector) -> None:
            if self._among(start + move, known) or rms(moved(move)) < _NO_GAP:
                raise StopIteration

        with np.errstate(all="ignore"):  # scipy divides by 0 where the gaps are flat
            found = least_squares(
                moved,
                np.zeros_like(start),
                jac=slopes,
                bounds=(self.limits[0] - start, self.limits[3] - start),
                ftol=self.effort.precision,
                xtol=self.effort.precision / 100,
                gtol=1e-12,
                max_nfev=most,
                callback=stop_early,
            )
        error = rms(found.fun)
        return Minimum(start + found.x, error, bool(found.status > 0) or error <= self.effort.exact)

    def jacobian(self, gaps: Gaps, point: Vector) -> Vector:
        step = self.effort.step
        steps = np.where(point + step > self.limits[3], -step, step)
        here = gaps(point)
        changes = [gaps(point + move) - here for move in np.diag(steps)]
        return np.asarray(np.array(changes).T / steps)

    def best(
        self, gaps: Gaps, rough_gaps: Gaps, starts: list[Vector], quotes: int
    ) -> list[Minimum]:
        """The minima that fit as well as any, in the order found.

        The search goes on after an exact root, even with more `quotes` than coordinates: two firms
        with the same distance and drift in units of their volatility share one law of default.
        """
        size, exact = len(starts[0]), self.effort.exact
        reached: list[Minimum] = []
        for start in self._starts(rough_gaps, starts):
            known = [minimum for minimum in reached if minimum.converged]
            reached.append(self._minimum_from(start, gaps, rough_gaps, known))
            least = min(minimum.rmse for minimum in reached)
            good = [minimum for minimum in reached if minimum.rmse <= max(_AS_GOOD * least, exact)]
            best = self._distinct(good if least <= exact else sorted(good, key=lambda m: m.rmse))
            if least <= exact and (quotes < size or len(best) > 1):
                break  # one of many
            exhaustive = size <= 2 and (quotes == size or self.effort.cheap)
            enough = 3 if self.effort.cheap else 1 if least <= exact else 2
            if not exhaustive and len(good) >= enough:
                break
        return best

    def _minimum_from(
        self, start: Vector, gaps: Gaps, rough_gaps: Gaps, known: Sequence[Minimum]
    ) -> Minimum:
        roughly = self._replace(effort=self.effort._replace(precision=0.02))
        found = roughly.descend(rough_gaps, start, 30, known)
        found = self._among(found.point, known) or self.descend(gaps, found.point, 100, known)
        if (same := self._among(found.point, known)) is None:
            return found
        is_better = same.rmse > max(found.rmse, self.effort.exact)
        return found._replace(converged=True) if is_better else same

    def _among(self, point: Vector, known: Sequence[Minimum]) -> Minimum | None:
        return next((m for m in known if abs(m.point - point).max() < self.effort.apart), None)

    def _distinct(self, minima: list[Minimum]) -> list[Minimum]:
        return [m for i, m in enumerate(minima) if not self._among(m.point, minima[:i])]

    def _starts(self, rough_gaps: Gaps, given: list[Vector]) -> Iterator[Vector]:
        """Those given, then the best points of a survey that lie apart from one another."""
        yield from given
        from scipy.stats import qmc

        low, high = self.limits[1:3]
        bits = min(self.effort.survey_bits, 4 * len(low))
        survey = qmc.Sobol(len(low), scramble=False).random_base2(bits) + 0.5 / 2**bits
        taken: list[Vector] = []
        for share in sorted(survey, key=lambda share: rms(rough_gaps(low + (high - low) * share))):
            if all(abs(share - other).max() > _START_SPACING for other in taken):
                taken.append(share)
        yield from (low + (high - low) * share for share in taken[: self.effort.other_starts])


def rms(gaps: Vector) -> float:
    return float(np.sqrt(np.mean(gaps**2)))
