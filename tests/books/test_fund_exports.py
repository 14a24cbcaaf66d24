"""A fund's export, untouched, is read at its own prices. The layouts are invented look-alikes."""

import csv
from datetime import date
from pathlib import Path

import pytest
import QuantLib as ql  # noqa: N813
from hypothesis import given, settings
from hypothesis import strategies as st

from app.books.issuer_names import issuer_in
from engine.spec.problems import RequestError
from tests.books.files import as_csv, as_xlsx
from tests.books.holdings import (
    ACME,
    TERMS,
    book_of,
    codes,
    holding,
    marked,
    positions,
    refusal,
    renamed,
    requests,
    warnings,
    without,
)
from tests.books.reading import valued
from tests.rows import DATA

EXAMPLES = Path(__file__).parents[2] / "examples"
FUND = (EXAMPLES / "fund.csv").read_text(encoding="utf-8")
BOND = {"type": "bond", "coupon_rate": 0.06, "maturity_date": "2031-03-15"}
HELD = {"id": None, "notional": 1e6, "instrument": BOND, "clean_price_per_100": 98.4}
CASH = marked("USD CASH", Asset_Class="Cash", Maturity="-", Market_Value=500.25, Par_Value=500)


def test_the_example_fund_is_worth_its_market_values():
    """Its accrued interest was computed with QuantLib."""
    result = valued(FUND, files={"curve": (EXAMPLES / "treasury.csv").read_bytes()})
    written = [row[5] for row in csv.reader(FUND.splitlines()[4:-2])]
    values = [float(text.replace(",", "")) for text in written]
    assert [position.value for position in result.positions] == pytest.approx(values, abs=0.006)
    assert len(result.issuers) == 7
    assert sum("workout_assumed" in position.assumptions for position in result.positions) == 2


