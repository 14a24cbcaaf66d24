"""The book view in headless Chromium, against what the API answers to the same files."""

import io
import json
import re
import zipfile
from datetime import date

import pytest

from tests.explorer.page import HEADER, MARKUP, priced, shown
from tests.servers import CLOSED_FORM, ROOT, endless

pytestmark = pytest.mark.system

HOLDINGS = ROOT / "examples/holdings.csv"
TERMS = {"key_rates": "2,5,10,30", "spread_change_bp": 100, "group_by": "Sector"}
RISKS = {
    "equity_delta": "Equity delta",
    "vega": "Vega",
    "dv01": "DV01",
    "cs01": "CS01",
    "jump_to_default": "Jump to default",
}


def amounts_of(record):
    """Its value, scenarios and risk, by the page's titles."""
    changes = {scenario["name"]: scenario["change"] for scenario in record["scenarios"]}
    risks = {title: record["risk"][field] for field, title in RISKS.items()}
    return {"Value": record["value"]} | changes | risks


def assert_shows(texts, amounts):
    """Each to the decimals that the page gives its column."""
    for title, amount in amounts.items():
        assert texts[title] == shown(amount, len(texts[title].partition(".")[2])), title


def test_a_book_shows_the_apis_figures_and_downloads_its_report(book, server):
    book.enter("equity_change", "-30%")
    book.drop({"holdings.csv": HOLDINGS.read_text()})
    book.settle()
    files = {"file": ("holdings.csv", HOLDINGS.read_bytes())}
    job = priced(server, files, equity_change=-0.3, **TERMS)
    assert_shows(book.figures("#totals"), amounts_of(job["result"]["totals"]))
    issuers = sorted(job["result"]["issuers"], key=lambda issuer: -issuer["value"])
    for row, issuer in zip(book.records("Issuers"), issuers, strict=True):
        assert row["Issuer"] == issuer["id"]
        assert row["Default, 1Y"] == f"{issuer['default_probability_1y']:.2%}"
        assert_shows(row, amounts_of(issuer))
        for warning in issuer["warnings"]:
            assert [issuer["id"], warning["message"]] in book.table("Issuers' warnings")
    for row, position in zip(book.records("Positions"), job["result"]["positions"], strict=True):
        assert_shows(row, amounts_of(position))
    headings = [row[:4] for row in book.table("Headings")]
    assert ["Coupon (%)", "G1", "Coupon", "%"] in headings
    assert ["Sector", "C1", "carried as text", ""] in headings
    assert "not forecasts" in book.page.inner_text("#totals")

    table = server.http.get(f"/v1/jobs/{job['id']}/result.csv").content
    assert book.download("Download CSV") == ("holdings-report.csv", table)
    name, workbook = book.download("Download xlsx")
    assert name == "holdings-report.xlsx"
    assert "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(workbook)).namelist()


def test_a_failed_download_ends_with_its_report(book):
    book.open({"holdings.csv": HOLDINGS.read_text()})
    book.page.route("**/result.csv", lambda call: call.fulfill(status=500), times=1)
    book.press("Download CSV")
    book.page.get_by_role("button", name="Try again").wait_for()
    book.edit("rate", "5%")
    assert book.page.locator("#book-status").is_hidden(), "it would save the report at 4%"


def test_the_terms_price_again_and_live_in_the_url(book):
    book.load_example()
    book.field("risk").uncheck()
    book.enter("spread_change_bp", "")
    book.edit("rate_change", "-1 %, 0.002")
    figures = book.figures("#totals")
    assert list(figures)[-2:] == ["rates -100 bp", "rates +20 bp"]
    assert "DV01" not in figures
    book.page.reload()
    book.wait(lambda: book.figures("#totals") == figures)

    book.edit("rate_change", "4")
    assert list(book.errors()) == ["rate_change"]
    assert book.figures("#totals") == figures
    assert book.page.locator("#downloads").is_hidden(), "that report is not of these terms"


@pytest.mark.parametrize(
    ("text", "advice"), [("-0,3", "write -0.3 or else -0, 3"), ("10%, 20", "write 20%")]
)
def test_a_move_that_could_mean_two_things_is_not_sent(book, text, advice):
    book.open({"holdings.csv": HOLDINGS.read_text()})
    book.calls.clear()
    book.edit("equity_change", text)
    assert advice in book.errors()["equity_change"]
    assert [call for call in book.calls if call.method == "POST"] == []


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
    assert matured[:3] == ["4", MARKUP, MARKUP]
    assert "matured" in matured[3]
    assert unfitted[3].startswith("Total Debt: ")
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


def test_a_book_of_requests_is_priced_without_the_terms(book, server):
    path = ROOT / "examples/book.csv"
    book.choose("Choose a file", path)
    book.page.wait_for_selector("#totals")
    positions = priced(server, path.read_bytes())["result"]["positions"]
    expected = [[p["id"], shown(p["notional"]), shown(p["value"])] for p in positions]
    assert [row[:3] for row in book.table("Positions")[1:]] == expected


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


def test_a_large_book_is_sorted_searched_and_filtered_whole(book):
    rows = [
        f"B{i},Firm {i % 6},{1000 + i},5%,2030-01-15,600,30%,1000,{'AB'[i >= 2990]}"
        for i in range(3000)
    ]
    book.open({"large.csv": "\n".join([f"{HEADER},Desk", *rows])})

    def ids(table="Positions"):
        return [row["Id"] for row in book.records(table)]

    book.sort("Positions", "DV01")
    assert ids()[:2] == ["B2999", "B2998"], "the largest stand last in the file"
    book.page.get_by_label("Filter by").select_option(label="Desk")
    book.page.get_by_label("Value to keep").select_option("B")
    assert ids() == [f"B{i}" for i in range(2999, 2989, -1)]
    book.page.get_by_label("Search the positions").fill("b2993 FIRM")
    assert ids() == ["B2993"]
    assert "1 of 3,000" in book.page.inner_text("#positions")

    book.page.locator("#by-issuer").get_by_role("button", name="Firm 4").click()
    assert ids("The issuer's positions") == [f"B{i}" for i in range(4, 150, 6)]
    assert "of 500" in book.page.inner_text("#one-issuer")


def test_a_large_book_is_paged_and_sent_again_only_when_asked(book):
    rows = [
        f"B{i},Firm {i % 60},{1000 * (i % 60 + 1)},5%,2030-01-15,600,30%,1000,{'x' * 400}"
        for i in range(3000)
    ]
    book.open({"large.csv": "\n".join([f"{HEADER},Remark", *rows])})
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
