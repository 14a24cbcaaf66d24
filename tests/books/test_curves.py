"""Curves as they are published. Expected rates follow from the definitions of compounding."""

import json
import math

import pytest

from app.books.book_terms import terms_of_tables
from app.books.files import NamedFile
from app.books.issuer_headings import position_column
from app.books.options import BookOptions
from app.books.side_tables import SideTables
from app.settings import Limits
from app.tables.cells import Row
from app.tables.headings import Glossary
from app.tables.sheets import Sheet
from app.tables.table import Table
from engine.spec.problems import RequestError
from tests.books.files import saved, workbook_of
from tests.books.reading import valued

TODAY = "2026-12-21"
TREASURY = """Date,1 Mo,1.5 Month,6 Mo,1 Yr,2 Yr,10 Yr
12/22/2026,0.09,0.09,0.09,0.09,0.09,0.09
12/21/2026,0.04,,0.06,0.09,0.2,1.5
12/18/2026,0.05,0.05,0.07,0.08,0.1,0.2
"""


def terms(*curves, names=(), held=(), **given):
    """The terms that these curve files give a book, and the warnings that they draw."""
    options, warnings = BookOptions(**{"valuation_date": TODAY} | given), []
    files = [
        NamedFile("curve", text.encode() if isinstance(text, str) else text, None, name)
        for text, name in zip(curves, (*names, *[""] * len(curves)), strict=False)
    ]
    rows = [Row(1, ["Issuer", "Nominal"]), Row(2, ["A", "1"])]
    table = Table(Sheet(None), rows, rows[0], Glossary(position_column, options), options)
    sides = SideTables(files, [], options, Limits())
    found = terms_of_tables(table, sides, options, Limits(), warnings, currencies=held)
    return found, " ".join(f"{warning.code}: {warning.message}" for warning in warnings)


def refusal(*curves, **options):
    with pytest.raises(RequestError) as caught:
        terms(*curves, **options)
    return str(caught.value)


def discount(rates, time):
    """Log-linear in the discount factors."""
    points = [(0, 0), *((t, r * t) for t, r in zip(rates.tenors, rates.zero_rates, strict=True))]
    end = next(i for i, (t, _) in enumerate(points) if i and t >= time - 1e-12)
    (a, low), (b, high) = points[end - 1 : end + 1]
    return math.exp(-low - (high - low) * (time - a) / (b - a))


def par_yield(rates, years, frequency):
    times = [years - n / frequency for n in range(math.ceil(years * frequency))]
    annuity = sum(min(t, 1 / frequency) * discount(rates, t) for t in times)
    return (1 - discount(rates, years)) / annuity


@pytest.mark.parametrize(
    ("curve", "factor"),
    [
        ("Tenor,Zero Rate (continuously compounded)\n2Y,0.05", math.exp(-0.1)),
        ("Tenor,Zero Rate (%) (annual)\n2Y,5", 1.05**-2),
        ('Tenor,"Spot rate, annually compounded (%)"\n2Y,5', 1.05**-2),
        ("Tenor,Zero Rate NACS (%)\n2Y,5", 1.025**-4),
        ("Zero rates with quarterly compounding\nTenor,Rate (%)\n2Y,5", 1.0125**-8),
        ("Compounding,Semi-annual\nTenor,Zero Rate (%)\n2Y,5", 1.025**-4),
        ("Tenor,Zero Rate (%)\n2Y,5\nRates are compounded monthly.", (1 + 0.05 / 12) ** -24),
        ("Maturity;Spot Rate (%);Compounding\n2;5,5;Annual", 1.055**-2),
        ("Tenor,Zero Rate (%),Compounding\n2Y,5,2", 1.025**-4),
        ("Tenor,Zero Rate (%),Convention\n2Y,5,Simple ACT/360", 1 / (1 + 0.05 * 730 / 360)),
        ("Tenor,Type,Market Rate,Zero Rate (cont.),Discount\n2Y,Swap,7,6,0.9", 0.9),
        ("Date,SVENY01,SVENY02,SVENPY02,SVENF02\n2026-12-21,4,5,6,7", math.exp(-0.1)),
        ("TIME_PERIOD,SR_1Y,SR_2Y\n2026-12-21,4,5", math.exp(-0.1)),
        ("Spot curve (continuous)\nyears:,0.5,1,2\n21 Dec 26,3,4,5", math.exp(-0.1)),
        ("Date,Tenor,Zero Rate cc\n2026-12-18,2Y,4%\n2026-12-21,2Y,5%", math.exp(-0.1)),
        ("Continuous zero rates\nTenor,2026-12-18,2026-12-21\n2Y,4,5", math.exp(-0.1)),
        ('{"type": "curve", "tenors": [2], "zero_rates": [0.05]}', math.exp(-0.1)),
    ],
)
def test_compounding_is_read_wherever_it_is_stated(curve, factor):
    found, warnings = terms(curve)
    assert discount(found.rates, 2) == pytest.approx(factor, rel=1e-12)
    assert "curve_assumed" not in warnings and "column_not_read" not in warnings


