"""Requests and helpers that the issuer's tests share."""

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


def bond(notional=1e6, **terms):
    return {"notional": notional, "instrument": {"type": "bond", **terms}}


def cds(notional=1e6, **terms):
    return {"notional": notional, "instrument": {"type": "cds", **terms}}


def codes(result):
    return [warning.code for warning in result.warnings]
