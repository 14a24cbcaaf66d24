"""The chance of a covenant default, from the literature as printed and with no engine code.

Simulation resolves about 1e-5. These resolve 1e-8, on inputs that are kind to them.
"""

import math

import numpy as np
from scipy import integrate, special

from tests.cases import price
from tests.engine.analytic.firms import Draw, kou, request

ORACLES = ("kou_wang", "parisian", "occupation", "edokko_occupation", "edokko_recovery")


def error(family, seed):
    """How far the formula is from the oracle on a seeded firm."""
    draw = Draw(ORACLES.index(family), seed, 2)
    volatility, maturity, rate = draw.scale(0.1, 0.8), draw.scale(0.25, 20), draw.between(0, 0.1)
    x, share = draw.between(0.2, 1.5) * math.sqrt(maturity), draw.scale(0.002, 0.9)
    drift, jumps, covenant = rate / volatility - volatility / 2, None, {"type": family}
    if family == "kou_wang":
        jumps = kou(draw.scale(0.02, 5), draw.between(0, 1), draw.scale(3, 50), draw.scale(1, 50))
        covenant = {"type": "first_passage"}
        expected = _kou_wang(x * volatility, rate, volatility, maturity, **jumps)
    elif family == "parisian":
        covenant["window"] = share * maturity
        expected = _parisian(x, drift, maturity, share * maturity)
    elif family == "occupation":
        covenant["window"] = window = share * maturity
        expected = _after_touch(x, drift, maturity, window, lambda t: _below(drift, t, window))
    elif family == "edokko_occupation":
        covenant["fraction"] = share
        expected = _after_touch(x, drift, maturity, 0, lambda t: _below(drift, t, share * t))
    else:
        level = draw.scale(0.02, 1)
        covenant |= {"fraction": share, "recovery_level": 100 * math.exp(level * volatility)}
        expected = _after_touch(x, drift, maturity, 0, lambda t: _stays(level, drift, share * t))
    firm = {"value": 100 * math.exp(x * volatility), "volatility": volatility, "jumps": jumps}
    result = price(request(covenant, maturity=maturity, rate=rate, **firm))
    return abs(result.early_default_probability - expected)


def _euler(transform, t, terms):
    """Abate and Whitt's inversion of a distribution function, with an alias of 1e-9."""
    k = np.arange(terms + 21)
    s = (10.5 + 1j * math.pi * k) / t
    values = (-1.0) ** k * (transform(s) / s).real
    sums = (np.cumsum(values) - values[0] / 2)[terms:]
    return math.exp(10.5) / t * special.comb(20, np.arange(21)) @ sums / 2**20


def _kou_wang(x, rate, volatility, maturity, intensity, up_probability, up_rate, down_rate, **_):
    """Kou and Wang's theorem 3.1, for the rise of −ln V."""
    p, q = up_probability, 1 - up_probability
    mean_return = p * up_rate / (up_rate - 1) + q * down_rate / (down_rate + 1) - 1
    drift = rate - volatility**2 / 2 - intensity * mean_return
    b = np.polynomial.Polynomial([0, 1])
    poles = (down_rate - b) * (up_rate + b)
    jumps = q * down_rate * (up_rate + b) + p * up_rate * (down_rate - b) - poles
    exponent = (volatility**2 / 2 * b * b - drift * b) * poles + intensity * jumps

    def transform(s):
        one, two = np.sort_complex([(exponent - z * poles).roots() for z in s])[:, 2:].T
        near, far = (down_rate - one) * two * np.exp(-x * one), (two - down_rate) * one
        return (near + far * np.exp(-x * two)) / (down_rate * (two - one))

    return _euler(transform, maturity, 60)


def _parisian(x, drift, maturity, window):
    """Chesney, Jeanblanc-Picqué and Yor's E[exp(−s (τ − D))], after a change of measure."""

    def transform(s):
        theta = np.sqrt(2 * s + drift**2)
        z, m = theta * math.sqrt(window), -drift * math.sqrt(window)
        root = math.sqrt(math.pi / 2)
        top = 1 + m * root * special.erfcx(-m / math.sqrt(2))
        bottom = np.exp(-s * window) + z * root * math.exp(m * m / 2) * special.erfc(-z / 2**0.5)
        return np.exp(-x * (theta + drift)) * top / bottom

    return _euler(transform, maturity - window, 4000)


def _after_touch(x, drift, maturity, least, chance):
    """E[chance(T − c); T − c > least] over the first touch c."""

    def integrand(c):
        density = x / math.sqrt(2 * math.pi * c**3) * math.exp(-((x + drift * c) ** 2) / (2 * c))
        return density * chance(maturity - c)

    return integrate.quad(integrand, 0, maturity - least, epsabs=1e-10, epsrel=0, limit=200)[0]


def _below(drift, t, allowed):
    """Akahori's law: the chance that a path from the barrier spends over `allowed` below it."""

    def side(m):
        return math.exp(-m * m / 2) / math.sqrt(2 * math.pi) + m * math.erfc(-m / 2**0.5) / 2

    def integrand(angle):
        way = drift * math.sqrt(t)
        return 4 * side(-way * math.sin(angle)) * side(way * math.cos(angle))

    return integrate.quad(integrand, math.asin(math.sqrt(allowed / t)), math.pi / 2)[0]


def _stays(level, drift, t):
    """The chance that a path has not risen by `level` in a time t."""
    mirrored = math.exp(2 * drift * level) * special.ndtr((-level - drift * t) / math.sqrt(t))
    return special.ndtr((level - drift * t) / math.sqrt(t)) - mirrored
