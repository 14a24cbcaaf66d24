"""The law of a jump Y in the log of the firm's value: one interface, and a class for each law."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import cache
from typing import Final, NamedTuple, assert_never

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from engine.numerics.arrays import Array, Complex
from engine.spec.process import DoubleExponentialJumps, Jumps, LognormalJumps

NO_JUMPS: Final = 0
LOGNORMAL: Final = 1
DOUBLE_EXPONENTIAL: Final = 2

_LARGEST_RISE = 300.0  # e^(2Y) is still a float
_NORMAL_CUTS = (-8.5, -5.5, -3.5, -1.7, 0.0, 1.7, 3.5, 5.5, 8.5)  # standard deviations
_EXPONENTIAL_CUTS = (0.0, 0.25, 1.0, 2.5, 5.0, 10.0, 19.0, 36.0)  # means


_gauss = cache(legendre.leggauss)


class PackedJumps(NamedTuple):
    """Any law as plain numbers of one type, for kernels. Another law's fields are 0."""

    kind: int = NO_JUMPS
    intensity: float = 0.0
    log_mean: float = 0.0
    log_std: float = 0.0
    up_probability: float = 0.0
    up_rate: float = 0.0
    down_rate: float = 0.0


class JumpLaw(ABC):
    """Jumps that come at a constant `intensity` a year, each adding an independent Y to ln V."""

    def __init__(self, terms: Jumps) -> None:
        self.intensity = terms.intensity
        self.compensator = terms.intensity * terms.mean_return
        """λ (E[e^Y] − 1): what the drift gives up for the jumps."""

    @abstractmethod
    def packed(self) -> PackedJumps: ...

    @abstractmethod
    def moment(self, n: int) -> float:
        """E[Yⁿ]."""

    @abstractmethod
    def exponential_moment(self, b: float) -> float:
        """E[e^(bY)], or inf where that diverges."""

    @abstractmethod
    def characteristic(self, u: Array | Complex) -> Complex:
        """E[e^(iuY)]."""

    @abstractmethod
    def density(self, y: Array) -> Array:
        """The density of Y. Jumps of one sure size have none, and give 0."""

    @abstractmethod
    def partial_moment(self, n: int, y: Array) -> Array:
        """E[Yⁿ; Y ≤ y], for finite y."""

    @abstractmethod
    def partial_exponential_moment(self, b: float, y: Array) -> Array:
        """E[e^(bY); Y ≤ y], for b ≥ 0 and finite y."""

    @abstractmethod
    def cuts(self, growth: float = 0.0) -> Array:
        """Increasing y between which the density is smooth, out to where e^(growth y) × it ends."""

    def cdf(self, y: Array) -> Array:
        """P(Y ≤ y)."""
        return self.partial_moment(0, y)

    def quadrature(
        self, kinks: Iterable[float] = (), growth: float = 0.0, order: int = 8
    ) -> tuple[Array, Array]:
        """Nodes and weights for E[f(Y)]: Gauss and Legendre's rule, of that order in each cell.

        f is smooth between the `kinks` and grows at most as e^(growth Y), whose mean is finite.
        The rule is not adaptive, so its result is smooth in the law's parameters. It stops at
        Y = 300: where the mean of e^(growth Y) barely exists, take that term out of f.
        """
        cuts = self.cuts(growth)
        if len(cuts) == 1:
            return cuts, np.ones(1)
        cuts = np.union1d(cuts, [y for y in kinks if cuts[0] < y < cuts[-1]])
        roots, weights = _gauss(order)
        half = np.diff(cuts)[:, None] / 2
        nodes = (cuts[:-1, None] + half * (1 + roots)).ravel()
        return nodes, (half * weights).ravel() * self.density(nodes)

    def expectation(
        self, f: Callable[[Array], Array], kinks: Iterable[float] = (), growth: float = 0.0
    ) -> float:
        """E[f(Y)], by `quadrature`."""
        nodes, weights = self.quadrature(kinks, growth)
        return float(weights @ f(nodes))


