"""Workbooks: typed cells, several sheets, formulas, and files that are not what they seem."""

import io
import zipfile
from datetime import date, datetime

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from app.settings import Limits
from tests.books.files import as_json, as_xlsx, dated_row, grid, row, saved, workbook_of
from tests.books.reading import errors, read, refusal

ROWS = [row("007", 1250000.5), dated_row("Zoë", recovery__limited_liability=False), row(12, -5)]
SHEET = "xl/worksheets/sheet1.xml"


def rewritten(body, old, new, where=SHEET):
    """The workbook with a change to the XML of one part, or with `where` None of all."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(body)) as source, zipfile.ZipFile(file, "w") as target:
        assert old in source.read(where or SHEET) or not where
        for name in source.namelist():
            part = source.read(name)
            target.writestr(name, part.replace(old, new) if where in (name, None) else part)
    return file.getvalue()


def test_typed_cells_and_text_read_alike():
    as_text = [[cell if cell is None else str(cell) for cell in line] for line in grid(ROWS)]
    assert read(as_xlsx(ROWS)) == read(saved(workbook_of(as_text))) == read(as_json(ROWS))


def test_a_table_is_found_below_a_title_and_behind_other_sheets():
    workbook = workbook_of([["Credit book"], [], *([None, *line] for line in grid(ROWS))])
    workbook.create_sheet("Notes", 0).append(["Prices are indicative"])
    workbook.copy_worksheet(workbook["Sheet"]).sheet_state = "hidden"
    assert read(saved(workbook)) == read(as_json(ROWS))


def test_two_sheets_of_positions_need_a_choice():
    workbook = workbook_of(grid(ROWS))
    other = workbook.create_sheet("Hedges")
    for line in grid([row("H")]):
        other.append(line)
    body = saved(workbook)
    assert refusal(body) == "sheet: is required: the sheets 'Sheet', 'Hedges' all hold positions"
    assert read(body, sheet="Hedges") == read(as_json([row("H")]))
    assert refusal(body, sheet="Other") == "sheet: must be one of 'Sheet', 'Hedges'"


def test_dates_follow_the_workbooks_epoch():
    serial = (date(2030, 4, 3) - date(1904, 1, 1)).days
    workbook = workbook_of(grid([dated_row(maturity=serial, today=datetime(2026, 12, 18, 9))]))
    workbook.epoch = CALENDAR_MAC_1904
    assert read(saved(workbook)) == read(as_json([dated_row()]))


def test_ids_are_read_as_they_are_shown():
    workbook = workbook_of(grid([row(7), row("=1+1"), row("=1+1")]))
    workbook.active["A2"].number_format = "000"
    workbook.active["A3"].data_type = "s"
    assert [id for id, *_ in read(saved(workbook))] == ["007", "=1+1", "=1+1"]


def test_a_merged_cell_serves_each_of_its_rows():
    rows = [row(name, bond__coupon_rate=0.05) for name in "AB"] + [row("C")]
    workbook = workbook_of(grid(rows))
    workbook.active.merge_cells("L2:L3")
    assert read(saved(workbook)) == read(as_json(rows))


def test_a_formula_counts_by_its_saved_value_and_is_never_taken_for_empty():
    body = as_xlsx([row(bond__coupon_rate="=1/20")])
    assert "'=1/20' in cell L2 (row 2) is a formula with no saved value" in errors(body)[0]
    computed = rewritten(body, b"<f>1/20</f><v />", b"<f>1/20</f><v>0.05</v>")
    assert read(computed) == read(as_json([row(bond__coupon_rate=0.05)]))


@pytest.mark.parametrize(
    ("setting", "is_computed"),
    [(b"", True), (b'fullCalcOnLoad="0"', True), (b'fullCalcOnLoad="1"', False)],
)
def test_a_formula_worth_zero_counts_unless_the_workbook_was_never_computed(setting, is_computed):
    body = rewritten(as_xlsx([row(process__payout_rate="=1-1")]), b"<v />", b"<v>0</v>")
    body = rewritten(body, b'fullCalcOnLoad="1"', setting, "xl/workbook.xml")
    assert (read(body) == read(as_json([row()]))) == is_computed
    assert is_computed or "is a formula with no saved value" in errors(body)[0]


def test_a_strict_workbook_reads_as_any_other():
    """Strict Open XML has its own namespaces, and writes a date as text."""
    workbook = workbook_of(grid(ROWS))
    workbook.iso_dates = True
    body = rewritten(saved(workbook), b"<workbook ", b'<workbook conformance="strict" ', None)
    for usual, strict in (
        (b"spreadsheetml/2006/main", b"spreadsheetml/main"),
        (b"officeDocument/2006/relationships", b"officeDocument/relationships"),
    ):
        old, new = b"schemas.openxmlformats.org/" + usual, b"purl.oclc.org/ooxml/" + strict
        body = rewritten(body, old, new, None)
    assert b"purl.oclc.org" in zipfile.ZipFile(io.BytesIO(body)).read(SHEET)
    assert read(body) == read(as_json(ROWS))


@pytest.mark.parametrize(
    ("number", "form"), [(0.0525, "0.00%"), (5.25, "0.00"), (5.25, '0.00"%"'), (5.25, "0.00_%")]
)
def test_a_cell_shown_in_per_cent_is_not_scaled_again_by_its_heading(number, form):
    workbook = workbook_of(grid([row() | {"bond.coupon_rate (%)": number}]))
    workbook.active["L2"].number_format = form
    assert read(saved(workbook)) == read(as_json([row(bond__coupon_rate=0.0525)]))


def test_currencies_in_number_formats_must_agree():
    workbook = workbook_of(grid([row(), row()]))
    workbook.active["B2"].number_format = '"€"#,##0'
    workbook.active["B3"].number_format = "#,##0 [$€-407]"
    assert read(saved(workbook)) == read(as_json([row(), row()]))
    workbook.active["B3"].number_format = "[$$-409]#,##0"
    assert "mixes the currencies € ('1000' in cell B2 (row 2)) and $" in refusal(saved(workbook))


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("#DIV/0!", "is a spreadsheet's error"),
        (date(2026, 5, 5), "is a date, but this field is not"),
        (True, "is not a number"),
        ("1,000", "is ambiguous"),
    ],
)
def test_a_cell_of_the_wrong_kind_is_named(cell, message):
    good, bad = errors(as_xlsx([row(), row(bond__face=cell)]))
    assert good is None
    assert f"in cell H3 (row 3) {message}" in bad


def test_rows_beyond_the_declared_size_are_read():
    assert read(rewritten(as_xlsx(ROWS), b'ref="A1:O4"', b'ref="A1:B2"')) == read(as_json(ROWS))


def test_a_damaged_workbook_is_refused():
    body = as_xlsx(ROWS)
    assert "is a damaged workbook" in refusal(body[:-200])
    assert "is a damaged workbook" in refusal(rewritten(body, b"</sheetData>", b""))
    entity = b'<!DOCTYPE worksheet [<!ENTITY a "b">]><worksheet'
    assert "declares XML entities" in refusal(rewritten(body, b"<worksheet", entity))


@pytest.mark.parametrize("limit", ["max_xlsx_bytes", "max_book_cells", "max_book_rows"])
def test_a_limit_is_named(limit):
    assert f"the limit, {limit}, is 2" in refusal(as_xlsx(ROWS), Limits(**{limit: 2}))
