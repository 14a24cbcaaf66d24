"""Every jump law against scipy's distributions."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from engine.spec.process import DoubleExponentialJumps, LognormalJumps
from engine.structural.model.jumps import NO_JUMPS, jump_law, packed_jumps


def lognormal(mean, std):
    terms = LognormalJumps(type="lognormal", intensity=0.5, log_mean=mean, log_std=std)
    return jump_law(terms), stats.norm(mean, std).pdf


def exponential(p, up, down):
    terms = DoubleExponentialJumps(
        type="double_exponential", intensity=0.5, up_probability=p, up_rate=up, down_rate=down
    )

    def density(y):
        return p * up * math.exp(-up * y) if y > 0 else (1 - p) * down * math.exp(down * y)

    return jump_law(terms), density


each_law = pytest.mark.parametrize(
    ("law", "density"),
    [
        lognormal(-0.2, 0.15),
        lognormal(0.3, 1.5),
        exponential(0.5, 2.797, 2.122),
        exponential(0.0, 1.5, 0.7),
        exponential(1.0, 25.0, 3.0),
    ],
)


def mean_of(f, density, top=60.0):
    cuts = [cut for cut in (-60, -5, -1, -0.3, 0, 1, 5) if cut < top] + [top]
    parts = zip(cuts, cuts[1:], strict=False)  # noqa: RUF007
    return sum(
        integrate.quad(lambda y: f(y) * density(y), *part, epsabs=1e-13)[0] for part in parts
    )


@each_law
def test_moments(law, density):
    for n in range(4):
        assert law.moment(n) == pytest.approx(mean_of(lambda y, n=n: y**n, density))
    assert law.compensator == pytest.approx(0.5 * mean_of(math.expm1, density))
    assert law.exponential_moment(2) == pytest.approx(mean_of(lambda y: math.exp(2 * y), density))
    wave = mean_of(math.cos, density) + 1j * mean_of(math.sin, density)
    assert law.characteristic(np.ones(1))[0] == pytest.approx(wave)


@each_law
@pytest.mark.parametrize("y", [-0.4, 0.0, 0.25])
def test_partial_moments(law, density, y):
    at = np.array([y])
    assert law.cdf(at)[0] == pytest.approx(mean_of(lambda _: 1, density, y))
    for n in (1, 2, 3):
        expected = mean_of(lambda z, n=n: z**n, density, y)
        assert law.partial_moment(n, at)[0] == pytest.approx(expected)
    expected = mean_of(lambda z: math.exp(2 * z), density, y)
    assert law.partial_exponential_moment(2, at)[0] == pytest.approx(expected)


@each_law
def test_quadrature_of_a_kinked_and_growing_function(law, density):
    def f(y):
        return np.maximum(np.exp(y) - math.exp(-0.3), 0) ** 2

    assert law.expectation(f, [-0.3], growth=2) == pytest.approx(mean_of(f, density), rel=1e-8)


def test_a_moment_that_diverges_is_infinite():
    law, _ = exponential(0.5, 2.0, 0.5)
    assert law.exponential_moment(2) == law.exponential_moment(-0.5) == math.inf


def test_jumps_of_one_size():
    law, _ = lognormal(-0.2, 0.0)
    assert law.expectation(np.exp) == pytest.approx(math.exp(-0.2))
    assert law.partial_moment(1, np.array([-0.3, -0.2, 1])) == pytest.approx([0, -0.2, -0.2])


def test_packed_laws_have_one_type():
    packs = [packed_jumps(None), lognormal(0, 1)[0].packed(), exponential(1, 2, 3)[0].packed()]
    assert packs[0].kind == NO_JUMPS
    assert len({pack.kind for pack in packs}) == 3
    assert len({tuple(map(type, pack)) for pack in packs}) == 1
