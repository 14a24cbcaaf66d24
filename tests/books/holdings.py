"""Books of issuers for tests and benchmarks, and what a file of one is read as."""

import json
import random
from datetime import date, timedelta

import pytest

from engine.spec.problems import RequestError
from tests.books.reading import loaded

TERMS = {"valuation_date": "2026-12-21", "rate": 0.04}
ACME = {"Market Cap": 12000, "Equity Vol": "32%", "Total Debt": 8000, "CDS 5Y (bp)": 110}
CEDAR = {"Market Cap": 600, "Equity Vol": "65%", "Total Debt": 3500, "CDS 5Y (bp)": 780}


def holding(id="XS1", issuer="Acme", figures=ACME, **cells):
    """A row. Write `Day_Count` for the heading Day Count."""
    terms = {"ISIN": id, "Issuer": issuer, "Nominal": 1_000_000, "Coupon (%)": 5.25}
    changes = {name.replace("_", " "): cell for name, cell in cells.items()}
    return terms | {"Maturity": date(2031, 3, 14)} | figures | changes


ROWS = [
    holding("XS1") | {"Coupon (%)": 0.875},
    holding("XS2", "Cedar", CEDAR, Nominal=-500_000),
    holding("XS3", Maturity=date(2035, 11, 1)),
]


def renamed(rows, old, new, change=lambda cell: cell):
    return [
        {new if h == old else h: change(c) if h == old else c for h, c in r.items()} for r in rows
    ]


def without(rows, *headings):
    return [{name: cell for name, cell in row.items() if name not in headings} for row in rows]


def book_of(body, **options):
    return loaded(body, **{name: v for name, v in (TERMS | options).items() if v is not None})


def refusal(body, **options):
    """Why the file as a whole is refused."""
    with pytest.raises(RequestError) as caught:
        book_of(body, **options)
    return str(caught.value)


def codes(body, **options):
    """Those of the reading's warnings, but for the one on conventions that most tables draw."""
    found = book_of(body, **options).reading.warnings
    return [warning.code for warning in found if warning.code != "conventions_assumed"]


def warnings(body, **options):
    """The text of those warnings, by code."""
    found = book_of(body, **options).reading.warnings
    return {c: " ".join(w.message for w in found if w.code == c) for c in codes(body, **options)}


def requests(body, **options):
    """Each issuer's request with the book's terms, or the text of its error."""
    book = book_of(body, **options)
    terms = book.header.terms.model_dump(mode="json", exclude_none=True, exclude={"loss"})
    return {
        u.issuer: u.error.detail if u.error else terms | json.loads(u.request) for u in book.units
    }


def instruments(body, **options):
    """Each position's instrument, or the text of its error."""
    book = book_of(body, **options)
    held = [json.loads(unit.request)["positions"] for unit in book.units]
    return [
        held[line.place[0]][line.place[1]]["instrument"] if line.place else line.error.detail
        for line in book.lines
    ]


def distinct_holdings(issuers, bonds=10, seed=0):
    """No two alike. Each issuer has five CDS quotes."""
    draw, rows = random.Random(seed), []
    for number in range(issuers):
        spread = draw.uniform(40, 400)
        figures = {
            "Market Cap": draw.randrange(2000, 50_000),
            "Equity Vol (%)": round(draw.uniform(20, 50), 1),
            "Total Debt": draw.randrange(1000, 30_000),
        } | {f"CDS {n}Y": round(spread * (0.6 + 0.08 * n), 1) for n in (1, 3, 5, 7, 10)}
        for bond in range(bonds):
            maturity = date(2026, 12, 21) + timedelta(draw.randrange(365, 3650))
            cells = holding(f"XS{number:06}{bond:02}", f"Issuer {number}", figures, Rating="BBB")
            rows.append(cells | {"Maturity": maturity, "Coupon (%)": draw.randrange(8, 64) / 8})
    return rows


def positions(body, **options):
    """Each position as its issuer's request has it, or the text of its error."""
    book = book_of(body, **options)
    held = [unit.request and json.loads(unit.request)["positions"] for unit in book.units]
    return [
        (line.error or book.units[line.place[0]].error).detail
        if line.error or not held[line.place[0]]
        else held[line.place[0]][line.place[1]]
        for line in book.lines
    ]


def marked(name="ALDER FOODS INC", **cells):
    """A row of a fund's export. On `TERMS` it has accrued 6 × 96/360 = 1.6 per 100."""
    terms = {"Name": name, "Par Value": 1_000_000, "Price": 98.4, "Market Value": 1_000_000}
    changes = {heading.replace("_", " "): cell for heading, cell in cells.items()}
    return terms | {"Coupon (%)": 6, "Maturity": date(2031, 3, 15)} | changes
