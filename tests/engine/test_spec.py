"""Bad requests are refused by name, and equal requests look equal."""

import math

import pytest

from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from engine.spec.requests import CdsRequest, PriceRequest
from engine.structural.model.inputs import with_values
from tests.cases import CASES, request_of

BODY = request_of("chang-lee/model-1-15-days-5y", method={"type": "auto", "paths": 10})


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("process.volatilty", 0.2, "did you mean volatility"),
        ("process.volatility", 25, "not a percentage"),
        ("process.volatility", math.nan, "finite"),
        ("process.value", True, "must be a number"),
        ("process.value", "100", "must be a number"),
        ("process.value", 0, "must be positive"),
        ("process.value", 10**400, "must be a number"),
        ("process.jumps.up_rate", 1, "infinite"),
        ("process.jumps.type", "kou", "one of 'lognormal'"),
        ("rates.rate", 5, "not a percentage"),
        ("bond.coupon_rate", 6, "not a percentage"),
        ("bond.coupon_frequency", 2.5, "whole number"),
        ("bond.maturity", -1, "must be positive"),
        ("bond.maturity", None, "is required"),
        ("bond.day_count", "ACT/360", "dated bond"),
        ("bond.maturity_date", 20300101, "YYYY-MM-DD"),
        ("covenant.window", -1, "at least 0"),
        ("covenant.elapsed", 0.01, "forgets earlier spells"),
        ("covenant.barrier", 80, "must be an object"),
        ("recovery.limited_liability", 1, "true or false"),
        ("method.seed", True, "whole number"),
    ],
)
def test_a_bad_field_is_named_with_its_cause(path, value, cause):
    with pytest.raises(RequestError) as caught:
        parse(PriceRequest, with_values(BODY, {path: value}))
    (error,) = caught.value.errors
    assert error.field == path
    assert cause in error.message


@pytest.mark.parametrize(
    ("block", "field"),
    [
        ({"rates": {"rate": 0.05}}, "rates.type"),
        (
            {"rates": {"type": "curve", "tenors": [1, 2], "zero_rates": [5, 0.05]}},
            "rates.zero_rates.0",
        ),
        ({"rates": {"type": "curve", "tenors": [2, 1], "zero_rates": [0, 0]}}, "rates.tenors.1"),
        ({"rates": {"type": "curve", "tenors": [1, 2], "zero_rates": [0]}}, "rates.zero_rates"),
        ({"recovery": {}}, "recovery.of_face"),
        ({"method": {"type": "auto", "paths": 1, "tolerance": 1}}, "method.paths"),
        ({"method": {"type": "analytic", "paths": 1}}, "method.paths"),
        (
            {"covenant": {"type": "distress_clock", "limit": 1, "decay": 2, "past_decay": 1}},
            "covenant.past_decay",
        ),
        (
            {"covenant": {"type": "edokko_recovery", "fraction": 0.1, "recovery_level": 1}},
            "covenant.recovery_level",
        ),
        ({"swap": {"maturity": 6}}, "swap.maturity"),
    ],
)
def test_fields_that_do_not_fit_together_are_named(block, field):
    with pytest.raises(RequestError) as caught:
        parse(CdsRequest if "swap" in block else PriceRequest, BODY | block)
    assert [error.field for error in caught.value.errors] == [field]


def test_stating_the_defaults_changes_nothing():
    stated = {
        "process.payout_rate": 0,
        "bond.maturity": 5.0,
        "bond.coupon_frequency": 2.0,
        "covenant.barrier.level": 80,
        "recovery.of_firm_value_at_maturity": 0.6,
    }
    spelt_out = with_values(BODY, stated) | {
        "method": {"type": "auto", "tolerance": 0.01, "seed": 0}
    }
    terse = request_of("chang-lee/model-1-15-days-5y")
    assert parse(PriceRequest, spelt_out).canonical() == parse(PriceRequest, terse).canonical()


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_canonical_form_is_a_request_with_the_same_form(case):
    kind = CdsRequest if "swap" in case["request"] else PriceRequest
    canonical = parse(kind, case["request"]).canonical()
    assert parse(kind, canonical).canonical() == canonical
