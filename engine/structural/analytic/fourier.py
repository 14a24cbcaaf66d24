"""The law of a normal variable plus double exponential jumps, by Fourier inversion.

E[e^(jY); Y < z] = (1/2πi) ∫ E[e^(bY)] e^((j−b)z) / (j − b) db, upward along any line with Re b < 0.
The line passes through the integrand's saddle point, which keeps a far tail's relative accuracy,
and bends into a hyperbola (Boyarchenko and Levendorskii's sinh-acceleration), on which the
integrand decays even with no volatility. Paths without a jump are left to the caller.
"""

import contextlib
import math

import numpy as np

from engine.numerics.arrays import Array, Complex
from engine.numerics.errors import DeclinedError
from engine.numerics.quadrature import Integral
from engine.spec.process import DoubleExponentialJumps

_BENDS = (0.4, 0.04, 0.0)  # radians from the vertical, in the order tried
_KNOTS = np.array([0.0, 2.0, 4.0, 8.0, 16.0, 48.0])
_POWERS = np.arange(3.0).reshape(3, 1, 1)
_TRIALS = np.exp(np.linspace(-28, 28, 1121))
_MAX_CANCELLATION = 100


class KouLaw:
    """The law of Y given `count` expected jumps, on the paths that have at least one."""

    def __init__(
        self, jumps: DoubleExponentialJumps, count: float, mean: float, variance: float
    ) -> None:
        self._jumps, self._count, self._mean, self._variance = jumps, count, mean, variance
        self._known = {-math.inf: [0.0, 0.0, 0.0]}

    def band(self, low: float, high: float, count: int) -> list[float]:
        """E[exp(jY); low ≤ Y < high] for each j below `count`, where high ≤ 0."""
        for edge in {low, high} - self._known.keys():
            self._known[edge] = self._below(edge)
        return [max(self._known[high][j] - self._known[low][j], 0.0) for j in range(count)]

    def _log_transform(self, b: Complex, edge: float) -> Complex:
        """ln E[exp(b (Y − edge)); a jump]."""
        jumps, up = self._jumps, self._jumps.up_probability
        rise, fall = up / (jumps.up_rate - b), (1 - up) / (jumps.down_rate + b)
        moment = self._count * (jumps.up_rate * rise + jumps.down_rate * fall)
        exponent = np.where(
            moment.real > 1,
            self._count * b * (rise - fall) + np.log1p(-np.exp(-moment)),
            np.log(np.expm1(moment)) - self._count,
        )
        return exponent + b * (self._mean - edge + self._variance / 2 * b)

    def _below(self, edge: float) -> list[float]:
        """E[exp(j Y); Y < edge] for j = 0, 1, 2."""
        pole = self._jumps.down_rate if self._jumps.up_probability < 1 else math.inf
        trials = -pole * _TRIALS / (1 + _TRIALS) if pole < math.inf else -_TRIALS
        bounds = self._log_transform(trials + 0j, edge).real
        heights = np.nan_to_num(bounds - np.log(-trials), nan=np.inf)
        best = int(np.argmin(heights))
        saddle, bound = float(trials[best]), float(bounds[best])
        if bound < -700:
            return [0.0, 0.0, 0.0]
        near = np.abs(trials[heights > heights[best] + 1] - saddle)
        width = float(near.min(initial=min(-saddle, pole + saddle)))
        side = -math.copysign(1.0, self._mean - edge + self._variance * saddle)
        for bend in _BENDS:
            with contextlib.suppress(DeclinedError):
                scaled = self._along(edge, saddle, width, side * bend, bound)
                return [value * math.exp(bound + j * edge) for j, value in enumerate(scaled)]
        raise DeclinedError("the Fourier inversion does not converge on these inputs")

    def _along(
        self, edge: float, saddle: float, width: float, bend: float, bound: float
    ) -> list[float]:
        across, up = width * math.sin(bend), 1j * width * math.cos(bend)

        def integrand(y: Array) -> Array:
            sinh, cosh = np.sinh(y), np.cosh(y)
            b = saddle + across * (cosh - 1) + up * sinh
            values = np.exp(self._log_transform(b, edge) - bound) * (across * sinh + up * cosh)
            return np.asarray((values / (_POWERS - b)).imag / math.pi)

        integral = Integral(integrand, _KNOTS, tolerance=1e-10)
        if integral.magnitude[0] > _MAX_CANCELLATION * integral.total[0]:
            raise DeclinedError("the contour cancels too much")
        return [float(value) for value in integral.total]
