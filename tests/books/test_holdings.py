"""A holdings file under a desk's own headings reads as the JSON book does, or says why not."""

import json
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.spec.problems import RequestError
from tests.books.files import as_csv, as_xlsx, grid, saved, text_of, workbook_of
from tests.books.holdings import (
    ACME,
    CEDAR,
    ROWS,
    book_of,
    codes,
    holding,
    instruments,
    refusal,
    renamed,
    requests,
    warnings,
    without,
)

CLEAN = as_csv(ROWS).decode()
BARE = without(ROWS, *ACME)
ISSUERS = [{"Issuer": "Cedar"} | CEDAR, {"Issuer": "ACME"} | ACME, {"Issuer": "Unheld"} | ACME]
CURVE = {"type": "curve", "tenors": [0.5, 1, 10], "zero_rates": [0.043, 0.04, 0.0075]}


def test_a_table_reads_as_the_json_book():
    def issuer(id, debt, value, volatility, spread):
        quotes = [{"tenor": "5Y", "quoted_spread_bp": spread}]
        market = {"equity": {"value": value, "volatility": volatility}, "cds": quotes}
        return {"id": id, "debt": {"face": debt}, "market": market}

    def bond(id, issuer, notional, coupon, maturity):
        instrument = {"type": "bond", "coupon_rate": coupon, "maturity_date": maturity}
        return {"id": id, "issuer": issuer, "notional": notional, "instrument": instrument}

    book = {
        "issuers": [issuer("Cedar", 3500, 600, 0.65, 780), issuer("Acme", 8000, 12000, 0.32, 110)],
        "positions": [
            bond("XS1", "Acme", 1e6, 0.00875, "2031-03-14"),
            bond("XS2", "Cedar", -5e5, 0.0525, "2031-03-14"),
            bond("XS3", "Acme", 1e6, 0.0525, "2035-11-01"),
        ],
    }
    assert requests(CLEAN) == requests(as_xlsx(ROWS)) == requests(json.dumps(book))
    assert list(requests(json.dumps(book))) == ["Acme", "Cedar"]


def percent(cell):
    return float(cell[:-1])


HEADINGS = [
    *(("ISIN", new, None) for new in ("CUSIP", "id", "ID_ISIN", "Security ID")),
    *(("Issuer", new, None) for new in ("ISSUER", "Issuer Name", "Obligor", "Émetteur")),
    *(("Nominal", new, None) for new in ("Par Value", "Face", "Quantity", "Notional (EUR)")),
    ("Nominal", "Par ($000s)", lambda n: n / 1000),
    ("Nominal", "Nominal (mm)", lambda n: n / 1e6),
    ("Nominal", "Nominal", lambda n: f"{n / 1e6}mm"),
    *(("Coupon (%)", new, None) for new in ("Coupon", "CPN", "Coupon %", "Coupon Rate", "Cpn [%]")),
    ("Coupon (%)", "Coupon", lambda n: f"{n}%"),
    ("Coupon (%)", "Coupon", lambda n: round(n / 100, 9)),
    ("Coupon (%)", "Coupon", {0.875: "0 7/8", 5.25: "5¼"}.get),
    ("Coupon (%)", "Coupon", {0.875: "7/8", 5.25: "5-1/4"}.get),
    ("Coupon (%)", "Coupon", {0.875: "⅞", 5.25: "5 1/4%"}.get),
    ("Market Cap", "Market Cap (local)", None),
    ("Equity Vol", "30D IV (ann.)", None),
    ("Coupon (%)", "Coupon (bp)", lambda n: 100 * n),
    ("Coupon (%)", "instrument.coupon_rate", lambda n: round(n / 100, 9)),
    *(("Maturity", new, None) for new in ("Maturity Date", "instrument.maturity_date", "MTY")),
    ("Maturity", "Maturity", lambda day: day.strftime("%m/%d/%Y")),
    ("Maturity", "Maturity (dd/mm/yy)", lambda day: day.strftime("%d/%m/%y")),
    ("Maturity", "Maturity", lambda day: day.strftime("%d-%b-%y")),
    *(("Market Cap", new, None) for new in ("Mkt Cap", "CUR_MKT_CAP", "market.equity.value")),
    *(("Equity Vol", new, percent) for new in ("Equity Vol", "Equity Vol (%)", "VOLATILITY_260D")),
    ("Equity Vol", "Implied Vol (1Y)", None),
    ("Equity Vol", "Equity Volatility", lambda cell: percent(cell) / 100),
    *(("Total Debt", new, None) for new in ("Debt", "debt.face", "SHORT_AND_LONG_TERM_DEBT")),
    *(
        ("CDS 5Y (bp)", new, None)
        for new in ("CDS 5Y", "5Y CDS", "cds_5y_bp", "5-Year CDS Spread (bps)", "CDS (5 Yr) Mid")
    ),
    *(("CDS 5Y (bp)", new, None) for new in ("CDS 60M", "CDS 5 Y", "CDS5Y", "CDS 5.0Y")),
    ("CDS 5Y (bp)", "CDS 5Y (%)", lambda n: n / 100),
    ("CDS 5Y (bp)", "CDS 5Y", lambda n: f"{n} bps"),
]


