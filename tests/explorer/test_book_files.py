"""The book view's files in headless Chromium: where each goes, and how it is read."""

import pytest

from tests.explorer.page import HEADER, priced, shown
from tests.servers import ROOT

pytestmark = pytest.mark.system

HOLDINGS = ROOT / "examples/holdings.csv"
BONDS = "ISIN,Issuer,Nominal,Coupon,Maturity\nA,X,1000000,5%,2030-01-15"
FIRMS = "Issuer,Market Cap,Equity Vol,Total Debt\nX,600,30%,1000"
CURVE = "Tenor,Zero Rate\n1Y,2%\n10Y,3%"
BY_CONTENT = {
    "file": [
        BONDS,
        'Fund Holdings as of,"Dec 18, 2025"\nName,Par Value,Price,Yield to Call (%),ISIN,Coupon',
        "Emittent;Nennwert;Kupon;Fälligkeit;Nominal",
    ],
    "issuers": [FIRMS, "Issuer\tCDS 1Y\tCDS 3Y\tCDS 5Y", "Issuer,Rating,PD"],
    "curve": [
        CURVE,
        "Date,1 Mo,1.5 Month,2 Yr,30 Yr\n2026-12-21,3,3,3,4",
        "observation_date,DGS1,DGS5,DGS10",
        "Maturity;Par Yield (%)",
    ],
    "scenarios": ["Name,Spread Change (bp),Where", "Scenario,Rates,Equity"],
    "terms": ["ISIN,Next Call Date,Call Price", "CUSIP,Margin,Reset Date,Maturity"],
    "ratings": ["Rating,PD", "Rating,Default Probability (%)"],
    "": ["Lunch,Where\nSoup,Canteen", "PK\x03\x04"],
}


def test_a_refused_file_is_settled_on_the_page(book):
    header = HEADER.replace("Coupon", "Coupn").replace(",", "\t")
    book.open({"book.txt": f"{header}\nA\tX\t2,500\t5%\t03/04/2030\t600\t30%\t1000"}, rate="")
    assert "Coupn: is not a known column" in book.page.inner_text("#book-status")
    book.press("Read Coupn as Coupon")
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


def test_a_file_that_changed_since_it_was_chosen_is_asked_for_again(book, tmp_path):
    path = tmp_path / "holdings.csv"
    path.write_bytes(HOLDINGS.read_bytes())
    book.choose("Choose a file", path)
    book.page.wait_for_selector("#totals")
    path.unlink()
    book.edit("rate", "4%")
    assert "choose it again" in book.page.inner_text("#book-status")


def test_a_files_header_tells_its_table(book):
    placing = book.page.evaluate_handle("import('./explorer/book/placing.js')")
    examine = "async (module, text) => (await module.examine(new File([text], 'a.csv'))).table"
    for table, texts in BY_CONTENT.items():
        assert [placing.evaluate(examine, text) for text in texts] == [table] * len(texts)


def test_dropped_files_are_placed_by_their_content_or_named_as_not_used(book, server):
    shocks = "Name,Spread Change (bp)\nWider,250"
    files = {"b.csv": FIRMS, "a.csv": BONDS, "c.csv": CURVE, "d.csv": shocks}
    book.open(files | {"lunch.csv": "Lunch,Where\nSoup,Canteen", "e.csv": BONDS})
    tables = ["issuers", "file", "curve", "scenarios"]
    assert list(book.files().values()) == [*tables, "", ""]
    assert "Not used: lunch.csv, e.csv." in book.page.inner_text("#book-unused")
    parts = {table: text.encode() for table, text in zip(tables, files.values(), strict=True)}
    totals = priced(server, parts, valuation_date="2026-12-21")["result"]["totals"]
    figures = book.figures("#totals")
    assert figures["Value"] == shown(totals["value"])
    assert figures["Wider"] == shown(totals["scenarios"][0]["change"])

    higher = CURVE.replace("3%", "6%")
    book.drop({"tomorrow.csv": higher})
    book.settle()
    assert "c.csv" not in book.files()
    result = priced(server, parts | {"curve": higher.encode()}, valuation_date="2026-12-21")
    assert book.figures("#totals")["Value"] == shown(result["result"]["totals"]["value"])

    book.page.get_by_label("What e.csv holds").select_option("file")
    assert (book.files()["a.csv"], book.page.inner_text("#book-title")) == ("", "e.csv")


