"""What `bondbridge price` makes of a holdings file: its reports, its table and its exit status."""

import codecs
import csv
import io
import json
import os
import pty
import re
import subprocess
import zipfile

import openpyxl
import pytest
from click.testing import CliRunner

from app.cli import main
from app.reports import workbook
from app.reports.columns import named
from tests.cases import ROOT
from tests.servers import PROGRAM, environment

HOLDINGS = ROOT / "examples/holdings.csv"
TERMS = ["--valuation-date", "2026-12-21", "--rate", "0.04"]
RISK = [*TERMS, "--risk", "--equity-change", "-0.3", "--equity-change", "0.1"]
HEADER = "ISIN,Issuer,Nominal,Coupon (%),Maturity,Market Cap,Equity Vol (%),Total Debt"
FIRM = "1200,30,800"
TEXTS = [
    "=1+1",
    "+1",
    "@SUM(A1)",
    "a;=1+1",
    "<r><t>x</t></r>",
    "http://localhost/",
    "007",
    "Zoë 株",
]


def price(*arguments, stdin=None):
    return CliRunner().invoke(main, ["price", *map(str, arguments)], stdin)


def records(sheet):
    header, *rows = sheet.iter_rows(values_only=True)
    return [dict(zip(header, row, strict=True)) for row in rows if any(row)]


def test_the_workbook_and_the_csv_hold_the_figures_of_the_json(tmp_path):
    for ending in ("json", "csv", "xlsx"):
        assert price(HOLDINGS, *RISK, "--output", tmp_path / f"report.{ending}").exit_code == 0
    book = json.loads((tmp_path / "report.json").read_text())
    sheets = openpyxl.load_workbook(tmp_path / "report.xlsx")
    assert sheets.sheetnames[:5] == ["positions", "issuers", "scenarios", "problems", "headings"]
    assert {sheet.freeze_panes for sheet in sheets} == {"B2"}
    assert sheets["positions"]["D2"].number_format == "#,##0.00"
    with (tmp_path / "report.csv").open(encoding="utf-8-sig") as file:
        lines = list(csv.DictReader(file))
    for rows in (lines, records(sheets["positions"])):
        for row, position in zip(rows, book["positions"], strict=True):
            figures = position["risk"] | {
                "value": position["value"],
                "street_yield": position["instrument"]["street_yield"],
                "scenario: equity +10%": position["scenarios"][1]["change"],
            }
            assert {name: float(row[name]) for name in figures} == pytest.approx(figures, rel=1e-15)
            assert (row["id"], row["Rating"]) == (position["id"], position["columns"]["Rating"])
    parts = [*book["issuers"], book["totals"]]
    values = [row["value"] for row in records(sheets["issuers"])]
    assert values == pytest.approx([part["value"] for part in parts], rel=1e-15)
    changes = [part["scenarios"][index]["change"] for index in (0, 1) for part in parts]
    assert [row["change"] for row in records(sheets["scenarios"])] == pytest.approx(changes)


def test_the_users_text_stays_text(tmp_path):
    lines = [f"{HEADER},=Note,Error"]
    lines += [f'"{text}","{text}",100,5,2030-06-15,{FIRM},"{text}",x' for text in TEXTS]
    for ending in ("csv", "xlsx"):
        done = price("-", *TERMS, "-o", tmp_path / f"report.{ending}", stdin="\n".join(lines))
        assert done.exit_code == 0, done.stderr
    rows = records(openpyxl.load_workbook(tmp_path / "report.xlsx")["positions"])
    assert [(row["id"], row["issuer"], row["=Note"]) for row in rows] == [(t, t, t) for t in TEXTS]
    assert {(row["error"], row["Error (as given)"]) for row in rows} == {(None, "x")}
    with zipfile.ZipFile(tmp_path / "report.xlsx") as archive:
        assert not any(re.search(b"<f>|<hyperlink", archive.read(n)) for n in archive.namelist())
    content = (tmp_path / "report.csv").read_bytes()
    assert content.startswith(codecs.BOM_UTF8)
    assert "Zoë 株" in content.decode()
    for delimiter in ",;\t":
        lines = csv.reader(io.StringIO(content.decode("utf-8-sig")), delimiter=delimiter)
        assert not [cell for line in lines for cell in line if re.match(r'[\s"]*[-=+@]', cell)]