@pytest.mark.parametrize(("old", "new", "change"), HEADINGS, ids=[new for _, new, _ in HEADINGS])
def test_a_desks_heading_is_understood(old, new, change):
    assert requests(as_csv(renamed(ROWS, old, new, change or (lambda c: c)))) == requests(CLEAN)


def test_a_custodians_report_is_read_through_its_titles_groups_and_totals():
    text = """\
Portfolio valuation;;
Account;4711;Currency;EUR

ISIN;Emittent;Description;Nominal;Kupon;Fälligkeit;Market Cap;Equity Vol;Debt;CDS 5Y;Value
;;;EUR;%;;;%;;bp;EUR
Acme
XS1;Acme;ACME 0 7/8 03/31;1.000.000;0,875;14.03.2031;12.000;32;8.000;110;900.000
XS3;Acme;ACME 5.25 (non-callable);1.000.000;5,25;01.11.2035;;;;;1.100.000
;Total Acme;;2.000.000;3,06;;;;;;2.000.000
Cedar
XS2;Cedar;CEDAR 5 1/4;(500.000);5,25;14.03.2031;600;65;3.500;780;-400.000
;Cedar;Subtotal;(500.000);;;;;;;-400.000
Gesamt;;;1.500.000;;;;;;;1.600.000
Erstellt am 21.12.2026
"""
    assert requests(text.encode("cp1252")) == requests(CLEAN)
    skipped = [(line.row, line.reason) for line in book_of(text).reading.skipped]
    assert skipped == [
        *[(1, "title"), (2, "title"), (5, "units"), (6, "note"), (9, "total"), (10, "note")],
        *[(12, "total"), (13, "total"), (14, "note")],
    ]


@pytest.mark.parametrize(
    "line",
    [
        "Total,,1500000,3.8,2032-09-30",
        "Weighted average,,,3.8,5.7",
        ",,,Printed,21/12/2026",
        CLEAN.splitlines()[0].upper() + ",,",
    ],
)
def test_a_summary_with_a_maturity_is_no_position(line):
    assert book_of(CLEAN + line).lines == book_of(CLEAN).lines


def test_no_row_is_lost_above_the_header_or_misread_under_another():
    header, first, *_ = CLEAN.splitlines(keepends=True)
    assert "has a position in row 1, above its header" in refusal(first + CLEAN)
    other = "ISIN,Issuer,Coupon (%),Nominal,Maturity\nXS9,Acme,4,50,2030-01-15\n"
    *_, misplaced, again = instruments(CLEAN + other + header + first)
    assert misplaced == "row: row 6 lies under another header, in row 5"
    assert again == instruments(CLEAN)[0]
    assert "must hold a number" in instruments(CLEAN + "Bond five,Acme")[-1]


def test_a_column_that_may_be_an_input_is_never_carried_in_silence():
    assert "did you mean instrument.day_count?" in refusal(as_csv([holding(Basis="ACT/360")]))
    assert "coupon_frequency?" in refusal(as_csv([holding(Pays="Annual")]))
    assert "did you mean CDS 5Y?" in refusal(CLEAN.replace("CDS 5Y", "5Y"))
    assert codes(CLEAN.replace("Equity Vol", "Sigma")) == ["column_not_read"]
    assert codes(as_csv([holding(Stance="Short")])) == ["column_not_read"]


