"""A table of requests: units, currencies, conventions in words, and lines that are no positions."""

import json
from datetime import date
from urllib.parse import parse_qsl, urlsplit

import pytest

from tests.books.files import as_csv, as_json, dated_row, grid, row, text_of
from tests.books.reading import errors, loaded, read, refusal, valued
from tests.rows import assert_row, each_row


@each_row("books.json")
def test_a_reference_book_agrees(row):
    options = dict(parse_qsl(urlsplit(row["route"]).query))
    if "equity_change" in options:
        options["equity_change"] = [options["equity_change"]]
    result = json.loads(valued(row["table"], **options).model_dump_json())
    if "at_most" in row:  # a position that is refused has no figure to bound
        result["positions"] = [position for position in result["positions"] if position["result"]]
    assert_row(row, result)


def under(heading, field, cell):
    cells = row() | {heading: cell}
    return as_csv([{name: cells[name] for name in cells if name != field}])


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *((f"bond.coupon_rate{unit}", 0.875) for unit in (" (%)", "%", " [%]", " in %", "_pct")),
        ("Bond Coupon Rate (% p.a.)", "0.875"),
        ("Bond Coupon Rate, per cent", "0,875"),
        ("% bond coupon rate", 0.875),
        ("bond.coupon_rate (%)", "0.875%"),
        ("bond.coupon_rate (%)", "87.5bp"),
        ("bond.coupon_rate (bp)", 87.5),
        ("bond.coupon_rate (basis points)", 87.5),
        ("bond.coupon_rate (decimal)", 0.00875),
    ],
)
def test_a_unit_in_a_heading_is_honoured(heading, cell):
    assert read(under(heading, None, cell)) == read(as_json([row(bond__coupon_rate=0.00875)]))


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("notional (mm)", 2.5),
        ("Notional ('000)", 2500),
        ("Notional €m", 2.5),
        ("notional (USD)", 2.5e6),
    ],
)
def test_a_scale_in_a_heading_is_honoured(heading, cell):
    assert read(under(heading, "notional", cell))[0][1] == 2.5e6


def test_a_units_row_is_honoured_and_is_no_position():
    header, line = grid([row(notional=1, process__volatility=25, rates__rate=400)])
    units = {"notional": "EUR k", "process.volatility": "%", "rates.rate": "(bp)"}
    units |= {"bond.maturity": "years", "id": "text"}

    def table(**changes):
        return text_of([header, [(units | changes).get(name) for name in header], line])

    assert read(table()) == read(as_json([row()]))
    assert "has the unit 'months' in cell I2" in refusal(table(**{"bond.maturity": "months"}))
    assert "its heading gives another" in refusal(table().replace("rates.rate", "rates.rate %"))


def test_a_firms_money_is_in_one_scale():
    in_millions = as_csv([row()]).decode().replace("process.value", "process.value (mm)")
    assert "bond.face: has no unit, whereas 'process.value (mm)' has one" in refusal(in_millions)
    scaled = read(as_json([row(process__value=1e8, bond__face=6e7)]))
    assert read(in_millions.replace("bond.face", "bond.face (mm)")) == scaled
    assert read(in_millions.replace(",60,", ",60000000,")) == scaled


@pytest.mark.parametrize(
    ("field", "cells", "kept"),
    [
        ("bond__coupon_rate", [4.9, 0.875, 5.47], []),
        ("bond__coupon_rate", [4.9, 0.125], []),
        ("bond__coupon_rate", [4.9, 5.5, 0.01, 0], [3]),
        ("bond__coupon_rate", ["4.9%", 0.875], [0]),
        ("bond__coupon_rate", [0.04, 0.05, 0.06, 0.12, 5], [0, 1, 2, 3]),
        ("bond__coupon_rate", [0.3, 0.875], [0, 1]),
        ("rates__rate", [3.5, 0.5, -0.4], []),
        ("process__volatility", [25, 30, 2.5], []),
    ],
)
def test_a_column_in_per_cent_is_never_read_as_decimals(field, cells, kept):
    found = errors(as_csv([row(**{field: cell}) for cell in cells]))
    assert [index for index, error in enumerate(found) if error is None] == kept
    assert all("percentage" in error for error in found if error)


HEADER, *LINES = as_csv([row("XS1", 1000), row("XS2", 2000)]).decode().splitlines()


def with_line(line, place=2):
    return "\n".join([HEADER, *LINES[:place], line, *LINES[place:]]) + "\n"