def test_a_failed_row_is_told_and_listed_and_fails_a_strict_run(tmp_path):
    table = f"{HEADER}\nlive,A,100,5,2030-06-15,{FIRM}\n\x1b[2Jold,A,100,5,2020-06-15,{FIRM}\n"
    assert price("-", *TERMS, stdin=table).exit_code == 0
    strict = price("-", *TERMS, "--strict", "-o", tmp_path / "report.xlsx", stdin=table)
    assert strict.exit_code == 3
    assert re.search(r"Failed: .*old: .*matured", strict.stderr)
    assert "\x1b" not in strict.output
    problems = records(openpyxl.load_workbook(tmp_path / "report.xlsx")["problems"])
    [problem] = [row for row in problems if row["kind"] != "warning"]
    assert (problem["kind"], problem["position"], problem["line"]) == ("error", 2, 3)


def test_a_book_of_requests_is_saved_too(tmp_path):
    book = ROOT / "examples/book.csv"
    for ending in ("csv", "xlsx"):
        assert price(book, "-o", tmp_path / f"report.{ending}").stdout == ""
    printed = price(book).stdout_bytes
    assert (tmp_path / "report.csv").read_bytes() == codecs.BOM_UTF8 + printed
    values = [float(row["value"]) for row in csv.DictReader(io.StringIO(printed.decode()))]
    rows = records(openpyxl.load_workbook(tmp_path / "report.xlsx")["positions"])
    assert [row["value"] for row in rows] == pytest.approx(values, rel=1e-15)


def test_a_single_request_is_saved_field_by_field(tmp_path):
    request = ROOT / "examples/cds.json"
    assert price(request, "-o", tmp_path / "cds.xlsx").exit_code == 0
    saved = {
        r["field"]: r["value"]
        for r in records(openpyxl.load_workbook(tmp_path / "cds.xlsx").active)
    }
    assert saved["par_spread_bp"] == pytest.approx(
        json.loads(price(request).stdout)["par_spread_bp"]
    )


def test_issuers_and_the_curve_may_be_files_of_their_own(tmp_path):
    files = {
        "bonds.csv": "ISIN,Issuer,Nominal,Coupon (%),Maturity\nX,A,100,5,2030-06-15\n",
        "issuers.csv": f"Issuer,Market Cap,Equity Vol (%),Total Debt\nA,{FIRM}\n",
        "euro.csv": "Tenor,Zero Rate (%)\n1Y,4\n10Y,4\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    bonds, issuers, curve = (tmp_path / name for name in files)
    apart = price(bonds, issuers, "--curve", curve, *TERMS[:2], "--book-format=json")
    whole = f"{HEADER}\nX,A,100,5,2030-06-15,{FIRM}\n"
    together = price("-", *TERMS, "--book-format=json", stdin=whole)
    values = [json.loads(run.stdout)["totals"]["value"] for run in (apart, together)]
    assert values[0] == pytest.approx(values[1], rel=1e-12)


@pytest.mark.parametrize("output", ["holdings.csv", "report.pdf", "missing/report.csv"])
def test_an_output_that_would_not_do_is_refused_and_nothing_is_lost(tmp_path, output):
    (tmp_path / "holdings.csv").write_bytes(HOLDINGS.read_bytes())
    refused = price(tmp_path / "holdings.csv", *TERMS, "--output", tmp_path / output)
    assert refused.exit_code == 1
    assert "--output" in refused.stderr
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [HOLDINGS.read_bytes()]


def test_a_terminal_gets_a_table_by_issuer_and_a_pipe_gets_csv():
    screen, terminal = pty.openpty()
    command = [*PROGRAM, "price", HOLDINGS, *TERMS]
    subprocess.run(command, stdout=terminal, env=environment(), check=True)
    shown = os.read(screen, 4096).decode().splitlines()
    for descriptor in (screen, terminal):
        os.close(descriptor)
    assert [line.split()[0] for line in shown] == [
        "issuer",
        "Alder",
        "Brisa",
        "Corvane",
        "Dunmore",
        "Total",
    ]
    assert price(HOLDINGS, *TERMS).stdout.count("\n") == 13


def test_rows_beyond_excels_last_go_on_in_another_sheet(monkeypatch):
    monkeypatch.setattr(workbook, "_ROWS", 7)
    book = workbook.ReportWorkbook()
    book.add(workbook.ReportSheet("days", named(day="integer"), ({"day": n} for n in range(1, 10))))
    sheets = openpyxl.load_workbook(io.BytesIO(book.content()))
    assert sheets.sheetnames == ["days", "days 2", "days 3"]
    assert [row["day"] for sheet in sheets for row in records(sheet)] == list(range(1, 10))