LAYOUTS = {
    file.stem: file.read_text(encoding="utf-8") for file in sorted(DATA.glob("fund-layouts/*.csv"))
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_publishers_layout_is_read(layout):
    bond, cash = positions(LAYOUTS[layout])
    assert bond.pop("currency", "USD") in ("USD", "EUR")
    assert bond == HELD | {"clean_price_per_100": pytest.approx(98.4, abs=1e-9)}
    assert (cash["notional"], cash["instrument"]) == (500, {"type": "cash"})
    assert next(iter(requests(LAYOUTS[layout]))) == "ALDER FOODS INC"
    assert set(codes(LAYOUTS[layout])) <= {"unit_inferred", "amount_derived"}


def test_a_list_without_amounts_or_prices_is_refused_for_both():
    message = refusal("NCB,ISIN,ISSUER,MATURITY DATE,COUPON RATE\nBE,BE01,Alder,27/05/2031,1.375\n")
    assert "notional: is a required column: head it Nominal or Par Value" in message
    assert "nothing tells what the bonds are worth: give a column Price" in message


def test_prices_are_marks_by_default_only_without_issuer_figures():
    body = as_csv([holding(Price=98.4)])
    assert "clean_price_per_100" not in positions(body)[0]
    assert (
        "not at 'Price'. To value them at the file's prices, give the option marks"
        in (warnings(body)["prices_not_used"])
    )
    assert codes(body, marks=False) == []
    assert positions(body, marks=True)[0]["clean_price_per_100"] == 98.4
    bare = as_csv(without([holding(Price=98.4, Recovery="30%")], *ACME))
    assert positions(bare)[0]["clean_price_per_100"] == 98.4
    assert "give the option marks and a column Price" in refusal(bare, marks=False)
    assert "is a required column with the option marks" in refusal(as_csv([holding()]), marks=True)


def test_an_issuer_needs_figures_or_a_mark():
    files = {"issuers": "Issuer,CDS 5Y (bp)\nAlder Foods Inc,80\n"}
    rows = [marked(Price=None, Market_Value=None), marked("BIRCH PLC")]
    body = as_csv([*rows, marked("CEDAR SA", Price="-", Market_Value=None)])
    alder, birch, cedar = requests(body, files=files, marks=True).values()
    assert alder["market"] == {"cds": [{"tenor": "5Y", "quoted_spread_bp": 80}]}
    assert "debt" not in alder
    assert birch.keys().isdisjoint({"debt", "market"})
    assert cedar.endswith("or in a table of issuers, and no bond that was read has a price")
    assert "(rows 2, 4) are valued on" in warnings(body, files=files, marks=True)["mark_not_read"]


@pytest.mark.parametrize(
    ("changes", "columns"),
    [
        ({"Par Value": None}, {}),
        ({"Par Value": None, "Market Value": 984_000}, {"Market Value": "clean_value"}),
        ({"Price": None, "Market Value": 984_000}, {}),
        ({"Price": None}, {"Market Value": "full_value"}),
        ({"Price": 100}, {"Price": "dirty price"}),
        ({"Price": "98.4%"}, {}),
    ],
)
@pytest.mark.parametrize("write", [as_csv, as_xlsx])
def test_any_two_of_par_price_and_value_give_the_third(changes, columns, write):
    body = write([marked() | changes])
    (bond,) = positions(body, columns=columns)
    assert (bond["notional"], bond["clean_price_per_100"]) == pytest.approx((1e6, 98.4), rel=1e-12)
    assert codes(body, columns=columns) == ["amount_derived"] * (
        None in changes.values() and not columns
    )


@pytest.mark.parametrize(
    "maturity", [date(2027, 1, 31), date(2044, 2, 29), date(2043, 2, 28), date(2060, 8, 31)]
)
def test_par_from_value_uses_the_interest_accrued_at_settlement(maturity):
    end = ql.Date.from_date(maturity)
    rule = (ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, True)
    schedule = ql.Schedule(ql.Date(1, 1, 2020), end, ql.Period(ql.Annual), *rule)
    bond = ql.FixedRateBond(0, 100, schedule, [0.06], ql.ActualActual(ql.ActualActual.ISMA))
    value = 1e4 * (98.4 + bond.accruedAmount(ql.Date(23, 12, 2026)))
    body = as_csv([marked(Maturity=maturity, Par_Value=None, Market_Value=value)])
    options = {"settlement_days": 2, "coupon_frequency": 1, "day_count": "ACT/ACT"}
    assert positions(body, **options)[0]["notional"] == pytest.approx(1e6, rel=1e-12)


@pytest.mark.parametrize("value", [1_000_000, 984_000])
def test_whole_rows_show_whether_a_value_includes_accrued_interest(value):
    rows = [marked(Market_Value=value) | gap for gap in ({}, {"Price": "n/a"}, {"Par Value": None})]
    for bond in positions(as_csv(rows)):
        assert (bond["notional"], bond["clean_price_per_100"]) == pytest.approx((1e6, 98.4))


def test_a_market_value_shows_a_first_coupon_to_be_long():
    """From 15 August, 126 days accrue 2.1. From the coupon date in September, 1.6 would."""
    rows = [marked(Accrual_Date="2026-08-15", Market_Value=v) for v in (1_005_000, 1_000_000)]
    result = valued(as_csv(rows), **TERMS)
    assert [p.instrument.accrued_per_100 for p in result.positions] == pytest.approx([2.1, 1.6])
    assert "(row 2) have a long first coupon" in result.reading.warnings[0].message


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (1_984_000, "worth 2,000,000 gross, against 2,984,000 in 'Market Value'. Rows that differ"),
        (1_005_000, "over 1%: 0. The widest gap is in row 3"),
    ],
)
def test_values_that_do_not_tie_are_named(value, message):
    assert message in warnings(as_csv([marked(), marked(Market_Value=value)]))["value_not_tied"]


def test_a_clean_market_value_a_price_per_unit_and_lost_rows_are_named():
    clean = warnings(as_csv([marked(Market_Value=984_000)]))["value_not_tied"]
    assert clean.endswith("which leaves out accrued interest.")
    per_unit = as_csv([marked(Price=0.984, Market_Value=None)])
    assert "median price is 0.984" in warnings(per_unit)["check_units"]
    body = as_csv([marked(Type="Bond")] * 3 + [marked("US 10YR NOTE", Type="Futures")])
    assert "is neither a bond nor a single-name CDS" in positions(body)[3]
    assert "hold 25% of the gross 'Market Value'" in warnings(body)["value_not_tied"]


def test_amounts_and_values_in_unlike_units_refuse_the_file():
    body = as_csv([marked(Market_Value=1000)])
    assert "are not in like units" in refusal(body)
    assert codes(body, columns={"Market Value": "market value (k)"}) == []


def test_a_notional_value_that_repeats_the_market_value_is_no_par():
    rows = renamed([marked(Price=48.4)], "Par Value", "Notional Value")
    assert positions(as_csv(rows))[0]["notional"] == pytest.approx(2e6, rel=1e-12)
    assert "notional: is a required column" in refusal(as_csv(without(rows, "Price")))


def test_cash_is_carried_at_its_value():
    rows = [marked(Asset_Class="Bond"), CASH, CASH | {"Market Value": -7, "Par Value": None}]
    result = valued(as_csv([*rows, marked("CASH AMERICA INC", Asset_Class="Bond")]), **TERMS)
    assert [p.value for p in result.positions] == pytest.approx([1e6, 500.25, -7, 1e6], rel=1e-12)
    assert result.summary.cash == 493.25


