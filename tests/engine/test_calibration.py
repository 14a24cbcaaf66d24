"""Calibration to equity, CDS curves and bond prices."""

import json
import math
import random

import pytest

from app.decoding import request_of as within_limits
from app.settings import Limits
from engine.planning import plan, solve
from engine.spec.calibration import CalibrationRequest
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from engine.structural.model.inputs import with_values
from tests.cases import ROOT, price, request_of
from tests.engine.curve_firm import ON_CURVE, swap_quotes
from tests.rows import assert_row, each_row

CURVES = json.loads((ROOT / "tests/data/cds-quotes.json").read_text())
DOWN_JUMPS = {
    "type": "double_exponential",
    "intensity": 0.1,
    "up_probability": 0,
    "up_rate": 10,
    "down_rate": 3,
}
NEUTRAL = {
    "process": {"type": "firm_value", "value": 200, "volatility": 0.2, "jumps": DOWN_JUMPS},
    "rates": {"type": "flat", "rate": 0.04},
    "bond": {"face": 100, "maturity": 5},
    "covenant": {"type": "first_passage"},
    "recovery": {"of_face": 0.4},
}
FIRM = ["process.value", "process.volatility"]
FOUR = [*FIRM, "process.jumps.intensity", "process.jumps.down_rate"]


def calibrate(body, free, max_work=900, **targets):
    request = parse(CalibrationRequest, body | {"free": free, "targets": targets})
    return solve(request, max_work=max_work)


def codes(result):
    return [warning.code for warning in result.warnings]


def quotes(maturities, spreads):
    return [{"maturity": t, "spread_bp": s} for t, s in zip(maturities, spreads, strict=True)]


def fit_curve(curve):
    body = NEUTRAL | {"rates": {"type": "flat", "rate": curve["flat_rate"]}}
    return calibrate(body, FOUR, cds=quotes(curve["maturities"], curve["spreads_bp"]))


@each_row("calibrations.json")
def test_reference_rows(row):
    assert_row(row, solve(parse(CalibrationRequest, row["request"])))


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
@pytest.mark.parametrize(("value", "volatility"), [(13, 0.3), (0.1, 0.01), (5000, 2.9), (10, 0)])
def test_equity_gives_hulls_firm(unit, value, volatility):
    body = {
        "process": {"type": "firm_value", "value": value * unit, "volatility": volatility},
        "rates": {"type": "flat", "rate": 0.05},
        "bond": {"face": 10 * unit, "maturity": 1},
        "covenant": {"type": "at_maturity"},
        "recovery": {"of_face": 0.4},
    }
    result = calibrate(body, FIRM, equity={"value": 3 * unit, "volatility": 0.8})
    assert result.request.process.value / unit == pytest.approx(12.3954, abs=5e-5)
    assert result.request.process.volatility == pytest.approx(0.21230, abs=5e-6)
    assert (result.converged, codes(result)) == (True, [])


@pytest.mark.parametrize("curve", CURVES, ids=lambda curve: curve["name"])
def test_real_cds_curves_are_fitted_from_a_neutral_start(curve):
    result = fit_curve(curve)
    assert result.converged
    assert result.rmse_bp <= 1.2 * curve["rmse_bp_reached"]
    assert "poor_fit" not in codes(result)

    fitted, years = result.request.model_dump(mode="json"), curve["maturities"][-1]
    reposted = price(with_values(fitted, {"bond.maturity": years}), swap={"maturity": years})
    assert reposted.par_spread_bp == pytest.approx(result.residuals[-1].model, rel=1e-12)


def test_a_distressed_name_is_an_ordinary_input():
    result = calibrate(NEUTRAL, ["process.value"], cds=quotes([5], [6000]))
    assert result.residuals[0].model == pytest.approx(6000, abs=0.02)
    assert (result.converged, codes(result)) == (True, [])


