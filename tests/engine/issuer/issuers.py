"""Requests and helpers that the issuer's tests share."""

import numpy as np

from engine.issuer.planning import plan_issuer
from engine.spec.base import Spec
from engine.spec.issuer import IssuerRequest
from engine.spec.parsing import parse
from engine.work import complete

TODAY = "2026-12-21"
FLAT = {"type": "flat", "rate": 0.04}
CURVE = {"type": "curve", "tenors": [0.5, 2, 5, 10], "zero_rates": [0.042, 0.038, 0.038, 0.041]}
KOU = {
    "type": "double_exponential",
    "intensity": 0.1,
    "up_probability": 0.3,
    "up_rate": 8,
    "down_rate": 3,
}
LOGNORMAL = {"type": "lognormal", "intensity": 0.1, "log_mean": -0.2, "log_std": 0.2}
SHARED_FIGURES = {
    *("price_per_100", "clean_price_per_100", "accrued_per_100", "default_probability"),
    *("yield_to_maturity", "street_yield", "spread_bp"),
}
"""A bond's figures that `/v1/price` gives too."""


def issuer(**fields):
    """The result for an ordinary firm, with those fields in place of its own."""
    body = {
        "valuation_date": TODAY,
        "rates": FLAT,
        "debt": {"face": 100},
        "market": {"equity": {"value": 80, "volatility": 0.4}},
    }
    return solved(body | fields)


def solved(body):
    planned = plan_issuer(parse(IssuerRequest, body))
    return planned if isinstance(planned, Spec) else complete(planned)


def no_firm(*positions, intensity=None, **fields):
    """The result for an issuer without a firm, on a flat intensity or else on its marks."""
    background = {"background": {"tenors": [1], "intensities": [intensity]}}
    body = {"valuation_date": TODAY, "rates": CURVE, "positions": positions}
    return solved(body | ({} if intensity is None else background) | fields)


def discount(t, curve=CURVE):
    """P(t) on a curve whose discount factors are log-linear, written apart from the engine."""
    times = np.array([0, *curve["tenors"]])
    growth = times * [0, *curve["zero_rates"]]
    last = (growth[-1] - growth[-2]) / (times[-1] - times[-2])
    return np.exp(-np.interp(t, times, growth) - last * np.maximum(t - times[-1], 0))


def marked(price, notional=1e6, **terms):
    return bond(notional, **terms) | {"clean_price_per_100": price}


def bond(notional=1e6, **terms):
    return {"notional": notional, "instrument": {"type": "bond", **terms}}


def cds(notional=1e6, **terms):
    return {"notional": notional, "instrument": {"type": "cds", **terms}}


def codes(result):
    return [warning.code for warning in result.warnings]
