"""Sensitivities against Black-Scholes greeks, and simulated ones against analytic ones."""

import json
import math

import pytest
from scipy.stats import norm

from engine.planning import plan, solve
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from engine.spec.sensitivities import SensitivitiesRequest
from engine.structural.model.inputs import continuous_inputs, with_values
from tests.cases import ROOT, price, request_of
from tests.engine.curve_firm import FLAT, ON_CURVE
from tests.rows import assert_row, each_row

SIMULATED = {"type": "uniform_sampling", "paths": 2**15}


def sensitivities(body, **blocks):
    return solve(parse(SensitivitiesRequest, body | blocks))


def left_out(result):
    return next((w.message for w in result.warnings if w.code == "left_out"), "")


@each_row("sensitivities.json")
def test_reference_rows(row):
    assert_row(row, sensitivities(row["request"]))


def test_mertons_bond_has_the_greeks_of_a_short_put():
    value, face, sigma, rate, years = 120, 100, 0.2, 0.03, 5
    spread, strike = sigma * math.sqrt(years), face * math.exp(-rate * years)
    d1 = math.log(value / strike) / spread + spread / 2
    safe, density = norm.cdf(d1 - spread), norm.pdf(d1)
    result = sensitivities(request_of("ishizaka/merton"))
    expected = {
        "process.value": norm.cdf(-d1),
        "process.volatility": -value * density * math.sqrt(years),
        "process.payout_rate": -value * years * norm.cdf(-d1),
        "rates.rate": -years * strike * safe,
        "bond.face": strike / face * safe,
        "bond.maturity": -value * density * spread / (2 * years) - rate * strike * safe,
    }
    for path, slope in expected.items():
        assert result.derivatives[path] == pytest.approx(slope, rel=1e-6), path
    assert result.gamma == pytest.approx(-density / (value * spread), rel=1e-6)
    assert result.duration == pytest.approx(years * strike * safe / result.price, rel=1e-6)
    assert result.jump_to_default == pytest.approx(face - result.price)
    assert (result.method, result.std_error) == ("analytic", None)


@pytest.mark.parametrize(
    "case",
    [
        "chang-lee/first-passage-5y",
        "desk/negative-rate",
        "ishizaka/3.3-with-costs",
        "zhou/at-maturity",
    ],
)
def test_simulated_sensitivities_agree_with_analytic_ones(case):
    exact, simulated = (
        sensitivities(request_of(case)),
        sensitivities(request_of(case), method=SIMULATED),
    )
    assert exact.method == "analytic"
    assert list(simulated.derivatives) == list(exact.derivatives)
    for path, slope in exact.derivatives.items():
        allowed = 4 * simulated.std_error.derivatives[path] + 1e-6
        assert simulated.derivatives[path] == pytest.approx(slope, abs=allowed), path
    for field in ("price", "gamma", "duration", "jump_to_default"):
        allowed = 4 * getattr(simulated.std_error, field) + 1e-7
        assert getattr(simulated, field) == pytest.approx(getattr(exact, field), abs=allowed), field


def test_the_readme_bond_is_quiet_enough_to_hedge():
    body = json.loads((ROOT / "examples/parisian.json").read_text())
    result = sensitivities(body, method={"type": "uniform_sampling"})
    assert (
        0
        < result.std_error.derivatives["process.value"]
        < 0.01 * result.derivatives["process.value"]
    )
    assert {"covenant.window", "process.jumps.down_rate"} <= set(result.derivatives)
    assert "covenant.elapsed" not in result.derivatives  # it cannot move: the firm is above


def test_the_price_is_homogeneous_in_money():
    slopes = (result := sensitivities(request_of("desk/negative-rate"))).derivatives
    euler = (
        100 * slopes["process.value"]
        + 70 * slopes["bond.face"]
        + 55 * slopes["covenant.barrier.level"]
    )
    assert euler == pytest.approx(result.price, rel=1e-7)


def test_a_curves_duration_is_the_sum_over_its_tenors():
    rates = {"type": "curve", "tenors": [1, 3, 7], "zero_rates": [0.01, 0.02, 0.03]}
    result = sensitivities(request_of("zhou/at-maturity"), rates=rates)
    total = sum(result.derivatives[f"rates.zero_rates.{i}"] for i in range(3))
    assert result.duration == pytest.approx(-total / result.price, rel=1e-6)


def test_step_functions_are_left_out():
    result = sensitivities(
        request_of("chang-lee/model-1-daily-tests"), method=SIMULATED | {"paths": 1024}
    )
    assert not {"covenant.window", "bond.maturity"} & set(result.derivatives)
    assert "covenant.barrier.level" in result.derivatives
    assert "covenant.window" in left_out(result)


def test_a_difference_never_straddles_the_barrier_or_a_coupon():
    process = {"type": "firm_value", "value": 55.0001, "volatility": 0.15}
    bond = {"face": 70, "maturity": 7, "coupon_rate": 0.05}
    body = request_of("desk/negative-rate", process=process, bond=bond)
    result = sensitivities(body)
    up = price(body, process=process | {"value": 55.0002}).price
    sooner = price(body, bond=bond | {"maturity": 7 - 1e-4}).price
    assert result.derivatives["process.value"] == pytest.approx(
        (up - result.price) / 1e-4, rel=1e-4
    )
    assert result.derivatives["bond.maturity"] == pytest.approx(
        (result.price - sooner) / 1e-4, rel=1e-2
    )


