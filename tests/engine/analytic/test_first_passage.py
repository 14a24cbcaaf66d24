import math

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from scipy import integrate

from tests.cases import price
from tests.engine.analytic.firms import assert_same, kou, request


def first_passage(level=100, growth=0):
    return {"type": "first_passage", "barrier": {"level": level, "discount_rate": growth}}


def down_and_out_call(level, rate, volatility):
    today, days = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(150)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, rate, days)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), volatility, days)
        ),
    )
    payoff, expiry = ql.PlainVanillaPayoff(ql.Option.Call, 100), ql.EuropeanExercise(today + 1825)
    option = ql.BarrierOption(ql.Barrier.DownOut, level, 0, payoff, expiry)
    option.setPricingEngine(ql.AnalyticBarrierEngine(process))
    return option.NPV()


@pytest.mark.parametrize("level", [40, 80, 100])
@pytest.mark.parametrize(("rate", "volatility"), [(0.04, 0.25), (-0.02, 0.1), (0.02, 0.2)])
def test_debt_is_the_firm_less_quantlibs_barrier_call(level, rate, volatility):
    body = request(first_passage(level), rate=rate, volatility=volatility)
    debt = price(body, recovery={"of_firm_value": 1})
    assert debt.price == pytest.approx(150 - down_and_out_call(level, rate, volatility), abs=1e-9)


class BruteForce:
    """Expectations over the first passage to a barrier that ends at 120, by scipy's quadrature."""

    def __init__(self, rate, payout, growth):
        self.growth, self.x = growth, math.log(150 / 120) + 5 * growth
        self.drift = rate - payout - 0.25**2 / 2 - growth

    def recovery(self, t):
        return min(max(-0.9 + 1.7 * 1.2 * math.exp(-self.growth * (5 - t)), 0), 1)

    def expect(self, payoff, start=0, end=5):
        def integrand(t):
            normal = math.exp(-((self.x + self.drift * t) ** 2) / (2 * 0.25**2 * t))
            return payoff(t) * self.x * normal / (0.25 * math.sqrt(2 * math.pi * t**3))

        return integrate.quad(integrand, start, end, epsabs=1e-11, epsrel=1e-11, limit=500)[0]


# With no drift, a negative rate or a growing barrier makes μ² + 2rσ² negative.
MARKETS = [(0.04, 0.01, 0), (-0.03, -0.06125, 0), (0.04, -0.19125, 0.2), (0.03, 0, -0.03)]
STEEP_RECOVERY = {"of_face": -0.9, "of_firm_value": 1.7}


@pytest.mark.parametrize(("rate", "payout", "growth"), MARKETS)
def test_a_taxed_coupon_bond_by_brute_force(rate, payout, growth):
    law = BruteForce(rate, payout, growth)
    body = request(first_passage(120, growth), rate=rate, payout_rate=payout)
    bond = {"face": 100, "maturity": 5, "coupon_rate": 0.06, "coupon_frequency": 1, "tax_rate": 0.3}
    result = price(body, bond=bond, recovery=STEEP_RECOVERY)

    alive = [math.exp(-rate * t) * (1 - law.expect(lambda _: 1, end=t)) for t in range(1, 6)]
    recovered = law.expect(lambda t: math.exp(-rate * t) * (0.3 + 0.7 * law.recovery(t)))
    assert result.price == pytest.approx(4.2 * sum(alive) + 100 * (alive[-1] + recovered), abs=1e-6)
    default = law.expect(lambda _: 1)
    assert result.expected_default_time == pytest.approx(law.expect(lambda t: t) / default)
    assert result.expected_recovery == pytest.approx(law.expect(law.recovery) / default)
    squared = law.expect(lambda t: law.recovery(t) ** 2) / default
    assert result.recovery_std**2 + result.expected_recovery**2 == pytest.approx(squared)


@pytest.mark.parametrize(("rate", "payout", "growth"), MARKETS)
def test_a_swap_with_a_short_first_period_by_brute_force(rate, payout, growth):
    law = BruteForce(rate, payout, growth)
    body = request(first_passage(120, growth), rate=rate, payout_rate=payout)
    swap = price(body, recovery=STEEP_RECOVERY, swap={"maturity": 2.3, "premium_frequency": 1})

    annuity = 0
    for start, end in [(0, 0.3), (0.3, 1.3), (1.3, 2.3)]:
        annuity += (end - start) * math.exp(-rate * end) * (1 - law.expect(lambda _: 1, end=end))
        annuity += law.expect(lambda t, since=start: math.exp(-rate * t) * (t - since), start, end)
    protection = law.expect(lambda t: math.exp(-rate * t) * (1 - law.recovery(t)), end=2.3)
    assert (swap.protection_leg, swap.annuity) == pytest.approx((protection, annuity), abs=1e-8)


@pytest.mark.parametrize("swap", [{}, {"swap": {"maturity": 3.1}}, {"swap": {"maturity": 5}}])
@pytest.mark.parametrize("covenant", [first_passage(), first_passage(70, 0.06)])
@pytest.mark.parametrize("up_probability", [0, 0.4, 1])
def test_kou_wang_without_jumps_is_black_cox(up_probability, covenant, swap):
    rare = request(covenant, coupon=0.05, jumps=kou(1e-12, up_probability))
    assert_same(price(rare, **swap), price(request(covenant, coupon=0.05), **swap))


@pytest.mark.parametrize("value", [300, 1000, 1e4, 2e4])
@pytest.mark.parametrize("level", [100, 95])
def test_an_inversion_keeps_the_digits_of_a_rare_default(level, value):
    """The probabilities run from 1e-5 down to 1e-100."""
    body = request(first_passage(level), value=value, maturity=1)
    result = price(body, process=body["process"] | {"jumps": kou(1e-12, 1)})
    assert_same(result, price(body), tolerance=1e-6)
    assert result.spread_bp >= 0


def test_a_default_too_rare_to_invert_is_never_seen():
    result = price(request("first_passage", value=2e5, maturity=1, jumps=kou(1e-12, 1)))
    assert (result.default_probability, result.spread_bp, result.expected_recovery) == (0, 0, None)


@pytest.mark.parametrize("volatility", [0, 1e-4, 0.25])
@pytest.mark.parametrize("up_probability", [0, 0.4, 1])
def test_kou_wang_with_a_remote_barrier_is_the_fourier_formula(up_probability, volatility):
    firm = {"jumps": kou(1, up_probability), "volatility": volatility, "value": 120, "rate": -0.01}
    remote, none = price(request(first_passage(1e-6), **firm)), price(request(**firm))
    assert_same(remote, none)


@pytest.mark.parametrize("volatility", [0, 1e-6])
def test_pure_jumps_reach_the_cramer_lundberg_ruin_probability(volatility):
    jumps, drift = kou(2, 0, down_rate=10), 0.3 + 2 / 11
    body = request("first_passage", maturity=100, rate=0.3, jumps=jumps, volatility=volatility)
    result = price(body)
    assert result.default_probability == pytest.approx(0.2 / drift * 1.5 ** (2 / drift - 10))
    assert result.expected_recovery == pytest.approx(0.6 * 10 / 11)


def test_a_swap_is_smooth_enough_to_calibrate_to():
    def spread(volatility):
        body = request("first_passage", jumps=kou(0.3, 0), volatility=volatility)
        return price(body, swap={"maturity": 5}).par_spread_bp

    spreads = [spread(0.25 + 1e-6 * k) for k in range(10)]
    assert np.abs(np.diff(spreads, 2)).max() < 1e-3 * (spreads[1] - spreads[0])