class LognormalLaw(JumpLaw):
    """Merton's (1976) jumps: Y is normal."""

    def __init__(self, terms: LognormalJumps) -> None:
        super().__init__(terms)
        self.mean, self.std = terms.log_mean, terms.log_std
        self._sure = self.std < 1e-7 * max(abs(self.mean), 1e-3)  # too narrow for cells

    def packed(self) -> PackedJumps:
        return PackedJumps(LOGNORMAL, self.intensity, log_mean=self.mean, log_std=self.std)

    def moment(self, n: int) -> float:
        before, moment = 0.0, 1.0
        for k in range(n):
            before, moment = moment, self.mean * moment + k * self.std**2 * before
        return moment

    def exponential_moment(self, b: float) -> float:
        return math.exp(b * self.mean + (b * self.std) ** 2 / 2)

    def characteristic(self, u: Array | Complex) -> Complex:
        return np.asarray(np.exp(1j * u * self.mean - (u * self.std) ** 2 / 2))

    def density(self, y: Array) -> Array:
        if self._sure:
            return np.zeros_like(y)
        score = (y - self.mean) / self.std
        return np.exp(-(score**2) / 2) / (self.std * math.sqrt(2 * math.pi))

    def partial_moment(self, n: int, y: Array) -> Array:
        """E[Yⁿ; Y ≤ y], by parts: M(k + 1) = m M(k) + k s² M(k − 1) − s² yᵏ density(y)."""
        variance, edge = self.std**2, self.density(y)
        before, moment = np.zeros_like(y), self._below(y, self.mean)
        for k in range(n):
            before, moment = moment, self.mean * moment + variance * (k * before - y**k * edge)
        return moment

    def partial_exponential_moment(self, b: float, y: Array) -> Array:
        return self.exponential_moment(b) * self._below(y, self.mean + b * self.std**2)

    def _below(self, y: Array, mean: float) -> Array:
        return np.asarray(y >= mean if self._sure else special.ndtr((y - mean) / self.std), float)

    def cuts(self, growth: float = 0.0) -> Array:
        if self._sure:
            return np.array([self.mean])
        further = np.arange(0.0, growth * self.std, 2.0) + 2.0
        scores = np.union1d(_NORMAL_CUTS, [*(further + _NORMAL_CUTS[-1]), *(further[1:] + 3.0)])
        return np.asarray(self.mean + self.std * scores)


class DoubleExponentialLaw(JumpLaw):
    """Kou's (2002) jumps: Y is exponential, upward or downward."""

    def __init__(self, terms: DoubleExponentialJumps) -> None:
        super().__init__(terms)
        self.up, self.down = terms.up_probability, 1 - terms.up_probability
        self.up_rate, self.down_rate = terms.up_rate, terms.down_rate

    def packed(self) -> PackedJumps:
        return PackedJumps(
            DOUBLE_EXPONENTIAL, self.intensity, 0.0, 0.0, self.up, self.up_rate, self.down_rate
        )

    def moment(self, n: int) -> float:
        return math.factorial(n) * (self.up / self.up_rate**n + self.down / (-self.down_rate) ** n)

    def exponential_moment(self, b: float) -> float:
        sides = ((self.up, self.up_rate, b), (self.down, self.down_rate, -b))
        return sum(p * rate / (rate - k) if k < rate else math.inf for p, rate, k in sides if p)

    def characteristic(self, u: Array | Complex) -> Complex:
        rises = self.up * self.up_rate / (self.up_rate - 1j * u)
        return np.asarray(rises + self.down * self.down_rate / (self.down_rate + 1j * u))

    def density(self, y: Array) -> Array:
        rate = np.where(y > 0, self.up_rate, self.down_rate)
        return np.asarray(np.where(y > 0, self.up, self.down) * rate * np.exp(-rate * np.abs(y)))

    def partial_moment(self, n: int, y: Array) -> Array:
        falls = special.gammaincc(n + 1, self.down_rate * np.maximum(-y, 0)) / self.down_rate**n
        rises = special.gammainc(n + 1, self.up_rate * np.maximum(y, 0)) / self.up_rate**n
        return np.asarray(math.factorial(n) * ((-1) ** n * self.down * falls + self.up * rises))

    def partial_exponential_moment(self, b: float, y: Array) -> Array:
        rate, rise = self.down_rate + b, np.maximum(y, 0)
        falls = self.down_rate / rate * np.exp(rate * np.minimum(y, 0))
        rises = self.up_rate * rise * special.exprel((b - self.up_rate) * rise)
        return np.asarray(self.down * falls + self.up * rises)

    def cuts(self, growth: float = 0.0) -> Array:
        cuts = [0.0]
        if self.down:
            cuts += [-cut / self.down_rate for cut in _EXPONENTIAL_CUTS]
            cuts += [-cut for cut in (0.5, 2.0, 6.0, 16.0) if cut * self.down_rate < 0.2]
        if self.up:
            cuts += [cut / self.up_rate for cut in _EXPONENTIAL_CUTS]
            decay = max(self.up_rate - growth, 1e-9)
            end = min(_EXPONENTIAL_CUTS[-1] / decay, _LARGEST_RISE)
            while cuts[-1] < end:
                cuts.append(min(1.5 * cuts[-1], end))
        return np.unique(cuts)


def jump_law(terms: Jumps) -> JumpLaw:
    match terms:
        case LognormalJumps():
            return LognormalLaw(terms)
        case DoubleExponentialJumps():
            return DoubleExponentialLaw(terms)
        case _:
            assert_never(terms)


def packed_jumps(terms: Jumps | None) -> PackedJumps:
    return PackedJumps() if terms is None else jump_law(terms).packed()
