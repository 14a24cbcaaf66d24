"""The reports of a marked fund. Their figures must be those of the result in JSON."""

import csv
import io
import json
import re
import zipfile

import openpyxl
import pytest

import bondbridge
from app.reports.csv_report import csv_report
from app.reports.terminal import book_notes, issuer_table
from app.reports.xlsx_report import xlsx_report
from engine.version import ENGINE_VERSION
from tests.books.test_reports import price, records
from tests.cases import ROOT

EXAMPLES = ROOT / "examples"
FUND = [EXAMPLES / "fund.csv", "--curve", EXAMPLES / "treasury.csv"]
OPTIONS = [
    *("--scenarios", EXAMPLES / "scenarios.csv", "--key-rates", "2,5,10,30"),
    *("--spread-change-bp", 100, "--group-by", "Sector", "--var", 0.99, "--var", 0.999),
    *("--default-probability-factor", 0.2, "--paths", 10_000),
]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """The command's run, its result, and that result's workbook."""
    path = tmp_path_factory.mktemp("fund") / "report.json"
    run = price(*FUND, *OPTIONS, "--output", path)
    assert run.exit_code == 0, run.output
    book = json.loads(path.read_text())
    return run, book, xlsx_report(book, [book["positions"]])


def sheet(workbook, name):
    return records(openpyxl.load_workbook(io.BytesIO(workbook))[name])


def items(workbook, name):
    return {row["item"]: row["value"] for row in sheet(workbook, name)}


def test_every_report_states_its_terms(saved):
    run, book, workbook = saved
    first, second, *_ = csv.DictReader(
        io.StringIO(b"".join(csv_report(book, [book["positions"]])).decode())
    )
    stated = " ".join(f"{name} = {value}" for name, value in items(workbook, "terms").items())
    for text in (run.stderr, first["terms"], stated):
        for term in (
            "valuation_date = 2026-12-21",
            "positions file = fund.csv",
            "curve file = treasury.csv",
            "zero rate",
            "key_rates = 2, 5, 10, 30",
            "where.Sector = Financial",
            "default_probability_factor = 0.2",
            "correlation = 0.3",
            f"engine_version = {ENGINE_VERSION}",
        ):
            assert term in text
    assert (second["valuation_date"], second["terms"]) == ("2026-12-21", "")
    rate = book["terms"]["rates"]["zero_rates"][-1]
    assert items(workbook, "terms")["zero rate 30Y"] == pytest.approx(rate, rel=1e-15)


def test_every_warning_is_on_the_terminal_and_in_the_workbook(saved):
    run, book, workbook = saved
    problems = {row["message"] for row in sheet(workbook, "problems")}
    parts = [book["reading"], book["loss"], *book["issuers"]]
    messages = [warning["message"] for part in parts for warning in part["warnings"]]
    assert any("par yields" in message for message in messages)
    for message in messages:
        assert message in run.stderr and message in problems


def test_the_workbook_has_the_summary_the_groups_and_the_key_rates(saved):
    run, book, workbook = saved
    summary, figures = items(workbook, "summary"), book["summary"]
    for name in ("value", "yield_to_worst", "oas_bp", "modified_duration"):
        assert summary[name] == pytest.approx(figures[name], rel=1e-15)
    assert summary["assumed: workout_assumed"] == pytest.approx(figures["assumptions"][0]["share"])
    groups = {row["name"]: row["key_rate_dv01 5Y"] for row in sheet(workbook, "groups")}
    assert groups == pytest.approx(
        {g["name"]: g["risk"]["key_rate_dv01"][1] for g in book["groups"]}
    )
    key_rates = [row["dv01"] for row in sheet(workbook, "key rates")]
    assert sum(key_rates) == pytest.approx(book["totals"]["risk"]["dv01"], rel=1e-6)
    assert re.search(rf"\n10Y +{key_rates[2]:,.0f} ", run.stdout)
    assert re.search(rf"\nFinancial +{book['groups'][0]['value']:,.0f} ", run.stdout)


def test_the_cheapest_and_the_richest_bonds_lead_their_lists(saved):
    run, book, workbook = saved
    bases = {p["id"]: p["instrument"].get("basis_bp") or 0 for p in book["positions"]}
    for side, extreme in (("cheap", max), ("rich", min)):
        bonds = [row for row in sheet(workbook, "rich and cheap") if row["side"] == side]
        assert bonds[0]["id"] == extreme(bases, key=bases.get)
        assert [abs(b["basis_bp"]) for b in bonds] == sorted(
            (abs(b["basis_bp"]) for b in bonds), reverse=True
        )
        assert re.search(rf"\n{side} +{bonds[0]['id']}", run.stdout)


def test_the_loss_has_its_quantiles_its_contributors_and_a_chart(saved):
    run, book, workbook = saved
    last = book["loss"]["measures"][-1]
    assert sheet(workbook, "loss")[-1]["value_at_risk"] == pytest.approx(last["value_at_risk"])
    assert f"{last['expected_shortfall']:,.0f}" in run.stdout
    for by in ("issuer", "Sector"):
        parts = [
            row["shortfall 99.9%"] for row in sheet(workbook, "contributors") if row["by"] == by
        ]
        assert parts == sorted(parts, reverse=True)
        assert sum(parts) == pytest.approx(last["expected_shortfall"])
    bins = sheet(workbook, "loss distribution")
    assert sum(row["probability"] for row in bins) == pytest.approx(1)
    (around,) = [row for row in bins[:-2] if row["lower"] <= last["value_at_risk"] < row["upper"]]
    assert around["at_least_lower"] - around["probability"] <= 0.001 <= around["at_least_lower"]
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        assert "'loss distribution'!$D$2" in archive.read("xl/charts/chart1.xml").decode()


