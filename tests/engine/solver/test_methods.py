"""Which requests go to the solver, what its results hold, and what happens when it declines."""

import json

import pytest

from engine.spec.base import Spec
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from engine.spec.requests import PriceRequest, TermStructureRequest
from engine.structural.pricing import cost_of, plan_pricing
from engine.work import DEFAULT_MAX_WORK
from tests.cases import price, simulate

BOND = {
    "process": {"type": "firm_value", "value": 150, "volatility": 0.25},
    "rates": {"type": "curve", "tenors": [1, 5], "zero_rates": [0.03, 0.04]},
    "bond": {"face": 100, "maturity": 5, "coupon_rate": 0.05},
    "covenant": {"type": "parisian", "window": 0.25},
    "recovery": {"of_firm_value": 0.6},
}
ANALYTIC = {"type": "analytic"}
CALM = {"type": "firm_value", "value": 150, "volatility": 1e-5, "payout_rate": 0.2}
GROWING = {"type": "occupation", "window": 0.005, "barrier": {"discount_rate": 0.01}}
MANY = [k / 8 for k in range(1, 41)]


def filled(node, path=""):
    if isinstance(node, dict | list):
        children = node.items() if isinstance(node, dict) else enumerate(node)
        return {each for key, child in children for each in filled(child, f"{path}.{key}")}
    return set() if node is None or "warnings" in path else {path}


def by_blocks(work):
    """As workers would: two blocks at a time, with the state sent as JSON."""
    state, index = work.start(), 0
    while count := min(work.remaining(state), 2):
        blocks = [work.block(index + k, state) for k in range(count)]
        for block in blocks:
            if work.remaining(state):
                state = json.loads(json.dumps(work.merge(state, json.loads(json.dumps(block)))))
                index += 1
        assert 0 <= work.progress(state) <= 1
    return work.result(state)


@pytest.mark.parametrize(
    "extra", [{}, {"swap": {"maturity": 3, "spread_bp": 100}}, {"maturities": [0.1, 1, 5]}]
)
def test_auto_fills_every_field_that_a_simulation_does(extra):
    solved = price(BOND | extra, method={"type": "auto", "seed": 7})
    assert (solved.method, solved.paths, solved.seed) == ("analytic", 0, 7)
    simulated = simulate(BOND | extra, 2**12)
    assert filled(solved.model_dump(mode="json")) >= filled(simulated.model_dump(mode="json"))


@pytest.mark.parametrize("method", ["auto", "analytic"])
def test_the_tolerance_is_the_smaller_of_the_usual_and_that_asked(method):
    loose, usual, tight = (
        price(BOND, method={"type": method, "tolerance": each}) for each in (1, None, 1e-6)
    )
    assert loose.price == usual.price
    assert 0 < tight.std_error.price_per_100 <= 1e-6 < usual.std_error.price_per_100 <= 1e-3
    assert abs(usual.price - tight.price) <= usual.std_error.price


def test_auto_simulates_if_paths_are_given():
    method = {"type": "auto", "paths": 4096}
    assert cost_of(parse(PriceRequest, BOND | {"method": method})) is None
    assert price(BOND, method=method).method == "uniform_sampling"


def test_auto_simulates_where_that_is_quicker():
    body = BOND | {"covenant": {"type": "occupation", "window": 2, "tests_per_year": 365}}
    assert cost_of(parse(PriceRequest, body | {"method": {"type": "auto", "tolerance": 1}})) is None
    assert cost_of(parse(PriceRequest, body | {"method": ANALYTIC})).kernels


def test_steps_have_no_effect_and_the_result_says_so():
    result = price(BOND, method={"type": "auto", "steps_per_year": 12})
    assert result.price == price(BOND).price
    assert [warning.code for warning in result.warnings] == ["no_time_grid"]


@pytest.mark.parametrize(
    ("blocks", "reason"),
    [
        ({"process": CALM}, "volatility is too small"),
        ({"process": CALM | {"volatility": 0}}, "needs a volatility above 0"),
        ({"covenant": {"type": "first_passage", "tests_per_year": 10_000}}, "20,000 test dates"),
    ],
)
def test_where_the_solver_declines_auto_simulates_and_analytic_says_why(blocks, reason):
    assert price(BOND | blocks, method={"type": "auto", "tolerance": 1}).paths > 0
    with pytest.raises(RequestError, match=rf"method\.type: .*{reason}.*use uniform_sampling"):
        price(BOND | blocks, method=ANALYTIC)


def test_a_long_term_structure_is_work_with_the_same_prices():
    body = BOND | {"covenant": GROWING, "maturities": MANY}
    work = plan_pricing(parse(TermStructureRequest, body), DEFAULT_MAX_WORK)
    assert not isinstance(work, Spec)
    assert by_blocks(work).points[-1].price == price(BOND, covenant=GROWING).price


def test_work_that_declines_midway_carries_on_as_a_simulation():
    body = BOND | {"process": CALM, "covenant": GROWING, "maturities": MANY}
    work = plan_pricing(parse(TermStructureRequest, body), DEFAULT_MAX_WORK)
    assert work.method == "analytic"
    result, simulated = by_blocks(work), price(body, method={"type": "uniform_sampling"})
    assert (result.method, result.paths) == ("uniform_sampling", simulated.paths)
    assert [point.price for point in result.points] == [point.price for point in simulated.points]


def test_the_solver_keeps_within_the_work_limit():
    body = BOND | {"covenant": GROWING, "maturities": MANY}
    assert plan_pricing(parse(TermStructureRequest, body), 1).method == "uniform_sampling"
    with pytest.raises(RequestError, match="max_work"):
        plan_pricing(parse(TermStructureRequest, body | {"method": ANALYTIC}), 1)


@pytest.mark.parametrize("value", [3_000, 90_000])
def test_a_remote_default_gives_figures_in_range_and_a_warning(value):
    result = price(BOND, process=BOND["process"] | {"value": value, "volatility": 0.1})
    assert result.price == pytest.approx(result.riskless_price, rel=1e-11)
    assert 0 < result.default_probability <= result.std_error.default_probability < 1e-9
    assert (result.expected_recovery, result.expected_default_time) == pytest.approx((0.6, 5))
    assert result.std_error.expected_default_time == 2.5
    assert [warning.code for warning in result.warnings] == ["few_defaults"]
