"""What a holdings table leaves open, or has that is not read, is named in the answer."""

from datetime import date
from urllib.parse import parse_qsl, urlsplit

import pytest

from app.books.meanings import MEANINGS
from tests.books.files import as_csv, as_xlsx, grid, row, saved, workbook_of
from tests.books.holdings import (
    ROWS,
    book_of,
    codes,
    holding,
    instruments,
    marked,
    refusal,
    renamed,
    requests,
    warnings,
)
from tests.books.reading import loaded, valued
from tests.rows import assert_row, each_row


@each_row("holdings-tables.json")
def test_a_reference_table_agrees(row):
    options = dict(parse_qsl(urlsplit(row["route"]).query))
    assert_row(row, valued(row["table"], **options))


def test_a_file_that_states_its_conventions_draws_no_warning():
    body = as_csv([line | {"Frequency": 1, "Day Count": "ACT/ACT"} for line in ROWS])
    assert book_of(body).reading.warnings == ()


def test_default_conventions_share_one_warning_and_options_replace_them():
    body = as_csv([holding(), holding(Frequency=4), holding(Type="CDS") | {"Coupon (%)": None}])
    (warning,) = book_of(body).reading.warnings
    assert "without a Frequency (row 2) pay twice a year" in warning.message
    assert "without a Day Count (rows 2, 3) accrue by 30/360" in warning.message
    assert "Swaps without a coupon (row 4) pay 100 bp" in warning.message
    stated = {"coupon_frequency": 1, "day_count": "ACT/ACT"}
    yearly, quarterly, swap = instruments(body, **stated)
    assert yearly.items() >= stated.items()
    assert (quarterly["coupon_frequency"], "day_count" in swap) == (4, False)
    assert book_of(as_csv([holding()]), **stated).reading.warnings == ()


def test_the_default_frequency_is_doubted_for_euros_only():
    euros, dollars = (book_of(as_csv([holding(Currency=code)])) for code in ("EUR", "USD"))
    assert "in euros (row 2), most are likely to pay once" in euros.reading.warnings[0].message
    assert "euro" not in dollars.reading.warnings[0].message


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("Coupon Period", "12 Months"), ("Interest Cycle", 12), ("Maksuväli", "12M")],
)
def test_a_frequency_under_another_heading_refuses_the_file(heading, cell):
    assert "did you mean instrument.coupon_frequency?" in refusal(
        as_csv([holding() | {heading: cell}])
    )


def test_such_a_frequency_can_be_mapped_and_a_column_of_tenors_is_none():
    body = as_csv([holding(Coupon_Period="12 Months")])
    assert instruments(body, columns="Coupon Period=frequency")[0]["coupon_frequency"] == 1
    assert codes(as_csv([holding(Bucket="6M"), holding(Bucket="5Y")])) == []


@pytest.mark.parametrize(
    ("cells", "content"),
    [
        (["N", "Y"], "yes and no"),
        (["Ei", "Kyllä"], "yes and no"),
        ([0, 1], "yes and no"),
        ([False, True], "yes and no"),
        ([None, "x"], "yes and no"),
        (["-", date(2028, 3, 14)], "dates"),
        ([None, "Mar 14, 2028"], "dates"),
        (["14.03.2028", "n/a"], "dates"),
        ([None, 20280314], "dates"),
    ],
)
@pytest.mark.parametrize("write", [as_csv, as_xlsx])
def test_a_column_of_flags_or_dates_that_is_not_understood_is_named(cells, content, write):
    body = write([holding(Lunastus=cell, Rating="BBB", Weight=0.25) for cell in cells])
    assert f": 'Lunastus' ({content}). " in warnings(body)["column_not_read"]
    assert codes(body, columns="Lunastus=text") == codes(body, ignore_columns="Lunastus") == []


@pytest.mark.parametrize("feature", ["callable", "floating", "payment-in-kind", "convertible"])
def test_the_option_columns_maps_any_heading_to_a_feature(feature):
    body = as_csv([holding(Lippu=flag, Callable="N") for flag in ("Ei", "Kyllä")])
    plain, other = instruments(body, columns={"Lippu": feature})
    assert plain["type"] == "bond"
    assert f"shows the bond to be {feature}" in other
    assert codes(body, columns={"Lippu": feature}) == []


