"""Seeded random requests for each formula, and their comparison with simulation."""

import math

import numpy as np

from tests.cases import price, simulate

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
    """A bond, a swap or a term structure, on a firm with a fair chance of default."""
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
    elif seed % 9 == 4:
        body["maturities"] = [maturity * share for share in (0.2, 0.6, 1)]
    return _valid(body)


def extreme_request(family, seed):
    """A random request with one to three of its inputs pushed toward a limit."""
    body, draw = random_request(family, seed), Draw(FAMILIES.index(family), seed, 1)
    for _ in range(draw.one_of(1, 2, 3)):
        draw.one_of(_calm, _wild, _near_barrier, _stretched, _odd_grace, _odd_jumps)(draw, body)
    return _valid(body)


def _valid(body):
    """A Parisian clock can have run only for a firm that is below the barrier."""
    if body["covenant"]["type"] == "parisian" and ("maturities" in body or _log_distance(body) > 0):
        body["covenant"].pop("elapsed", None)
    return body


def _calm(draw, body):
    process = body["process"]
    process["volatility"] = draw.one_of(1e-4, draw.scale(1e-7, 0.03))
    if "value" in process:
        process["payout_rate"] = draw.between(-0.1, 0.3)


def _wild(draw, body):
    body["process"]["volatility"] = draw.between(1, 3)


def _near_barrier(draw, body):
    target = draw.one_of(0, draw.scale(1e-9, 0.02), -draw.scale(1e-9, 1))
    process = body["process"]
    process["value" if "value" in process else "ratio"] *= math.exp(target - _log_distance(body))


def _stretched(draw, body):
    bond = body["bond"]
    factor = draw.one_of(1 / 365, draw.between(30, 100)) / bond["maturity"]
    bond["maturity"] *= factor
    if "swap" in body:
        body["swap"]["maturity"] *= factor
    if "maturities" in body:
        body["maturities"] = [maturity * factor for maturity in body["maturities"]]


def _odd_grace(draw, body):
    """Very short, close to the maturity or a simple share of it, or close to a coupon date.

    Never exactly on one: simulation merges times within 1e-9, which decides such a tie for a firm
    that barely moves or is a hair above the barrier.
    """
    covenant, maturity = body["covenant"], body["bond"]["maturity"]
    nearly = 1 + draw.one_of(-1, 1) * draw.scale(1e-5, 0.01)
    first_coupon = maturity % (1 / body["bond"]["coupon_frequency"]) / maturity
    share = draw.one_of(draw.scale(1e-7, 1e-3), 1, 1 / 2, 1 / 3, first_coupon) * nearly
    if "fraction" in covenant:
        covenant["fraction"] = min(share, 2 - share)
    elif "window" in covenant:
        window = share * maturity
        covenant |= {"window": window, "elapsed": window * draw.one_of(0, 0, 0.5, 0.9999)}


def _odd_jumps(draw, body):
    """Up to 800 small jumps, or rare ones that wipe the firm out."""
    jumps, maturity = body["process"].get("jumps"), body["bond"]["maturity"]
    if not jumps:
        return
    intensity = min(draw.scale(50, 800) / maturity, 1000)
    size = draw.between(0.1, 1) / math.sqrt(intensity * maturity)
    if draw.one_of(True, False):
        intensity, size = draw.scale(1e-3, 0.3), draw.scale(0.5, 3)
    if jumps["type"] == "lognormal":
        jumps |= {"intensity": intensity, "log_mean": -size / 2, "log_std": min(size, 1)}
    else:
        jumps |= {"intensity": intensity, "up_rate": 1 + 1 / size, "down_rate": 1 / size}


def _log_distance(body):
    process, barrier = body["process"], body["covenant"].get("barrier", {})
    value = process.get("value") or 100 * process["ratio"]
    growth = barrier.get("discount_rate", 0) * body["bond"]["maturity"]
    return math.log(value / barrier.get("level", 100)) + growth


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
    short = {"initial_rate": 0.02, "mean_reversion": 0.4, "long_run_rate": 0.05, "volatility": 0.02}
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
        vasicek = short | {"type": "vasicek", "correlation": draw.between(-1, 1)}
        rates = draw.one_of(rates, rates, curve, vasicek)
    elif family != "kou_wang" and draw.between(0, 1) < 0.25:
        process = {"type": "solvency_ratio", "ratio": value / 100, "volatility": volatility}
        process["log_drift"] = draw.one_of(0, draw.between(-0.05, 0.05))
        rates = draw.one_of(curve, short | {"type": "cir"})
    return {"process": process, "rates": rates}


def scores(body, paths):
    """How far simulation is from the formula in each field: standard errors beyond 1e-6 of face."""
    if body["rates"]["type"] == "vasicek":  # on a time grid, so slow
        paths //= 16
    exact, sampled = price(body, method=ANALYTIC), simulate(body, paths)
    pairs = [(exact, sampled)]
    if "maturities" in body:
        pairs = zip(exact.points, sampled.points, strict=True)
    return [score for pair in pairs for score in _scores(*pair)]


def _scores(exact, sampled):
    fields = SWAP_FIELDS if exact.kind == "cds" else BOND_FIELDS
    defaults = exact.default_probability * sampled.paths
    if defaults < 1000:  # too few for moments given default
        fields = fields[:3]
    slack = 2e-4 if any(warning.code == "time_grid" for warning in sampled.warnings) else 1e-6
    for field in fields:
        if field == "recovery_std" and exact.recovery_std**2 * defaults < 1:
            continue  # it comes from a few paths, or none
        unit = 100 if field == "price_per_100" else 1
        gap = max(abs(getattr(exact, field) - getattr(sampled, field)) - slack * unit, 0.0)
        # No sample shows an event much rarer than one path.
        yield gap / max(getattr(sampled.std_error, field), unit / sampled.paths), field


def request(covenant="at_maturity", *, maturity=5, rate=0.04, coupon=0, jumps=None, **process):
    """A plain analytic request: debt of 100 that recovers 0.6 of a firm worth 150."""
    firm = {"type": "firm_value", "value": 150, "volatility": 0.25, "jumps": jumps} | process
    return {
        "process": firm,
        "rates": {"type": "flat", "rate": rate},
        "bond": {"face": 100, "maturity": maturity, "coupon_rate": coupon},
        "covenant": {"type": covenant} if isinstance(covenant, str) else covenant,
        "recovery": {"of_firm_value": 0.6},
        "method": ANALYTIC,
    }


def kou(intensity=0.5, up_probability=0.3, up_rate=8, down_rate=4):
    return {
        "type": "double_exponential",
        "intensity": intensity,
        "up_probability": up_probability,
        "up_rate": up_rate,
        "down_rate": down_rate,
    }


def assert_same(result, expected, *, tolerance=1e-7):
    """Two bonds, or two swaps, agree in every field. A probability is compared relatively."""
    for field in SWAP_FIELDS if result.kind == "cds" else BOND_FIELDS:
        a, b = getattr(result, field), getattr(expected, field)
        if field == "recovery_std":
            a, b = a**2, b**2
        scale = 100 if field == "price_per_100" else max(abs(b), 1)
        if field.endswith("probability"):
            scale = 10 * expected.default_probability
        assert abs(a - b) <= tolerance * scale, f"{field}: {a} for {b}"
