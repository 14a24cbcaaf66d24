"""A CSV file as people save it reads as the JSON book does, or says which cell is in doubt."""

import codecs
import csv
import gzip
import re
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.settings import Limits
from engine.spec.problems import RequestError
from tests.books.files import as_csv, as_json, dated_row, grid, row, text_of
from tests.books.reading import errors, read, refusal

ROWS = [
    row("Société Générale", 1250000.5, process__value=4200.75, bond__face=2300),
    dated_row("007", notional=-2500, rates__rate=-0.005, bond__day_count="ACT/ACT"),
    dated_row("=1+1", date(2031, 8, 15), recovery__limited_liability=False),
    row('Müller; "Söhne", AG', 1000, bond__maturity=5.125, bond__coupon_rate=0.06125),
]
HEADER, *BODY = grid(ROWS)
CLEAN = text_of([HEADER, *BODY])


def respelled(kind, spell, **dialect):
    body = [[spell(cell) if type(cell) in kind else cell for cell in line] for line in BODY]
    return text_of([HEADER, *body], **dialect)


def numbers(spell, **dialect):
    return respelled((int, float), spell, **dialect)


def grouped(separator, mark):
    return lambda number: f"{number:,}".translate({ord(","): separator, ord("."): mark})


def percent(number):
    return f"{100 * number:g}%" if abs(number) <= 1 else str(number)


def headed(spell):
    return text_of([list(map(spell, HEADER)), *BODY])


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": text_of([HEADER, *BODY], delimiter="\t").encode("utf-16"),
    "UTF-16, big end first": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16, unmarked": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "DOS end mark": CLEAN + "\x1a",
    "bars": text_of([HEADER, *BODY], delimiter="|"),
    "all quoted": text_of([HEADER, *BODY], quoting=csv.QUOTE_ALL),
    "padded": respelled((int, float, str, date), lambda cell: f" {cell}\xa0"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "decimal commas": numbers(grouped("", ","), delimiter=";"),
    "decimal commas, quoted": numbers(grouped("", ",")),
    "thousands commas": numbers(grouped(",", ".")),
    "thousands points": numbers(grouped(".", ","), delimiter=";"),
    "thousands spaces": numbers(grouped("\u202f", ","), delimiter=";"),
    "thousands apostrophes": numbers(grouped("’", "."), delimiter=";"),
    "percentages": numbers(percent),
    "French percentages": numbers(
        lambda n: percent(n).replace(".", ",").replace("%", " %"), delimiter=";"
    ),
    "exponents": numbers("{:.9E}".format),
    "accountant's minus": numbers(lambda n: f"({-n})" if n < 0 else n),
    "trailing minus": numbers(lambda n: f"{-n}-" if n < 0 else n),
    "typographic minus": numbers(lambda n: str(n).replace("-", "−")),
    "currency": numbers(lambda n: f"${n:,}" if n >= 1000 else n),
    "capitals": headed(str.upper).replace("firm_value", "Firm Value").replace("False", "FALSCH"),
    "headings in words": headed(lambda name: f" {re.sub('[._]', ' ', name).title()} "),
    "flattened JSON's headings": headed(lambda name: f"request.{name}" if "." in name else name),
    "columns reversed": text_of([line[::-1] for line in (HEADER, *BODY)]),
    "title": "Credit book; as of 18 Dec, 2026\nid,42\n\n" + CLEAN,
    "sep line": "sep=;\n" + text_of([HEADER, *BODY], delimiter=";"),
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "header repeated": text_of([HEADER, *BODY[:2], HEADER, *BODY[2:]]),
    "totals": CLEAN + "Total,1249500.5\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "pandas' index": text_of([["", *HEADER], *([n, *line] for n, line in enumerate(BODY))]),
} | {
    f"dates as {form}": respelled((date,), lambda day, form=form: day.strftime(form))
    for form in (
        *("%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d.%m.%Y", "%d-%m-%Y", "%Y/%m/%d", "%Y%m%d"),
        *("%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%A, %d %B %Y", "%Y-%m-%d 00:00:00"),
    )
}
FORMS["dates as serial numbers"] = respelled((date,), lambda day: (day - date(1899, 12, 30)).days)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_json_book(form):
    expected = read(as_json(ROWS))
    assert not any(isinstance(request, str) for *_, request in expected)
    assert read(FORMS[form]) == expected


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Crédit Agricole – 5 € «Été»", "cp1252"),
        ("Łódź Spółka", "cp1250"),
        ("Газпром Капитал № 5", "cp1251"),
        ("Türkiye İş Bankası", "cp1254"),
        ("トヨタ自動車", "cp932"),
        ("中国石油", "gbk"),
        ("返横胳鳞", "gbk"),
        ("삼성전자", "cp949"),
    ],
)
def test_a_code_page_is_recognised_or_asked_for(name, encoding):
    body = as_csv([row(name)]).decode().encode(encoding)
    assert read(body, encoding=encoding)[0][0] == name
    try:
        assert read(body)[0][0] == name
    except RequestError as error:
        assert encoding != "cp1252"
        assert re.search("code page is ambiguous: line 2 .* option encoding", str(error))


