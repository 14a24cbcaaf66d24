"""The book view in headless Chromium, against what the API answers to the same files."""

import io
import json
import re
import zipfile
from datetime import date

import pytest

from tests.explorer.page import MARKUP, BookView, shown
from tests.servers import CLOSED_FORM, ROOT, endless

pytestmark = pytest.mark.system

HOLDINGS = ROOT / "examples/holdings.csv"
TERMS = {"risk": True, "equity_change": -0.3}
HEADER = "ISIN,Issuer,Nominal,Coupon,Maturity,Market Cap,Equity Vol,Total Debt"
RISKS = ("equity_delta", "vega", "dv01", "cs01", "jump_to_default")


@pytest.fixture
def book(visit, server):
    return visit(server, BookView)


def priced(server, content, **options):
    return server.http.post("/v1/portfolio", content=content, params={"wait": 50} | options).json()


def test_the_example_shows_the_apis_figures_and_downloads_its_report(book, server):
    book.load_example()
    job = priced(server, HOLDINGS.read_bytes(), **TERMS)
    totals = job["result"]["totals"]
    expected = [totals["value"], totals["scenarios"][0]["change"], *map(totals["risk"].get, RISKS)]
    assert list(book.figures("#totals").values()) == [shown(amount) for amount in expected]
    for row, issuer in zip(book.table("Issuers")[1:], job["result"]["issuers"], strict=True):
        amounts = [issuer["scenarios"][0]["change"], *map(issuer["risk"].get, RISKS)]
        start = [issuer["id"], shown(issuer["value"]), f"{issuer['default_probability_1y']:.2%}"]
        assert row == start + [shown(amount) for amount in amounts]
        assert all(
            [issuer["id"], w["message"]] in book.table("Warnings") for w in issuer["warnings"]
        )
    assert ["Coupon (%)", "G1", "instrument.coupon_rate", "%"] in book.table("Headings")
    assert ["Sector", "C1", "carried as text", ""] in book.table("Headings")
    assert "not forecasts" in book.page.inner_text("#totals")

    table = server.http.get(f"/v1/jobs/{job['id']}/result.csv").content
    assert book.download("Download CSV") == ("holdings-report.csv", table)
    name, workbook = book.download("Download xlsx")
    assert name == "holdings-report.xlsx"
    assert "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(workbook)).namelist()


def test_the_terms_price_again_and_live_in_the_url(book):
    book.load_example()
    book.field("risk").uncheck()
    book.edit("equity_change", "-10 %, 0.2")
    figures = book.figures("#totals")
    assert list(figures) == ["Value", "equity -10%", "equity +20%"]
    book.page.reload()
    book.wait(lambda: book.figures("#totals") == figures)

    book.edit("rate", "4")
    assert list(book.errors()) == ["rate"]
    assert book.figures("#totals") == figures
    assert book.page.locator("#downloads").is_hidden(), "that report is not of these terms"


def test_failed_rows_and_skipped_lines_are_listed_and_users_text_stays_text(book):
    rows = [
        f"{MARKUP} fund",
        f"{HEADER},{MARKUP}",
        f"A,{MARKUP},1000,5%,2030-01-15,600,30%,1000,x",
        f"{MARKUP},{MARKUP},1000,5%,2020-01-15,600,30%,1000,x",
        "C,No debt,1000,5%,2030-01-15,600,30%,,x",
        "Total,,3000",
    ]
    book.open({f"{MARKUP}.csv": "\n".join(rows)})
    _, matured, unfitted = book.table("Failed rows")
    assert matured[:3] == ["#2", MARKUP, MARKUP]
    assert "matured" in matured[3]
    assert "debt.face" in unfitted[3]
    assert "2 positions failed" in book.page.inner_text("#totals")
    assert [row[:2] for row in book.table("Skipped lines")[1:]] == [["1", "Title"], ["6", "Total"]]
    assert book.table("Headings")[-1][0] == MARKUP
    assert book.page.locator("#typed").count() == 0


def test_a_file_without_a_date_is_valued_today_and_says_so(book, server):
    content = f"{HEADER}\nA,X,1000000,5%,2090-01-15,600,30%,1000"
    book.enter("rate", "4%")
    book.drop({"book.csv": content})
    book.settle()
    day = re.search(r"valued today, ([\d-]+)", book.page.inner_text("#totals"))[1]
    assert abs(date.fromisoformat(day) - date.today()).days <= 1
    totals = priced(server, content, rate=0.04, valuation_date=day)["result"]["totals"]
    assert book.figures("#totals")["Value"] == shown(totals["value"])