def test_an_issuer_named_total_is_no_total():
    rows = without([holding(issuer="Total"), holding(issuer="Total", Maturity=None)], "ISIN")
    bond, unread = instruments(as_csv(rows))
    assert bond["type"] == "bond"
    assert "must hold a date" in unread
    rows = without([holding(), holding(issuer="Total", Maturity="Perp")], "ISIN")
    assert "perpetual" in instruments(as_csv(rows))[1]
    assert codes(as_csv([holding(), holding("Acme Total")])) == ["possible_total"]


def test_the_result_says_how_each_heading_was_read():
    rows = renamed([holding(CUSIP="007", Desk="=1+1", Trader="x")], "Coupon (%)", "Cpn")
    book = book_of(as_csv(rows), ignore_columns="trader")
    found = {h.heading: (h.cell, h.read_as, h.field, h.unit) for h in book.reading.headings}
    assert list(found) == list(rows[0])
    assert found["Cpn"] == ("D1", "input", "instrument.coupon_rate", "%")
    assert found["CDS 5Y (bp)"] == ("I1", "input", "market.cds.5Y.quoted_spread_bp", "bp")
    assert [found[name][1] for name in ("CUSIP", "Desk", "Trader")] == ["text", "text", "ignored"]
    assert book.lines[0].columns == {"CUSIP": "007", "Desk": "=1+1"}
    assert [w.code for w in book.reading.warnings] == ["conventions_assumed", "unit_inferred"]


ORDINARY = (
    "Rating, Sector, Desk, Country, Price, Market Value, Weight (%), Yield to Worst, Duration, "
    "Issuer Rating, Issuer Country, Issue, Next Coupon Date, Last Coupon Date, Coupon Date, "
    "Maturity Bucket, Net Debt, Total Assets, Total Return, Equity Ticker, CDS Ticker, Spread, 5Y"
    " Spread, OAS, Index, Accrued Interest, Amount Outstanding, Notional Value, Trade Date, "
    "Settle Date, Book Value, Fair Value, Region, Market, Volume, Free Float, Recovery Rating, "
    "Issue Price, Cost, % of NAV, Nationality, Debt/EBITDA, Bond Rating, Yield to Call, Rate, "
    "Maturity Year"
)


def test_a_desks_other_columns_are_carried_as_text():
    others = dict.fromkeys(ORDINARY.split(", "), "7")
    body = as_csv([row | others for row in ROWS])
    assert requests(body) == requests(CLEAN)
    assert book_of(body).lines[0].columns == others


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Coupon (%)", "Cupon (%)", "Cupon (%): is not a known column (cell D1); did you mean ins"),
        ("Coupon (%)", "Copuon", "did you mean instrument.coupon_rate?"),
        ("Coupon (%)", "instrument.cupon_rte", "did you mean instrument.coupon_rate?"),
        ("Coupon (%)", "Zins", "instrument.coupon_rate: is a required column"),
        ("Equity Vol", "Equty Vol", "did you mean market.equity.volatility?"),
        ("Equity Vol", "Vol of the shares", "did you mean market.equity.volatility?"),
        ("CDS 5Y (bp)", "CSD 5Y (bp)", "did you mean CDS 5Y?"),
        ("CDS 5Y (bp)", "CDS Spread", "has CDS and its tenor"),
        ("CDS 5Y (bp)", "CDS 5Y Bid", "has CDS and its tenor"),
        ("Total Debt", "Totl Debt", "did you mean debt.face?"),
        ("Total Debt", "Borrowed", "debt.face: is a required column"),
        ("Issuer", "Who", "issuer: is a required column"),
        ("ISIN", "Recovry", "did you mean instrument.recovery_rate?"),
        ("ISIN", "Frequncy", "did you mean instrument.coupon_frequency?"),
        ("ISIN", "process.colour", "has no such field"),
        ("ISIN", "Par Value", "notional: is the heading of two columns, in cells A1 and C1"),
        ("Market Cap", "Market Cap (%)", "which cannot be in '%'"),
        ("Market Cap", "Market Cap (mm)", "Total Debt: has no unit, whereas"),
    ],
)
def test_a_doubtful_heading_refuses_the_file(old, new, message):
    assert message in refusal(as_csv(renamed(ROWS, old, new)))