COUPONS = {"face": 70, "maturity": 10, "coupon_rate": 0.05}


@pytest.mark.parametrize(
    ("blocks", "paths"),
    [
        ({"bond": COUPONS}, ["bond.maturity"]),
        ({"covenant": {"type": "first_passage"}}, ["bond.face", "covenant.barrier.level"]),
        ({"recovery": {"of_face": 0.2, "of_firm_value": 1}}, ["recovery.of_face"]),
        (
            {
                "bond": COUPONS,
                "covenant": {"type": "at_maturity"},
                "rates": {"type": "curve", "tenors": [2, 9.9], "zero_rates": [0.01, 0.05]},
            },
            ["rates.tenors.0", "rates.tenors.1", "bond.maturity"],
        ),
        (
            {
                "bond": COUPONS | {"maturity": 2},
                "covenant": {"type": "parisian", "window": 0.51, "barrier": {"level": 110}},
            },
            ["covenant.window", "covenant.elapsed"],
        ),
    ],
    ids=["coupon dates", "barrier at face", "recovery cap", "tenors", "window ends by a coupon"],
)
def test_wide_simulated_steps_stay_clear_of_kinks(blocks, paths):
    body = request_of("desk/negative-rate", **blocks)
    exact, simulated = sensitivities(body), sensitivities(body, method=SIMULATED | {"paths": 8192})
    for path in paths:
        allowed = 4 * simulated.std_error.derivatives[path] + 1e-6
        assert simulated.derivatives[path] == pytest.approx(exact.derivatives[path], abs=allowed)


def test_inputs_that_no_formula_reaches_are_simulated_or_named():
    body = request_of("nardon/first-passage")
    named = sensitivities(body, method={"type": "analytic"})
    assert "rates.correlation" not in named.derivatives
    assert "rates.correlation" in named.warnings[0].message
    mixed = sensitivities(body, method={"type": "auto", "paths": 4096})
    assert mixed.std_error.derivatives["rates.correlation"] > 0
    assert mixed.std_error.derivatives["process.ratio"] == 0
    assert mixed.derivatives["process.ratio"] == named.derivatives["process.ratio"]


def test_endogenous_default_is_differentiated_too():
    body = request_of("wong-hodges/face-70-5y")
    body["bond"]["maturity"] = 1.25
    result = sensitivities(body)
    up, down = (price(body, process=body["process"] | {"value": v}).price for v in (100.05, 99.95))
    assert result.derivatives["process.value"] == pytest.approx((up - down) / 0.1, rel=1e-4)


PASSAGE = {
    "process": {"type": "firm_value", "value": 140, "volatility": 0.2},
    "rates": {"type": "flat", "rate": 0.04},
    "bond": {"face": 100, "maturity": 5},
    "covenant": {"type": "first_passage"},
    "recovery": {"of_face": 0.4},
    "method": {"type": "analytic"},
}
DATED = {"face": 100, "valuation_date": "2026-12-21", "maturity_date": "2031-06-15"}
FEW_PATHS = SIMULATED | {"paths": 1024}


@pytest.mark.parametrize(
    ("blocks", "absent"),
    [
        ({}, []),
        ({"recovery": {"of_firm_value": 1}}, []),
        ({"recovery": {"of_face": 1}, "bond": {"face": 100, "maturity": 5, "tax_rate": 1}}, []),
        ({"bond": DATED}, ["bond.maturity"]),
        (
            {"covenant": {"type": "parisian", "window": 0}, "method": FEW_PATHS},
            ["covenant.window", "covenant.elapsed"],
        ),
        (
            {"covenant": {"type": "distress_clock", "limit": 0.5}, "method": FEW_PATHS},
            ["covenant.severity_rate"],
        ),
    ],
    ids=["zero coupon", "on two kinks", "on bounds", "dated", "no window", "no decay"],
)
def test_every_input_has_a_derivative_or_is_named(blocks, absent):
    request = parse(SensitivitiesRequest, PASSAGE | blocks)
    result = solve(request)
    assert {"bond.maturity", *continuous_inputs(request)} - set(result.derivatives) == set(absent)
    assert all(path in left_out(result) for path in absent)
    assert bool(left_out(result)) == bool(absent)


@pytest.mark.parametrize(
    ("blocks", "path"),
    [
        ({"recovery": {"of_firm_value": 1}}, "covenant.barrier.level"),
        ({"recovery": {"of_firm_value": 1}}, "covenant.barrier.discount_rate"),
        ({"recovery": {"of_face": -1e-4}}, "recovery.of_face"),
        ({"bond": DATED}, "bond.coupon_rate"),
        (
            {
                "process": {"type": "firm_value", "value": 100.01, "volatility": 0},
                "rates": {"type": "flat", "rate": 0},
                "covenant": {"type": "at_maturity"},
            },
            "rates.rate",
        ),
    ],
)
def test_beside_a_kink_the_slope_is_that_of_one_side(blocks, path):
    request = parse(SensitivitiesRequest, PASSAGE | blocks)
    result, here = solve(request), continuous_inputs(request)[path]
    sides = [
        (price(with_values(request.canonical(), {path: here + step})).price - result.price) / step
        for step in (1e-7, -1e-7)
        if path != "bond.coupon_rate" or step > 0
    ]
    assert any(result.derivatives[path] == pytest.approx(side, 1e-4, 1e-5) for side in sides)