@pytest.mark.parametrize(
    ("curve", "options", "frequency"),
    [
        ("Tenor,Par Yield (%)\n1Y,2\n10Y,5", {}, 2),
        ("Par yield curve\nTenor,Rate (%)\n1Y,2\n10Y,5", {}, 2),
        ("Tenor,Swap Rate (%),Frequency\n1Y,2,Annual\n10Y,5,Annual", {}, 1),
        ("Tenor,Kind,Rate (%)\n1Y,par,2\n10Y,par,5", {"curve_compounding": "quarterly"}, 4),
        ("Tenor,Instrument,Rate (%)\n3M,Deposit,1\n1Y,Deposit,2\n10Y,Swap,5", {}, 2),
        ("Spot date T+2\nTenor,Type,Rate (%)\n1Y,Swap,2\n10Y,Swap,5", {}, 2),
        ("Date,1 Yr,10 Yr\n2026-12-21,0.0215,0.05", {}, 2),
        ("Tenor,Rate (%)\n1Y,2\n10Y,5", {"curve_kind": "par"}, 2),
        ("Tenor,Rate (%)\n1Y,2\n10Y,5", {"names": ["swap_rates.csv"]}, 2),
        ("Tenor,Satz\n1Y,2\n10Y,5", {"columns": "Satz=par yield"}, 2),
        ("US Treasury yield curve\nTenor,Yield\n1Y,2\n10Y,5", {}, 2),
        ("observation_date,DGS3MO,DGS1,DGS10\n2026-12-21,.,2,5", {}, 2),
        ("NEW_DATE,BC_1_5MONTH,BC_1YEAR,BC_10YEAR\n2026-12-21T00:00:00,1,2,5", {}, 2),
    ],
)
def test_a_bond_that_pays_the_par_yield_is_at_par(curve, options, frequency):
    found, warnings = terms(curve, **options)
    assert par_yield(found.rates, 10, frequency) == pytest.approx(0.05, abs=1e-12)
    assert "par yields" in warnings
    if "Deposit" in curve:
        assert discount(found.rates, 1) == pytest.approx(1 / 1.02, rel=1e-12)


def test_the_treasurys_layout_is_par_in_per_cent_and_the_answer_says_so():
    found, warnings = terms(TREASURY)
    assert found.rates.tenors == (1 / 12, 0.5, 1, 2, 10)
    yields = [par_yield(found.rates, years, 2) for years in found.rates.tenors]
    assert yields == pytest.approx([0.0004, 0.0006, 0.0009, 0.002, 0.015], abs=1e-12)
    assert "par yields paid twice a year, going by the US Treasury's layout" in warnings
    assert "no rate under '1.5 Month'" in warnings


def test_a_missing_day_is_never_replaced_unasked():
    message = refusal(TREASURY, valuation_date="2026-12-20")
    assert "no rates for 2026-12-20" in message and "curve_date=2026-12-18" in message
    found, warnings = terms(TREASURY, valuation_date="2026-12-20", curve_date="2026-12-18")
    assert par_yield(found.rates, 10, 2) == pytest.approx(0.002, abs=1e-12)
    assert "that of 2026-12-18, and the valuation date is 2026-12-20" in warnings
    assert refusal(TREASURY, valuation_date=None).startswith("valuation_date: is required")
    for one_day in ("As Of,Tenor,Rate\n2026-12-18,2Y,4%", "As of 18 Dec 2026\nTenor,Rate\n2Y,4%"):
        assert "that of 2026-12-18" in terms(one_day)[1]


def test_a_curve_of_no_stated_kind_is_continuous_zero_rates_and_says_so():
    for curve in (
        "Tenor,Rate\n1Y,0.05\n2Y,4\n3Y,4\n4Y,4",
        "Date,1Y,2Y,3Y,4Y\n2026-12-21,0.05,4,4,4",
    ):
        found, warnings = terms(curve)
        assert found.rates.zero_rates == (0.0005, 0.04, 0.04, 0.04)
        assert "zero rates compounded continuously, which the file does not say" in warnings
        assert warnings.count("unit_inferred") == 1
    assert "'Tyyppi' was not understood" in terms("Tenor,Rate,Tyyppi\n1Y,4%,vaihto")[1]


def test_stray_words_in_a_title_or_a_name_change_nothing():
    curve = "Real estate bond fund\nMonthly\nTenor,Rate\n2Y,4%\nNote: a simple example"
    assert terms(curve, names=["simple_cash_curve.csv"])[0].rates.zero_rates == (0.04,)


