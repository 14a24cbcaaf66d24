"""A book as a whole: its groups, currencies, summary, terms and warnings."""

import copy
import json
import math
import random
import re
from urllib.parse import parse_qsl, urlsplit

import pytest

from engine.measures.totals import add_up
from engine.spec.portfolio import PortfolioRequest
from engine.version import ENGINE_VERSION
from tests.books import exports
from tests.books.reading import refusal, valued
from tests.cases import ROOT
from tests.rows import assert_row, each_row

FLAT = {"type": "flat", "rate": 0.04}
CURVE = {"type": "curve", "tenors": exports.TENORS, "zero_rates": exports.ZERO_RATES}
TERMS = {"valuation_date": "2026-12-21", "rates": FLAT}
FIRM = {"debt": {"face": 11200}, "market": {"equity": {"value": 9400, "volatility": 0.31}}}
CASH = {"notional": 250.0, "instrument": {"type": "cash"}}


def result_of(book, **options):
    body = book if isinstance(book, str | bytes) else json.dumps(book)
    return valued(body, **options).model_dump(mode="json")


def warned(result, code):
    """The message of the book's one warning with this code."""
    (message,) = (one["message"] for one in result["warnings"] if one["code"] == code)
    return message


def bond(issuer, notional=100.0, price=None, years=5, coupon=0.05, **fields):
    terms = {"type": "bond", "maturity_date": f"{2026 + years}-12-21", "coupon_rate": coupon}
    mark = {"clean_price_per_100": price} if price else {}
    return {"issuer": issuer, "notional": notional, "instrument": terms} | mark | fields


def random_book(seed, count=430):
    """Over two pages of marked bonds, long and short, with cash, a firm and a row that fails."""
    draw = random.Random(seed)
    positions = []
    for number in range(count):
        years, issuer = draw.randint(1, 30), draw.randrange(40)
        columns = {"Sector": f"S{issuer % 5}", "Desk": draw.choice("AB")}
        price = 100 - years * draw.uniform(0.2, 0.4)
        notional = draw.uniform(-1e6, 3e6)
        positions.append(
            bond(f"I{issuer}", notional, price, years, id=f"B{number}", columns=columns)
        )
    positions += [CASH, bond("Firm", 1e6, columns={"Sector": "S1"}), bond("I1", 1e6, 99, years=-1)]
    draw.shuffle(positions)
    scenarios = [
        {
            "name": "wider",
            "spread_change_bp": 100,
            "where": {"Sector": ["S1", "S2"], "Desk": ["A"]},
        },
        {"name": "gone", "default": True, "where": {"issuer": ["I3"]}},
    ]
    return TERMS | {
        "rates": CURVE,
        "key_rates": [2, 5, 10, 30],
        "scenarios": scenarios,
        "group_by": ["Sector", "Desk", "issuer"],
        "issuers": [{"id": "Firm"} | FIRM],
        "positions": positions,
    }


def figures(part):
    """A part's value, scenarios and risk as one list, with 0 for a figure that it lacks."""
    risk = dict(part["risk"] or {})
    key_rates = risk.pop("key_rate_dv01", None) or [0.0] * 4
    scalars = [risk.get(name) or 0.0 for name in ("equity_delta", "vega", "dv01", "cs01")]
    changes = [scenario["change"] for scenario in part["scenarios"]]
    return [part["value"], *changes, *scalars, risk.get("jump_to_default", 0.0), *key_rates]


def sums(parts):
    return pytest.approx([*map(math.fsum, zip(*map(figures, parts), strict=True))], 1e-11, 1e-7)


@each_row("marked-books.json")
def test_a_reference_book_agrees(row):
    options = dict(parse_qsl(urlsplit(row["route"]).query))
    assert_row(row, result_of(row.get("table") or row["request"], **options))