@pytest.mark.parametrize("meaning", MEANINGS, ids=lambda meaning: meaning.field)
def test_each_listed_meaning_is_one_that_columns_takes(meaning):
    base = marked(Issuer="Alder", PD=0.01, Market_Cap=9, Total_Debt=5, Oma=None)
    options = {"columns": {"Oma": meaning.field}, "marks": True, "var": 0.99}
    ratings = {"ratings": "Rating,PD\nA,0.001\n"}
    book = book_of(
        as_csv([base | {"Grade": "A"}] * 2).replace(b"Grade", b"Rating"), files=ratings, **options
    )
    (read,) = [h.field or "text" for h in book.reading.headings if h.heading == "Oma"]
    assert meaning.field in (read, "rates.rate", "valuation_date")  # options overrule these two


def test_a_sheet_that_is_not_read_is_named():
    def with_hedges(rows):
        workbook = workbook_of(grid(rows))
        workbook.create_sheet("Hedges").append(["Trade ID", "Reference Entity", "Notional"])
        workbook.create_sheet("Empty")
        return saved(workbook)

    assert "were not read: 'Hedges'. " in warnings(with_hedges(ROWS))["sheet_not_read"]
    assert loaded(with_hedges([row()])).reading.warnings[0].code == "sheet_not_read"


def test_hidden_rows_are_priced_and_named():
    workbook = workbook_of(grid(ROWS))
    workbook.active.row_dimensions[3].hidden = True
    assert len(instruments(saved(workbook))) == 3
    assert "read too: '3'" in warnings(saved(workbook))["hidden_rows"]


@pytest.mark.parametrize("write", [as_csv, as_xlsx])
def test_a_workbooks_carriage_return_makes_no_second_issuer(write):
    assert list(requests(write([holding(), holding(issuer="Acme_x000D_\n")]))) == ["Acme"]


def test_an_inferred_encoding_is_named():
    body = as_csv([holding(issuer="Telefónica")]).decode().encode("cp1252")
    assert "read as cp1252" in warnings(body)["assumed_encoding"]
    assert codes(body, encoding="cp1252") == []


def test_a_cell_that_is_read_by_convention_is_named():
    body = as_csv([holding(Maturity="03.04.2031")])
    assert "'03.04.2031' under 'Maturity' as 2031-04-03" in warnings(body)["format_assumed"]
    assert codes(body, date_order="dmy") == []
    assert codes(as_csv([holding(Maturity=day) for day in ("03.04.2031", "23.04.2031")])) == []
    thousands = as_csv([holding(Nominal="250.000") | {"Coupon (%)": 5}])
    assert "'250.000' under 'Nominal' as 250" in warnings(thousands)["format_assumed"]


@pytest.mark.parametrize(
    "title",
    [
        'Fund Holdings as of,"Dec 21, 2026"',
        "Fund Holdings as of,Dec 21, 2026",
        "Holdings:,As of 21-Dec-2026",
        'Fondsposition per,"21.Dez.2026"',
        "Example fund (as at 21/12/2026)",
    ],
)
def test_a_titles_date_is_used_and_named(title):
    body = f"{title}\nInception Date,2002-07-22\n".encode() + as_csv(ROWS)
    assert requests(body, valuation_date=None) == requests(body)
    assert "is 2026-12-21, from the title" in warnings(body, valuation_date=None)["date_from_title"]
    assert codes(body) == []
    later = warnings(body, valuation_date="2026-12-22")["date_from_title"]
    assert "as of 2026-12-21, but it is valued on 2026-12-22" in later


def test_a_titles_date_that_is_in_doubt_is_not_used():
    for title in (b"As of 03/04/2026\n", b"As of 2026-12-21\nPrices as of 2026-12-18\n"):
        assert refusal(title + as_csv(ROWS), valuation_date=None).startswith("valuation_date")


def test_an_accrual_date_comes_before_an_issue_date():
    body = as_csv([holding(Issue_Date="2026-12-03", Accrual_Date="2026-12-01")])
    assert instruments(body)[0]["issue_date"] == "2026-12-01"


def test_inputs_serve_as_groups():
    rows = renamed([line | {"Ccy": "EUR"} for line in ROWS], "Issuer", "Obligor")
    result = valued(
        as_csv(rows), group_by="Obligor,Ccy,Maturity", valuation_date="2026-12-21", rate=0.04
    )
    assert [group.name for group in result.groups] == [
        "Acme",
        "Cedar",
        "EUR",
        "2031-03-14",
        "2035-11-01",
    ]