@pytest.mark.parametrize("place", [1, 2])
@pytest.mark.parametrize(
    "line",
    [
        "Acme Total,1000",
        "Subtotal: Acme,17",
        "Grand Total,3000,,,,,,,,,",
        "Total,3000,,200,0.25,,0.04,120,5,,",
        "Summe,3000",
        "Total market value,2741",
        "Total (2 positions)",
        "Number of positions,2",
        "Page 1 of 1",
        "Source: Bloomberg, Markit",
        "Generated on,2026-12-21",
        "Corporate bonds",
        "© 2026 Acme, Inc.",
        "For information only, and not advice, an offer, a price, or a promise",
        '"Prices are a, b, c, d, e, f, g, h, i, j, k, l,\nand indicative."',
        "*** End of report ***",
    ],
)
def test_a_footer_or_a_subtotal_is_no_position(line, place):
    assert read(with_line(line, place)) == read(with_line(""))


def test_a_sum_without_a_label_is_known_by_its_amount():
    assert read(with_line(",3000")) == read(with_line("Total Acme,3000")) == read(with_line(""))


@pytest.mark.parametrize(
    "line",
    [
        "XS3",
        "XS3,500",
        "XS3,n/a",
        ",500",
        "TOTAL SA 2031,500",
        "TOTAL SA 2031,2000",
        "Total Capital,3000",
        ",2000",
        "Bond five,n/a",
        "Acme Total,500,,100,0.25,flat,0.04,60,5,at_maturity,1",
        "Total,3000,firm_value",
        "Page 1,500,firm_valu,100,0.25,flt,0.04,60,5,at_maturty,1",
    ],
)
def test_a_position_with_holes_fails_and_is_not_skipped(line):
    assert [error is None for error in errors(with_line(line))] == [True, True, False]


@pytest.mark.parametrize(
    "name", ["a, b, c, d, e, f, g,\nh", "a\n" + "b," * 30 + "\nc", '5" x\n"y"']
)
def test_a_valid_cell_of_several_lines_costs_no_row(name):
    rows = [row("A"), row(name), row("C")]
    assert read(as_csv(rows)) == read(as_json(rows))


@pytest.mark.parametrize(
    ("first", "second", "is_mixed"),
    [
        ("$1000", "¥1000", True),
        ("1000 EUR", "USD 1000", True),
        ("CAD 1000", "US$1000", True),
        ("$1000", "1000 USD", False),
        ("€1000", "1000", False),
    ],
)
def test_a_mix_of_currencies_is_refused(first, second, is_mixed):
    body = as_csv([row("A", first), row("B", second)])
    if is_mixed:
        assert refusal(body).startswith("notional: mixes the currencies")
        assert f"{second!r} in cell B3" in refusal(body)
    else:
        assert read(body) == read(as_json([row("A"), row("B")]))


def test_a_mix_in_a_column_that_is_ignored_draws_a_warning():
    mixed = as_csv([row(Ccy="USD"), row(Ccy="JPY")])
    (warning,) = loaded(mixed, ignore_columns="ccy").reading.warnings
    assert warning.code == "mixed_currencies"
    assert loaded(mixed.replace(b"JPY", b"usd"), ignore_columns="ccy").reading is None


def test_a_firm_in_two_currencies_fails_alone():
    good, bad = errors(
        as_csv([row(process__value="€100"), row(process__value="€100", bond__face="£60")])
    )
    assert good is None
    assert "mixes the currencies € and £" in bad


@pytest.mark.parametrize(
    ("field", "written", "meant"),
    [
        *(("coupon_frequency", word, 2) for word in ("Semi-annual", "SEMI ANNUALLY", "S/A", "6M")),
        *(("coupon_frequency", word, 1) for word in ("Annual", "yearly", "1")),
        ("coupon_frequency", "Quarterly", 4),
        ("coupon_frequency", "Monthly", 12),
        *(("day_count", word, "ACT/365F") for word in ("ACT/365", "Actual/365 (Fixed)", "A/365F")),
        *(("day_count", word, "ACT/ACT") for word in ("Actual/Actual", "ACT/ACT (ICMA)")),
        *(("day_count", word, "30E/360") for word in ("30e/360", "ISMA-30/360")),
        ("day_count", "30/360 US", "30/360"),
        ("day_count", "Actual/360", "ACT/360"),
        ("end_of_month", "No", False),
        ("ex_coupon_days", "7", 7),
        ("last_coupon_date", "3 Feb 2030", date(2030, 2, 3)),
    ],
)
def test_a_bonds_conventions_are_read_as_people_write_them(field, written, meant):
    expected = read(as_json([dated_row(**{f"bond__{field}": meant})]))
    assert not isinstance(expected[0][2], str)
    assert read(as_csv([dated_row(**{f"bond__{field}": written})])) == expected


def test_another_day_count_is_not_taken_for_one_of_these():
    assert "day_count: must be" in errors(as_csv([dated_row(bond__day_count="ACT/ACT ISDA")]))[0]


def test_the_terms_of_a_book_of_issuers_are_refused():
    for body in (as_csv([row()]), as_json([row()])):
        assert refusal(body, rate=0).startswith("rate: applies only to a book of issuers")