def test_a_refused_file_is_settled_on_the_page(book):
    header = HEADER.replace("Coupon", "Coupn").replace(",", "\t")
    book.open({"book.txt": f"{header}\nA\tX\t2,500\t5%\t03/04/2030\t600\t30%\t1000"}, rate="")
    assert "Coupn: is not a known column" in book.page.inner_text("#book-status")
    book.press("Read Coupn as instrument.coupon_rate")
    book.settle()
    assert list(book.errors()) == ["rate"]
    book.edit("rate", "400bp")
    for remedy in ("The decimal mark is a point", "Read dates day first"):
        book.press(remedy)
        book.settle()
    assert book.table("Failed rows") == []
    assert book.table("Positions")[1][:3] == ["A", "X", "2,500"]
    assert book.field("date_order").input_value() == "dmy"


def test_issuers_and_a_curve_may_be_files_of_their_own(book, server, tmp_path):
    tables = {
        "file": "ISIN,Issuer,Nominal,Coupon,Maturity\nA,X,1000000,5%,2030-01-15",
        "issuers": "Issuer,Market Cap,Equity Vol,Total Debt\nX,600,30%,1000",
        "curve": "Tenor,Zero Rate\n1Y,2%\n10Y,3%",
    }
    (tmp_path / "euro.csv").write_text(tables["curve"])
    book.choose("Curve file", tmp_path / "euro.csv")
    book.enter("valuation_date", "2026-12-21")
    book.drop({"bonds.csv": tables["file"], "Issuers.csv": tables["issuers"]})
    book.settle()
    params = {"wait": 50, "valuation_date": "2026-12-21"}
    files = {name: text.encode() for name, text in tables.items()}
    result = server.http.post("/v1/portfolio", files=files, params=params).json()["result"]
    assert book.figures("#totals")["Value"] == shown(result["totals"]["value"])
    assert {row[1] for row in book.table("Headings")[1:]} == {"positions", "issuers", "curve"}


def test_a_book_of_requests_is_priced_without_the_terms(book, server):
    path = ROOT / "examples/book.csv"
    book.choose("Choose a file", path)
    book.page.wait_for_selector("#totals")
    positions = priced(server, path.read_bytes())["result"]["positions"]
    expected = [[p["id"], shown(p["notional"]), shown(p["value"])] for p in positions]
    assert [row[:3] for row in book.table("Positions")[1:]] == expected


def test_a_file_that_changed_since_it_was_chosen_is_asked_for_again(book, tmp_path):
    path = tmp_path / "holdings.csv"
    path.write_bytes(HOLDINGS.read_bytes())
    book.choose("Choose a file", path)
    book.page.wait_for_selector("#totals")
    path.unlink()
    book.edit("rate", "4%")
    assert "choose it again" in book.page.inner_text("#book-status")


def test_a_running_book_shows_its_progress(book, server):
    positions = [{"notional": 1, "request": request} for request in (CLOSED_FORM, endless())]
    job_id = server.submit({"positions": positions}, "/v1/portfolio")
    try:
        book.drop({"book.json": json.dumps({"positions": positions})})
        book.wait(lambda: re.search(r"Running, \d+%", book.page.inner_text("#book-progress")))
    finally:
        server.http.delete(f"/v1/jobs/{job_id}")
    book.settle()
    assert "cancelled" in book.page.inner_text("#book-status")


def test_a_large_book_is_paged_and_sent_again_only_when_asked(book):
    rows = [
        f"B{i},Firm {i % 60},{1000 * (i % 60 + 1)},5%,2030-01-15,600,30%,1000,{'x' * 400}"
        for i in range(3000)
    ]
    book.open({"large.csv": "\n".join([f"{HEADER},Remark", *rows])})
    assert "the first 2,000 of 3,000" in book.page.text_content("#positions")
    issuers = book.page.locator("#by-issuer")
    for button in ("Value", "Value", "Next"):
        issuers.get_by_role("button", name=button, exact=True).press("Enter")
    assert [row[0] for row in book.table("Issuers")[1:]] == [f"Firm {i}" for i in range(34, 9, -1)]
    assert book.page.evaluate("document.activeElement.textContent") == "Next"

    before = book.figures("#totals")["Value"]
    book.calls.clear()
    book.edit("rate", "5%")
    assert "Price the book" in book.page.inner_text("#book-progress")
    assert [call for call in book.calls if call.method == "POST"] == []
    book.press("Price the book")
    book.settle()
    assert book.figures("#totals")["Value"] != before