@pytest.mark.parametrize("seed", range(3))
def test_groups_are_the_sums_of_their_positions_and_add_up_to_the_totals(seed):
    book = random_book(seed)
    result = result_of(book)
    totals, positions = result["totals"], result["positions"]
    assert (totals["priced"], totals["failed"]) == (432, 1)
    assert all(figures(totals))
    assert math.fsum(totals["risk"]["key_rate_dv01"]) == pytest.approx(totals["risk"]["dv01"], 1e-6)
    for by in book["group_by"]:
        names = [p["issuer"] if by == "issuer" else p["columns"].get(by, "") for p in positions]
        groups = [group for group in result["groups"] if group["by"] == by]
        assert [group["name"] for group in groups] == list(dict.fromkeys(names))
        assert figures(totals) == sums(groups)
        for group in groups:
            own = [p for p, name in zip(positions, names, strict=True) if name == group["name"]]
            priced = [position for position in own if not position["error"]]
            assert (group["priced"], group["failed"]) == (len(priced), len(own) - len(priced))
            assert figures(group) == sums(priced)


def test_a_scenario_moves_the_positions_that_it_picks_and_no_others():
    for position in result_of(random_book(0, 100))["positions"]:
        if not position["error"]:
            columns, (wider, gone) = position["columns"], position["scenarios"]
            is_picked = columns.get("Sector") in ("S1", "S2") and columns.get("Desk") == "A"
            assert (wider["change"] != 0) == is_picked
            assert (gone["change"] != 0) == (position["issuer"] == "I3")


@pytest.mark.parametrize("seed", range(3))
def test_neither_the_order_of_the_rows_nor_their_sizes_move_a_curve(seed):
    def curves(rows):
        options = {"files": {"curve": exports.CURVE}, "valuation_date": exports.TODAY}
        result = result_of(exports.export_of(rows), **options)
        bases = {p["id"]: p["instrument"]["basis_bp"] for p in result["positions"]}
        return {issuer["id"]: issuer["model"] for issuer in result["issuers"]}, bases

    rows, draw = exports.fund_rows(150, seed), random.Random(seed)
    others = [row | {"Par Value": draw.randrange(1, 10**9)} for row in draw.sample(rows, len(rows))]
    (models, bases), (other_models, other_bases) = curves(rows), curves(others)
    assert other_bases == pytest.approx(bases, abs=1e-6)
    assert max(map(abs, bases.values())) > 1
    for name, model in models.items():
        found, expected = other_models[name]["background"], model["background"]
        assert found["intensities"] == pytest.approx(expected["intensities"], 1e-8)
        assert found["tenors"] == expected["tenors"]


@pytest.mark.parametrize("seed", range(2))
def test_one_currency_is_the_same_with_curves_as_with_rates(seed):
    book = random_book(seed, 60)
    in_euros = {name: part for name, part in book.items() if name != "rates"}
    in_euros |= {"base_currency": "EUR", "curves": {"EUR": CURVE, "USD": FLAT}, "fx": {"USD": 0.9}}
    plain, other = result_of(book), result_of(in_euros)
    for name in ("totals", "issuers", "groups", "summary"):
        assert other[name] == plain[name]
    unnamed = [position | {"currency": None} for position in other["positions"]]
    assert unnamed == plain["positions"]


def test_values_in_two_currencies_are_added_in_the_base_or_not_at_all():
    positions = [bond("A", price=98, currency="USD"), bond("B", price=90, currency="EUR")]
    book = TERMS | {"positions": positions, "group_by": ["Currency"]}
    assert refusal(json.dumps(book)).startswith("base_currency: is required, with curves and fx")
    book |= {"rates": None, "base_currency": "USD", "curves": {"USD": FLAT, "EUR": FLAT}}
    result = result_of(book | {"fx": {"EUR": 1.25}})
    found = [(group["name"], group["value"]) for group in result["groups"]]
    assert found == [("USD", pytest.approx(98)), ("EUR", pytest.approx(1.25 * 90))]
    without_fx = result_of(book)
    assert "fx" in without_fx["positions"][1]["error"]["detail"]
    assert warned(without_fx, "positions_failed").endswith("The size of 1 of them is not known.")


