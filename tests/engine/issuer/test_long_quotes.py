"""`fit_horizon`, the firm's clock, and curves as they are published."""

import math
import random

import numpy as np
import pytest

from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from engine.spec.rates import ZeroCurve
from tests.engine.issuer.issuers import KOU, bond, cds, codes, issuer, no_firm

SPREADS = {2: 35, 5: 55, 10: 70, 30: 75}
QUOTES = [{"maturity": t, "par_spread_bp": spread} for t, spread in SPREADS.items()]
BANK = {
    "debt": {"face": 3658},
    "market": {"equity": {"value": 680, "volatility": 0.25}, "cds": QUOTES},
}
SWAPS = [cds(maturity=t) for t in SPREADS]


def test_the_volatility_is_that_of_the_shorter_quotes_and_each_later_floor_is_just_kept():
    result = issuer(**BANK, fit_horizon=5, positions=SWAPS)
    shorter = issuer(**BANK | {"market": BANK["market"] | {"cds": QUOTES[:2]}})
    alone = no_firm(market={"cds": QUOTES}, rates={"type": "flat", "rate": 0.04}).model.background
    assert result.model.process == shorter.model.process
    shares = np.divide(result.model.background.intensities, alone.intensities)
    assert shares[1:] == pytest.approx(0.5, abs=1e-6)
    assert result.model.clock_speeds.tenors == (5, 10, 30)
    spreads = [position.instrument.par_spread_bp for position in result.positions]
    assert spreads == pytest.approx([*SPREADS.values()], abs=1e-7)


def test_a_long_quote_that_lowers_the_volatility_draws_a_warning_that_names_the_cure():
    (warning,) = issuer(**BANK).warnings
    assert "market.cds.3" in warning.message and "fit_horizon" in warning.message
    assert "fit_horizon" not in issuer(**BANK, fit_horizon=5).warnings[0].message
    no_volatility = BANK | {"market": {"equity": {"value": 680}, "cds": QUOTES}}
    assert codes(issuer(**no_volatility)) == ["long_quote_sets_volatility"]


def test_a_tie_goes_to_the_shorter_quote_and_a_stated_volatility_is_kept():
    assert issuer(**BANK, fit_horizon=7.5).model == issuer(**BANK, fit_horizon=5).model
    stated = issuer(**BANK, fit_horizon=5, process={"volatility": 0.03}).model
    assert stated.process.volatility == 0.03 and min(stated.clock_speeds.speeds) < 1


@pytest.mark.parametrize("jumps", [None, KOU], ids=["diffusion", "jumps"])
def test_the_structural_law_is_that_of_the_firm_at_the_clocks_time(jumps):
    firm = {"process": {"value": 150, "volatility": 0.2, "jumps": jumps}, "market": {}}
    speeds = {"tenors": [1.3, 4, 6, 9], "speeds": [1, 0.37, 0, 0.8]}
    times = [0.5, 1.3, 2, 4, 5, 6.01, 8, 45]
    readings = np.interp(times, [0, 1.3, 4, 6, 46], np.cumsum([0, 1.3, 2.7 * 0.37, 0, 32])).tolist()
    slowed = issuer(**firm, clock_speeds=speeds, horizons=times).default_curve
    plain = issuer(**firm, horizons=readings).default_curve
    expected = [point.default_probability for point in plain]
    assert [point.default_probability for point in slowed] == pytest.approx(expected, abs=1e-12)


def test_the_model_posted_back_gives_the_same_values_and_risk():
    fields = {"positions": [bond(maturity=25, coupon_rate=0.05)], "risk": True}
    fitted = issuer(**BANK, fit_horizon=5, **fields)
    again = issuer(**fitted.model.model_dump(mode="json"), market={}, **fields)
    assert again.totals.value == fitted.totals.value
    assert again.totals.risk.equity_delta == fitted.totals.risk.equity_delta


@pytest.mark.parametrize("seed", range(20))
def test_a_bond_that_pays_a_par_yield_is_at_par(seed):
    draw, frequency = random.Random(seed), [1, 2, 4][seed % 3]
    tenors = sorted(draw.sample([1, 2, 3, 5, 7, 10, 20, 30], 5))
    level = draw.uniform(0.005, 0.08)
    yields = [level + draw.uniform(-0.004, 0.004) for _ in tenors]
    rates = {"type": "curve", "tenors": tenors, "par_yields": yields, "coupon_frequency": frequency}
    held = [
        bond(100, maturity=t, coupon_rate=y, coupon_frequency=frequency)
        for t, y in zip(tenors, yields, strict=True)
    ]
    values = [position.value for position in no_firm(*held, intensity=0, rates=rates).positions]
    assert values == pytest.approx([100] * 5, abs=1e-10)


def test_a_short_par_yield_is_simple_interest_and_zero_rates_compound_as_stated():
    def zero_rates(**curve):
        return parse(ZeroCurve, {"type": "curve", "tenors": [0.25]} | curve).zero_rates

    assert zero_rates(par_yields=[-0.006]) == pytest.approx([4 * math.log(1 - 0.0015)])
    assert zero_rates(zero_rates=[0.05], compounding="annual") == pytest.approx([math.log(1.05)])
    assert zero_rates(zero_rates=[0.05], compounding="semiannual") == pytest.approx(
        [2 * math.log(1.025)]
    )


@pytest.mark.parametrize(
    ("curve", "field"),
    [
        ({"par_yields": [0.01, 0.9]}, "par_yields.1"),
        ({"par_yields": [0.01, 0.02], "zero_rates": [0.01, 0.02]}, "par_yields"),
        ({"par_yields": [0.01, 0.02], "compounding": "annual"}, "compounding"),
        ({"zero_rates": [0.01, 0.02], "coupon_frequency": 1}, "coupon_frequency"),
        ({"zero_rates": [0.01, -1], "compounding": "annual"}, "zero_rates.1"),
    ],
)
def test_a_curve_that_makes_no_sense_is_refused_by_name(curve, field):
    with pytest.raises(RequestError) as refusal:
        parse(ZeroCurve, {"type": "curve", "tenors": [10, 30]} | curve)
    assert refusal.value.errors[0].field == field
