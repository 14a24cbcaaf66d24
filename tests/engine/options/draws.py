"""Seeded requests for one bond with options, and the pricer and the market of a request."""

import math
from datetime import date

import numpy as np

from engine.market.balance_sheet import BalanceSheet
from engine.market.credit import credit_curve
from engine.market.firm import RolledOverFirm
from engine.market.market import riskless_market
from engine.pricers.options.pricer import OptionBondPricer
from engine.products.bonds import resolve_bond
from engine.spec.issuer import IssuerRequest
from engine.spec.parsing import parse
from tests.engine.issuer.issuers import CURVE, TODAY, bond

HIGH_YIELD = {
    "maturity_date": "2033-06-15",
    "coupon_rate": 0.08,
    "call_schedule": [
        {"date": "2028-06-15", "price_per_100": 104},
        {"date": "2029-06-15", "price_per_100": 102},
        {"date": "2030-06-15", "price_per_100": 100},
    ],
}
FIRMS = ("none", "usual", "bank", "near", "payout", "kou", "lognormal")
RATE_MODELS = [(0.01, 0.03)] * 3 + [(0.02, 0.1), (0.0, 0.03), (0.015, 0.0), (0.01, 1.0)]


def request(terms, intensity=0.015, **fields):
    """A request for one bond, whose issuer has that background and any other blocks given."""
    background = {"tenors": [1], "intensities": [intensity]}
    body = {"valuation_date": TODAY, "rates": CURVE, "background": background}
    return body | {"positions": [bond(**terms)]} | fields


def firm(value=200, volatility=0.2, **process):
    """The blocks of a firm that owes 100."""
    process = {"type": "firm_value", "value": value, "volatility": volatility, **process}
    return {"debt": {"face": 100}, "process": process}


def schedule(*pairs):
    return [{"date": str(day), "price_per_100": price} for day, price in pairs]


def pricer_and_market(body, level=1):
    """For a request that states its firm, if it has one, and its background."""
    parsed = parse(IssuerRequest, body)
    sheet = BalanceSheet(parsed) if parsed.debt else None
    stated = sheet and RolledOverFirm(sheet, parsed.process.value, parsed.process.volatility)
    market = riskless_market(parsed).on(credit_curve(parsed, stated, sheet))
    bonds = [resolve_bond(position.instrument, parsed, None) for position in parsed.positions]
    return OptionBondPricer(bonds, market, level), market


def price(body, level=1):
    """The full price per 100 of a request's one bond."""
    pricer, market = pricer_and_market(body, level)
    return 100 * pricer.values(market)[0]


def months_before(day, months):
    year, month = divmod(12 * day.year + day.month - 1 - months, 12)
    return date(year, month + 1, day.day)


def drawn(seed, firms=FIRMS, years=(1, 2, 3, 5, 7, 7, 10, 10, 20, 30)):
    """A bond near the money, with calls, a put or both, and perhaps other features too."""
    random = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    life, blocks = one_of(*years), _firm(one_of(*firms), random, one_of)
    maturity = date(2027 + life, int(random.integers(1, 13)), int(random.integers(1, 28)))
    intensity, protected = (
        random.uniform(0, 0.03),
        min(one_of(-1, -1, 1, 2, life // 2, life), life - 1),
    )
    coupon = 0.04 + 0.6 * intensity + random.uniform(-0.01, 0.07 if blocks else 0.02)
    premium, count = one_of(0, 50 * coupon), life - protected
    calls = [
        (months_before(maturity, 12 * (count - k)), 100 + premium * max(1 - k / 2, 0))
        for k in range(count)
    ]
    puts = [(months_before(maturity, 6 * int(random.integers(1, 2 * life))), one_of(100, 98))]
    terms = {
        "maturity_date": str(maturity),
        "coupon_rate": coupon,
        "coupon_frequency": one_of(1, 2, 2, 4),
        "day_count": one_of("30/360", "30/360", "ACT/ACT", "ACT/360"),
    }
    style = one_of("american", "american", "american", "bermudan", None)
    if style:
        terms |= {"call_schedule": schedule(*calls), "call_style": style}
        terms["call_notice_days"] = one_of(0, 10, 30, 30, 30, 30)
    if not style or random.random() < 0.15:
        terms["put_schedule"] = schedule(*puts)
    last_year = str(months_before(maturity, 12))
    terms |= one_of(
        *[{}] * 5,
        {"floating": {"margin_bp": 1e4 * (coupon - 0.04), "from_date": str(calls[0][0])}},
        {"coupon_steps": [{"date": last_year, "coupon_rate": coupon + 0.01}]},
        {"sinking_schedule": [{"date": last_year, "share": 0.4}]},
    )
    model = dict(zip(("volatility", "mean_reversion"), one_of(*RATE_MODELS), strict=True))
    return request(terms, intensity, rate_model=model, **blocks)


def _firm(kind, random, one_of):
    if kind == "none":
        return {}
    if kind == "payout":
        value, volatility = 100 * math.exp(random.uniform(0.1, 0.8)), random.uniform(0.01, 0.2)
        return firm(value, volatility, payout_rate=random.uniform(-0.02, 0.06))
    if kind in ("kou", "lognormal"):
        jumps = {"type": "lognormal", "intensity": one_of(0.05, 0.3, 3)}
        jumps |= {"log_mean": random.uniform(-0.2, 0), "log_std": random.uniform(0.03, 0.2)}
        if kind == "kou":
            jumps = {"type": "double_exponential", "intensity": one_of(0.05, 0.2, 1)}
            jumps |= {"up_probability": 0.3, "up_rate": random.uniform(5, 20)}
            jumps["down_rate"] = random.uniform(3, 12)
        blocks = firm(random.uniform(130, 300), one_of(0.05, 0.1, 0.2, 0.3), jumps=jumps)
        return blocks | one_of({}, {"recovery": {"of_face": 0, "of_firm_value": 0.5}})
    volatilities, distances = {
        "usual": ((0.1, 0.45), (1.5, 6)),
        "bank": ((0.005, 0.04), (2, 7)),
        "near": ((0.05, 0.4), (0.02, 1.5)),
    }[kind]
    volatility = random.uniform(*volatilities)
    slowed = {"clock_speeds": {"tenors": [5, 10, 20], "speeds": [1, random.random(), 0]}}
    value = 100 * math.exp(volatility * random.uniform(*distances))
    return firm(value, volatility) | one_of({}, {}, slowed)
