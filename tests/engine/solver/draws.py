"""Seeded random requests for the solver, and its true error where a formula gives the truth."""

import numpy as np

from engine.spec.parsing import parse
from engine.spec.requests import CdsRequest, PriceRequest, TermStructureRequest
from engine.structural.analytic import formulas
from engine.structural.pricing import models_of
from engine.structural.solver.moments import solve_bonds, solve_swaps
from engine.structural.solver.scope import obstacle
from tests.engine.analytic.firms import Draw, extreme_request, random_request

WITH_FORMULAS = ("black_cox", "kou_wang", "parisian", "occupation")
CLOCKS = ("first_passage", "parisian", "occupation")
FORMULA_ERROR = 2e-9


def solver_request(clock, seed, *, extreme=False):
    """A formula's request, with all that takes it out of the formulas' reach added at random."""
    family = "black_cox" if clock == "first_passage" else clock
    body = (extreme_request if extreme else random_request)(family, seed)
    draw = Draw(CLOCKS.index(clock), seed, 2)
    covenant, maturity = body["covenant"], body["bond"]["maturity"]
    if "value" in body["process"]:
        body["process"]["jumps"] = _jumps(draw, maturity, extreme)
        body["rates"] = _rates(draw, body["rates"])
    if clock != "first_passage":
        covenant["immediate_fraction"] = draw.one_of(0, draw.between(0.3, 0.99))
    if maturity < 30:
        covenant["tests_per_year"] = draw.one_of(None, None, None, None, 1, 4, 12, 52)
    return body


def _jumps(draw, maturity, extreme):
    intensity, size = draw.scale(0.02, 3), draw.scale(0.03, 0.5)
    if extreme and draw.one_of(True, False):
        intensity = min(draw.scale(20, 800) / maturity, 1000)
        size = draw.between(0.1, 1) / (intensity * maturity) ** 0.5
    lognormal = {
        "type": "lognormal",
        "intensity": intensity,
        "log_mean": size * draw.between(-1, 0.3),
        "log_std": size * draw.one_of(1, 1, 0.1, 0),
    }
    double_exponential = {
        "type": "double_exponential",
        "intensity": intensity,
        "up_probability": draw.one_of(0, 1, 0.3, 0.5),
        "up_rate": 1 + draw.between(1, 3) / size,
        "down_rate": 1 / size,
    }
    return draw.one_of(None, lognormal, lognormal, double_exponential, double_exponential)


def _rates(draw, flat):
    tenors = draw.one_of([0.5, 2, 7], [0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30])
    moves = np.cumsum([draw.between(-0.007, 0.008) for _ in tenors])
    curve = {"type": "curve", "tenors": tenors, "zero_rates": (0.02 + moves).tolist()}
    pulled = {
        "type": draw.one_of("vasicek", "cir"),
        "initial_rate": draw.between(0, 0.08),
        "mean_reversion": draw.scale(0.05, 3),
        "long_run_rate": draw.between(0, 0.08),
        "volatility": 0,
    }
    return draw.one_of(flat, curve, curve, curve, pulled)


def _parsed(body):
    kind = TermStructureRequest if "maturities" in body else PriceRequest
    return parse(CdsRequest if "swap" in body else kind, body)


def is_served(body):
    return not any(map(obstacle, models_of(_parsed(body))))


def solved(body, tolerance):
    """The solver's moments and errors for each bond or swap of a request, and their models."""
    request = _parsed(body)
    models = models_of(request)
    if "swap" in body:
        return solve_swaps(models, [request.swap], tolerance), models, request
    return solve_bonds(models, tolerance), models, request


def true_over_estimated(body, tolerance=0.001):
    """The largest ratio of a moment's true error, by formula, to its estimated one."""
    solution, models, request = solved(body, tolerance)
    if "swap" in body:
        truth = [formulas.swap_moments(models[0], request.swap)]
    else:
        truth = [formulas.bond_moments(model) for model in models]
    gaps = np.abs(np.subtract(solution.moments, truth))
    gaps -= FORMULA_ERROR * max(models[-1].maturity, 1)
    return max(float((gaps / solution.errors).max()), 0.0)