def test_a_stray_byte_does_not_garble_the_other_names():
    body = as_csv([row("Société"), row("Zoë")]).replace("ë".encode(), b"\xeb")
    assert "line 3 is in another encoding" in refusal(body)


def test_an_ambiguous_date_names_its_cell_and_both_readings():
    body = as_csv([dated_row(), dated_row(maturity="03/04/2030")])
    good, doubtful = errors(body)
    assert good is None
    assert doubtful.startswith("bond.maturity_date: '03/04/2030' in cell M3 (row 3) is ambiguous")
    assert "2030-03-04 or 2030-04-03" in doubtful
    for order, day in (("dmy", "2030-04-03"), ("mdy", "2030-03-04")):
        assert read(body, date_order=order)[1][2]["bond"]["maturity_date"] == day


def test_dates_in_both_orders_settle_nothing():
    days = ("13/04/2030", "04/13/2030", "03/04/2030")
    *certain, doubtful = errors(as_csv([dated_row(maturity=day) for day in days]))
    assert certain == [None, None]
    assert "is ambiguous" in doubtful


@pytest.mark.parametrize(
    ("notional", "delimiter"), [("1,000", ","), ("1,000", ";"), ("1.000", ";"), ("1.000", "\t")]
)
def test_an_ambiguous_number_names_its_cell_and_both_readings(notional, delimiter):
    rows = [row("A", notional, process__volatility="25%", rates__rate="4%")]
    body = as_csv(rows, delimiter=delimiter)
    (error,) = errors(body)
    assert error.startswith(f"notional: '{notional}' in cell B2 (row 2) is ambiguous")
    thousands, units = ("point", "comma") if "," in notional else ("comma", "point")
    assert read(body, decimal=thousands)[0][1] == 1000
    assert read(body, decimal=units)[0][1] == 1


def test_three_decimals_in_a_plain_file_are_decimals():
    body = as_csv([row("A", "1.250", process__volatility="25%", rates__rate="4%")])
    assert read(body)[0][1] == 1.25


def test_one_odd_cell_does_not_rescale_its_column():
    odd, doubtful = read(as_csv([row("A", "2,5"), row("B", "1,000")]))
    assert odd[1] == 2.5
    assert "is ambiguous" in doubtful[2]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"notional": "n/a"}, "notional: 'n/a' in cell B3 (row 3) is not a number"),
        ({"notional": "NaN"}, "is not a number"),
        ({"notional": "1e999"}, "notional: must be a finite number"),
        ({"notional": "10⁶"}, "is not a number"),
        ({"notional": "1.5m"}, "is not a number"),
        ({"notional": "1,00,0"}, "is not a number"),
        ({"notional": "5%"}, "is a percentage, but this field is not a rate"),
        ({"notional": None}, "notional: is required"),
        ({"process__volatility": 25}, "process.volatility: must be at most 3: this is a decimal"),
        ({"bond__coupon_rate": "#N/A"}, "bond.coupon_rate: '#N/A' in cell"),
        ({"bond__coupon_frequency": 2.5}, "bond.coupon_frequency: must be a whole number"),
        ({"covenant__type": "parisienne"}, "covenant.type: must be one of"),
        ({"covenant__window": 0.1}, "covenant.window: is not a field here"),
        ({"recovery__limited_liability": "maybe"}, "must be true or false"),
        ({"bond__maturity_date": "31/02/2030"}, "is not a date"),
        ({"bond__maturity_date": "2030"}, "is not a date"),
        ({"bond__maturity_date": "2030-04-03T23:00:00Z"}, "is not a date"),
    ],
)
def test_a_bad_cell_costs_only_its_row(cells, message):
    before, bad, after = errors(as_csv([row(), row(**cells), row()]))
    assert before is after is None
    assert message in bad


