"""A firm's estimate and its rolling series, as the fields of a result."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from engine.estimation.diagnosis import debt_steps, diagnose
from engine.estimation.fitting import MertonHistory
from engine.estimation.observations import Observations
from engine.numerics.arrays import Array
from engine.spec.estimation import EstimateRequest
from engine.spec.problems import refuse
from engine.spec.results import Caveat

Fields = dict[str, Any]


class FirmEstimator:
    """The estimates that one firm's history gives, whole or over windows."""

    def __init__(self, observations: Observations, request: EstimateRequest) -> None:
        self._observations, self._request = observations, request
        self._likelihood = request.estimator == "maximum_likelihood"
        equity, debt, rate, times = observations[:4]
        net = request.net_of_debt_changes
        self._history = MertonHistory(equity, debt, rate, times, request.horizon, net=net)

    def whole(self, *, daily: bool) -> Fields:
        """A `FirmEstimate` less its `rolling`, in plain JSON. Raises RequestError."""
        seen, count = self._observations, len(self._observations.equity)
        fits = self._history.fit(range(count - 1, count), count, likelihood=self._likelihood)
        volatility, drift, volatility_error, drift_error, _ = (float(row[0]) for row in fits)
        if not math.isfinite(volatility + drift + volatility_error + drift_error):
            raise refuse(
                "equity",
                f"gives no volatility of the assets from {seen.place(0)} to {seen.place(-1)}: it "
                "must move at random, and be in the same unit of money as the debt",
            )
        log_values = self._history.log_values(volatility)
        distances = self._distance(log_values - np.log(seen.debt), volatility, drift)
        warnings = [*seen.source.warnings, *diagnose(seen)]
        if not self._request.net_of_debt_changes:
            steps = self._history.debt_step_returns(volatility, log_values)
            warnings += debt_steps(seen, steps, volatility)
        values, days = np.exp(log_values), slice(count if daily else 0)
        return {
            "date": seen.dates and seen.dates[-1].isoformat(),
            "value": float(values[-1]),
            "volatility": volatility,
            "drift": drift,
            "distance_to_default": float(distances[-1]),
            "default_probability": float(special.ndtr(-distances[-1])),
            "std_error": {"volatility": volatility_error, "drift": drift_error},
            "observations": count,
            "values": values[days].tolist(),
            "debts": seen.debt[days].tolist(),
            "distances_to_default": distances[days].tolist(),
            "times": seen.times[days].tolist(),
            "dates": seen.dates and [day.isoformat() for day in seen.dates[days]],
            "warnings": [warning.model_dump() for warning in warnings],
        }

    def rolling(self, ends: range, window: int) -> list[Fields]:
        """A `RollingPoint` for the window that ends on each of those observations."""
        seen, indices = self._observations, np.array(ends)
        fits = self._history.fit(ends, window, likelihood=self._likelihood)
        leverage = fits.log_value - np.log(seen.debt[indices])
        distances = self._distance(leverage, fits.volatility, fits.drift)
        columns = {
            "value": np.exp(fits.log_value),
            "volatility": fits.volatility,
            "drift": fits.drift,
            "distance_to_default": distances,
            "default_probability": special.ndtr(-distances),
        }
        moves = self._moves
        sound = np.isfinite(distances) & (moves[indices] > moves[indices - (window - 1)])
        rows = np.column_stack(list(columns.values())).tolist()
        return [
            {"time": float(seen.times[end]), "date": seen.dates and seen.dates[end].isoformat()}
            | (dict(zip(columns, row, strict=True)) if has_one else dict.fromkeys(columns))
            for end, row, has_one in zip(ends, rows, sound.tolist(), strict=True)
        ]

    @cached_property
    def _moves(self) -> Array:
        """How often the equity has changed, up to each observation."""
        return np.concatenate(([0], np.cumsum(np.diff(self._observations.equity) != 0)))

    def _distance(self, log_cover: Array, volatility: Array | float, drift: Array | float) -> Array:
        """`log_cover` is ln(V / debt)."""
        horizon, stated = self._request.horizon, self._request.drift
        growth = (drift if stated is None else stated) - volatility**2 / 2
        return np.asarray((log_cover + growth * horizon) / (volatility * math.sqrt(horizon)))


def with_rolling(whole: Fields, points: list[Fields] | None) -> Fields:
    """The whole `FirmEstimate`."""
    empty = [point for point in points or () if point["volatility"] is None]
    if not empty:
        return whole | {"rolling": points}
    first = empty[0]["date"] or f"time {empty[0]['time']:g}"
    message = (
        f"{len(empty)} of the windows have no estimate, the first ending at {first}: the equity "
        "does not move at random within them."
    )
    warning = Caveat(code="window_without_estimate", message=message).model_dump()
    return whole | {"rolling": points, "warnings": [*whole["warnings"], warning]}
