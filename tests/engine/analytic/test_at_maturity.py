import math

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from scipy import integrate, stats

from tests.cases import price
from tests.engine.analytic.firms import assert_same, kou, request

WHOLE_FIRM = {"of_firm_value": 1}


def lognormal(intensity, log_mean, log_std):
    return {"type": "lognormal", "intensity": intensity, "log_mean": log_mean, "log_std": log_std}


def call(forward, deviation):
    return ql.blackFormula(ql.Option.Call, 100, forward, deviation)


@pytest.mark.parametrize("volatility", [0, 1e-4, 0.25, 3])
@pytest.mark.parametrize("value", [60, 150])
def test_merton_debt_is_the_firm_less_a_call(value, volatility):
    debt = price(request(value=value, volatility=volatility), recovery=WHOLE_FIRM)
    equity = math.exp(-0.2) * call(value * math.exp(0.2), volatility * math.sqrt(5))
    assert debt.price == pytest.approx(value - equity, abs=1e-10)


@pytest.mark.parametrize(
    ("intensity", "mean", "std"), [(0.3, -0.2, 0.3), (160, -0.002, 0.02), (160, -0.02, 0)]
)
def test_lognormal_jumps_give_mertons_series_of_calls(intensity, mean, std):
    growth = mean + std**2 / 2
    forward = 150 * math.exp(0.2 - 5 * intensity * math.expm1(growth))
    calls = [
        call(forward * math.exp(n * growth), math.hypot(0.25 * 5**0.5, std * n**0.5))
        for n in range(1300)
    ]
    equity = math.exp(-0.2) * stats.poisson.pmf(range(1300), 5 * intensity) @ calls
    debt = price(request(jumps=lognormal(intensity, mean, std)), recovery=WHOLE_FIRM)
    assert debt.price == pytest.approx(150 - equity, abs=1e-8)


@pytest.mark.parametrize("volatility", [0, 1e-7])
@pytest.mark.parametrize(
    ("intensity", "rate", "value"), [(0.2, 3, 150), (160, 100, 150), (0.2, 40, 1e4), (1e-9, 3, 150)]
)
def test_downward_exponential_jumps_sum_to_gamma_variables(intensity, rate, value, volatility):
    room = math.log(value / 100) + 5 * (0.04 + intensity / (rate + 1))
    n = np.arange(1, 1500)
    weights = stats.poisson.pmf(n, 5 * intensity)
    default = weights @ stats.gamma.sf(room, n, scale=1 / rate)
    tilted = (rate / (rate + 1)) ** n * stats.gamma.sf(room, n, scale=1 / (rate + 1))
    result = price(request(jumps=kou(intensity, 0, 5, rate), value=value, volatility=volatility))
    assert result.default_probability == pytest.approx(default, rel=1e-8, abs=0)
    recovery = 0.6 * math.exp(room) * weights @ tilted / default
    assert result.expected_recovery == pytest.approx(recovery, rel=1e-8)


@pytest.mark.parametrize("up_probability", [0.4, 1])
@pytest.mark.parametrize("intensity", [0.5, 160])
def test_two_sided_jumps_match_gil_pelaez(intensity, up_probability):
    up, down = up_probability, 1 - up_probability
    drift = 0.04 - 0.25**2 / 2 - intensity * (up / 29 - down / 21)

    def integrand(u):
        jump = up * 30 / (30 - 1j * u) + down * 20 / (20 + 1j * u) - 1
        exponent = 1j * u * drift - (0.25 * u) ** 2 / 2 + intensity * jump
        return np.exp(1j * u * math.log(1.5) + 5 * exponent).imag / u

    expected = 0.5 - integrate.quad(integrand, 0, 30, epsabs=1e-12, limit=200)[0] / math.pi
    result = price(request(jumps=kou(intensity, up, 30, 20)))
    assert result.default_probability == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("jumps", [None, kou(), lognormal(0.3, -0.2, 0.3)])
def test_a_curve_counts_only_through_its_zero_rate(jumps):
    curve = {"type": "curve", "tenors": [1, 5, 9], "zero_rates": [-0.01, 0.04, 0.02]}
    assert_same(price(request(jumps=jumps), rates=curve), price(request(jumps=jumps)))


@pytest.mark.parametrize("correlation", [-0.8, 0, 0.5])
@pytest.mark.parametrize("speed", [1e-8, 0.003, 0.7])
def test_vasicek_rates_add_to_the_variance_of_the_forward(speed, correlation):
    def loading(t):
        return -0.03 * math.expm1(-speed * t) / speed

    def integral(f):
        return integrate.quad(f, 0, 5)[0]

    variance = integral(lambda t: 0.25**2 + loading(t) * (2 * correlation * 0.25 + loading(t)))
    mean_rate = integral(lambda t: 0.05 - 0.03 * math.exp(-speed * t))
    discount = math.exp(integral(lambda t: loading(t) ** 2) / 2 - mean_rate)
    rates = {
        "type": "vasicek",
        "initial_rate": 0.02,
        "mean_reversion": speed,
        "long_run_rate": 0.05,
        "volatility": 0.03,
        "correlation": correlation,
    }
    debt = price(request(), rates=rates, recovery=WHOLE_FIRM)
    assert debt.price == pytest.approx(150 - discount * call(150 / discount, variance**0.5))
    mean = math.log(1.5) + mean_rate - 5 * 0.25**2 / 2
    assert debt.default_probability == pytest.approx(stats.norm.cdf(-mean / variance**0.5))


def test_only_a_swap_that_ends_with_the_bond_is_protected():
    body = request()
    assert price(body, swap={"maturity": 4.999}).protection_leg == 0
    bond, swap = price(body), price(body, swap={"maturity": 5 - 1e-10})
    assert swap.protection_leg == pytest.approx((bond.riskless_price - bond.price) / 100)
    assert swap.annuity == pytest.approx(sum(math.exp(-0.01 * k) / 4 for k in range(1, 21)))
