"""One history as the kernels take it, and their answers as figures."""

import math
from typing import NamedTuple

import numpy as np

from engine.estimation.estimators import Returns, fit_windows, log_values
from engine.estimation.inversion import ABOVE, BELOW, COLUMNS, SPACING
from engine.numerics.arrays import Array


class Fits(NamedTuple):
    """One item for each window; NaN where a window has no estimate."""

    volatility: Array
    drift: Array
    volatility_error: Array
    drift_error: Array
    log_value: Array  # on its last observation


class MertonHistory:
    def __init__(
        self, equity: Array, debt: Array, rate: Array, times: Array, horizon: float, *, net: bool
    ) -> None:
        """With `net`, each return closes at the debt with which it opened."""
        self._log_strikes = np.log(debt) - rate * horizon
        self._debt_steps = np.diff(np.log(debt))
        moneyness = np.log(equity) - self._log_strikes
        at_earlier_debt = moneyness[1:] + self._debt_steps
        first = math.floor(min(moneyness.min(), at_earlier_debt.min()) / SPACING) - BELOW
        last = math.floor(max(moneyness.max(), at_earlier_debt.max()) / SPACING) + ABOVE
        self._positions = moneyness / SPACING - first
        self._at_earlier_debt = at_earlier_debt / SPACING - first
        self._net = net
        strikes = np.diff(self._log_strikes)
        self._returns = Returns(
            self._positions[:-1],
            self._at_earlier_debt if net else self._positions[1:],
            strikes - self._debt_steps if net else strikes,
            np.diff(times),
            first * SPACING,
            math.sqrt(horizon),
            np.empty((last - first + 2, COLUMNS)),
        )
        # At σ = 0 the firm is worth its equity and its discounted debt.
        riskless = np.diff(np.log1p(np.exp(moneyness)))
        self._guess = max(
            math.sqrt(riskless @ (riskless / self._returns.spans) / len(strikes)), 1e-8
        )

    def fit(self, ends: range, window: int, *, likelihood: bool) -> Fits:
        """An estimate from the `window` observations up to each index in `ends`."""
        out, size = np.empty((len(ends), len(Fits._fields))), window - 1
        fit_windows(self._returns, ends.start - size, size, ends.step, self._guess, likelihood, out)
        fits = Fits(*out.T)
        indices = np.arange(ends.start, ends.stop, ends.step)
        fits.log_value[:] += self._log_strikes[indices]
        if self._net:  # where the debt has just changed, the last close was at the earlier one
            for row in np.flatnonzero(self._debt_steps[indices - 1] * np.isfinite(fits.volatility)):
                day = slice(indices[row], indices[row] + 1)
                y = self._invert(fits.volatility[row], self._positions[day])
                fits.log_value[row] = (y + self._log_strikes[day])[0]
        return fits

    def log_values(self, volatility: float) -> Array:
        """ln V at each observation."""
        return self._invert(volatility, self._positions) + self._log_strikes

    def debt_step_returns(self, volatility: float, log_values: Array) -> Array:
        """The part of each return in ln V that is the change in the debt."""
        if not self._debt_steps.any():
            return self._debt_steps
        earlier = self._invert(volatility, self._at_earlier_debt) + self._log_strikes[1:]
        return np.asarray(log_values[1:] - earlier + self._debt_steps)

    def _invert(self, volatility: float, positions: Array) -> Array:
        out = np.empty_like(positions)
        log_values(self._returns, float(volatility), positions, out)
        return out
