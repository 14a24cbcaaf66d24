"""Which models have a formula, and the formulas against the reference prices and the simulation."""

import numpy as np
import pytest

from engine.planning import Pace, pace
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from engine.spec.requests import CdsRequest, PriceRequest, TermStructureRequest
from engine.structural.analytic import formulas
from engine.structural.model.firm import model_of
from engine.structural.solver import scope
from tests.cases import CASES, assert_agrees, price, request_of
from tests.engine.analytic import oracles
from tests.engine.analytic.firms import (
    ANALYTIC,
    FAMILIES,
    extreme_request,
    kou,
    random_request,
    request,
    scores,
)

WITH_A_FORMULA = [
    "chang-lee/at-maturity",
    "chang-lee/first-passage-1y",
    "chang-lee/first-passage-5y",
    "zhou/at-maturity",
    "zhou/at-maturity-limited-liability",
    "zhou/no-jumps-2y",
    "zhou/no-jumps-10y",
    "ishizaka/merton",
    *(f"ishizaka/3.{i}{costs}" for i in (1, 2, 3, 4) for costs in ("", "-with-costs")),
    "nardon/first-passage",
    "nardon/parisian",
    "nardon/occupation",
    "nardon/weighted-parisian",
    "desk/negative-rate",
    "desk/investment-grade",
]
WITHOUT = [case for case in CASES if case not in WITH_A_FORMULA and "wong-hodges" not in case]


@pytest.mark.parametrize("case", WITH_A_FORMULA)
def test_reference_price(case):
    result = price(request_of(case, method=ANALYTIC))
    assert (result.method, result.std_error) == ("analytic", None)
    assert_agrees(result, case)


@pytest.mark.parametrize("case", WITHOUT)
def test_a_model_without_a_formula_names_the_alternative(case):
    body = request_of(case, method=ANALYTIC)
    model = model_of(parse(CdsRequest if "swap" in body else PriceRequest, body))
    assert formulas.obstacle(model).startswith("no formula covers")
    if scope.obstacle(model):
        with pytest.raises(
            RequestError, match=r"method\.type: no formula covers .*uniform_sampling"
        ):
            price(body)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_field_agrees_with_simulation(family):
    for seed in range(15):
        body = random_request(family, seed)
        assert max(scores(body, paths=2**15))[0] < 5, body


@pytest.mark.parametrize("family", FAMILIES)
def test_extreme_inputs_agree_with_simulation(family):
    for seed in range(15):
        body = extreme_request(family, seed)
        assert max(scores(body, paths=2**15))[0] < 5, body


@pytest.mark.parametrize("family", oracles.ORACLES)
def test_default_probability_matches_an_independent_formula(family):
    assert max(oracles.error(family, seed) for seed in range(10)) < 1e-8


@pytest.mark.parametrize("family", FAMILIES)
def test_ordinary_inputs_are_never_declined(family):
    for seed in range(100, 130):
        result = price(random_request(family, seed), method=ANALYTIC)
        assert (result.method, result.paths) == ("analytic", None)  # the solver's paths are 0


@pytest.mark.parametrize(
    ("body", "instant"),
    [
        (request(), True),
        (request("first_passage", coupon=0.05), True),
        (request("first_passage", coupon=0.05, maturity=200), False),
        (request(jumps=kou()), False),
        (request({"type": "occupation", "window": 0.1}), False),
        (request({"type": "edokko_occupation", "fraction": 0.1}), False),
        (request("first_passage", jumps=kou()), False),
        (request({"type": "parisian", "window": 0.1}), False),
    ],
)
def test_only_short_closed_forms_are_instant(body, instant):
    assert (pace(parse(PriceRequest, body)) is Pace.INSTANT) is instant
    assert pace(parse(CdsRequest, body | {"swap": {"maturity": 1}})) is Pace.BRIEF
    assert pace(parse(TermStructureRequest, body | {"maturities": [1, 2]})) is Pace.BRIEF


def test_an_inversion_that_cannot_converge_hands_over_to_simulation():
    """Without volatility, the drift alone takes the firm to the barrier on one date."""
    body = request("first_passage", jumps=kou(0.1), volatility=0, payout_rate=0.2)
    with pytest.raises(RequestError, match="does not converge"):
        price(body)
    assert price(body, method={"type": "auto", "paths": 1000}).method == "uniform_sampling"


@pytest.mark.parametrize("covenant", ["at_maturity", "first_passage"])
def test_a_price_that_the_discount_factor_would_blur_is_declined(covenant):
    """A survival of 1e-23, which rounding loses, is worth half the firm at a factor of e^50."""
    body = request(covenant, rate=-1, maturity=50, volatility=2**0.5)
    with pytest.raises(formulas.DeclinedError, match="rates this negative"):
        formulas.bond_moments(model_of(parse(PriceRequest, body)))
    with pytest.raises(RequestError, match="use uniform_sampling"):
        price(body)


def test_a_term_structure_is_its_bonds():
    body = request({"type": "parisian", "window": 0.25}, coupon=0.05)
    curve = price(body, maturities=[0.1, 0.25, 0.26, 1, 10])
    for point in curve.points:
        assert point.price == price(body, bond=body["bond"] | {"maturity": point.maturity}).price


def test_a_term_structure_that_would_take_long_is_declined():
    body = request({"type": "edokko_occupation", "fraction": 0.1})
    with pytest.raises(RequestError, match="too long"):
        price(body, maturities=np.linspace(1, 30, 300).tolist())
