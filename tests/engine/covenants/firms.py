"""Seeded firms with classes of debt, under every covenant and jump law that an issuer takes."""

import math
import random
from itertools import product

from engine.market.balance_sheet import BalanceSheet
from engine.market.firm import RolledOverFirm
from engine.market.panels import DEFAULT, END, EXCESS, ORDER, START
from engine.spec.issuer import Issuer
from tests.engine.issuer.issuers import CURVE, TODAY

CLASSES = ("secured", "senior", "subordinated")
KINDS = list(product(("first_passage", "parisian", "occupation"), ("none", "kou", "lognormal")))


def log_uniform(draw, low, high):
    return math.exp(draw.uniform(math.log(low), math.log(high)))


def random_jumps(draw, law):
    intensity = log_uniform(draw, 0.03, 1)
    if law == "kou":
        rates = {"up_rate": draw.uniform(4, 20), "down_rate": draw.uniform(2, 10)}
        return {"type": "double_exponential", "intensity": intensity, "up_probability": 0.3} | rates
    sizes = {"log_mean": draw.uniform(-0.3, 0.05), "log_std": draw.uniform(0.1, 0.35)}
    return {"type": "lognormal", "intensity": intensity} | sizes if law == "lognormal" else None


def random_blocks(seed):
    """The first nine seeds are the nine kinds; later ones add second barriers and test dates."""
    draw, (kind, law), later = random.Random(seed), KINDS[seed % len(KINDS)], seed >= len(KINDS)
    level, volatility = draw.choice([85.0, 100.0, 110.0]), draw.uniform(0.12, 0.35)
    covenant = {"type": kind, "barrier": {"level": level}}
    if kind != "first_passage":
        covenant["window"] = log_uniform(draw, 0.05, 1)
        covenant["immediate_fraction"] = draw.uniform(0.6, 0.9) if later else 0.0
    if later and (kind == "first_passage" or law == "none"):
        covenant["tests_per_year"] = draw.choice([2, 4, 12])
    faces = [draw.uniform(10, 35), draw.uniform(25, 45)]
    classes = zip(CLASSES, [*faces, 100 - sum(faces)], strict=True)
    return {
        "debt": {
            "face": 100,
            "classes": [{"name": name, "face": face} for name, face in classes],
            "pro_rata_share": draw.choice([0, 0.2]),
        },
        "process": {
            "value": level * math.exp(volatility * draw.uniform(1.2, 3)),
            "volatility": volatility,
            "payout_rate": draw.choice([0, 0.02]),
            "jumps": random_jumps(draw, law),
        },
        "covenant": covenant,
        "recovery": {"of_face": draw.choice([0, 0.1]), "of_firm_value": draw.uniform(0.55, 0.8)},
    }


def random_request(seed):
    background = {"tenors": [1], "intensities": [0.005]}
    return random_blocks(seed) | {"valuation_date": TODAY, "rates": CURVE, "background": background}


def firm_of(blocks):
    issuer = Issuer.model_validate(blocks)
    return RolledOverFirm(BalanceSheet(issuer), issuer.process.value, issuer.process.volatility)


def default_and_recovery(firm, t, seniority=None):
    """P(τ ≤ t) and E[R; τ ≤ t], read from the firm's panels."""
    law = firm.law(t, seniority)
    panel = law[law[:, START] <= t][-1]
    u = 2 * (t - panel[START]) / (panel[END] - panel[START]) - 1
    default, excess = (
        sum(panel[first + k] * u**k for k in range(ORDER)) for first in (DEFAULT, EXCESS)
    )
    return default, excess + firm.sheet.recovery_on_barrier(seniority) * default