@pytest.mark.parametrize(
    ("name", "issuer"),
    [
        ("ALDER FOODS INC MTN RegS", "ALDER FOODS INC"),
        ("ALDER BANK (FXD-FRN) MTN", "ALDER BANK"),
        ("ALDER HOLDINGS PLC FXD-TO-FLT MTN", "ALDER HOLDINGS PLC"),
        ("ALDER GROUP INC/THE 144A", "ALDER GROUP INC"),
        ("ALDER FINANCIAL SERVICES GROUP INC ( MTN", "ALDER FINANCIAL SERVICES GROUP INC"),
        ("ALDER FINANCE (USA) LTD Reg S", "ALDER FINANCE (USA) LTD"),
        ("ALDER SA 5.25% 2031", "ALDER SA"),
        ("ALDER 5 1/4 03/15/31", "ALDER"),
        ("ALDER NV NC5.5 PERP", "ALDER NV"),
        ("ALDER 66 SR UNSECURED 03/31 5.3", "ALDER 66"),
        ("ALDER 66 CO", "ALDER 66 CO"),
        ("ALDER FUNDING 2020", "ALDER FUNDING 2020"),
        ("MTN GROUP LTD", "MTN GROUP LTD"),
        ("PERPETUAL LTD", "PERPETUAL LTD"),
    ],
)
def test_a_name_loses_its_tags_and_keeps_its_legal_form(name, issuer):
    assert issuer_in(name) == issuer


def test_the_reading_lists_the_names_that_were_merged():
    names = ["ALDER INC 144A", "ALDER PLC", "Alder Inc", "ALDER INC 144A"]
    book = book_of(as_csv(list(map(marked, names))))
    assert [line.issuer for line in book.lines] == ["ALDER INC", "ALDER PLC"] + ["ALDER INC"] * 2
    (merged,) = book.reading.merged_names
    assert (merged.issuer, merged.names) == ("ALDER INC", ("ALDER INC 144A", "Alder Inc"))


@pytest.mark.parametrize(
    ("cells", "details"),
    [
        ({"YTW (%)": 5.5}, {"yield_to_worst": 0.055}),
        ({"YTW (%)": 5.5, "Workout Date": "2029-03-15"}, {"workout_date": "2029-03-15"}),
        ({"YTW (%)": 5.5, "Workout Date": "2031-03-15"}, {}),
        ({"YTW (%)": 5.5, "Callable": "Y"}, {"yield_to_worst": 0.055, "missing_terms": "callable"}),
        ({"Name": "ALDER (FXD-FRN)"}, {"missing_terms": "fixed-to-floating"}),
        ({"Name": "ALDER FLOATING RATE NOTES"}, {"missing_terms": "floating"}),
        ({"Type": "ABS"}, {"missing_terms": "amortising"}),
        ({"YTW (%)": 1.5, "Inflation Linked": "Y"}, {"missing_terms": "inflation-linked"}),
        (
            {"Defaulted": "Y"},
            {"missing_terms": "defaulted", "instrument": BOND | {"coupon_rate": 0}},
        ),
    ],
)
def test_a_marked_bond_without_its_terms_keeps_its_value(cells, details):
    assert positions(as_csv([marked() | cells])) == [HELD | details]


def test_names_under_one_ticker_are_listed_too():
    body = as_csv([marked(name, Ticker="SAN") for name in ("SANDER SA MTN", "SANO SA", "SANO SA")])
    assert book_of(body).reading.merged_names[0].names == ("SANDER SA", "SANO SA")
    assert "'SAN'" in warnings(body)["names_merged"]


def test_a_factor_scales_only_an_original_face():
    rows = [marked(Factor=0.5, Market_Value=value) for value in (500_000, 1_000_000, None)]
    assert [bond["notional"] for bond in positions(as_csv(rows))] == [5e5, 1e6, 5e5]
    assert "(rows 2, 4) are multiplied" in warnings(as_csv(rows))["amount_derived"]
    assert positions(as_csv(renamed(rows[2:], "Par Value", "Current Face")))[0]["notional"] == 1e6


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(list(LAYOUTS.values())),
    st.integers(80, 500),
    st.integers(0, 9),
    st.lists(st.sampled_from([*',"\n%-.09(', "e99", "e999", "GBP", "Perp", "Y"]), max_size=4),
)
def test_damage_gives_errors_and_never_an_exception(text, place, lost, added):
    try:
        assert book_of(text[:place] + "".join(added) + text[place + lost :]).lines
    except RequestError as error:
        assert error.problem.model_dump_json()
