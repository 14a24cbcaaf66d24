"""The tools under the formulas."""

import math

import numpy as np
import pytest
from scipy import special

from engine.numerics import laplace, normal, polynomial
from engine.numerics.errors import DeclinedError
from engine.numerics.quadrature import Integral, knots_within


def test_erfcx_matches_scipy():
    for y in np.geomspace(1e-3, 1e9, 200):
        assert normal.erfcx(y) == pytest.approx(special.erfcx(y), rel=1e-12, abs=0)


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
def test_roots_of_very_different_sizes_each_keep_their_digits(degree):
    rng = np.random.default_rng(degree)
    true = 10 ** rng.uniform(-8, 12, (degree, 500)) * np.exp(2j * np.pi * rng.random((degree, 500)))
    found = np.array(polynomial.roots(list(np.array([np.poly(row)[1:] for row in true.T]).T)))
    assert np.abs(found[:, None] / true - 1).min(axis=0).max() < 1e-11


def test_quadrature_takes_singular_ends_and_finds_an_unmarked_corner():
    def rows(t):
        return np.array([1 / np.sqrt(t * (1 - t)), np.abs(t - 0.3)])

    integral, t = Integral(rows, knots_within(0, 1, [1e-13])), np.linspace(0, 1, 7)
    expected = [2 * np.arcsin(np.sqrt(t)), (0.09 + (t - 0.3) * np.abs(t - 0.3)) / 2]
    assert integral.up_to(t, slice(None)) == pytest.approx(np.array(expected), abs=1e-8)


def test_quadrature_declines_what_it_cannot_resolve():
    with pytest.raises(DeclinedError):
        Integral(lambda t: np.sin(1e9 * t)[None], np.array([0.0, 1.0]))


def test_inversion_recovers_a_density_over_five_decades():
    inverse = laplace.Inverse(lambda s: np.exp(-0.1 * np.sqrt(2 * s))[None], 1e-4, 10)
    t = np.geomspace(1e-4, 10, 99)
    density = 0.1 * np.exp(-0.005 / t) / np.sqrt(2 * math.pi * t**3)
    assert t * inverse(t)[0] == pytest.approx(t * density, abs=1e-9)


def test_inversion_declines_a_density_that_jumps():
    with pytest.raises(DeclinedError):
        laplace.Inverse(lambda s: (np.exp(-s) / (1 + s))[None], 0.5, 2)