def test_a_new_figure_of_risk_reaches_every_report(saved):
    book = json.loads(json.dumps(saved[1]))
    for part in (book["totals"], *book["positions"], *book["issuers"], *book["groups"]):
        part["risk"]["theta"] = 4321
    workbook = xlsx_report(book, [book["positions"]])
    for name in ("positions", "issuers", "groups"):
        assert {row["theta"] for row in sheet(workbook, name)} == {4321}
    assert items(workbook, "summary")["theta"] == 4321
    assert "4,321" in issuer_table(book)


def test_a_large_fund_gives_a_short_report():
    rows = [f"B{n},I{n},{100 + n},5,2031-03-01,30" for n in range(100)] + [
        "old,I0,1,5,2020-01-01,99"
    ]
    table = "\n".join(["ISIN,Issuer,Par,Coupon (%),Maturity,Price", *rows]).encode()
    book = bondbridge.portfolio(table, valuation_date="2026-12-21", rate=0.04).model_dump(
        mode="json"
    )
    lines = issuer_table(book).splitlines()
    assert (len(lines), lines[1].split()[0], lines[-2]) == (13, "I99", "and 90 smaller issuers")
    notes = list(book_notes(book, book["positions"][-1:]))
    assert notes[0].startswith("Failed: line 102, old: ")
    assert len(notes) < 8 and any("100 issuers" in note for note in notes)


def test_a_book_in_two_currencies_reports_each(tmp_path):
    table = "Issuer,Par,Coupon (%),Maturity,Price,Currency\n"
    table += "A,100,0,2031-03-01,80,USD\nB,200,0,2031-03-01,90,EUR"
    for name, rate in (("usd.csv", 4), ("eur.csv", 2)):
        (tmp_path / name).write_text(f"Tenor,Zero Rate (%)\n5Y,{rate}")
    curves = ["--curve", tmp_path / "usd.csv", "--curve", tmp_path / "eur.csv", "--fx", "EUR=1.5"]
    path = tmp_path / "report.xlsx"
    run = price("-", *curves, "--valuation-date", "2026-12-21", "-o", path, stdin=table)
    found = [list(row.values()) for row in sheet(path.read_bytes(), "currencies")]
    assert found == [["USD", 1, 80, 1, 80], ["EUR", 1, 180, 1.5, 270]]
    assert re.search(r"EUR +1 +180 +1.5 +270", run.stdout)


def test_a_covenants_scenario_shows_the_change_in_equity(tmp_path):
    table = "Issuer,Par,Coupon (%),Maturity,Market Cap,Equity Vol (%),Debt\nA,1000,5,5,300,60,1000"
    (tmp_path / "scenarios.csv").write_text("Name,Covenant,Grace Period\ngrace,parisian,6M")
    arguments = ["-", tmp_path / "scenarios.csv", "--rate", 0.04]
    book = json.loads(price(*arguments, "--book-format=json", stdin=table).stdout)
    change = book["issuers"][0]["equity"]["scenarios"][0]["change"]
    run = price(*arguments, "-o", tmp_path / "report.xlsx", stdin=table)
    row = sheet((tmp_path / "report.xlsx").read_bytes(), "scenarios")[0]
    assert row["equity_change"] == pytest.approx(change) and change > 1
    assert re.search(r"grace +change +equity_change\nA ", run.stdout)


def test_an_issuer_without_a_firm_is_no_book_and_takes_a_curve_file():
    bond = {"type": "bond", "maturity": 10, "coupon_rate": 0.05}
    request = {"positions": [{"notional": 100, "clean_price_per_100": 97, "instrument": bond}]}
    run = price("-", *FUND[1:], "--valuation-date", "2026-12-21", stdin=json.dumps(request))
    result = json.loads(run.stdout)
    assert (result["kind"], result["totals"]["value"]) == ("issuer", pytest.approx(97))
    assert "Treasury's layout" in result["warnings"][0]["message"]


def test_a_saved_estimate_states_its_file_and_options(tmp_path):
    run = price(
        EXAMPLES / "history.csv",
        "--horizon",
        2,
        "--kind=estimate",
        "--ignore-columns=Date",
        "-o",
        tmp_path / "estimate.xlsx",
    )
    terms = items((tmp_path / "estimate.xlsx").read_bytes(), "terms")
    assert (terms["horizon"], terms["history file"]) == (2, "history.csv")
    assert terms["engine_version"] == ENGINE_VERSION
    assert terms["option ignore_columns"] == "Date"
    assert "Warning: The table has no column of dates" in run.stderr


def test_the_service_takes_the_same_options_and_files(server, saved):
    query = "key_rates=2,5,10,30&spread_change_bp=100&group_by=Sector&var=0.99&var=0.999&wait=60"
    names = {"file": "fund.csv", "curve": "treasury.csv", "scenarios": "scenarios.csv"}
    files = {part: (name, (EXAMPLES / name).read_bytes()) for part, name in names.items()}
    form = {"default_probability_factor": 0.2, "paths": 10_000}
    job = server.http.post(f"/v1/portfolio?{query}", files=files, data=form, timeout=90).json()
    result, book = server.result(job["id"]), saved[1]
    for name in ("terms", "totals", "groups", "loss"):
        assert result[name] == book[name]
    workbook = server.http.get(f"/v1/jobs/{job['id']}/result.xlsx").content
    assert sheet(workbook, "summary") == sheet(saved[2], "summary")