@pytest.mark.parametrize("paid_at", ["default", "maturity"])
def test_the_jump_to_default_lands_on_the_price_in_default(paid_at):
    body = PASSAGE | {
        "bond": {"face": 100, "maturity": 5, "coupon_rate": 0.05, "tax_rate": 0.3},
        "recovery": {"of_firm_value": 0.3, "paid_at": paid_at},
    }
    result = sensitivities(body)
    defaulted = price(body, covenant={"type": "first_passage", "barrier": {"level": 150}})
    assert result.price + result.jump_to_default == pytest.approx(defaulted.price, rel=1e-12)


@pytest.mark.parametrize(
    "blocks",
    [
        {},
        {"process": FLAT["process"] | {"value": 103, "volatility": 0.1}},
        {"process": PASSAGE["process"], "covenant": {"type": "parisian", "window": 0.25}},
    ],
    ids=["jumps", "beside the barrier", "parisian"],
)
def test_the_solvers_errors_cover_its_gap_from_the_formulas(blocks):
    body = FLAT | {"bond": {"face": 90, "maturity": 5.02, "coupon_rate": 0.05}} | blocks
    nearly_flat = {"type": "curve", "tenors": [1, 9], "zero_rates": [0.04, 0.04 + 1e-12]}
    exact, solved = sensitivities(body), sensitivities(body, rates=nearly_flat)
    assert (exact.paths, solved.method, solved.paths, solved.seed) == (None, "analytic", 0, 0)
    for path in exact.derivatives.keys() - {"rates.rate"}:
        slope, error = exact.derivatives[path], solved.std_error.derivatives[path]
        assert solved.derivatives[path] == pytest.approx(slope, abs=error), path
        assert error < 2e-3 * max(abs(slope), 10), path
    for field in ("price", "gamma", "duration", "jump_to_default"):
        error = getattr(solved.std_error, field)
        assert getattr(solved, field) == pytest.approx(getattr(exact, field), abs=error), field


def test_on_a_curve_the_solver_agrees_with_simulation():
    solved, simulated = (
        sensitivities(ON_CURVE),
        sensitivities(ON_CURVE, method=SIMULATED | {"paths": 8192}),
    )
    assert (list(solved.derivatives), solved.warnings) == (list(simulated.derivatives), ())
    assert solved.price == price(ON_CURVE).price
    for path, slope in solved.derivatives.items():
        allowed = 4 * simulated.std_error.derivatives[path] + solved.std_error.derivatives[path]
        assert simulated.derivatives[path] == pytest.approx(slope, abs=allowed), path


def test_bumps_that_leave_the_formula_take_the_solver():
    jumps = {"type": "lognormal", "intensity": 0, "log_mean": -0.3, "log_std": 0.2}
    level = {"type": "curve", "tenors": [2, 5], "zero_rates": [0.04, 0.04]}
    body = with_values(PASSAGE, {"process.jumps": jumps, "rates": level})
    result = sensitivities(body)
    assert (result.warnings, result.std_error.derivatives["process.value"]) == ((), 0)
    total = result.derivatives["rates.zero_rates.0"] + result.derivatives["rates.zero_rates.1"]
    assert total == pytest.approx(sensitivities(PASSAGE).derivatives["rates.rate"], rel=1e-5)
    one, two = (
        price(with_values(body, {"process.jumps.intensity": k})).price for k in (0.01, 0.02)
    )
    slope = (4 * one - two - 3 * result.price) / 0.02
    assert result.derivatives["process.jumps.intensity"] == pytest.approx(slope, rel=2e-3)


def test_long_work_by_the_solver_comes_in_blocks(monkeypatch):
    request = parse(SensitivitiesRequest, PASSAGE | {"rates": ON_CURVE["rates"]})
    at_once = plan(request)
    monkeypatch.setattr("engine.structural.sensitivities.planning._SLICED_SECONDS", 0)
    work = plan(request)
    state = work.start()
    for index in range(work.remaining(state)):
        state = work.merge(state, json.loads(json.dumps(work.block(index, state))))
    in_blocks = work.result(state)
    assert (in_blocks.derivatives, in_blocks.std_error) == (at_once.derivatives, at_once.std_error)


def test_formulas_count_against_the_work_limit():
    tenors = [k / 10 for k in range(1, 1001)]
    rates = {"type": "curve", "tenors": tenors, "zero_rates": [t / 2000 for t in tenors]}
    body = PASSAGE | {"rates": rates, "covenant": {"type": "at_maturity"}}
    with pytest.raises(RequestError, match="max_work"):
        plan(parse(SensitivitiesRequest, body), max_work=2)
