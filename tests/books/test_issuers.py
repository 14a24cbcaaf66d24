"""A book of issuers is valued as its issuers are one by one, and a fault stays where it is."""

import copy
import json
import math
import re

import pytest

from app.settings import Limits
from engine.books import in_process
from engine.planning import plan_in_stages, solve
from engine.spec.issuer import IssuerRequest
from engine.spec.portfolio import PortfolioRequest, PortfolioResult
from tests.books.files import as_csv, as_json, row
from tests.books.holdings import TERMS, distinct_holdings
from tests.books.reading import refusal, valued
from tests.cases import ROOT

EXAMPLES = json.loads((ROOT / "app/http/routes/examples/price_portfolio.json").read_text())
BOOK = EXAMPLES["issuers"]["value"]


def result_of(book, limits=None, **options):
    return json.loads(valued(json.dumps(book), limits, **options).model_dump_json())


def changed(path, value):
    node = book = copy.deepcopy(BOOK)
    *steps, last = [int(step) if step.isdigit() else step for step in path.split(".")]
    for step in steps:
        node = node[step]
    node[last] = value
    return book


def test_each_issuer_has_the_result_of_its_own_request():
    result = result_of(BOOK)
    terms = {name: BOOK[name] for name in ("valuation_date", "rates", "risk", "scenarios")}
    for given, found in zip(BOOK["issuers"], result["issuers"], strict=True):
        fields = {name: value for name, value in given.items() if name != "id"}
        held = [dict(item) for item in BOOK["positions"] if item["issuer"] == given["id"]]
        for item in held:
            del item["issuer"]
        own = solve(IssuerRequest(**fields, **terms, positions=held)).model_dump(mode="json")
        extra = {"issuer": given["id"], "columns": {}, "std_error": None, "result": None}
        positions = [item for item in result["positions"] if item["issuer"] == given["id"]]
        assert [item.pop("exposure") for item in own["positions"]] == [None] * len(held)
        assert positions == [item | extra for item in own["positions"]]
        assert found == own["totals"] | {
            "id": given["id"],
            "default_probability_1y": pytest.approx(own["default_curve"][0]["default_probability"]),
            "model": own["model"],
            "equity": own["equity"],
            "loss": None,
            "warnings": own["warnings"],
            "error": None,
        }


def test_totals_are_sums_over_many_pages_and_each_issuer_is_fitted_once(monkeypatch):
    fits = []

    def spy(request, **options):
        fits.append(request)
        return plan_in_stages(request, **options)

    monkeypatch.setattr(in_process, "plan_in_stages", spy)
    rows = distinct_holdings(210, bonds=2)
    rows = rows[::2] + rows[1::2]
    result = valued(as_csv(rows), **TERMS, risk=True, equity_change=[-0.3])
    positions, totals = result.positions, result.totals
    assert [position.id for position in positions] == [cells["ISIN"] for cells in rows]
    assert (len(fits), totals.priced, totals.failed) == (210, 420, 0)
    assert totals.value == pytest.approx(math.fsum(item.value for item in positions), 1e-13)
    assert totals.risk.key_rate_dv01 is None
    for name, total in totals.risk.model_dump(exclude={"key_rate_dv01"}).items():
        assert total == pytest.approx(math.fsum(getattr(p.risk, name) for p in positions), 1e-12)
    changes = (position.scenarios[0].change for position in positions)
    assert totals.scenarios[0].change == pytest.approx(math.fsum(changes), 1e-12)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("issuers.0.debt.face", -1, "debt.face: must be positive"),
        ("issuers.0.debt", None, "debt: is required"),
        ("issuers.0.debt", 7, "debt: must be an object"),
        ("issuers.0.dept", 1, "dept: is not a field here"),
        ("issuers.0.rates", {}, "rates: belongs to the book"),
        ("issuers.0.covenant", {"type": "at_maturity"}, "/v1/price"),
        ("issuers.0.id", "Other", "'Brisa' is not the id of any of the book's issuers"),
        ("positions.0.instrument.maturity_date", "2020-01-01", "matured"),
        ("positions.0.instrument.coupon_rate", 5.125, "instrument.coupon_rate: must be at most 1"),
        ("positions.0.instrument.callable", True, "callable"),
        ("positions.0.instrument", None, "instrument: is required"),
        ("positions.0.notional", math.nan, "notional: must be a finite number"),
        ("positions.0.issuer", None, "issuer: is required"),
        ("positions.0.request", {}, "request: has no place"),
        ("positions.0", 7, "position: must be an object"),
    ],
)
def test_a_bad_issuer_or_position_fails_alone(path, value, message):
    good, result = result_of(BOOK), result_of(changed(path, value))
    assert message in result["positions"][0]["error"]["detail"]
    assert result["positions"][1:] == good["positions"][1:]
    assert result["issuers"][-1] == good["issuers"][1]
    assert (result["issuers"][0]["error"] is not None) == path.startswith("issuers")
    sums = {name: good["issuers"][1][name] for name in ("value", "priced", "risk", "scenarios")}
    assert result["totals"] == sums | {"failed": 1, "std_error": 0}


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("rates", None, "rates: is required"),
        ("rates.rate", 4, "rates.rate: must be at most 1"),
        ("scenarios.0.equity_change", -30, "scenarios.0.equity_change: must be at least -1"),
        ("issuers", [], "issuers: is required"),
        ("issuers.0", 1, "issuers.0: must be an object"),
        ("issuers.0.id", None, "issuers.0.id: is required"),
    ],
)
def test_a_fault_of_the_whole_is_refused(path, value, message):
    assert refusal(json.dumps(changed(path, value))).startswith(message)


