"""Seeded random requests for each deterministic route, and their comparison with simulation."""

import math

import numpy as np

from tests.cases import price

ANALYTIC = {"type": "analytic"}
FAMILIES = (
    "merton",
    "zhou",
    "fourier",
    "black_cox",
    "kou_wang",
    "parisian",
    "occupation",
    "edokko_occupation",
    "edokko_recovery",
)
BOND_FIELDS = (
    "price_per_100",
    "default_probability",
    "early_default_probability",
    "expected_recovery",
    "recovery_std",
    "expected_default_time",
)
SWAP_FIELDS = ("protection_leg", "annuity", "default_probability")


class Draw:
    def __init__(self, *seed):
        self.rng = np.random.default_rng(seed)

    def between(self, low, high):
        return float(self.rng.uniform(low, high))

    def scale(self, low, high):
        return math.exp(self.between(math.log(low), math.log(high)))

    def one_of(self, *choices):
        return choices[self.rng.integers(len(choices))]


def random_request(family, seed):
    """A bond or a swap on a firm with a fair chance of default."""
    draw = Draw(FAMILIES.index(family), seed)
    maturity, volatility = draw.scale(0.1, 20), draw.scale(0.05, 0.8)
    barrier = {
        "level": draw.one_of(100, draw.between(50, 130)),
        "discount_rate": draw.one_of(0, draw.between(-0.05, 0.1)),
    }
    covenant = _covenant(draw, family, maturity, barrier)
    level = 100
    if "barrier" in covenant:
        level = barrier["level"] * math.exp(-barrier["discount_rate"] * maturity)
    distance = draw.between(0.01, 2)
    if family not in ("black_cox", "kou_wang"):
        distance = draw.one_of(distance, distance, draw.between(-0.5, 0.2))
    value = level * math.exp(distance * volatility * math.sqrt(maturity))
    if family == "parisian" and distance > 0:
        covenant.pop("elapsed")
    body = _firm(draw, family, value, volatility) | {
        "bond": {
            "face": 100,
            "maturity": maturity,
            "coupon_rate": draw.one_of(0, 0.06),
            "coupon_frequency": draw.one_of(1, 2, 12),
            "tax_rate": draw.one_of(0, 0.3),
        },
        "covenant": covenant,
        "recovery": {
            "of_face": draw.one_of(0, 0.4, -0.4),
            "of_firm_value": draw.one_of(0, 0.6, 1, 1.5),
            "of_firm_value_at_maturity": draw.one_of(None, 0.9, 1.4),
            "paid_at": draw.one_of("default", "maturity"),
            "limited_liability": draw.one_of(True, False),
        },
    }
    if seed % 3 == 2:
        body["swap"] = {
            "maturity": maturity * draw.one_of(1, draw.between(0.3, 1)),
            "premium_frequency": draw.one_of(1, 4),
            "protection_paid_at": draw.one_of("default", "maturity"),
        }
    return body


def _covenant(draw, family, maturity, barrier):
    if family in ("merton", "zhou", "fourier"):
        return {"type": "at_maturity"}
    if family in ("black_cox", "kou_wang"):
        return {"type": "first_passage", "barrier": barrier}
    covenant = {"type": family, "barrier": barrier}
    share = draw.one_of(draw.scale(0.001, 1), draw.between(0.05, 1))
    if family == "edokko_occupation":
        return covenant | {"fraction": share}
    if family == "edokko_recovery":
        level = barrier["level"] * (1 + draw.scale(0.005, 0.5))
        return covenant | {"fraction": share, "recovery_level": level}
    window = share * maturity
    return covenant | {"window": window, "elapsed": draw.one_of(0, draw.between(0, window))}


def _firm(draw, family, value, volatility):
    process = {"type": "firm_value", "value": value, "volatility": volatility}
    process["payout_rate"] = draw.one_of(0, draw.between(-0.02, 0.08))
    rates = {"type": "flat", "rate": draw.between(-0.02, 0.1)}
    curve = {"type": "curve", "tenors": [0.5, 2, 7], "zero_rates": [0.01, 0.05, 0.03]}
    if family == "zhou":
        process["jumps"] = {
            "type": "lognormal",
            "intensity": draw.scale(0.02, 5),
            "log_mean": draw.between(-0.3, 0.1),
            "log_std": draw.one_of(0, draw.scale(0.02, 0.5)),
        }
    elif family in ("fourier", "kou_wang"):
        process["jumps"] = {
            "type": "double_exponential",
            "intensity": draw.scale(0.02, 5),
            "up_probability": draw.one_of(0, 1, draw.between(0, 1), draw.between(0, 1)),
            "up_rate": draw.scale(3, 50),
            "down_rate": draw.scale(1, 50),
        }
    if family in ("merton", "zhou", "fourier"):
        process["volatility"] = draw.one_of(volatility, volatility, 0)
        rates = draw.one_of(rates, curve)
    elif family != "kou_wang" and draw.between(0, 1) < 0.25:
        process = {"type": "solvency_ratio", "ratio": value / 100, "volatility": volatility}
        process["log_drift"], rates = draw.one_of(0, draw.between(-0.05, 0.05)), curve
    return {"process": process, "rates": rates}


def scores(body, paths):
    """Each field's excess over 1e-6 of difference from simulation, in standard errors."""
    exact = price(body, method=ANALYTIC)
    sampled = price(body, method={"type": "uniform_sampling", "paths": paths})
    fields = SWAP_FIELDS if "swap" in body else BOND_FIELDS
    defaults = exact.default_probability * paths
    if defaults < 1000:  # too few for moments given default
        fields = fields[:3]
    found = {}
    for field in fields:
        slack = 1e-4 if field == "price_per_100" else 1e-6
        gap = max(abs(getattr(exact, field) - getattr(sampled, field)) - slack, 0.0)
        if field == "recovery_std" and exact.recovery_std**2 * defaults < 1:
            continue  # it comes from a few paths, or none
        # No sample shows an event much rarer than one path.
        unseen = (100 if field == "price_per_100" else 1) / paths
        found[field] = gap / max(getattr(sampled.std_error, field), unseen)
    return found
