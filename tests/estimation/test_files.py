"""Histories as CSV and xlsx files."""

import io
from datetime import date

import numpy as np
import pytest
from openpyxl import Workbook

from app.histories.loading import load_history
from app.histories.options import HistoryOptions
from app.settings import Limits
from engine.planning import solve
from engine.spec.problems import RequestError
from tests.cases import ROOT
from tests.estimation.firms import estimate, simulated

DAYS = [date.fromisoformat(str(day)) for day in np.busday_offset("2026-01-05", np.arange(40))]
EQUITY = [round(value, 2) for value in simulated(np.random.default_rng(0), 40)["equity"]]
DEBT = [100] * 20 + [101] * 20
BODY = {"equity": EQUITY, "debt": DEBT, "rate": 0.02, "dates": list(map(str, DAYS))}
HEADER = ["Date", "Market Cap", "Total Debt", "Rate"]
ROWS = [[*row, 0.02] for row in zip(DAYS, EQUITY, DEBT, strict=True)]


def csv(*rows, delimiter=","):
    return "\n".join(delimiter.join(map(str, row)) for row in rows).encode()


def xlsx(*rows):
    workbook, file = Workbook(), io.BytesIO()
    for row in rows:
        workbook.active.append(row)
    workbook.save(file)
    return file.getvalue()


def read(content, limits=None, **options):
    return solve(load_history(content, HistoryOptions(**options), limits or Limits()))


def with_cell(row, column, cell):
    rows = [list(cells) for cells in ROWS]
    rows[row - 2][column] = cell
    return csv(HEADER, *rows)