def bond_quotes(body):
    terms = [{"maturity": t, "coupon_rate": c} for t, c in ((1.3, 0.04), (4, 0.06), (9, 0))]
    prices = [price(body, bond=body["bond"] | term).clean_price_per_100 for term in terms]
    return [term | {"clean_price_per_100": p} for term, p in zip(terms, prices, strict=True)]


def test_bond_prices_give_back_the_firm_that_made_them():
    truth = with_values(NEUTRAL, {"process.value": 140, "process.volatility": 0.3})
    result = calibrate(NEUTRAL, FIRM, bonds=bond_quotes(truth))
    assert result.request.process.value == pytest.approx(140, rel=1e-4)
    assert result.request.process.volatility == pytest.approx(0.3, rel=1e-4)


def test_a_simulated_covenant_is_fitted_on_common_random_numbers():
    body = NEUTRAL | {
        "covenant": {"type": "parisian", "window": 0.1},
        "method": {"type": "uniform_sampling", "tolerance": 0.03},
    }
    truth = with_values(body, {"process.value": 140, "process.volatility": 0.3, "method.seed": 1})
    result = calibrate(body, FIRM, bonds=bond_quotes(truth))
    assert (result.method, result.converged, codes(result)) == ("uniform_sampling", True, [])
    assert result.request.process.value == pytest.approx(140, rel=0.01)
    assert result.request.process.volatility == pytest.approx(0.3, rel=0.02)


def test_endogenous_equity_is_the_models_own():
    body = request_of("wong-hodges/face-70-5y")
    body["bond"]["maturity"] = 1
    equity = 100 - price(body).price  # with full recovery and no tax, the two share the firm
    result = calibrate(
        with_values(body, {"process.value": 130}), FIRM[:1], equity={"value": equity}
    )
    assert result.request.process.value == pytest.approx(100, rel=1e-5)


def test_a_poor_fit_says_so():
    body = with_values(NEUTRAL, {"process.jumps": None})
    assert "poor_fit" in codes(calibrate(body, FIRM, cds=quotes([0.25, 2, 10], [300, 20, 300])))


def test_a_fit_on_a_bound_says_so():
    result = calibrate(NEUTRAL, ["recovery.of_face"], cds=quotes([5], [3000]))
    assert {"on_bound", "poor_fit"} <= set(codes(result))


@pytest.mark.parametrize(
    ("free", "years"), [(FIRM, [5]), (["process.value", "bond.face"], [1, 5, 10])]
)
def test_a_fit_that_is_one_of_many_says_so(free, years):
    assert "not_identified" in codes(
        calibrate(NEUTRAL, free, cds=quotes(years, [200] * len(years)))
    )


def test_the_work_limit_ends_a_search_at_its_best_point():
    curve = CURVES[2]
    result = calibrate(NEUTRAL, FOUR, 1e-3, cds=quotes(curve["maturities"], curve["spreads_bp"]))
    assert (result.converged, codes(result)) == (False, ["not_converged"])


@pytest.mark.parametrize(
    ("free", "field"),
    [(["process.valu"], "free.0"), (FIRM * 2, "free.2"), (["bond.maturity"], "free.0")],
)
def test_a_bad_free_input_is_named(free, field):
    with pytest.raises(RequestError) as caught:
        calibrate(NEUTRAL, free, cds=quotes([5], [100]))
    assert caught.value.errors[0].field == field


@pytest.mark.parametrize(
    ("targets", "field"),
    [
        ({"cds": quotes([5], [5e-324])}, "targets.cds.0.spread_bp"),
        ({"equity": {"volatility": 5e-324}}, "targets.equity.volatility"),
    ],
)
def test_a_quote_too_small_to_divide_by_is_named(targets, field):
    with pytest.raises(RequestError) as caught:
        calibrate(NEUTRAL, FIRM, **targets)
    assert caught.value.errors[0].field == field


NO_JUMPS = with_values(NEUTRAL, {"process.jumps": None})


