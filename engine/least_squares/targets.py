"""A market quote, and its gap from a model's value in basis points."""

import math
from typing import NamedTuple

UNPRICED = 1e6
"""The gap, in basis points, given to a quote that the model cannot price."""


class Quote(NamedTuple):
    name: str
    market: float
    basis_points: float  # in one unit of the quote; 0 to compare in proportion
    size: float  # in basis points: gaps beyond it are compared in proportion during the search
    allowed: float  # in basis points: a typical gap beyond it is a poor fit
    is_spread: bool = False

    def gap(self, model: float | None) -> float:
        if model is None or not math.isfinite(model):
            return UNPRICED
        if self.basis_points:
            return (model - self.market) * self.basis_points
        return 1e4 * math.log(max(model / self.market, 1e-12))

    def rough(self, gap: float) -> float:
        """A gap that still has a slope when a spread is many times too small or too large."""
        if self.is_spread:
            return math.log(max(1 + gap / self.size, 0) + 1e-6)
        return math.asinh(gap / self.size)


def equity_quote(name: str, market: float) -> Quote:
    """The equity's value or volatility, whose gap is in basis points of its own size."""
    return Quote(name, market, 0, 1e4, 10)


def spread_quote(name: str, spread_bp: float) -> Quote:
    return Quote(name, spread_bp, 1, spread_bp, max(1, spread_bp / 20), is_spread=True)


def price_quote(name: str, market: float, bp_per_unit: float) -> Quote:
    """A price or an upfront, of which one unit is worth that many basis points of yield."""
    return Quote(name, market, bp_per_unit, 200, 10)