@pytest.mark.parametrize(
    "columns",
    [
        {"Zins": "coupon (%)", "Cupon": "text"},
        '{"zins": "instrument.coupon_rate", "Cupon": "text"}',
        "Zins=Coupon,Cupon=text",
        ["Zins=coupon_rate", "Cupon=text"],
    ],
)
def test_the_option_columns_names_the_rest(columns):
    body = as_csv([row | {"Cupon": "x"} for row in renamed(ROWS, "Coupon (%)", "Zins")])
    assert requests(body, columns=columns) == requests(CLEAN)
    assert "maps a heading to 'zinz', which is not a field" in refusal(body, columns="Zins=zinz")


def test_a_firms_money_may_be_in_different_scales():
    rows = renamed(ROWS, "Market Cap", "Market Cap ($bn)", lambda n: n / 1000)
    by_heading = requests(as_csv(renamed(rows, "Total Debt", "Total Debt (USD mm)")))
    by_cell = requests(as_csv(renamed(rows, "Total Debt", "Total Debt", lambda n: f"{n}M")))
    assert by_heading == by_cell
    assert by_cell["Cedar"]["debt"]["face"] == 3.5e9
    assert by_cell["Cedar"]["market"]["equity"]["value"] == 6e8
    assert codes(as_csv(renamed(ROWS, "Market Cap", "Market Cap", lambda n: n * 1e6))) == [
        "check_units"
    ]


@pytest.mark.parametrize(
    ("old", "new", "cell", "message"),
    [
        ("Coupon (%)", "Coupon", 0.125, "may be 0.125% or 12.5%"),
        ("Coupon (%)", "instrument.coupon_rate", 0.875, "may be 0.875% or 87.5%"),
        ("Coupon (%)", "Coupon (%)", None, "must hold a coupon"),
        ("Coupon (%)", "Coupon (%)", "N/A", "must hold a coupon"),
        ("Nominal", "Par (M)", 500, "M is a thousand to some desks"),
        ("Maturity", "Maturity", 2031, "is not a date, nor a number of years"),
        ("CDS 5Y (bp)", "CDS 5Y", 0.011, "is small for basis points"),
        ("Equity Vol", "Equity Vol (%)", 0.32, "means 0.32%"),
    ],
)
def test_a_doubtful_cell_is_not_guessed(old, new, cell, message):
    book = book_of(as_csv(renamed([holding()], old, new, lambda _: cell)))
    assert message in (book.lines[0].error or book.units[0].error).detail


def test_a_face_value_beside_a_quantity_is_not_taken_for_the_holding():
    rows = renamed([holding(Nominal=1000, Quantity=250)], "Nominal", "Face Value")
    assert "may be the face of one bond" in refusal(as_csv(rows))


def test_an_issuers_rows_must_agree():
    found = requests(as_csv([*ROWS, holding(issuer=" ACME", Total_Debt=8100)]))
    assert found["Cedar"] == requests(CLEAN)["Cedar"]
    assert "'8100' in cell H5 (row 5) disagrees with '8000' in cell H2 (row 2)" in found["Acme"]


def test_several_tenors_and_quotes_in_points():
    quotes = {"CDS 0.5Y": 40, "CDS 1Y": "#N/A N/A", "CDS 3Y Par": 90, "CDS 10Y Upfront (%)": 2.5}
    body = as_csv([holding() | quotes | {"CDS 10Y Coupon": 500, "CDS Recovery": "25%"}])
    assert requests(body)["Acme"]["market"]["cds"] == [
        {"tenor": "5Y", "quoted_spread_bp": 110, "recovery_rate": 0.25},
        {"tenor": "6M", "quoted_spread_bp": 40, "recovery_rate": 0.25},
        {"tenor": "3Y", "par_spread_bp": 90, "recovery_rate": 0.25},
        {"tenor": "10Y", "upfront": 0.025, "coupon_bp": 500, "recovery_rate": 0.25},
    ]
    assert codes(body) == ["quote_not_available"]
    assert "is required beside an upfront" in requests(as_csv([holding() | quotes]))["Acme"]


def test_any_field_of_an_issuer_is_a_column():
    paths = {"covenant.type": "Parisian", "covenant.window": 0.25, "free": "process.volatility"}
    paths |= {"market.bonds.0.maturity": 5, "market.bonds.0.clean_price_per_100": 80}
    request = requests(as_csv([holding() | paths]))["Acme"]
    assert request["covenant"] == {"type": "parisian", "window": 0.25}
    assert request["market"]["bonds"] == [{"maturity": 5, "clean_price_per_100": 80}]
    assert request["free"] == ["process.volatility"]


