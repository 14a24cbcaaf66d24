"""Curves from one set of paths."""

from itertools import pairwise

import pytest

from engine.spec.problems import RequestError
from tests.cases import assert_close, price, request_of, simulate

MATURITIES = [0.5, 1, 2.25, 5]


@pytest.mark.parametrize(
    "case",
    [
        "desk/coupon-parisian",
        "chang-lee/occupation",
        "ishizaka/3.3",
        "zhou/vasicek-positive",
        "zhou/at-maturity",
        "nardon/shortfall",
    ],
)
def test_each_point_is_its_own_bond(case):
    body = request_of(case)
    curve = simulate(body, 2**15, maturities=MATURITIES)
    assert [point.maturity for point in curve.points] == MATURITIES
    for point in curve.points:
        alone = simulate(body, 2**15, seed=1, bond=body["bond"] | {"maturity": point.maturity})
        assert_close(point, alone)
    for before, point in pairwise(curve.points):
        gained = point.default_probability - before.default_probability
        expected = gained / (1 - before.default_probability)
        assert point.marginal_default_probability == pytest.approx(expected)


def test_shared_paths_make_even_a_rough_curve_monotone():
    curve = simulate(
        request_of("desk/coupon-parisian"), 1024, maturities=[3 + k / 500 for k in range(20)]
    )
    early = [point.early_default_probability for point in curve.points]
    assert early == sorted(early)
    assert early[-1] > early[0]


def test_the_tolerance_holds_at_every_point():
    method = {"type": "uniform_sampling", "tolerance": 0.03}
    curve = price(request_of("desk/coupon-parisian"), maturities=MATURITIES, method=method)
    assert max(point.std_error.price_per_100 for point in curve.points) <= 0.03


def test_maturities_must_increase():
    with pytest.raises(RequestError, match=r"maturities\.1: must increase"):
        simulate(request_of("zhou/at-maturity"), 1, maturities=[2, 1])