def test_a_file_dropped_on_a_button_is_that_buttons_table(book):
    book.drop({"a.csv": "Lunch,Where"}, on=book.page.get_by_role("button", name="Curve file").last)
    assert book.files() == {"a.csv": "curve"}
    assert book.page.inner_text("#book-unused") == "No file holds the positions yet."


def test_one_files_reading_options_do_not_pass_to_the_next(book):
    content = f"{HEADER}\nA,X,1000,5%,03/04/2030,600,30%,1000"
    book.open({"london.csv": content})
    book.press("Read dates day first")
    book.settle()
    value = book.figures("#totals")["Value"]
    assert "date_order" not in book.page.url

    book.drop({"new-york.csv": content})
    book.settle()
    assert book.field("date_order").input_value() == ""
    assert "“Order of dates”" in book.records("Failed rows")[0]["Why"]
    book.press("Read it as the last file was read")
    book.settle()
    assert book.figures("#totals")["Value"] == value


def test_the_examples_curve_does_not_pass_to_a_users_file(book):
    book.load_example()
    book.drop({"mine.csv": HOLDINGS.read_text()})
    book.settle()
    assert book.files() == {"mine.csv": "file"}
    assert "a flat rate of 4.000%" in book.page.inner_text("#totals")


def test_a_quote_without_a_tenor_is_read_as_the_page_offers(book, server):
    row = "A,X,1000000,5%,2030-01-15,600,30%,1000,250bp"
    book.open({"book.csv": f"{HEADER},CDS\n{row}"})
    book.press("Read CDS as CDS 5Y")
    book.settle()
    job = priced(server, f"{HEADER},CDS 5Y\n{row}", rate=0.04, valuation_date="2026-12-21")
    assert book.figures("#totals")["Value"] == shown(job["result"]["totals"]["value"])


def test_a_headings_meaning_is_chosen_from_a_list(book, server):
    row = "A,X,1000000,5%,2030-01-15,600,30%,1000,10%"
    terms = {"rate": 0.04, "valuation_date": "2026-12-21"}
    book.open({"book.csv": f"{HEADER.replace('Nominal', 'Held')},Salvage\n{row}"})
    book.page.get_by_label("Meaning of Held").select_option("notional")  # of a refused file
    book.settle()
    assert book.records("Headings")[-1]["Read as"] == "carried as text"
    before = book.figures("#totals")["Value"]
    book.page.get_by_label("Meaning of Salvage").select_option("instrument.recovery_rate")
    book.settle()
    value = priced(server, f"{HEADER},Recovery\n{row}", **terms)["result"]["totals"]["value"]
    assert book.figures("#totals")["Value"] == shown(value) != before
    assert book.page.get_by_label("Meaning of Held").input_value() == "notional"


def test_a_curve_without_today_asks_for_the_valuation_date(book):
    daily = "Date,1 Yr,5 Yr,10 Yr\n2020-01-03,1.5,1.6,1.8\n2020-01-02,1.6,1.7,1.9"
    book.drop({"a.csv": BONDS, "b.csv": FIRMS, "c.csv": daily})
    book.settle()
    assert list(book.errors()) == ["valuation_date"]
    book.edit("valuation_date", "2020-01-02")
    terms = dict(book.table("Terms"))
    assert terms["Zero rates, continuous"].startswith("1Y 1.594%"), "2 ln(1 + 1.6% / 2)"


def test_bond_terms_and_ratings_may_be_dropped_too(book):
    holdings = "ISIN,Issuer,Rating,Nominal,Coupon,Maturity,Price\nA,X,BB,1000000,7%,2033-01-15,101"
    book.field("credit_var").check()
    book.open(
        {
            "a.csv": holdings,
            "b.csv": "ISIN,Next Call Date,Call Price\nA,2028-01-15,100",
            "c.csv": "Rating,PD (%)\nBB,1.25",
        }
    )
    assert list(book.files().values()) == ["file", "terms", "ratings"]
    assert book.records("Positions")[0]["Option value"].startswith("\N{MINUS SIGN}")
    assert book.records("Contributions by issuer")[0]["Default"] == "1.250%"