def test_a_bonds_conventions_are_columns():
    cells = {"Cpn_Freq": "Annual", "Day_Count": "ISMA-30/360", "Dated_Date": "2026-10-01"}
    cells |= {"First_Coupon": "2027-03-14", "Ex_Coupon_Days": 7, "Recovery": 20}
    zero = holding(Cpn_Freq="Zero", Maturity=4.5) | {"Coupon (%)": 0}
    assert instruments(as_csv([holding(**cells), zero])) == [
        {"type": "bond", "coupon_rate": 0.0525, "maturity_date": "2031-03-14"}
        | {"coupon_frequency": 1, "day_count": "30E/360", "issue_date": "2026-10-01"}
        | {"first_coupon_date": "2027-03-14", "ex_coupon_days": 7, "recovery_rate": 0.2},
        {"type": "bond", "coupon_rate": 0, "maturity": 4.5},
    ]


def test_seniority_picks_a_recovery():
    rows = [holding(Seniority=rank) for rank in ("Sr Unsecured", "Senior Subordinated", "1st Lien")]
    assert codes(as_csv(rows)) == ["seniority_not_priced"]
    body = as_csv([row | {"Senior Recovery (%)": 45, "Sub Recovery (%)": 20} for row in rows])
    assert [bond.get("recovery_rate") for bond in instruments(body)] == [0.45, 0.2, None]
    assert codes(body) == []


def test_swaps_stand_among_bonds():
    swap = holding(Type="CDS", Frequency="Quarterly", Side="Buy", Maturity="5Y")
    rows = [
        holding(Type="Corporate Bond", Side="Short"),
        swap | {"Coupon (%)": 1},
        swap | {"Coupon (%)": "500bp", "Side": "Sell Protection", "Maturity": date(2029, 6, 20)},
        swap | {"Side": "Long"},
        swap | {"Coupon (%)": 100},
        swap | {"Type": "Cash"},
        swap | {"Type": "CDS Index"},
    ]
    body = as_csv(rows)
    _, bought, sold, long, hundred, cash, index = instruments(body)
    assert bought == {"type": "cds", "tenor": "5Y", "coupon_bp": 100}
    assert sold == {"type": "cds", "maturity_date": "2029-06-20", "coupon_bp": 500}
    assert [line.notional for line in book_of(body).lines[:3]] == [-1e6, 1e6, -1e6]
    assert "must be Buy or Sell, of protection" in long
    assert "means 10000 bp" in hundred
    assert all("is neither a bond nor a single-name CDS" in error for error in (cash, index))
    unlabelled = as_csv(renamed([rows[0], rows[1], rows[4]], "Coupon (%)", "Coupon"))
    assert instruments(unlabelled)[1:] == [bought, bought]
    assert "may be a CDS" in instruments(as_csv([holding("ACME CDS 5Y")]))[0]


@pytest.mark.parametrize(
    ("heading", "plain", "cell", "feature"),
    [
        ("Callable", "N", "Y", "callable"),
        ("Next Call Date", "#N/A Field Not Applicable", "2029-03-14", "callable"),
        ("Call Price", 0, 101.5, "callable"),
        ("MTY_TYP", "AT MATURITY", "CALLABLE", "callable"),
        ("Structure", "Non-Callable", "10NC5 callable", "callable"),
        ("Coupon Type", "FIXED", "Fixed to Float", "floating"),
        ("CPN_TYP", "ZERO COUPON", "Range accrual", "floating"),
        ("Fixed/Floating", "Fixed", "Floating", "floating"),
        ("Reference Rate", None, "SOFR", "floating"),
        ("Coupon (%)", 5, "SOFR+120", "floating"),
        ("Security Description", "ACME 5 03/31", "ACME Float 03/31", "floating"),
        ("Type", "Bond", "FRN", "floating"),
        ("IS_PERPETUAL", "FALSE", "TRUE", "perpetual"),
        ("Factor", "1.000000", 0.75, "amortising"),
        ("Sinking Factor", 1, "62,5", "amortising"),
        ("Index Ratio", "N/A", 1.2841, "inflation-linked"),
        ("Inflation Linked", "N", "Y", "inflation-linked"),
        ("Indexation", "None", "CPI", "inflation-linked"),
        ("PIK", "N", "Y", "payment-in-kind"),
        ("isPaidKind", "N", "Y", "payment-in-kind"),
        ("Early Redemption", "No", "Yes", "callable"),
        ("Embedded Option", "None", "Put", "puttable"),
        ("Redemption Type", "Bullet", "Call/Sink", "callable"),
        ("Kündbarkeit", "Bullet", "Callable", "callable"),
        ("Coupon Type", "Fixed", "Step", "step-up"),
        ("Exchangeable", "Nein", "Ja", "convertible"),
        ("Coupon Cap", None, 6, "capped"),
        ("Put Date", "-", "2028-03-14", "puttable"),
        ("Reset Date", None, "2028-03-14", "floating"),
    ],
)
def test_a_bond_that_is_not_plain_fails_alone_by_name(heading, plain, cell, feature):
    good, bad = instruments(as_csv([holding() | {heading: plain}, holding() | {heading: cell}]))
    assert good["type"] == "bond"
    assert bad.startswith(f"{heading}: ")
    assert f"(row 3) shows the bond to be {feature}" in bad


