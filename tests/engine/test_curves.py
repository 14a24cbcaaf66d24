"""A curve is the same curve by tenors or dates, and by zero rates or discount factors."""

import math

import pytest

from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from engine.spec.rates import ZeroCurve
from engine.spec.requests import PriceRequest, TermStructureRequest
from engine.structural.model.inputs import continuous_inputs
from tests.cases import price

BODY = {
    "process": {"type": "firm_value", "value": 150, "volatility": 0.25},
    "bond": {"face": 100, "valuation_date": "2026-12-21", "maturity_date": "2031-12-21"},
    "covenant": {"type": "at_maturity"},
    "recovery": {"of_face": 0.4},
}
TENORS, DATES = {"tenors": [1, 1826 / 365]}, {"dates": ["2027-12-21", "2031-12-21"]}
FACTORS = {"discount_factors": [1.01, 0.81]}
RATES = {"zero_rates": [-math.log(1.01), -math.log(0.81) * 365 / 1826]}


def with_curve(fields):
    return BODY | {"rates": {"type": "curve"} | fields}


@pytest.mark.parametrize(
    "fields",
    [
        TENORS | RATES,
        TENORS | FACTORS,
        DATES | RATES,
        DATES | FACTORS,
        DATES | FACTORS | {"tenors": None, "zero_rates": []},
        TENORS | RATES | {"dates": [], "discount_factors": None},
        {"dates": ["2026-12-21", *DATES["dates"]], "discount_factors": [1, 1.01, 0.81]},
        {"dates": ["2026-12-21", *DATES["dates"]], "zero_rates": [0.5, *RATES["zero_rates"]]},
    ],
)
def test_every_form_is_held_as_tenors_and_zero_rates(fields):
    request = parse(PriceRequest, with_curve(fields))
    assert request.rates.tenors == tuple(TENORS["tenors"])
    assert request.rates.zero_rates == pytest.approx(RATES["zero_rates"], rel=1e-14)
    assert request.canonical()["rates"].keys() == {"type", "tenors", "zero_rates"}
    assert "rates.zero_rates.1" in continuous_inputs(request)
    assert parse(PriceRequest, request.model_dump(mode="json")) == request
    assert price(with_curve(fields)).riskless_price == pytest.approx(81, rel=1e-14)


def test_a_curve_object_can_serve_several_valuation_dates():
    curve = ZeroCurve(type="curve", **DATES, **RATES)
    later = BODY["bond"] | {"valuation_date": "2027-06-21"}
    assert PriceRequest(**BODY, rates=curve).rates.tenors[0] == 1
    assert PriceRequest(**BODY | {"bond": later}, rates=curve).rates.tenors[0] == 183 / 365


def test_a_term_structure_keeps_its_curve_when_it_drops_the_bonds_dates():
    request = parse(TermStructureRequest, with_curve(DATES | FACTORS) | {"maturities": [1]})
    assert price(request.canonical()).points[0].riskless_price == pytest.approx(101)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dates": ["2026-12-20", "2031-12-21"]}, "rates.dates.0: must not be before"),
        ({"dates": ["2026-12-21", "2031-12-21"]}, "rates.discount_factors.0: must be 1"),
        ({"dates": ["2031-12-21", "2027-12-21"]}, "rates.dates.1: must increase, but 2027-12-21"),
        ({"dates": ["2027-12-21", "2431-12-21"]}, "rates.dates.1: .* at most 200 years"),
        ({"dates": ["2026-12-21"], "discount_factors": [1]}, "rates.dates.0: must follow"),
        ({"discount_factors": [96, 81]}, "rates.discount_factors.0: .* not a percentage"),
        ({"discount_factors": [0.04, 0.05]}, "rates.discount_factors.0: .* zero rate of 322%"),
        ({"discount_factors": [0.9, 0]}, "rates.discount_factors.1: must be positive"),
        ({"discount_factors": [0.9]}, "rates.discount_factors: needs one discount factor for each"),
    ],
)
def test_a_bad_curve_is_refused(change, message):
    with pytest.raises(RequestError, match=message):
        parse(PriceRequest, with_curve(DATES | FACTORS | change))


def test_an_undated_bond_may_give_the_day_that_the_dates_count_from():
    bond, body = {"face": 100, "valuation_date": "2026-12-21"}, with_curve(DATES | FACTORS)
    assert price(body, bond=bond, maturities=[1]).points[0].riskless_price == pytest.approx(101)
    request = parse(PriceRequest, body | {"bond": bond | {"maturity": 1}})
    assert price(request.canonical()).riskless_price == pytest.approx(101)
    with pytest.raises(RequestError, match=r"bond\.maturity: give maturity or"):
        price(with_curve(TENORS | RATES), bond=bond | {"maturity": 1})


def test_dates_need_a_valuation_date():
    with pytest.raises(RequestError, match=r"rates\.dates: need a valuation_date"):
        price(with_curve(DATES | FACTORS), bond={"face": 100, "maturity": 5})
