"""The bins in which losses are counted: fine near each quantile, and coarse elsewhere.

A loss that many paths share, such as that of one default, has a bin to itself. So a quantile that
falls on it is exact.
"""

import math

import numpy as np

from engine.losses.pilot import Sample
from engine.numerics.arrays import Array

_FINE_BINS, _FINE_REACH = 256, 1.3  # over tail probabilities within this factor of the quantile's
_COARSE_STEPS = 2.0 ** (np.arange(-32, 33) / 8)  # of the tail probability
_MOST_ATOMS = 128  # for each confidence
_LEAST_HISTOGRAM_BINS = 50


def histogram_edges(sample: Sample, highest_confidence: float, rounding: float) -> Array:
    """Round edges, from the best 0.1% of the outcomes to well beyond the highest quantile."""
    tail = 1 - highest_confidence
    tails = np.array([sample.weights.sum() - 1e-3, tail, min(tail / 5, 1e-3)])
    low, quantile, high = sample.quantiles(tails)
    shortfall = quantile + sample.weights @ np.maximum(sample.losses - quantile, 0) / tail
    high = max(high, shortfall + (shortfall - low) / 20)
    span = high - low if high - low > 1000 * rounding else max(abs(high), 1000 * rounding) or 1.0
    most = span / _LEAST_HISTOGRAM_BINS
    unit = 10.0 ** math.floor(math.log10(most))
    width = unit * max(step for step in (1, 2, 2.5, 5) if step <= max(most / unit, 1))
    first, last = (math.floor((end + rounding) / width) for end in (low, high))
    return np.arange(first, last + 2) * width


def counting_edges(sample: Sample, tails: Array, histogram: Array, rounding: float) -> Array:
    """The edges of all the bins. Those of the histogram are among them, less `rounding`."""
    starts, ends = [histogram], []
    for tail in tails:
        coarse = sample.quantiles(tail * _COARSE_STEPS)
        low, high = sample.quantiles(tail * np.array([_FINE_REACH, 1 / _FINE_REACH]))
        near = sample.losses[(sample.losses >= low - rounding) & (sample.losses <= high + rounding)]
        firsts = np.flatnonzero(np.diff(near, prepend=-np.inf) > rounding)
        repeats = np.diff(firsts, append=len(near))
        common = np.argsort(-repeats, kind="stable")[: min((repeats > 1).sum(), _MOST_ATOMS)]
        starts += [coarse, np.linspace(low, high, _FINE_BINS + 1), near[firsts[common]]]
        ends += [coarse, near[firsts[common]]]
    return np.unique(
        np.concatenate([np.concatenate(starts) - rounding, np.concatenate(ends) + rounding])
    )