@pytest.mark.parametrize("seed", range(24))
def test_the_firm_that_made_the_quotes_is_found_or_its_rival_is_named(seed):
    """From a bank's volatility of 0.4% to a failing firm's 120%, and from beside the barrier."""
    draw = random.Random(seed)
    volatility, distance = 0.004 * 300 ** draw.random(), 0.03 * 60 ** draw.random()
    body = with_values(
        NO_JUMPS,
        {
            "covenant.type": draw.choice(["first_passage", "at_maturity"]),
            "rates.rate": 0,
            "process.payout_rate": draw.choice([0, 0.002]),
            "recovery": {"of_firm_value": 1 if seed % 2 else 0.6},
        },
    )
    value = 100 * math.exp(distance * volatility * math.sqrt(5))
    truth = with_values(body, {"process.value": value, "process.volatility": volatility})
    if seed % 2:
        down, equity, up = (
            v - price(with_values(truth, {"process.value": v})).price
            for v in (value - 1e-5, value, value + 1e-5)
        )
        equity_volatility = volatility * value * (up - down) / 2e-5 / equity
        targets = {"equity": {"value": equity, "volatility": equity_volatility}}
    else:
        targets = {"bonds": bond_quotes(truth)}
    result = calibrate(body, FIRM, **targets)
    found = result.request.process
    assert (result.converged, result.rmse_bp < 0.01) == (True, True)
    assert "not_identified" in codes(result) or (found.value, found.volatility) == pytest.approx(
        (value, volatility), rel=1e-3
    )


def test_the_rival_that_is_named_is_a_root():
    body = with_values(NO_JUMPS, {"process.payout_rate": 0.02, "bond.maturity": 10})
    shares = {"value": 30, "volatility": 0.5}
    first = calibrate(body, FIRM, equity=shares)
    named = [
        float(text.split()[0].rstrip(",.")) for text in first.warnings[0].message.split("= ")[1:]
    ]
    second = calibrate(with_values(body, dict(zip(FIRM, named, strict=True))), FIRM, equity=shares)
    assert max(first.rmse_bp, second.rmse_bp) < 0.01
    assert second.request.process.volatility == pytest.approx(named[1], rel=1e-4)
    assert abs(math.log(first.request.process.volatility / named[1])) > 1


@pytest.mark.parametrize(
    ("level", "years", "warns"), [(100, 10, False), (70, 5, False), (70, 10, True), (100, 3, True)]
)
def test_a_fit_reprices_its_swap_or_says_so(level, years, warns):
    body = NO_JUMPS | {
        "bond": {"face": 100, "maturity": years},
        "covenant": {"type": "first_passage", "barrier": {"level": level}},
    }
    result = calibrate(body, FIRM[:1], cds=quotes([5], [200]))
    assert codes(result) == ["does_not_reprice"] * warns
    if years >= 5:
        posted = price(result.request.model_dump(mode="json"), swap={"maturity": 5})
        assert (posted.par_spread_bp != pytest.approx(200, abs=0.2)) == warns


def test_a_fit_on_a_curve_takes_the_solver_and_reprices():
    start = with_values(ON_CURVE, {"process.value": 150, "process.volatility": 0.3})
    result = calibrate(start, FIRM, cds=swap_quotes(ON_CURVE, [1, 5, 10]))
    found = result.request.process
    assert (found.value, found.volatility) == pytest.approx((200, 0.2), rel=1e-4)
    assert (result.method, result.paths, result.seed, codes(result)) == ("analytic", 0, 0, [])
    posted = price(result.request.model_dump(mode="json"), swap={"maturity": 10})
    assert posted.par_spread_bp == result.residuals[-1].model


def test_quotes_count_against_the_limits():
    body = NEUTRAL | {"free": FIRM, "targets": {"cds": quotes([50] * 1000, [100] * 1000)}}
    with pytest.raises(RequestError, match=r"targets.*max_maturity"):
        within_limits(CalibrationRequest, body, Limits(max_maturity=30))
    with pytest.raises(RequestError, match=r"targets.*max_work"):
        plan(parse(CalibrationRequest, body), max_work=1)
