"""Parisian, occupation and Edokko covenants, against laws and limits that are known exactly."""

import math
from itertools import pairwise

import pytest
from scipy import integrate

from tests.cases import price
from tests.engine.analytic.firms import assert_same, request, scores

DRIFTLESS = {"value": 100, "rate": 0.25**2 / 2}


def timed(kind, window, **more):
    return {"type": kind, "window": window} | more


def edokko(fraction, level=None):
    if level is None:
        return {"type": "edokko_occupation", "fraction": fraction}
    return {"type": "edokko_recovery", "fraction": fraction, "recovery_level": level}


@pytest.mark.parametrize("share", [1e-4, 0.3, 0.999])
def test_occupation_from_the_barrier_follows_levys_arcsine_law(share):
    expected = 1 - 2 / math.pi * math.asin(math.sqrt(share))
    for covenant in (timed("occupation", 5 * share), edokko(share)):
        result = price(request(covenant, **DRIFTLESS))
        assert result.early_default_probability == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("windows", [1.0001, 1.5, 2, 2.0001, 2.5, 3])
def test_a_window_close_to_the_maturity(windows):
    """With D = 1, the density of τ − 1 is 1/(2π√t) less its convolution with √(t − 1)/(2πt)."""
    t = windows - 1
    second = integrate.quad(lambda s: math.sqrt((t - s) * (s - 1)) / s, 1, max(t, 1))[0]
    expected = math.sqrt(t) / math.pi - second / (2 * math.pi**2)
    result = price(request(timed("parisian", 5 / windows), **DRIFTLESS))
    assert result.early_default_probability == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("window", [0.02, 0.3])
@pytest.mark.parametrize("value", [95, 100, 150])
def test_a_parisian_default_discounts_as_chesney_jeanblanc_and_yor_say(value, window):
    """With no drift and a high rate, a swap that recovers nothing is worth E[exp(−rτ)]."""
    firm = {"type": "solvency_ratio", "ratio": value / 100, "log_drift": 0, "volatility": 0.25}
    body = request(timed("parisian", window), rate=1, maturity=30) | {"process": firm}
    swap = price(body, recovery={"of_face": 0}, swap={"maturity": 30})

    x, z = math.log(value / 100) / 0.25, math.sqrt(2 * window)
    from_barrier = 1 / (
        1 + z * math.sqrt(math.pi / 2) * math.exp(z * z / 2) * math.erfc(-z / 2**0.5)
    )
    expected = math.exp(-x * 2**0.5) * from_barrier
    if x < 0:

        def touch(t):
            return -x * math.exp(-x * x / (2 * t) - t) / math.sqrt(2 * math.pi * t**3)

        stays = math.erf(-x / z) * math.exp(-window)
        expected = stays + integrate.quad(touch, 0, window, epsabs=1e-12)[0] * from_barrier
    assert swap.protection_leg == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    "covenant",
    [timed("parisian", 1e-13), timed("occupation", 1e-13), edokko(1e-14), edokko(1e-14, 110)],
)
def test_no_grace_is_first_passage(covenant):
    expected = price(request("first_passage", coupon=0.05))
    assert_same(price(request(covenant, coupon=0.05)), expected, tolerance=1e-6)


@pytest.mark.parametrize(
    "covenant",
    [
        timed("parisian", 5),
        timed("occupation", 5),
        timed("parisian", 9),
        edokko(1),
        edokko(0.2, 100),
    ],
)
def test_endless_grace_is_merton(covenant):
    assert_same(price(request(covenant)), price(request()))


def test_a_recovery_level_out_of_reach_only_delays_first_passage():
    result, prompt = price(request(edokko(0.2, 1e6))), price(request("first_passage"))
    assert result.default_probability == pytest.approx(prompt.default_probability)
    assert result.expected_default_time == pytest.approx(1 + 0.8 * prompt.expected_default_time)


@pytest.mark.parametrize("value", [90, 150])
def test_elapsed_time_shortens_an_occupation_window(value):
    used = price(request(timed("occupation", 1, elapsed=0.6), value=value))
    assert_same(used, price(request(timed("occupation", 0.4), value=value)))


@pytest.mark.parametrize("value", [90, 105, 150, 2000, 1e6])
@pytest.mark.parametrize("window", [0.004, 0.5, 4.9])
def test_default_probabilities_are_ordered_however_rare(window, value):
    covenants = [timed("occupation", window), timed("parisian", window), "at_maturity"]
    if value > 100:
        covenants.insert(0, "first_passage")
    results = [price(request(covenant, value=value)) for covenant in covenants]
    for stricter, laxer in pairwise(results):
        assert stricter.default_probability >= laxer.default_probability * (1 - 1e-7) > 0
        assert 0 < laxer.expected_recovery < 0.6
        assert stricter.expected_default_time <= laxer.expected_default_time * (1 + 1e-7)


@pytest.mark.parametrize("value", [90, 100, 110])
@pytest.mark.parametrize("share", [0.1, 0.5, 1])
def test_a_grace_that_ends_on_a_payment_date_agrees_with_simulation(share, value):
    clocks = [timed("parisian", 5 * share), timed("occupation", 5 * share)]
    for covenant in (*clocks, edokko(share), edokko(share, 120)):
        assert max(scores(request(covenant, value=value, coupon=0.1), paths=2**15))[0] < 5


@pytest.mark.parametrize("kind", ["parisian", "occupation"])
def test_a_coupon_due_when_the_clock_runs_out_is_lost(kind):
    def coupons(window):
        body = request(timed(kind, window, elapsed=0.2), value=1, coupon=0.1)
        return price(body, recovery={"of_face": 0}).price

    assert coupons(0.7) == pytest.approx(0, abs=1e-7)
    assert coupons(0.7001) == pytest.approx(5 * math.exp(-0.02))
