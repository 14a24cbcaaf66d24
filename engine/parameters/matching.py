"""Volatility and jumps that give the log return wanted moments (Chang and Lee, section 3).

With intensity λ and jumps Y, a year's risk-neutral log return has

    variance = σ² + λ E[Y²],    skewness = λ E[Y³] / variance^1.5,
    mean = r − payout − variance / 2 − λ E[e^Y − 1 − Y − Y²/2].

The skewness or the jump share leaves a curve of jump laws; the mean picks a point on it.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, assert_never

import numpy as np
from pydantic import TypeAdapter

from engine.spec.base import MAX_VOLATILITY
from engine.spec.parameters import (
    DoubleExponentialFamily,
    LognormalFamily,
    MatchMomentsRequest,
    MatchMomentsResult,
)
from engine.spec.problems import refuse
from engine.spec.process import FirmValue, Jumps
from engine.spec.rates import FlatRate

_SCAN = 1000
_LEAST_JUMP, _MOST_UP, _MOST_DOWN = 1e-6, 1 - 1e-9, 1000  # the limits of 1 / up_rate, 1 / down_rate
_MOST_LOG_MEAN = 10
_JUMPS: TypeAdapter[Jumps] = TypeAdapter(Jumps)


class _Law(NamedTuple):
    """One jump law on the curve."""

    second: float  # E[Y²]
    third: float  # E[Y³]
    excess: float  # E[e^Y − 1 − Y − Y²/2]
    dispersion: float  # of two laws that fit, the one with more of this is chosen
    fields: dict[str, Any]
    within_limits: bool  # of a request's fields


_Curve = tuple[Callable[[float], _Law], float, float]
"""A law for each value of a parameter, and the range of that parameter."""


def match_moments(request: MatchMomentsRequest) -> MatchMomentsResult:
    intensity, variance = request.jumps.intensity, request.variance
    law = _solve(request)
    share = request.jump_share or min(intensity * law.second / variance, 1.0)
    jumps = _JUMPS.validate_python(dict(request.jumps) | law.fields)
    return MatchMomentsResult(
        process=FirmValue(
            type="firm_value",
            value=request.value,
            volatility=math.sqrt(variance * (1 - share)),
            payout_rate=request.payout_rate,
            jumps=jumps,
        ),
        rates=FlatRate(type="flat", rate=request.rate),
        skewness=intensity * law.third / variance**1.5,
        jump_share=share,
    )


def _solve(request: MatchMomentsRequest) -> _Law:
    # Imported late: scipy's optimisers take half a second to load.
    from scipy.optimize import brentq

    intensity, family = request.jumps.intensity, request.jumps
    most = request.variance / intensity  # E[Y²] if jumps made all the variance
    second = most * (request.jump_share or 1.0)
    third = None if request.skewness is None else request.skewness * most * request.variance**0.5
    match family:
        case LognormalFamily():
            law_at, low, high = _lognormal_curve(second, third)
        case DoubleExponentialFamily():
            law_at, low, high = _double_exponential_curve(family.up_probability, second, third)
        case _:
            assert_never(family)

    def allowed(law: _Law) -> bool:
        return law.second <= most * (1 + 1e-9) and law.within_limits

    def miss(law: _Law) -> float:
        drift = request.rate - request.payout_rate - request.variance / 2
        return drift - intensity * law.excess - request.mean

    points = np.linspace(low, high, _SCAN + 1).tolist() if low <= high else []
    laws = [law_at(point) for point in points]
    misses = [miss(law) for law in laws]
    roots = [
        law_at(brentq(lambda t: miss(law_at(t)), points[i], points[i + 1], xtol=1e-16, disp=False))
        for i in range(len(points) - 1)
        if misses[i] * misses[i + 1] <= 0
    ]
    if fits := list(filter(allowed, roots)):
        return max(fits, key=lambda law: law.dispersion)
    if means := [request.mean + miss(law) for law in filter(allowed, laws)]:
        reach = f"from about {min(means):.6g} to {max(means):.6g}"
        raise refuse("mean", f"is out of reach: the other inputs allow a mean {reach}")
    raise refuse(
        "jump_share" if third is None else "skewness",
        "is out of reach of such jumps at this variance; change it or jumps.intensity",
    )


def _lognormal_curve(second: float, third: float | None) -> _Curve:
    """Laws with E[Y³] = m³ + 3ms² equal to `third`, or else with E[Y²] = m² + s² = `second`."""

    def law(mean: float, std: float) -> _Law:
        square = mean**2 + std**2
        excess = math.expm1(min(mean + std**2 / 2, 100)) - mean - square / 2
        fields = {"log_mean": mean, "log_std": std}
        within_limits = std <= MAX_VOLATILITY and abs(mean) <= _MOST_LOG_MEAN
        return _Law(square, mean**3 + 3 * mean * std**2, excess, std, fields, within_limits)

    def with_second(mean: float) -> _Law:
        return law(mean, math.sqrt(max(second - mean**2, 0.0)))

    def with_third(std: float) -> _Law:
        if not third:
            return law(0.0, std)
        # Cardano's root a − s²/a, written without the cancellation.
        a = math.cbrt(abs(third) / 2 + math.hypot(third / 2, std**3)) or 1.0
        return law(third / (a**2 + std**2 + (std**2 / a) ** 2), std)

    if third is None:
        reach = min(math.sqrt(second), _MOST_LOG_MEAN)
        return with_second, -reach, reach
    return with_third, 0.0, min(math.sqrt(second), MAX_VOLATILITY)


def _double_exponential_curve(p: float, second: float, third: float | None) -> _Curve:
    """The same by the mean upward jump u; with d downward, E[Yⁿ] = n! (p uⁿ + q (−d)ⁿ)."""
    q = 1 - p

    def law_at(up: float) -> _Law:
        if third is None:
            down = math.sqrt(max(second / 2 - p * up**2, 0.0) / q)
        else:
            down = math.cbrt((p * up**3 - third / 6) / q)
        down = max(down, _LEAST_JUMP / 2)
        return _Law(
            2 * (p * up**2 + q * down**2),
            6 * (p * up**3 - q * down**3),
            p * up**3 / (1 - up) - q * down**3 / (1 + down),
            up,
            {"up_rate": 1 / up, "down_rate": 1 / down},
            1 / _MOST_DOWN <= 1 / down <= 1 / _LEAST_JUMP,
        )

    low = max(math.cbrt((third or 0.0) / (6 * p)), _LEAST_JUMP)
    return law_at, low, min(math.sqrt(second / (2 * p)), _MOST_UP)
