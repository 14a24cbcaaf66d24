"""Every refusal is in our own words, names its field, and says nothing false."""

import re
from typing import Annotated

import pytest
from pydantic import Field

from engine.spec.base import Number, Spec
from engine.spec.issued_bonds import IssuerBondTerms
from engine.spec.issuer_instruments import IssuerPosition
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from engine.spec.requests import PriceRequest, TermStructureRequest
from engine.spec.unsupported import unsupported_feature
from engine.structural.model.inputs import with_values

BODY = {
    "process": {"type": "firm_value", "value": 150, "volatility": 0.25},
    "rates": {"type": "curve", "tenors": [1, 5], "zero_rates": [0.04, 0.05]},
    "bond": {
        "face": 100,
        "coupon_rate": 0.05,
        "valuation_date": "2026-12-21",
        "maturity_date": "2031-06-15",
    },
    "covenant": {"type": "first_passage", "barrier": {}},
    "recovery": {"of_face": 0.4},
}

STAY_OUT = ("convertible", "inflation-linked", "payment-in-kind")


def faults(data, model=PriceRequest):
    with pytest.raises(RequestError) as caught:
        parse(model, data)
    return {error.field: error.message for error in caught.value.errors}


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("bond.maturity_date", "2026-12-21", "matured on 2026-12-21"),
        ("bond.maturity_date", "2031-02-30", "a date of the calendar"),
        ("bond.maturity_date", "9999-12-31", "perpetual"),
        ("bond.maturity_date", "PERP", "perpetual"),
        ("bond.maturity_date", None, "perpetual"),
        ("bond.maturity", "Perpetual", "perpetual"),
        ("bond.coupon_rate", "SOFR + 150", "floating"),
        ("bond.coupon_rate", "5%", "write 0.05 for 5%"),
        ("bond.valuation_date", None, "needs both"),
        ("bond.day_count", "ACT/366", "^must be '30/360', '30E/360', "),
        ("bond.issue_date", "2031-06-15", "before maturity_date"),
        ("bond.last_coupon_date", "2026-07-01", "not the latest one paid"),
        ("bond.last_coupon_date", "2030-06-15", "give coupon_frequency"),
        ("bond.first_coupon_date", "2032-06-15", "after maturity_date"),
        ("bond.last_coupon_date", "2032-06-15", "after maturity_date"),
        ("bond.last_coupon_date", "2026-12-15", "not the latest one paid"),
        ("bond.last_coupon_date", "2030-06-15", "not the latest one paid"),
        ("bond.type", "floating", "floating coupons are not supported"),
        ("bond.ex_coupon_days", 200, "shorter than a coupon period"),
        ("bond.coupon", 0.05, "did you mean coupon_rate"),
        ("bond.volatilty", 0.2, "^is not a field here$"),
        ("covenant.windows", 1, "^is not a field here$"),
        ("covenant.barrier.levle", 1, "did you mean level"),
        ("rates.zero_rate", 1, "did you mean zero_rates"),
        ("rates.tenors.1", "5Y", "number of years"),
        ("rates.tenors", [], "needs at least one value"),
        ("rates.tenors", 5, "must be a list"),
        ("rates.dates", ["2027-01-01", "2028-01-01"], "not both"),
        ("rates.discount_factors", [0.9, 0.8], "not both"),
        ("proces", {}, "did you mean process"),
    ],
)
def test_one_slip_gives_one_message(path, value, message):
    found = faults(with_values(BODY, {path: value}))
    assert list(found) == [path]
    assert re.search(message, found[path])


@pytest.mark.parametrize(
    ("terms", "field"),
    [
        ({"first_coupon_date": "2027-06-15"}, "issue_date"),
        ({"issue_date": "2026-06-15", "first_coupon_date": "2026-06-15"}, "first_coupon_date"),
        ({"issue_date": "2026-06-15", "last_coupon_date": "2026-01-15"}, "last_coupon_date"),
        (
            {"first_coupon_date": "2026-06-15", "last_coupon_date": "2031-03-01"},
            "first_coupon_date",
        ),
        ({"last_coupon_date": "2026-06-15", "coupon_frequency": 1}, "last_coupon_date"),
        ({"valuation_date": None, "maturity_date": None, "ex_coupon_days": 7}, "ex_coupon_days"),
    ],
)
def test_dates_that_do_not_fit_together_are_named(terms, field):
    assert list(faults(BODY | {"bond": BODY["bond"] | terms})) == [f"bond.{field}"]


@pytest.mark.parametrize(
    ("names", "feature"),
    [
        ("call_schedule calls callable call_date next_call_date callPrice make_whole", "callable"),
        ("put_schedule puttable putable", "puttable"),
        ("floating floating_rate index reference_rate margin quoted_margin spread frn", "floating"),
        ("perpetual is_perpetual", "perpetual"),
        ("sinking_fund amortizing", "amortising"),
        ("coupon_steps step_up", "step-up"),
        ("convertible conversion_price", "convertible"),
        ("inflation_linked index_ratio cpi", "inflation-linked"),
        ("pik payment_in_kind", "payment-in-kind"),
    ],
)
def test_what_stays_out_is_refused_by_name(names, feature):
    for name in names.split():
        message = faults(with_values(BODY, {f"bond.{name}": 1}))[f"bond.{name}"]
        assert feature in message
        assert ("/v1/issuer" in message) == (feature not in STAY_OUT)
        if name in IssuerBondTerms.model_fields:
            continue
        instrument = {"type": "bond", "maturity": 5, name: 1}
        position = {"id": "a", "notional": 1, "instrument": instrument}
        assert feature in faults(position, IssuerPosition)[f"instrument.{name}"]


def test_ordinary_words_name_no_feature():
    words = ("input", "recall", "coupon_rate", "quoted_spread_bp", "index weight", "maturity_date")
    assert [word for word in words if unsupported_feature(word)] == []


def test_bad_items_do_not_make_a_list_empty():
    found = faults(BODY | {"maturities": ["1Y", None]}, TermStructureRequest)
    assert list(found) == ["maturities.0", "maturities.1"]
    assert faults(BODY | {"maturities": []}, TermStructureRequest) == {
        "maturities": "must not be empty"
    }


class Sample(Spec):
    debt: Number | tuple[Number, ...] = 1.0
    name: Annotated[str, Field(max_length=3, pattern="^[a-z]*$")] = ""


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ({"debt": "x"}, {"debt": "must be a number or a list"}),
        ({"debt": [1, "x"]}, {"debt.1": "must be a number"}),
        ({"name": "long"}, {"name": "must have at most 3 characters"}),
        ({"name": "A"}, {"name": "is not in the form that this field takes"}),
        ({"name": 1}, {"name": "must be text"}),
        ([], {"body": "must be an object"}),
    ],
)
def test_unions_and_text(data, expected):
    assert faults(data, Sample) == expected


def paths_of(node, path=()):
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield ".".join((*path, str(key)))
            yield from paths_of(child, (*path, str(key)))


@pytest.mark.parametrize("junk", ["x", "2026-13-45", "\ud800", [[]], {"a": 1}, -1e300, 10**400])
def test_no_validators_text_gets_out(junk):
    for path in paths_of(parse(PriceRequest, BODY).model_dump(mode="json")):
        body = with_values(parse(PriceRequest, BODY).model_dump(mode="json"), {path: junk})
        for field, message in faults(body).items():
            assert field.startswith(path.removesuffix(".type")), (path, field)
            assert not re.search("should|Input|Tuple|validation|field takes", message), message
