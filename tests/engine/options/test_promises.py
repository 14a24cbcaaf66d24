"""What exercise pays on each day, against the accrued interest that a bond's periods give."""

import pytest

from engine.pricers.options.promises import promises_of
from tests.engine.options.draws import pricer_and_market, request, schedule

DAY_COUNTS = ["30/360", "30E/360", "ACT/ACT", "ACT/360", "ACT/365F"]
BONDS = {
    "mid-month": {"maturity_date": "2030-06-15"},
    "the 30th": {"maturity_date": "2030-08-30"},
    "month ends": {"maturity_date": "2030-08-31", "coupon_frequency": 4},
    "ends of February": {
        "maturity_date": "2030-02-28",
        "coupon_frequency": 1,
        "end_of_month": True,
    },
    "the 28th": {"maturity_date": "2030-08-28"},
    "ex-coupon": {"maturity_date": "2030-06-28", "ex_coupon_days": 10},
    "odd periods": {
        "maturity_date": "2030-09-01",
        "issue_date": "2026-11-03",
        "first_coupon_date": "2027-07-15",
        "last_coupon_date": "2030-01-15",
    },
    "not yet issued": {"maturity_date": "2030-06-15", "issue_date": "2027-01-10"},
    "sinking and stepped": {
        "maturity_date": "2030-06-15",
        "sinking_schedule": [{"date": "2028-06-15", "share": 0.3}],
        "coupon_steps": [{"date": "2029-06-15", "coupon_rate": 0.1}],
    },
}


@pytest.mark.parametrize("day_count", DAY_COUNTS)
@pytest.mark.parametrize("name", BONDS)
def test_a_call_pays_its_price_and_the_accrued_interest_on_what_is_outstanding(name, day_count):
    calls = {"call_schedule": schedule(("2026-01-01", 103), ("2028-03-01", 101))}
    terms = BONDS[name] | calls | {"coupon_rate": 0.07, "day_count": day_count}
    (bond,) = pricer_and_market(request(terms | {"call_notice_days": 1}))[0].products
    promises, periods = promises_of(bond), bond.periods
    days = range(round(365 * bond.calls[0].first), round(365 * bond.maturity))
    assert promises.call_times * 365 == pytest.approx(days, abs=1e-9)
    expected = [
        periods.outstanding[periods.index((day + 0.5) / 365)]
        * ((1.03 if day < 436 else 1.01) + periods.accrued(day / 365))
        for day in days
    ]
    assert promises.calls == pytest.approx(expected, rel=1e-13)
