"""The structural law of default as polynomials in time, which is how the kernels read it.

A law is an array with a row for each panel. The panels adjoin from time 0, and each holds its own
start, so a default on one sure date is a step between two of them. With R₀ the recovery on the
barrier, a panel has two polynomials: G(t) = P(τ ≤ t), and the excess X(t) = E[R − R₀; τ ≤ t].
"""

from typing import Final

import numpy as np

from engine.numerics.arrays import Array
from engine.numerics.compiler import inlined

ORDER: Final = 12
START: Final = 0
END: Final = 1
USED: Final = 2  # how many of the two polynomials are not 0
DEFAULT: Final = 3  # G's coefficients in u, which runs from −1 to 1; the constant comes first
EXCESS: Final = DEFAULT + ORDER
COLUMNS: Final = EXCESS + ORDER

NODES = -np.cos(np.pi * np.arange(ORDER) / (ORDER - 1))
"""Chebyshev and Lobatto's points. They include both ends, so neighbours meet without a gap."""
TO_COEFFICIENTS = np.ascontiguousarray(np.linalg.inv(np.vander(NODES, increasing=True)))


@inlined
def polynomial_at(law: Array, panel: int, first: int, t: float) -> float:
    """The polynomial whose coefficients begin in column `first`."""
    u = 2 * max(t - law[panel, START], 0.0) / (law[panel, END] - law[panel, START]) - 1
    square, even, odd = u * u, 0.0, 0.0
    for k in range(ORDER - 2, -1, -2):
        even = even * square + law[panel, first + k]
        odd = odd * square + law[panel, first + k + 1]
    return float(even + u * odd)


@inlined
def structural_default(law: Array, panel: int, t: float) -> float:
    """G(t), for a time in that panel."""
    return min(max(polynomial_at(law, panel, DEFAULT, t), 0.0), 1.0) if law[panel, USED] else 0.0


def panels_of(starts: Array, ends: Array, coefficients: Array) -> Array:
    """A law from its `coefficients`, by polynomial, panel and power; they may be of lower order."""
    law, order = np.zeros((len(starts), COLUMNS)), coefficients.shape[-1]
    law[:, START], law[:, END] = starts, ends
    law[:, DEFAULT : DEFAULT + order], law[:, EXCESS : EXCESS + order] = coefficients
    law[:, USED] = np.where(coefficients[1].any(axis=1), 2, coefficients[0].any(axis=1))
    return law


def empty_law(horizon: float) -> Array:
    """The law of a firm that never defaults."""
    law = np.zeros((1, COLUMNS))
    law[0, END] = horizon
    return law


def defaulted_law(horizon: float, excess: float) -> Array:
    """The law of a firm that defaults today."""
    law = empty_law(horizon)
    law[0, USED], law[0, DEFAULT], law[0, EXCESS] = 2, 1.0, excess
    return law
