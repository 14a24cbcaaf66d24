"""Standard swaps against QuantLib's engine for the ISDA standard model."""

import math
from datetime import date, timedelta

import pytest
import QuantLib as ql  # noqa: N813

from engine.parameters.tools import TOOLS
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from tests.engine.issuer.issuers import FLAT, TODAY, cds, issuer

# 20 March 2027 is a Saturday, 20 June a Sunday, and 20 September a Monday.
AROUND_ROLLS = [date(2027, month, 20) + timedelta(k) for month in (3, 6, 9) for k in range(-3, 4)]
CURVE_DAYS, CURVE_RATES = [30, 200, 800, 2000, 4000], [0.05, 0.045, 0.03, 0.034, 0.04]


def convert(**fields):
    tool = TOOLS["cds-quote"]
    return tool.function(parse(tool.request, {"valuation_date": TODAY, "rates": FLAT} | fields))


@pytest.fixture(autouse=True)
def restored_evaluation_date():
    with ql.SavedSettings():
        yield


def isda_swap(today, tenor, coupon, rates, hazards, recovery=0.4):
    """`rates` and `hazards` map days to a zero rate, and to the intensity up to that day."""
    day, basis = ql.Date(today.day, today.month, today.year), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = day
    factors = [1.0, *(math.exp(-rate * days / 365) for days, rate in rates.items())]
    discount = ql.DiscountCurve([day, *(day + days for days in rates)], factors, basis)
    intensities = list(hazards.values())
    survival = ql.HazardRateCurve(
        [day, *(day + days for days in hazards)], [intensities[0], *intensities], basis
    )
    discount.enableExtrapolation()
    survival.enableExtrapolation()
    rule, calendar = ql.DateGeneration.CDS2015, ql.WeekendsOnly()
    maturity = ql.cdsMaturity(day, ql.Period(tenor), rule)
    schedule = ql.Schedule(
        day, maturity, ql.Period("3M"), calendar, ql.Following, ql.Unadjusted, rule, False
    )
    swap = ql.CreditDefaultSwap(
        *(ql.Protection.Buyer, 1.0, 0.0, coupon, schedule, ql.Following, ql.Actual360()),
        *(True, True, day, calendar.advance(day, 3, ql.Days), ql.FaceValueClaim()),
        *(ql.Actual360(True), True, day, 3),
    )
    swap.setPricingEngine(
        ql.IsdaCdsEngine(
            ql.DefaultProbabilityTermStructureHandle(survival),
            recovery,
            ql.YieldTermStructureHandle(discount),
        )
    )
    return swap, maturity.to_date()


@pytest.mark.parametrize("today", AROUND_ROLLS, ids=str)
@pytest.mark.parametrize("tenor", ["6M", "5Y"])
def test_a_swap_on_stepped_curves_agrees_around_every_roll(today, tenor):
    hazards = {100: 0.08, 700: 0.01, 3000: 0.05}
    rates = dict(zip(CURVE_DAYS, CURVE_RATES, strict=True))
    swap, maturity = isda_swap(today, tenor, 0.05, rates, hazards)
    (position,) = issuer(
        valuation_date=str(today),
        rates={"type": "curve", "tenors": [d / 365 for d in rates], "zero_rates": CURVE_RATES},
        process={"value": 1e6, "volatility": 0.01},
        market={},
        background={"tenors": [d / 365 for d in hazards], "intensities": [*hazards.values()]},
        positions=[cds(1, tenor=tenor, coupon_bp=500)],
    ).positions
    figures = position.instrument
    assert figures.maturity_date == maturity
    assert figures.protection_leg == pytest.approx(swap.defaultLegNPV(), abs=1e-12)
    assert figures.accrued_premium == pytest.approx(swap.accrualRebate().amount(), abs=1e-15)
    assert figures.upfront == pytest.approx(swap.fairUpfront(), abs=5e-8)
    assert figures.par_spread_bp == pytest.approx(1e4 * swap.fairSpread(), abs=1e-3)
    assert position.value == pytest.approx(swap.NPV() - swap.accrualRebateNPV(), abs=5e-8)


