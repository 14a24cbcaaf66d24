"""The building blocks against their textbook laws."""

import numpy as np
import pytest
from scipy import special, stats

from engine.structural.simulation import bridge, draws, normal
from engine.structural.simulation.records import SOBOL_DRAWS, Path, records


def test_the_normal_quantile_matches_scipy():
    for p in [*np.logspace(-300, -1, 200), *np.linspace(0.001, 0.999, 200)]:
        assert normal.quantile(p) == pytest.approx(special.ndtri(p), rel=1e-14)


def test_the_quarter_sine_matches_numpy():
    for u in np.linspace(0, 1, 50):
        assert normal.quarter_sine(u) == pytest.approx(np.sin(np.pi * u / 2), abs=1e-11)


def test_scrambled_points_put_one_in_each_cell_and_differ_by_block():
    path, blocks = records(Path, 1)[0], []
    for block in range(2):
        points, numbers = [], draws.random_numbers(7, block)
        for index in range(256):
            draws.lead_with_sobol(path, numbers, index)
            points.append([draws.uniform(path) for _ in range(SOBOL_DRAWS)])
        blocks.append(np.array(points))
        assert (np.arange(256) == np.sort((blocks[-1] * 256).astype(int), axis=0).T).all()
        assert len({tuple(cell) for cell in (blocks[-1][:, :2] * 16).astype(int)}) == 256
    assert (blocks[0] != blocks[1]).all()


@pytest.mark.parametrize(("a", "b"), [(0.3, 0.2), (0.1, 1.0), (1.0, 0.01)])
def test_the_first_touch_is_inverse_gaussian(a, b):
    path = records(Path, 1)[0]
    draws.seed_path(path, draws.random_numbers(0, 0), 0)
    shares = np.array([bridge.first_touch(path, a, b, 0.25) for _ in range(5000)])
    shape = a * a / 0.25
    law = stats.invgauss(mu=a / b / shape, scale=shape)
    assert stats.kstest(shares / (1 - shares), law.cdf).pvalue > 1e-3


@pytest.mark.parametrize("variance", [0.02, 0.3, 2.0])
@pytest.mark.parametrize(("a", "b"), [(0.3, 0.6), (0.9, 0.05), (0.0, 0.4), (0.0, 0.0)])
def test_staying_within_a_strip_matches_the_sine_series(a, b, variance):
    x, y, n = max(a, 1e-5), max(b, 1e-5), np.pi * np.arange(1, 200)
    in_strip = 2 * (np.sin(n * x) * np.sin(n * y) * np.exp(-(n**2) * variance / 2)).sum()
    on_half_line = stats.norm.pdf(y - x, scale=variance**0.5) * -np.expm1(-2 * x * y / variance)
    expected = in_strip / on_half_line
    assert bridge.stays_within(a, b, 1.0, variance) == pytest.approx(expected, abs=1e-6)
