"""The roots of many complex polynomials of degree up to four, quicker than by eigenvalues.

The classical formulas give the largest root to full relative accuracy, however small the others
are. Dividing it out from the constant term upward keeps those accurate too.
"""

from collections.abc import Callable, Sequence

import numpy as np

from engine.numerics.arrays import Complex

_THIRD_TURNS = np.exp(2j * np.pi / 3 * np.arange(3))


def roots(coefficients: Sequence[Complex]) -> list[Complex]:
    """The roots of x^n + c[0] x^(n−1) + … + c[n−1], where no c[n−1] is 0."""
    if len(coefficients) == 1:
        return [-coefficients[0]]
    root = _LARGEST[len(coefficients)](*coefficients)
    inverse = 1 / root
    rest = [-coefficients[-1] * inverse]
    for coefficient in coefficients[-2:0:-1]:
        rest.append((rest[-1] - coefficient) * inverse)
    return [root, *roots(rest[::-1])]


def _quadratic(b: Complex, c: Complex) -> Complex:
    root = np.sqrt(b * b - 4 * c)
    return np.asarray(np.where((b.conj() * root).real > 0, b + root, b - root) * -0.5)


def _cubic(b: Complex, c: Complex, d: Complex) -> Complex:
    """Cardano's formula."""
    shift = b / 3
    p = c / 3 - shift * shift
    cube = _quadratic(d - shift * (c - 2 * shift * shift), -p * p * p)
    angle = np.angle(cube) / 3
    u = np.multiply.outer(_THIRD_TURNS, np.cbrt(np.abs(cube)) * np.exp(1j * angle) + 1e-300)
    return _largest(*(u - p / u - shift))


def _quartic(b: Complex, c: Complex, d: Complex, e: Complex) -> Complex:
    """Descartes's split into two quadratics, in a unit that keeps twelfth powers in range."""
    unit = np.abs(b) + np.sqrt(np.abs(c)) + np.cbrt(np.abs(d))
    per = 1 / unit
    shift, c, d, e = b * (per / 4), c * per**2, d * per**3, e * per**4
    square = shift * shift
    p = c - 6 * square
    q = d - 2 * shift * (c - 4 * square)
    r = e - shift * d + square * (c - 3 * square)
    z = _cubic(2 * p, p * p - 4 * r, -q * q)
    k = np.sqrt(z)
    even, odd = (p + z) / 2 + square, q / (2 * k) - k * shift
    one = _quadratic(2 * shift + k, even - odd)
    return np.asarray(_largest(one, _quadratic(2 * shift - k, even + odd)) * unit)


def _largest(first: Complex, *others: Complex) -> Complex:
    for other in others:
        first = np.where(np.abs(other) > np.abs(first), other, first)
    return first


_LARGEST: dict[int, Callable[..., Complex]] = {2: _quadratic, 3: _cubic, 4: _quartic}
