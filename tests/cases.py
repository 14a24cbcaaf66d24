"""The reference prices, computed apart from this project, and the rule for agreeing with them."""

import copy
import json
import math
from pathlib import Path

from engine.planning import solve
from engine.spec.parsing import parse
from engine.spec.requests import CdsRequest, PriceRequest, TermStructureRequest

ROOT = Path(__file__).parents[1]
CASES = {
    case["id"]: case for case in json.loads((ROOT / "tests/data/reference-cases.json").read_text())
}


def request_of(case_id, **blocks):
    """A copy of a case's request, with each named block replaced."""
    return copy.deepcopy(CASES[case_id]["request"]) | blocks


def price(body, **blocks):
    """The result of a price, swap or term-structure request, with each named block replaced."""
    body = body | blocks
    kind = (
        CdsRequest
        if "swap" in body
        else TermStructureRequest
        if "maturities" in body
        else PriceRequest
    )
    return solve(parse(kind, body))


def assert_agrees(result, case_id):
    """Within four combined standard errors, plus 1e-6 of face, or the allowance for a grid."""
    case = CASES[case_id]
    on_grid = any(warning.code == "time_grid" for warning in result.warnings)
    for field, expected in case["expected"].items():
        error = getattr(result.std_error, field) if result.std_error else 0.0
        if field == "price":
            slack = case["request"]["bond"]["face"] * (2e-4 if on_grid else 1e-6)
        else:
            slack = 5e-4 if on_grid else 1e-6
        allowed = 4 * math.hypot(case["uncertainty"][field], error) + slack
        actual = getattr(result, field)
        assert abs(actual - expected) <= allowed, f"{field}: {actual} ± {error} for {expected}"


def simulate(body, paths, *, seed=0, **blocks):
    return price(body, method={"type": "uniform_sampling", "paths": paths, "seed": seed}, **blocks)


def assert_close(one, other, *, slack=1e-6):
    """Two results agree within four combined standard errors, plus `slack` of face."""
    units = {"price_per_100": 100, "early_default_probability": 1}
    if one.kind == "cds":
        units = {"protection_leg": 1, "annuity": 1}
    for field, unit in (units | {"default_probability": 1}).items():
        errors = [getattr(result.std_error, field) for result in (one, other) if result.std_error]
        gap = getattr(one, field) - getattr(other, field)
        assert abs(gap) <= 4 * math.hypot(*errors) + slack * unit, f"{field}: {gap} ± {errors}"
