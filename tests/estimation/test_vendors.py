"""Histories as vendors export them. Each must give the estimate of the same figures in JSON."""

import io
from urllib.parse import parse_qsl, urlsplit

import pytest
from openpyxl import load_workbook

import bondbridge
from engine.spec.problems import RequestError
from tests.estimation.firms import estimate
from tests.estimation.test_files import BODY, DAYS, EQUITY, HEADER, ROWS, csv, read, xlsx
from tests.rows import assert_row, each_row

REPORTS = [["2025-12-31", 100], ["2026-01-15", 100], [DAYS[20], 101]]
PRICES = [[day, equity] for day, equity, *_ in ROWS]


def beside(left, right, gap=("",)):
    return [[*row, *gap, *(right[n] if n < len(right) else ())] for n, row in enumerate(left)]


@each_row("vendor-histories.json")
def test_rows(row):
    assert_row(row, read(row["table"].encode(), **dict(parse_qsl(urlsplit(row["route"]).query))))


FORMS = {
    "pence in a column": (
        csv(
            ["Date", "Close", "Ccy", "Shares", "Debt (GBP)"],
            *([t, e, "GBX", 100, d] for t, e, d, _ in ROWS),
        ),
        "unit_inferred",
    ),
    "cents stated once": (
        csv(
            ["Date", "Close", "Currency", "Shares", "Debt"],
            *([t, e, "" if n else "ZAc", 100, d] for n, (t, e, d, _) in enumerate(ROWS)),
        ),
        "unit_inferred",
    ),
    "pence in a title": (
        csv(
            ["Prices in pence"],
            ["Date", "Close", "Shares", "Debt"],
            *([t, e, 100, d] for t, e, d, _ in ROWS),
        ),
        "unit_inferred",
    ),
    "pence in both": (
        csv(
            ["Date", "Close (GBp)", "Ccy", "Shares", "Debt"],
            *([t, e, "GBp", 100, d] for t, e, d, _ in ROWS),
        ),
        None,
    ),
    "tickers above": (
        csv(
            ["Ticker", "A", "A", ""],
            ["Price", "Close", "Shares", "Debt"],
            ["Date", "", "", ""],
            *([t, e, 1, d] for t, e, d, _ in ROWS),
        ),
        None,
    ),
    "no name for the index": (
        csv(
            ["Price", "Close", "Shares", "Debt"],
            ["Ticker", "A", "", ""],
            *([t, e, 1, d] for t, e, d, _ in ROWS),
        ),
        "dates_inferred",
    ),
    "a split and a dividend": (
        csv(
            HEADER[:3],
            *(row[:3] for row in ROWS),
            [DAYS[3], "2:1 Stock Splits"],
            [DAYS[9], "Dividend 0.2", "-"],
        ),
        "rows_skipped",
    ),
    "datastream": (
        csv(
            ["Name", "A PLC - MARKET VALUE", "A PLC - TOTAL DEBT"],
            ["Code", "A(MV)", "A(WC03255)"],
            *(row[:3] for row in ROWS),
        ),
        "dates_inferred",
    ),
    "eight digits under Name": (
        csv(["Name", *HEADER[1:3]], *([f"{t:%Y%m%d}", e, d] for t, e, d, _ in ROWS[::-1])),
        "dates_inferred",
    ),
    "compustat": (
        csv(
            ["datadate", "prccd", "cshoc", "dlcq", "dlttq"],
            *([t, e, 10**6, d / 2, d] for t, e, d, _ in ROWS),
        ),
        "unit_inferred",
    ),
    "a side table": (
        xlsx(["Date", "Equity", "", "Filed", "Debt"], *beside(PRICES[::-1], REPORTS)),
        "side_table",
    ),
    "a side table with its dates last": (
        csv(["Date", "Equity", "Debt", "Filed"], *beside(PRICES, [r[::-1] for r in REPORTS], ())),
        "side_table",
    ),
    "two columns Date": (
        csv(
            ["Date", "Equity", "Date", "Debt"],
            *beside(PRICES, [[t, d] for t, _, d, _ in ROWS[::-1]], ()),
        ),
        "side_table",
    ),
    "reports joined to each day": (
        csv(
            ["Date", "Equity", "Period End", "Debt"],
            *([t, e, f"2025-0{d - 99}-28", d] for t, e, d, _ in ROWS),
        ),
        "column_not_read",
    ),
    "an unknown column": (
        csv([*HEADER[:3], "Kerroin"], *([*row[:3], 10] for row in ROWS)),
        "column_not_read",
    ),
    "a unit in a title": (
        csv(["All in millions"], HEADER[:3], *(r[:3] for r in ROWS)),
        "check_units",
    ),
    "adjusted prices": (
        csv(["Date", "Adj Close", "Shares", "Debt"], *([t, e, 1, d] for t, e, d, _ in ROWS)),
        "adjusted_prices",
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_vendors_form_is_read_and_what_is_assumed_is_said(form):
    content, code = FORMS[form]
    result, expected = read(content, rate=0.02), estimate(BODY)
    assert result.distance_to_default == pytest.approx(expected.distance_to_default, rel=1e-9)
    assert list(result.dates) == DAYS
    assert {w.code for w in result.warnings} - {"default_point"} == {code} - {None}


def test_tickers_across_are_firms_that_keep_the_files_warnings(tmp_path):
    header = [
        ["Price", "Close", "Close", "Shares", "Shares", "Debt", "Kerroin"],
        ["Ticker", "A", "B", "A", "B", "", ""],
        ["Date"],
    ]
    result = read(csv(*header, *([t, e, e, 1, 2, d, 7] for t, e, d, _ in ROWS)), rate=0.02)
    doubled = estimate(BODY, equity=[2 * value for value in EQUITY])
    found = {firm.id: firm.estimate.volatility for firm in result.firms}
    assert found == pytest.approx({"A": estimate(BODY).volatility, "B": doubled.volatility})
    assert [warning.code for warning in result.warnings] == ["column_not_read"]
    bondbridge.save(result, tmp_path / "firms.csv")
    assert (tmp_path / "firms.csv").read_text().count("column_not_read") == 2


def test_another_sheet_is_named():
    workbook, file = load_workbook(io.BytesIO(xlsx(HEADER, *ROWS))), io.BytesIO()
    workbook.create_sheet("Splits").append(["2026-01-20", "2:1"])
    workbook.save(file)
    assert "not 'Splits'" in read(file.getvalue()).warnings[0].message


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            csv(
                ["Date", "Equity", "Currency", "Debt (USD)"],
                *([t, e, "EUR", d] for t, e, d, _ in ROWS),
            ),
            "mixes",
        ),
        (
            csv(
                ["Date", "Close (GBP)", "Ccy", "Shares", "Debt"],
                *([t, e, "GBp", 1, d] for t, e, d, _ in ROWS),
            ),
            "says GBp",
        ),
        (
            csv(["Date", "Equity", "", "Quarter", "Debt"], *beside(PRICES, [["Q3", 5], ["Q4", 9]])),
            "only the top 2 rows",
        ),
        (
            csv(["PERMNO", "Ticker", "Tag", "Kurssi"], *([1, "A", t, e] for t, e in PRICES)),
            "equity: is required.*'Kurssi'",
        ),
        (
            csv(["Date", "Close", "Shares", "Debt"], *([t, -e, 1, d] for t, e, d, _ in ROWS)),
            "must be positive",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_told_is_refused_for_what_it_is(content, words):
    with pytest.raises(RequestError, match=words):
        read(content, rate=0.02)