@pytest.mark.parametrize(
    ("heading", "performing", "defaulted"),
    [
        ("Status", "Active", "Defaulted"),
        ("Credit Status", "Not in default", "In Default (Ch. 11)"),
        ("Default Status", "No default", "Default"),
        ("isDefault", "N", "Y"),
        ("DEFAULTED", 0, 1),
        ("Trades Flat", None, "TRUE"),
    ],
)
def test_a_defaulted_bond_is_not_priced_as_performing(heading, performing, defaulted):
    table = as_csv([holding() | {heading: cell} for cell in (performing, defaulted)])
    good, bad = instruments(table)
    assert good["type"] == "bond"
    assert bad.startswith(f"{heading}: ")
    assert "(row 3) shows it to be in default" in bad
    assert instruments(table, ignore_columns=heading) == [good, good]


@pytest.mark.parametrize("heading", ["Default Probability", "Conversion Factor", "Risk Factor"])
def test_other_figures_say_nothing_of_default_or_of_the_face(heading):
    assert instruments(as_csv([holding() | {heading: 0.75}])) == instruments(as_csv([holding()]))


def test_a_name_is_not_a_feature():
    rows = [holding(issuer="Perpetual Ltd", Name=f"Perpetual 5 {end}") for end in ("2031", "PERP")]
    good, bad = instruments(as_csv([row | {"Fund Name": "Floating Rate Fund"} for row in rows]))
    assert good["type"] == "bond"
    assert "perpetual" in bad


def test_a_mix_of_currencies_is_refused_by_name():
    def held(*currencies, **cells):
        return as_csv([holding(Currency=currency, **cells) for currency in currencies])

    assert "since there are positions in EUR and JPY" in refusal(held("EUR", "JPY"))
    assert "Currency: mixes the currencies EUR ('EUR' in cell J2 (row 2)) and YENS" in refusal(
        held("EUR", "Yens")
    )
    assert "mixes the currencies $" in refusal(held("EUR", Nominal="$1000"))
    assert "debt.face: mixes" in refusal(held("EUR", Market_Cap="$12000", Total_Debt="€8000"))
    assert codes(held("EUR", "eur.", "€", None, Base_Currency="USD")) == []
    assert codes(held("EUR", "JPY"), ignore_columns="Currency") == ["mixed_currencies"]
    cash = holding(Currency="JPY", Type="Cash")
    assert instruments(as_csv([holding(Currency="EUR"), cash]))[0]["type"] == "bond"


def test_issuers_and_the_curve_are_sheets_or_files():
    curve = [["Tenor", "Zero Rate"], ["6M", 4.3], ["1Y", 4], ["10Y", 0.75]]
    expected = {name: request | {"rates": CURVE} for name, request in requests(CLEAN).items()}
    workbook = workbook_of(grid(BARE))
    for title, lines in (("Issuers", grid(ISSUERS)), ("curve", curve), ("Notes", [["None"]])):
        sheet = workbook.create_sheet(title, 0)
        for line in lines:
            sheet.append(line)
    assert requests(saved(workbook), rate=None) == expected
    files = {"in/Issuers.xlsx": as_xlsx(ISSUERS), "curve.csv": text_of(curve)}
    assert requests(as_csv(BARE), files=files, rate=None) == expected
    assert requests(CLEAN, files=files, rate=None) == expected
    own_words = {"files": {"curve": text_of(curve).replace("Zero ", "")}, "columns": "Rate=coupon"}
    assert requests(CLEAN.replace("Coupon (%)", "Rate"), **own_words, rate=None) == expected
    assert refusal(CLEAN, files=files) == "rate: is given beside a curve; give one of them"
    assert "and others named issuers, curve" in refusal(CLEAN, files={"other": CLEAN})