def test_the_summary_weighs_by_value_and_counts_a_short_against_the_duration():
    """On a coupon date a bond at par yields its coupon c, and its duration is (1 − v^2n) / c."""
    held = [(300, 0.05, 5), (-100, 0.07, 10)]
    positions = [bond(f"I{years}", n, 100, years, coupon) for n, coupon, years in held] + [CASH]
    summary = result_of(TERMS | {"positions": positions})["summary"]
    weighted = sum(n * (1 - (1 + c / 2) ** (-2 * years)) / c for n, c, years in held)
    assert [summary[name] for name in ("value", "gross_value", "cash")] == pytest.approx(
        [450, 650, 250]
    )
    assert summary["yield_to_worst"] == pytest.approx((300 * 0.05 + 100 * 0.07) / 400, 1e-9)
    assert summary["modified_duration"] == pytest.approx(weighted / 650, 1e-9)
    assert (summary["effective_duration"], summary["assumptions"]) == (None, [])


def test_an_assumption_has_its_share_of_the_value_and_one_warning_for_all_issuers():
    flagged = [
        bond(f"I{n}", 10 * n, 100, id=f"B{n}", missing_terms="callable") for n in range(1, 6)
    ]
    result = result_of(TERMS | {"positions": [*flagged, bond("Plain", 450, 100)]})
    expected = {"code": "bullet_assumed", "positions": 5, "value": 150, "share": 0.25}
    assert result["summary"]["assumptions"] == [pytest.approx(expected)]
    assert len(result["warnings"]) == 1
    message = warned(result, "bullet_assumed")
    assert message.startswith("5 positions, 25.0% of the book's value: terms are missing")
    assert message.endswith("are I5, I4, I3 and 2 more. The bonds of I5 are B5 (callable).")


def test_other_warnings_are_gathered_under_the_largest_issuers_message():
    positions = [bond("Small", 10, 20), bond("Large", 900, 30), bond("Sound", 128, 100)]
    result = result_of(TERMS | {"positions": positions})
    (own,) = (one["message"] for one in result["issuers"][1]["warnings"])
    assert warned(result, "recovery_lowered") == (
        f"Large: {own} 2 issuers have this warning: Large and Small. "
        "It concerns 2 positions, 68.0% of the book's value."
    )


def test_a_total_that_leaves_positions_out_says_what_it_covers():
    table = (
        "Issuer,Nominal,Coupon (%),Maturity,Market Cap,Equity Vol (%),Total Debt,CDS 5Y (bp)\n"
        "Alder,1000000,5,2031-12-01,9400,31,11200,135\n"
        "Birch,99000000,5,2031-12-01,9400,31,11200,\n"
    )
    result = result_of(table, valuation_date="2026-12-21", rate=0.03, risk=True)
    assert "cs01 covers 1.0% of the book's value, leaving out 1 " in warned(result, "partial_total")
    assert result["totals"]["risk"]["cs01"] == result["positions"][0]["risk"]["cs01"] < 0


def test_the_equity_risk_is_that_of_the_firms_and_null_without_any():
    marked = TERMS | {"risk": True, "positions": [bond("Name", 300, 100), CASH]}
    result = result_of(marked)
    assert (result["totals"]["risk"]["equity_delta"], result["warnings"]) == (None, [])
    firm = {"id": "Firm"} | FIRM
    mixed = marked | {
        "issuers": [firm],
        "positions": [bond("Name", 300, 100), bond("Firm", 100, 100)],
    }
    result = result_of(mixed)
    assert result["totals"]["risk"]["vega"] == result["positions"][1]["risk"]["vega"] != 0
    assert "equity_delta and vega each cover 25.0%" in warned(result, "partial_total")
    assert warned(result, "issuer_not_listed").endswith("marks alone: Name.")


def test_a_firm_that_cannot_be_moved_makes_the_total_unknown():
    """With no volatility, there is no equity volatility to raise."""
    still = {"id": "Still", "debt": {"face": 1}, "process": {"value": 2, "volatility": 0}}
    issuers, positions = [still, {"id": "Firm"} | FIRM], [bond("Still"), bond("Firm")]
    result = result_of(TERMS | {"risk": True, "issuers": issuers, "positions": positions})
    assert result["totals"]["risk"]["vega"] is None
    assert warned(result, "total_unknown").startswith("The total vega is null")
    assert not any(
        "vega" in one["message"] and "cover" in one["message"] for one in result["warnings"]
    )


def test_a_new_figure_is_summed_without_being_named():
    def part(figure):
        return {"value": 1.0, "risk": {"theta": figure, "by_year": figure and [figure, 1]}}

    risk = add_up([part(2.0), part(None), part(3.0)], [])["risk"]
    assert risk == {"theta": 5.0, "by_year": [5.0, 2.0]}