def test_an_option_overrules_the_file_with_a_warning():
    found, warnings = terms("Tenor,Par Yield\n1Y,2%\n10Y,5%", curve_kind="zero")
    assert found.rates.zero_rates == (0.02, 0.05)
    assert "an option overrules the heading 'Par Yield'" in warnings


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        ("Tenor,Forward Rate\n1Y,4%", "holds forward rates"),
        ("Tenor,Type,Rate\n3M,Deposit,4%\n9M,Future,4%", "forward rates or futures"),
        ("Date,5 YR,7 YR,10 YR,20 YR,30 YR\n12/21/2026,1,1,1,2,2", "real yields"),
        ("Zero rates and par yields\nTenor,Rate\n1Y,4%", "par yields and zero rates"),
        ("Inputs of the zero curve\nTenor,Swap Rate\n1Y,4%", "par yields and zero rates"),
        ("Date,1 Mo,6 Mo\n2026-12-21,0.04,0.05", "may be decimals or per cent"),
        ("Tenor,Kind,Zero Rate\n1Y,Par,4%", "par yields and zero rates"),
        ("Tenor,Zero Rate,Compounding\n1Y,4%,weekly", "cell C2 (row 2 of curve) must be"),
        ("Tenor,Par Yield (continuous)\n1Y,4%", "cannot be continuous"),
        ("Tenor,Rate\n1Y,4%\n12M,5%", "two rates for 1 years"),
        ("Date,1Y,2Y\n2026-12-21,0.12,0.15", "may be decimals or per cent"),
        ("Date,1Y,2Y\n2026-12-21,4,x", "'x' in cell C2"),
        ("Date,1Y,2Y\n2026-12-21,,\n2026-12-18,4,4", "no rate for 2026-12-21"),
    ],
)
def test_what_cannot_be_a_riskless_curve_is_refused(curve, message):
    assert message in refusal(curve)


TWO_SHEETS = workbook_of([["Tenor", "Zero Rate (%)"], ["1Y", 4]])
TWO_SHEETS.active.title = "curve USD"
for line in (["Tenor", "Zero Rate (%)"], ["1Y", 2]):
    (TWO_SHEETS["curve EUR"] if line[1] == 2 else TWO_SHEETS.create_sheet("curve EUR")).append(line)


@pytest.mark.parametrize(
    ("curves", "names"),
    [
        (["Currency,Tenor,Zero Rate (%)\nUSD,1Y,4\nEUR,1Y,2"], ()),
        (["Tenor,USD,EUR\n1Y,4,2"], ()),
        (["Tenor,Zero Rate (USD),Zero Rate (EUR)\n1Y,4%,2%"], ()),
        (["Date,Currency,1Y,2Y\n2026-12-21,USD,4,4\n2026-12-21,EUR,2,2"], ()),
        (["Tenor,Rate\n1Y,4%", "Tenor,Rate\n1Y,2%"], ("sofr.csv", "rates_eur.csv")),
        (["Tenor,Rate\n1Y,4%", "Euro area spot rates\nTenor,Rate\n1Y,2%"], ()),
        ([saved(TWO_SHEETS)], ()),
    ],
)
def test_each_currency_has_its_curve(curves, names):
    found, _ = terms(*curves, names=names, held=["EUR", "USD"], fx="EUR=1.17")
    assert (found.base_currency, found.fx) == ("USD", {"EUR": 1.17})
    assert {name: c.zero_rates[0] for name, c in found.curves.items()} == {"USD": 0.04, "EUR": 0.02}


def test_a_book_in_one_currency_takes_that_currencys_curve():
    both = "Tenor,USD,EUR\n1Y,4,2"
    assert terms(both, held=["EUR"])[0].rates.zero_rates == (0.02,)
    assert "the book needs one for GBP" in refusal(both, held=["GBP"])
    assert refusal(both).startswith("base_currency: is required")
    assert refusal(both, held=["EUR", "USD"]).startswith("base_currency: is required")
    assert "seems to be for USD, but the book is in EUR" in terms(TREASURY, held=["EUR"])[1]


def test_a_riskless_bond_is_at_par_on_its_swap_rate():
    curve = "Tenor,Instrument Type,Rate (%)\n6M,Deposit,0.4\n2Y,Swap,0.9\n20Y,Swap,3.4"
    bond = "Issuer,Par,Coupon (%),Maturity,Market Cap,Equity Vol,Debt\nA,100,3.4,20,90000,12%,3000"
    result = valued(bond, files={"curve": curve}, valuation_date=TODAY)
    assert result.totals.value == pytest.approx(100, abs=1e-4)


def test_a_book_in_json_takes_a_curve_file():
    issuer = {"id": "A", "debt": {"face": 1}, "process": {"value": 1000, "volatility": 0.1}}
    bond = {"type": "bond", "maturity": 10, "coupon_rate": 0.015}
    book = {"issuers": [issuer], "positions": [{"issuer": "A", "notional": 1, "instrument": bond}]}
    result = valued(json.dumps(book), files={"curve": TREASURY}, valuation_date=TODAY)
    assert result.totals.value == pytest.approx(1, abs=1e-6)
    assert "Treasury's layout" in result.reading.warnings[0].message
