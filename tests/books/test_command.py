"""`bondbridge price` on a book: its numbers, its table, and its errors."""

import csv
import io
import json
import math
import re
import subprocess
from statistics import NormalDist

import pytest

from app.books.faults import engine_fault
from app.books.options import BookOptions
from app.reports.columns import OF_REQUESTS
from app.settings import Limits
from engine.books import in_process
from tests.books.files import as_csv, as_json, dated_row, row, table_in
from tests.books.reading import loaded
from tests.cases import ROOT
from tests.servers import PROGRAM, environment

FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1+1", " =1+1", "＝1+1", '=A1&",;"']
PLAIN = ["007", "1e5", "2030-04-03", "a=b", 'a "b", c; d', "two\nlines", "Zoë 株"]


def command(*arguments, stdin=None):
    line = [*PROGRAM, "price", *arguments]
    return subprocess.run(line, input=stdin, capture_output=True, env=environment(LC_ALL="C"))


def merton_per_100(value, volatility, rate, face, years):
    """Merton (1974): the debt is the firm less a call on it."""
    deviation, cdf = volatility * math.sqrt(years), NormalDist().cdf
    d = (math.log(value / face) + rate * years) / deviation + deviation / 2
    return 100 * (value / face * cdf(-d) + math.exp(-rate * years) * cdf(d - deviation))


def test_a_book_of_several_pages_agrees_with_mertons_formula():
    values = [70 + number % 150 for number in range(450)]
    rows = [row(f"P{n}", 1000 * (n - 9), process__value=value) for n, value in enumerate(values)]
    expected = [
        cells["notional"] * merton_per_100(value, 0.25, 0.04, 60, 5) / 100
        for cells, value in zip(rows, values, strict=True)
    ]
    rows.insert(200, row("bad", bond__face=-1))
    done = command("-", "--book-format=json", stdin=as_csv(rows))
    assert done.returncode == 0, done.stderr
    book = json.loads(done.stdout)
    assert [position["id"] for position in book["positions"]] == [cells["id"] for cells in rows]
    assert book["positions"].pop(200)["error"]["errors"][0]["field"] == "bond.face"
    assert [position["value"] for position in book["positions"]] == pytest.approx(expected, 1e-12)
    total = pytest.approx(math.fsum(expected), 1e-12)
    assert book["totals"] == {"value": total, "std_error": 0, "priced": 450, "failed": 1}
    assert done.stderr.endswith(b"priced 450, failed 1\n")


def test_text_stays_text_in_a_spreadsheet():
    rows = [row(name) for name in FORMULAS + PLAIN] + [row(**{"bond.a;=1+1": 1}), {"=1+1": 1}]
    output = command("-", stdin=as_json(rows)).stdout
    ids = [cells["id"] for cells in table_in(output)]
    assert ids[:-2] == [f"'{name}" for name in FORMULAS] + PLAIN
    for delimiter in ",;\t":  # the spreadsheet's own, whatever the file's
        lines = csv.reader(io.StringIO(output.decode(), newline=""), delimiter=delimiter)
        assert not [cell for line in lines for cell in line if re.match(r'[\s"]*[-=+@＝]', cell)]


def test_options_settle_what_a_file_leaves_open():
    body = as_csv([dated_row("Zoë", "03/04/2030", desk="x")]).decode().encode("cp1252")
    refused = command("-", stdin=body)
    assert (refused.returncode, refused.stdout) == (1, b"")
    assert refused.stderr.startswith(b"Error: desk: is not a known column (cell O1)")
    done = command("-", "--date-order=dmy", "--ignore-columns=desk", stdin=body)
    assert done.stderr.startswith(b"Read as cp1252")
    assert done.stdout == command("-", stdin=as_json([dated_row("Zoë")])).stdout


def test_equal_rows_are_priced_once_and_a_fault_stays_with_its_rows(monkeypatch):
    solved, shares, solve = [], [], in_process.plan_in_stages

    def spy(request, **options):
        solved.append(request.bond.maturity)
        if request.bond.maturity == 2:
            raise ZeroDivisionError
        return solve(request, **options)

    monkeypatch.setattr(in_process, "plan_in_stages", spy)
    rows = [row(bond__maturity=1 + number % 3) for number in range(450)]
    book = loaded(as_csv(rows))
    positions = in_process.Valuation(book, 10, engine_fault, shares.append).result().positions
    assert solved == [1, 2, 3]
    assert [item.error and item.error.status for item in positions] == [None, 500, None] * 150
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_the_manual_names_every_column_option_and_limit():
    manual = (ROOT / "docs/books.md").read_text()
    limits = [name for name in Limits.model_fields if re.search("book|xlsx", name)]
    pages = manual + "".join((ROOT / f"docs/{name}.md").read_text() for name in ("cli", "reports"))
    for name in [*(column.heading for column in OF_REQUESTS), *BookOptions.model_fields, *limits]:
        assert f"`{name}`" in pages
    example = re.search(r"```csv\n(id,notional.*?)```", manual, re.DOTALL)[1]
    book = loaded(example)
    assert [line.request for line in book.lines] == [0, 1]
