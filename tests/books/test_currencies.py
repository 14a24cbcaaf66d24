"""A table's currencies, and the exchange rates that it gives or implies."""

import pytest

from tests.books.files import as_csv
from tests.books.holdings import (
    TERMS,
    book_of,
    holding,
    marked,
    positions,
    refusal,
    renamed,
    warnings,
    without,
)
from tests.books.reading import valued

CURVES = {"curve": "Currency,Tenor,Zero Rate (%)\nUSD,5Y,4\nEUR,5Y,2\n"}
BY_CURVES = {"files": CURVES, "rate": None}


def two(value, **cells):
    """A dollar bond and a euro bond, each worth 1,000,000 of its own currency."""
    euro = marked("BRISA SA", Currency="EUR", Market_Value=value, **cells)
    return [marked(Currency="USD") | {"FX Rate": 1} if cells else marked(Currency="USD"), euro]


def values(rows, **options):
    result = valued(as_csv(rows), **TERMS | BY_CURVES | options)
    assert "value_not_tied" not in [warning.code for warning in result.reading.warnings]
    return [position.value for position in result.positions]


@pytest.mark.parametrize("rate", [1.25, 0.8])
def test_market_values_tell_which_way_an_fx_rate_is_quoted(rate):
    rows = two(1_250_000, FX_Rate=rate)
    assert values(rows) == pytest.approx([1e6, 1.25e6], rel=1e-12)
    assert "prices in USD: EUR 1.25." in warnings(as_csv(rows), **BY_CURVES)["fx_from_column"]
    assert values(rows, base_currency="EUR") == pytest.approx([0.8e6, 1e6], rel=1e-12)
    assert values(rows, fx="EUR=1.2") == pytest.approx([1e6, 1.2e6], rel=1e-12)


def test_an_fx_rate_that_nothing_explains_must_be_mapped():
    rows = without(two(None, FX_Rate=0.8), "Market Value")
    assert "or its inverse; map it to fx.price or fx.units" in refusal(as_csv(rows), **BY_CURVES)
    assert values(rows, columns="FX Rate=fx.units")[1] == pytest.approx(1.25e6, rel=1e-12)
    assert values(rows, columns="FX Rate=fx.price")[1] == pytest.approx(0.8e6, rel=1e-12)


def test_values_in_either_currency_tie():
    assert values(two(1_250_000), fx="EUR=1.25") == values(two(1_000_000), fx="EUR=1.25")
    local = warnings(as_csv(two(1_000_000)), **BY_CURVES, fx="EUR=1.25")["currency_assumed"]
    assert "without an exchange rate for bonds in EUR" in local


@pytest.mark.parametrize(
    ("heading", "value"), [("Market Value (USD)", 1_250_000), ("Market Value (local)", 1_000_000)]
)
def test_par_from_a_foreign_value_needs_its_currency(heading, value):
    rows, options = without(two(value), "Par Value"), BY_CURVES | {"fx": "EUR=1.25"}
    assert "may be in EUR or in the base currency" in positions(as_csv(rows), **options)[1]
    bond = positions(as_csv(renamed(rows, "Market Value", heading)), **options)[1]
    assert (bond["notional"], bond["currency"]) == (pytest.approx(1e6, rel=1e-12), "EUR")


def test_prices_that_may_be_converted_are_not_taken_for_local_ones():
    rows = renamed(two(1_250_000), "Currency", "Market Currency")
    rows[1]["Price"] = 98.4 * 1.25
    assert "or both are converted" in refusal(as_csv(rows), **BY_CURVES, fx="EUR=1.25")
    converted = values(rows, fx="EUR=1.25", columns={"Price": "price (USD)"})
    assert converted == pytest.approx([1e6, 1.25e6], rel=1e-12)


def test_the_bonds_currency_comes_before_the_funds():
    rows = [row | {"Market Currency": row["Currency"], "Currency": "USD"} for row in two(1_250_000)]
    assert positions(as_csv(rows), **BY_CURVES, fx="EUR=1.25")[1]["currency"] == "EUR"


def test_foreign_cash_is_converted_once():
    cash = marked("EUR CASH", Currency="EUR", Maturity="-", Par_Value=400)
    converted, local = ([marked(Currency="USD"), cash | {"Market Value": v}] for v in (500, 400))
    assert valued(as_csv(converted), **TERMS).positions[1].value == 500
    assert "has no price for EUR" in positions(as_csv(local))[1]
    assert valued(as_csv(local), **TERMS, fx="EUR=1.25").positions[1].value == 500


def test_each_firm_may_have_its_own_currency_and_a_blank_is_the_base():
    def firm(name, code, sign, debt_sign):
        return holding(
            issuer=name, Currency=code, Market_Cap=f"{sign}9", Total_Debt=f"{debt_sign}5"
        )

    rows = [firm("A", "USD", "$", "$"), firm("B", "EUR", "€", "€"), firm("A", None, "$", "$")]
    options = BY_CURVES | {"fx": "EUR=1.25"}
    assert [line.currency for line in book_of(as_csv(rows), **options).lines] == [
        "USD",
        "EUR",
        None,
    ]
    assert "(1) are taken to be in USD" in warnings(as_csv(rows), **options)["currency_assumed"]
    assert "debt.face: mixes" in refusal(as_csv([*rows, firm("C", "EUR", "€", "£")]), **options)