def test_options_add_to_a_json_book_and_never_overrule_it():
    bare = {name: BOOK[name] for name in ("issuers", "positions")}
    named = changed("scenarios.0.name", "equity -30%")
    assert result_of(bare, **TERMS, risk=True, equity_change=[-0.3]) == result_of(named)
    assert refusal(json.dumps(BOOK), rate=0.05).startswith("rate: differs from the rates in")


def test_the_longest_maturity_applies_to_each_position_and_issuer():
    errors = [item["error"] for item in result_of(BOOK, Limits(max_maturity=5.2))["positions"]]
    assert "instrument.maturity_date: reaches 5.5" in errors[0]["detail"]
    assert errors[1:] == [None, None]
    issuers = result_of(BOOK, Limits(max_maturity=4))["issuers"]
    assert all("the limit, max_maturity, is 4" in issuer["error"]["detail"] for issuer in issuers)


def test_a_book_that_would_swell_is_refused():
    body, limits = as_csv(distinct_holdings(2)), Limits(max_book_cells=1000)
    assert valued(body, limits, **TERMS, equity_change=[-0.3] * 3).totals.priced == 20
    assert "max_book_cells" in refusal(body, limits, **TERMS, equity_change=[-0.3] * 100)


def test_a_request_class_may_write_out_its_defaults():
    for book in (BOOK, json.loads(as_json([row()]))):
        written = PortfolioRequest(**book).model_dump(mode="json")
        assert result_of(written)["totals"] == result_of(book)["totals"]


def test_a_book_of_requests_has_none_of_the_fields_of_issuers():
    result = json.loads(valued(as_csv([row()])).model_dump_json())
    assert list(result) == ["kind", "totals", "positions"]
    assert list(result["totals"]) == ["value", "std_error", "priced", "failed"]
    assert list(result["positions"][0]) == [
        "id",
        "notional",
        "value",
        "std_error",
        "result",
        "error",
    ]
    assert PortfolioResult(**result).model_dump(mode="json") == result


def test_the_example_is_priced_whole():
    example = (ROOT / "examples/holdings.csv").read_bytes()
    result = valued(example, **TERMS)
    assert valued(example).positions == result.positions
    codes = [warning.code for warning in result.reading.warnings]
    assert (result.totals.priced, len(result.issuers), codes) == (12, 4, ["conventions_assumed"])


@pytest.mark.parametrize(
    ("page", "start"), [("books", "csv\nISIN"), ("results", 'json\n{"valuation_date')]
)
def test_the_manuals_examples_are_priced_whole(page, start):
    language, _, first = start.partition("\n")
    manual = (ROOT / f"docs/{page}.md").read_text()
    example = re.search(f"(?s)```{language}\n({re.escape(first)}.*?)```", manual)[1]
    totals = valued(example, **TERMS).totals
    assert (totals.priced > 0, totals.failed) == (True, 0)
