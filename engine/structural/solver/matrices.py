"""Products and exponentials of small dense matrices."""

import math

import numpy as np

from engine.numerics.arrays import Array
from engine.numerics.compiler import kernel

_TAYLOR_TERMS = 4
_LEAST_HALVINGS = 9  # then the series is exact for every mode that does not die within the span


def halvings(generators: Array, span: float) -> Array:
    """exp(span 2⁻ʲ L) − I for each generator L, by j from 0 until the exponent's norm is below 1.

    Scaling and squaring, without the identity so that no digit of a slow mode is lost.
    """
    norm = span * float(np.abs(generators).sum(axis=-1).max())
    last = max(math.frexp(norm)[1], _LEAST_HALVINGS)
    powers = np.empty((last + 1, *generators.shape))
    step = generators * (span / 2**last)
    change = step / _TAYLOR_TERMS
    for term in range(_TAYLOR_TERMS - 1, 0, -1):
        change = (step + step @ change) / term
    powers[last] = change
    for j in range(last, 0, -1):
        np.matmul(powers[j], powers[j], out=powers[j - 1])
        powers[j - 1] += 2 * powers[j]
    return powers


@kernel
def clear(matrix: Array) -> None:
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            matrix[i, j] = 0.0


@kernel
def multiply_add(out: Array, left: Array, right: Array) -> None:
    """out += left @ right, four rows of `right` at a time."""
    inner, width = right.shape
    whole = inner - inner % 4
    for i in range(out.shape[0]):
        row = out[i]
        for k in range(0, whole, 4):
            a, b, c, d = left[i, k], left[i, k + 1], left[i, k + 2], left[i, k + 3]
            if a != 0 or b != 0 or c != 0 or d != 0:
                p, q, r, s = right[k], right[k + 1], right[k + 2], right[k + 3]
                for j in range(width):
                    row[j] += a * p[j] + b * q[j] + c * r[j] + d * s[j]
        for k in range(whole, inner):
            a, p = left[i, k], right[k]
            for j in range(width):
                row[j] += a * p[j]


@kernel
def multiply(out: Array, left: Array, right: Array) -> None:
    clear(out)
    multiply_add(out, left, right)