@pytest.mark.parametrize(
    ("start", "message"),
    [("B,1,000", 'if 1,000 is one number, write "1,000"'), ('"B,1000', "quotation mark")],
)
def test_a_row_that_is_out_of_step_costs_only_itself(start, message):
    text = as_csv([row("A"), row("B"), row("C"), row("D")]).decode()
    first, bad, *rest = errors(text.replace("B,1000", start))
    assert [first, *rest] == [None] * 3
    assert bad.startswith("row: row 3")
    assert message in bad


def test_a_position_named_like_a_total_or_a_rule_is_kept():
    names = ["Total", "# 1", "id", "---", "two\nlines"]
    assert [id for id, *_ in read(as_csv([row(name) for name in names]))] == names


@pytest.mark.parametrize(
    "cells",
    [
        {"rates__tenors": "1;10", "rates__zero_rates": "3.5%;4.5%"},
        {"rates__tenors": "[1, 10]", "rates__zero_rates": "0.035 0.045"},
        {f"rates__tenors__{n}": tenor for n, tenor in enumerate((1, 10, None))}
        | {f"rates__zero_rates__{n}": rate for n, rate in enumerate((0.035, 0.045, None))},
    ],
)
def test_a_list_is_one_cell_or_numbered_columns(cells):
    ((*_, request),) = read(as_csv([row(rates__type="curve", rates__rate=None, **cells)]))
    assert request["rates"] == {"type": "curve", "tenors": [1, 10], "zero_rates": [0.035, 0.045]}


def test_a_column_is_skipped_only_on_request():
    body = as_csv([row(Desk="Credit", ISIN="XS1"), {"Desk": "a note"}])
    assert "Desk: is not a known column (cell L1)" in refusal(body)
    assert "ISIN" in refusal(body, ignore_columns="desk")
    assert read(body, ignore_columns="desk, isin, absent") == read(as_csv([row()]))
    assert "which is an input" in refusal(body, ignore_columns="desk,isin,bond.coupon_rate")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("", "body: is empty"),
        ("some words", "nor a table with a header row"),
        (text_of([HEADER]), "has no row below its header"),
        (CLEAN.replace("bond.face", "bond.fase"), "(cell H1); did you mean bond.face?"),
        (CLEAN.replace("bond.face", "Notional"), "two columns, in cells B1 and H1"),
        (CLEAN.replace("rates.rate", "rates.rate (a month)"), "is not a known column"),
        (CLEAN.replace("bond.face", "bond.face (%)"), "is bond.face, which cannot be in '%'"),
        (text_of([line[2:] for line in (HEADER, *BODY)]), "notional: is a required column"),
        (as_csv([row(rates__tenors__1=1)]), "lists count from 0"),
        (text_of([BODY[0], HEADER, BODY[1]]), "a position in row 1, above its header"),
        (CLEAN.replace("\n", ""), "use --data-binary"),
        (gzip.compress(CLEAN.encode(), mtime=0), "compressed with gzip"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "is an xls workbook"),
        (CLEAN.encode("utf-16")[:-1], "is not valid utf-16"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_file_that_cannot_be_read_says_why(body, message):
    assert message in refusal(body)


@pytest.mark.parametrize("limit", [{"max_book_rows": 3}, {"max_book_cells": 30}])
@pytest.mark.parametrize("write", [as_csv, as_json])
def test_a_limit_is_named(write, limit):
    assert f"the limit, {next(iter(limit))}, is" in refusal(write(ROWS), Limits(**limit))


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(CLEAN)), st.integers(0, 9), st.binary(max_size=6))
def test_damage_gives_errors_and_never_an_exception(place, lost, added):
    body = CLEAN.encode()
    try:
        assert read(body[:place] + added + body[place + lost :])
    except RequestError as error:
        assert error.problem.model_dump_json()