FORMS = {
    "plain": csv(HEADER, *ROWS),
    "workbook": xlsx(["Acme"], [], HEADER, *ROWS),
    "newest first": csv(HEADER, *ROWS[::-1]),
    "american": csv(HEADER, *([f"{day:%m/%d/%Y}", *rest] for day, *rest in ROWS)),
    "german": csv(
        ["Datum", "Marktkapitalisierung", "Schulden", "Zins (%)"],
        *([f"{day:%d.%m.%Y}", str(e).replace(".", ","), d, "2,0"] for day, e, d, _ in ROWS),
        delimiter=";",
    ),
    "price and shares": csv(
        ["Date", "Open", "Close", "Adj Close", "Shares (mm)", "Debt ($mm)", "Rate"],
        *([day, 1, e / 4, 1, "" if n else 4, d, "2%"] for n, (day, e, d, _) in enumerate(ROWS)),
    ),
    "debt when reported": csv(
        HEADER,
        *([day, e, "", r] for day, e, _, r in ROWS[::-1]),
        ["2026-02-01", "", 101, ""],
        ["2025-12-31", "N/A", 100, ""],
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms_give_one_estimate(form):
    result, expected = read(FORMS[form]), estimate(BODY)
    assert result.volatility == pytest.approx(expected.volatility, rel=1e-10)
    assert result.distance_to_default == pytest.approx(expected.distance_to_default, rel=1e-10)
    assert (list(result.dates), result.warnings) == (DAYS, ())


@pytest.mark.parametrize(
    "form", ["%Y-%m", "%Y/%m", "%Y%m", "%YM%m", "%m/%Y", "%b %Y", "%B-%Y", "%d-%b-%y", "%m/%d/%y"]
)
def test_months_end_on_their_last_day_and_years_lie_in_the_past(form):
    ends = (np.arange("1968-02", "1971-06", dtype="datetime64[M]").astype("M8[D]") - 1).tolist()
    rows = [[end.strftime(form), *row[1:]] for end, row in zip(ends, ROWS, strict=True)]
    result = read(csv(HEADER, *rows[::-1]))
    assert (list(result.dates), result.warnings) == (ends, ())
    assert result.volatility == estimate(BODY, dates=ends).volatility


def test_months_under_an_unknown_heading_are_not_taken_for_days():
    rows = [[f"{2020 + n // 12}-{n % 12 + 1:02}", *row[1:]] for n, row in enumerate(ROWS)]
    assert read(csv(["Month", *HEADER[1:]], *rows)).date == date(2023, 4, 30)


def test_a_month_without_figures_is_no_footer():
    rows = [[f"{2020 + n // 12}-{n % 12 + 1:02}", *row[1:]] for n, row in enumerate(ROWS)]
    (warning,) = read(csv(HEADER, *rows, ["2023-05", "", "", ""])).warnings
    assert (warning.code, "row 42" in warning.message) == ("rows_skipped", True)
    with pytest.raises(RequestError, match="cell B42"):
        read(csv(HEADER, *rows, ["2023-05", "soon", "", ""]))


def test_the_example_recovers_the_volatility_that_made_it():
    result = read((ROOT / "examples/history.csv").read_bytes(), net_of_debt_changes=True)
    assert result.volatility == pytest.approx(0.22, abs=3 * result.std_error.volatility)
    assert result.warnings == ()


def test_options_give_what_the_table_lacks():
    table = csv(HEADER[:2], *(row[:2] for row in ROWS))
    result = read(table, debt=100, rate=0.02, estimator="maximum_likelihood", window=30)
    expected = estimate(BODY, debt=100, estimator="maximum_likelihood", window=30)
    assert result.rolling == expected.rolling


@pytest.mark.parametrize(
    ("content", "code", "words"),
    [
        (with_cell(12, 1, ""), "rows_skipped", "row 12"),
        (with_cell(2, 2, ""), "filled_backward", "row 3"),
        (csv(HEADER, *ROWS, ROWS[3]), "repeated_date", "row 42"),
        (with_cell(41, 1, EQUITY[-1] / 2), "possible_split", "row 41 (2026-02-27)"),
        (with_cell(12, 0, "2016-01-19"), "long_gap", "between row 12 (2016-01-19) and row 2 "),
        (csv(HEADER, *ROWS[9::-1]), "few_observations", "row 2 (2026-01-16)"),
        (csv(HEADER[1:], *(row[1:] for row in ROWS)), "no_dates", "252 a year"),
        (
            csv(
                ["Date", "Equity", "ST Debt", "LT Debt", "Rate"], *([*r[:3], 0, 0.02] for r in ROWS)
            ),
            "default_point",
            "half",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_assumed_is_said(content, code, words):
    (warning,) = read(content).warnings
    assert warning.code == code
    assert words in warning.message


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (with_cell(12, 1, "soon"), "cell B12"),
        (with_cell(12, 1, -3), r"B12 \(row 12\) must be positive"),
        (with_cell(12, 0, "Jan-19"), r"A12 \(row 12\) is not a date"),
        (with_cell(12, 0, "2026-13"), r"A12 \(row 12\) is not a date"),
        (with_cell(12, 0, "00/0000"), r"A12 \(row 12\) is not a date"),
        (with_cell(12, 0, "01/0000"), r"A12 \(row 12\) is not a date"),
        (with_cell(12, 0, ""), "date: is missing in row 12"),
        (with_cell(12, 0, DAYS[3]), "2026-01-08 is repeated in rows 5 and 12"),
        (csv(HEADER, *ROWS[:3]), "too few observations: 3, ending at row 4"),
        (csv(HEADER, *([day, 5, d, r] for day, _, d, r in ROWS)), "constant from row 2 "),
        (csv(HEADER, *([day, e, "", r] for day, e, _, r in ROWS)), "debt: is empty in rows 2, 3"),
        (csv(["Date", "Price", "Debt", "Rate"], *ROWS), "Price and Shares"),
        (csv(["Date", "Equity", "Debt", "Rte"], *ROWS), "the option rate.*Rte"),
        (csv(["Date", "Equity (EUR)", "Debt (USD)", "Rate"], *ROWS), "mixes EUR"),
        (csv(["Date", "Equity (mm)", "Debt", "Rate"], *ROWS), "Debt: has no unit"),
        (csv(HEADER), "no row below its header"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_names_its_row(content, words):
    with pytest.raises(RequestError, match=words):
        read(content)


def test_an_issuer_column_makes_many_firms_that_fail_alone():
    rows = [[name, *row] for row in ROWS for name in ("Total", "B")] + [["C", *ROWS[0]]]
    rows[3][2], rows[4][0] = "soon", "TOTAL"
    result = read(csv(["Issuer", *HEADER], *rows))
    sound, bad, short = result.firms
    assert (sound.id, sound.estimate.volatility) == ("Total", estimate(BODY).volatility)
    assert sound.estimate.date == DAYS[-1]
    assert "cell C5" in bad.error.detail
    assert "row 82" in short.error.detail


def test_the_rows_are_limited():
    with pytest.raises(RequestError, match="max_history_rows, is 39"):
        read(FORMS["plain"], Limits(max_history_rows=39))


@pytest.mark.parametrize("heading", ["Day", "Dtae", ""])
@pytest.mark.parametrize("write", [csv, xlsx])
def test_dates_under_an_unknown_heading_still_order_the_rows(heading, write):
    result = read(write([heading, *HEADER[1:]], *ROWS[::-1]))
    assert result.drift == read(FORMS["plain"]).drift
    assert "dates_inferred" in [warning.code for warning in result.warnings]


def test_volumes_and_the_date_of_an_export_are_not_the_dates():
    rows = [[45_000 + n, "2026-12-21", *row[1:]] for n, row in enumerate(ROWS)]
    result = read(csv(["Volume", "Run", *HEADER[1:]], *rows))
    assert "no_dates" in [warning.code for warning in result.warnings]


def test_two_unknown_columns_of_dates_are_refused():
    with pytest.raises(RequestError, match="'Day', 'Filed'"):
        read(csv(["Day", "Filed", *HEADER[1:]], *([row[0], *row] for row in ROWS)))


@pytest.mark.parametrize("unit", ["GBp", "GBX", "pence"])
def test_a_price_in_pence_is_a_hundredth_of_one_in_pounds(unit):
    header = ["Date", f"Price ({unit})", "Shares", "Debt (GBP)", "Rate"]
    result = read(csv(header, *([day, e, 100, d, r] for day, e, d, r in ROWS)))
    assert result.values == pytest.approx(read(FORMS["plain"]).values)


def test_a_line_of_averages_is_no_observation():
    result = read(csv(HEADER, *ROWS, ["Average", 50, 100.5, 0.02]))
    assert result.values == read(FORMS["plain"]).values


def test_a_comma_in_a_price_in_pence_parts_thousands():
    def prices(form):
        rows = ([day, form.format(round(100 * e)), 1, d, r] for day, e, d, r in ROWS)
        return csv(["Date", "Price (GBp)", "Shares", "Debt", "Rate"], *rows)

    assert read(prices('"{:,}"')).values == read(prices("{}")).values