def test_the_table_of_issuers_fails_one_issuer_at_a_time_and_is_carried():
    own = as_csv([{"Name": "Acme", "Sector": "Food", "Recovery": "30%"} | ACME])
    acme, cedar = requests(as_csv(BARE), files={"issuers": own}).values()
    assert acme["recovery"] == {"of_face": 0.3}
    assert cedar == "issuer: 'Cedar' has no figures, on its rows or in a table of issuers"
    lines = book_of(as_csv(BARE), files={"issuers": own}).lines
    assert [line.columns["Sector"] for line in lines] == ["Food", "", "Food"]
    changed = {"issuers": own.replace(b"8000", b"9000")}
    assert "(row 2 of issuers) disagrees with" in requests(CLEAN, files=changed)["Acme"]


def test_a_curve_may_give_dates_and_discount_factors():
    curve = "Date,Discount Factor\n21/12/2026,1\n21/12/2027,0.96\n"
    rates = requests(CLEAN, files={"curve": curve}, rate=None)["Acme"]["rates"]
    assert (rates["tenors"], rates["zero_rates"]) == ([1], [pytest.approx(0.0408219945)])
    for bad, message in (
        ("Tenor,Rate\n1Y,4\n2Y,\n", "cell B3 (row 3 of curve)"),
        ("a,b", "header"),
    ):
        assert message in refusal(CLEAN, files={"curve": bad}, rate=None)


def test_the_books_terms_are_options_or_columns():
    assert refusal(CLEAN, rate=None).startswith("rates: is required: give the option rate")
    assert refusal(CLEAN, valuation_date=None).startswith("valuation_date: is required")
    body = as_csv([row | {"As of": "2026-12-21", "Risk-free rate": "4%"} for row in ROWS])
    assert requests(body, valuation_date=None, rate=None) == requests(CLEAN)
    assert codes(body) == []
    later = {"valuation_date": "2026-12-22", "rate": 0}
    assert requests(body, **later) == requests(CLEAN, **later)
    assert codes(body, **later) == ["column_overruled"] * 2
    assert "disagrees with" in refusal(body.replace(b"4%", b"5%", 1), rate=None)
    assert (
        requests(CLEAN, equity_change=[-0.3, 0.1])["Acme"]["scenarios"][1]["name"] == "equity +10%"
    )


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(CLEAN)), st.integers(0, 9), st.text(',"\n%-.e9 (Y)', max_size=6))
def test_damage_gives_errors_and_never_an_exception(place, lost, added):
    try:
        assert book_of(CLEAN[:place] + added + CLEAN[place + lost :]).lines
    except RequestError as error:
        assert error.problem.model_dump_json()


@pytest.mark.parametrize(
    "line", ["Total (3 positions),,1500000", "Total (3),,1500000", "Average,,,4.2,,,43%,,333"]
)
def test_a_counted_total_and_a_line_of_averages_are_skipped(line):
    assert instruments(f"{CLEAN}{line}\n".encode()) == instruments(CLEAN.encode())


@pytest.mark.parametrize(("amount", "lines"), [(2_000_000, 2), (1_000_000, 3), (700_000, 3)])
def test_an_issuers_name_beside_the_sum_of_its_rows_is_a_subtotal(amount, lines):
    body = as_csv([holding("XS1"), holding("XS2")]) + f",Acme,{amount}\n".encode()
    assert len(instruments(body)) == lines


def test_a_mix_of_currencies_is_refused_under_any_heading():
    assert "EUR" in refusal(as_csv([holding(FX="EUR"), holding("XS2", FX="USD")]))
    assert len(instruments(as_csv([holding(Code="PEN"), holding("XS2", Code="ACM")]))) == 2


def test_a_mapping_of_an_absent_heading_draws_a_warning():
    body = as_csv(renamed(ROWS, "CDS 5Y (bp)", "Protection Cost (bp)"))
    assert codes(body, columns=["Protection Cost=CDS 5Y"]) == []
    (message,) = warnings(body, columns=["Protecton Cost=CDS 5Y"]).values()
    assert "'Protecton Cost'" in message
