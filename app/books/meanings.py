"""The meanings that the option `columns` can give a heading, with labels to choose from."""

from typing import NamedTuple

from app.books.descriptions import DEFAULTED, MAKE_WHOLE
from app.tables.headings import AS_TEXT
from engine.spec.unsupported import FEATURES


class Meaning(NamedTuple):
    """What a column may hold."""

    field: str  # as `columns` takes it, and as a result's `reading` gives it
    label: str
    table: str  # its usual one. Those of `issuers` and `terms` may stand among the positions too


_LABELS = {
    "positions": {
        AS_TEXT: "Text only",
        "id": "Id, such as an ISIN",
        "issuer": "Issuer",
        "name": "Security's name, which gives the issuer",
        "notional": "Par amount or notional",
        "clean_price_per_100": "Clean price, per 100",
        "full_price_per_100": "Price with accrued interest, per 100",
        "market_value": "Market value",
        "full_value": "Market value with accrued interest",
        "clean_value": "Market value without accrued interest",
        "instrument.coupon_rate": "Coupon",
        "instrument.maturity": "Maturity: a date, a tenor or years",
        "instrument.coupon_frequency": "Coupons a year",
        "instrument.day_count": "Day count",
        "instrument.issue_date": "Date from which interest accrues",
        "instrument.first_coupon_date": "First coupon date",
        "instrument.recovery_rate": "Recovery",
        "instrument.type": "Type: bond, CDS or cash",
        "side": "Side: long or short",
        "seniority": "Seniority",
        "yield_to_worst": "Yield to worst",
        "workout_date": "Workout date",
        "currency": "Currency",
        "fx.price": "Exchange rate: the price of the currency in the base",
        "fx.units": "Exchange rate: units of the currency for one of the base",
        "valuation_date": "Valuation date",
        "rates.rate": "Riskless rate",
    },
    "terms": {
        "instrument.call_schedule.0.date": "Call date",
        "instrument.call_schedule.0.price_per_100": "Call price",
        "instrument.call_schedule": "Call schedule",
        "instrument.call_style": "Call style: American, Bermudan or make-whole",
        "instrument.put_schedule.0.date": "Put date",
        "instrument.put_schedule.0.price_per_100": "Put price",
        "instrument.put_schedule": "Put schedule",
        "instrument.floating.margin_bp": "Floater's margin",
        "instrument.floating.from_date": "Date from which the coupon floats",
        "instrument.coupon_steps.0.date": "Date of a coupon step",
        "instrument.coupon_steps.0.coupon_rate": "Coupon after that step",
        "instrument.coupon_steps": "Coupon steps",
        "instrument.sinking_schedule": "Sinking schedule",
        "factor": "Factor: current face over original face",
        "instrument.settlement_days": "Settlement days",
        "instrument.calendar": "Calendar",
    }
    | {name: f"Flag: {name}" for name in (*(f.name for f in FEATURES), MAKE_WHOLE, DEFAULTED)},
    "issuers": {
        "market.equity.value": "Market cap",
        "market.equity.volatility": "Equity volatility",
        "debt.face": "Total debt",
        "debt.secured": "Secured debt",
        "debt.senior": "Senior debt",
        "debt.subordinated": "Subordinated debt",
        **{
            f"market.cds.{years}Y.quoted_spread_bp": f"CDS spread, {years}Y"
            for years in (1, 2, 3, 5, 7, 10)
        },
        "recovery.of_face": "Issuer's recovery",
        "sector": "Sector, for a credit VaR",
        "default_probability": "Probability of default, for a credit VaR",
        "rating": "Rating, for a credit VaR",
    },
}

MEANINGS = tuple(
    Meaning(field, label, table)
    for table, labels in _LABELS.items()
    for field, label in labels.items()
)
"""The usual ones. Any other field of a position or an issuer is taken by its path."""