@pytest.mark.parametrize("tenor", ["3M", "1Y", "10Y", "30Y"])
@pytest.mark.parametrize("rate", [-0.01, 0.0, 0.06])
@pytest.mark.parametrize(("intensity", "coupon"), [(1e-4, 0.05), (0.02, 0.01), (1.5, 0.05), (9, 0)])
def test_a_quote_converts_both_ways_as_the_isda_model_does(tenor, rate, intensity, coupon):
    """No swap here has one premium, or ends on a Saturday.

    QuantLib leaves the final day out of the first kind, and accrues premium in the second for a
    default on the Sunday, when the protection has ended.
    """
    flat = ({20000: rate}, {20000: intensity}, 0.25)
    today = date(2027, 10, 5)
    spread = 1e4 * isda_swap(today, tenor, 0.01, *flat)[0].fairSpread()
    upfront = isda_swap(today, tenor, coupon or 1e-300, *flat)[0].fairUpfront()
    terms = {"tenor": tenor, "coupon_bp": 1e4 * coupon, "recovery_rate": 0.25}
    terms |= {"valuation_date": str(today), "rates": {"type": "flat", "rate": rate}}
    found = convert(quoted_spread_bp=spread, **terms).upfront
    assert found == pytest.approx(upfront, abs=3e-7)
    if -1 <= found < 0.7499:
        assert convert(upfront=found, **terms).quoted_spread_bp == pytest.approx(spread, rel=1e-9)


def test_a_tenor_rolls_twice_a_year():
    days = ("2026-12-21", "2027-03-19", "2027-03-20", "2027-09-19", "2027-09-20")
    ends = [convert(valuation_date=day, tenor="5y", upfront=0).maturity_date for day in days]
    assert list(map(str, ends)) == ["2031-12-20"] * 2 + ["2032-06-20"] * 2 + ["2032-12-20"]


def test_the_cash_is_the_upfront_less_the_premium_accrued_up_to_tomorrow():
    quote = convert(valuation_date="2027-01-20", tenor="5Y", upfront=-0.02, notional=1e7)
    assert quote.accrued_premium == pytest.approx(1e7 * 0.01 * 31 / 360)
    assert quote.cash_amount == pytest.approx(-2e5 - quote.accrued_premium)
    assert quote.quoted_spread_bp < 100


def test_a_swap_in_its_last_day_still_has_its_accrued_premium():
    quote = convert(valuation_date="2027-09-19", maturity_date="2027-09-20", quoted_spread_bp=300)
    assert quote.accrued_premium == pytest.approx(0.01 * 91 / 360)
    assert quote.upfront == pytest.approx(0.02 / 360, rel=0.05)


def test_the_evaluation_date_of_quantlib_is_neither_read_nor_set():
    before = convert(valuation_date="2030-02-02", tenor="3Y", quoted_spread_bp=250)
    ql.Settings.instance().evaluationDate = ql.Date(1, 1, 2050)
    assert convert(valuation_date="2030-02-02", tenor="3Y", quoted_spread_bp=250) == before
    assert convert(valuation_date="2030-02-03", tenor="3Y", quoted_spread_bp=250).upfront > 0
    assert ql.Settings.instance().evaluationDate == ql.Date(1, 1, 2050)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"tenor": "5Y"}, "quoted_spread_bp: give exactly one of"),
        ({"upfront": 0.1}, "tenor: give exactly one of"),
        ({"tenor": "1M", "upfront": 0.1}, "tenor: must be a multiple of 3 months"),
        ({"tenor": "five", "upfront": 0.1}, "tenor: must be a whole number of months or years"),
        ({"tenor": "199Y", "upfront": 0.1}, "tenor: must end within"),
        ({"maturity_date": TODAY, "upfront": 0.1}, "maturity_date: the swap matured"),
        ({"tenor": "5Y", "upfront": 35}, "upfront: must be at most 1"),
        ({"tenor": "5Y", "upfront": 0.7}, "upfront: must be at most 0.60"),
        ({"tenor": "5Y", "upfront": -0.1}, "upfront: must be at least -0.045"),
        ({"tenor": "5Y", "quoted_spread_bp": 50, "recovery_rate": 1}, "quoted_spread_bp: is out"),
        ({"tenor": "5Y", "upfront": 0, "valuation_date": "0001-01-01"}, "valuation_date: must lie"),
    ],
)
def test_a_quote_that_means_nothing_is_refused_by_name(fields, message):
    with pytest.raises(RequestError, match=message):
        convert(**fields)