def test_a_failed_row_is_named_by_its_line():
    table = (
        "My fund\n\nName,Par Value,Price,Coupon (%),Maturity\n"
        "ALDER INC,700,99,5,2031-12-01\nALDER INC,200,99,5,2021-12-01\n"
        "BIRCH INC,100,x,5,2031-12-01\n"
    )
    result = result_of(table, valuation_date="2026-12-21", rate=0.04)
    assert [position.get("line") for position in result["positions"]] == [None, 5, 6]
    assert result["positions"][1]["error"]["detail"].endswith("(line 5)")
    assert warned(result, "positions_failed").startswith(
        "2 of 3 positions failed, and are left out of every total: line 5 and line 6. The totals"
    )


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"group_by": ["Sektor"]}, "group_by: names the column 'Sektor', which no position has"),
        ({"group_by": ["Sector", "Sector"]}, "group_by: names a column twice"),
        (
            {"scenarios": [{"name": "x", "where": {"Rating": ["A"]}}]},
            "scenarios.0.where: names the",
        ),
    ],
)
def test_a_column_that_no_position_has_is_refused(terms, message):
    positions = [bond("A", price=99, columns={"Sector": "Energy"})]
    assert refusal(json.dumps(TERMS | terms | {"positions": positions})).startswith(message)


def test_a_value_that_no_position_has_draws_one_warning():
    positions = [bond(name, price=99, columns={"Sector": name * 2}) for name in "ABC"]
    positions.append(bond("D", "many", 99))
    picks = [{"sector": ["AA", "Oil"]}, {"Sector": ["AA"], "issuer": ["B"]}, {"Sector": ["CC"]}]
    scenarios = [{"name": n, "spread_factor": 2, "where": where} for n, where in enumerate(picks)]
    result = result_of(TERMS | {"positions": positions, "scenarios": scenarios})
    assert warned(result, "where_unmatched") == (
        "Scenario '0': no position has sector 'Oil'. Scenario '1': no position has its values in "
        "all its columns at once, so it moves nothing."
    )
    assert [scenario["change"] < 0 for scenario in result["totals"]["scenarios"]] == [1, 0, 1]
    assert "where_unmatched" not in json.dumps(result["issuers"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"columns": {"Sector": None}}, "columns.Sector"),
        ({"columns": ["Energy"]}, "columns"),
        ({"currency": "\ud800"}, "currency"),
        ({"currency": ["USD"]}, "currency"),
        ({"clean_price_per_100": math.nan}, "clean_price_per_100"),
        ({"clean_price_per_100": "99"}, "clean_price_per_100"),
        ({"price": 99}, "price: is not a field here"),
    ],
)
def test_a_bad_detail_fails_its_position_alone(change, message):
    good = bond("A", price=99, columns={"Sector": "Energy"})
    result = result_of(TERMS | {"positions": [good | change, good], "group_by": ["Sector"]})
    assert result["positions"][0]["error"]["detail"].startswith(message)
    assert result["totals"]["value"] == pytest.approx(99)


def test_the_result_states_its_terms_and_a_request_may_write_out_its_defaults():
    book = random_book(0, 20)
    result, request = result_of(book), PortfolioRequest(**book)
    stated = request.model_dump(mode="json", exclude={"positions", "issuers"})
    assert result["terms"] == stated | {
        "files": {"positions": "book"},
        "options": {},
        "engine_version": ENGINE_VERSION,
    }
    assert result_of(copy.deepcopy(request.model_dump(mode="json"))) == result


def test_the_manuals_example_gives_the_manuals_figures():
    manual = (ROOT / "docs/results.md").read_text()
    book, shown = map(json.loads, re.findall(r"(?s)```json\n(.*?)```", manual)[:2])
    result = result_of(book)
    found = {name: result["summary"][name] for name in shown["summary"]}
    assert found == pytest.approx(shown["summary"], 1e-4)
    for group, expected in zip(result["groups"], shown["groups"], strict=True):
        assert (group["name"], round(group["value"])) == (expected["name"], expected["value"])
        assert round(group["scenarios"][0]["change"]) == expected["scenarios"][0]["change"]
