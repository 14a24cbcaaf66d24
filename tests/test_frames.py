"""Data frames in place of files, and results as data frames. The expected values are the files'."""

import subprocess
import sys
from datetime import date

import pandas as pd
import polars as pl
import pytest

import bondbridge
from tests.cases import ROOT

HOLDINGS, HISTORY = ROOT / "examples/holdings.csv", ROOT / "examples/history.csv"
TODAY = date(2026, 12, 21)
BONDS = {
    "ISIN": ["X1", None],
    "Issuer": ["Alder, Inc.", "Zoë"],
    "Nominal": [1e6, 2.5e6],
    "Coupon (%)": [4.125, 5.0],
    "Maturity": [date(2030, 3, 4), date(2035, 11, 12)],
    "Market Cap": [900, 1200],
    "Equity Vol": [0.4, 0.3],
    "Total Debt": [1000, 800],
    "CDS 5Y (bp)": [150.0, None],
    "Sector": ["Food", "Oil"],
}
FILE = (
    b"ISIN,Issuer,Nominal,Coupon (%),Maturity,Market Cap,Equity Vol,Total Debt,CDS 5Y (bp),Sector\n"
    b'X1,"Alder, Inc.",1000000,4.125,2030-03-04,900,0.4,1000,150,Food\n'
    b",Zo\xc3\xab,2500000,5,2035-11-12,1200,0.3,800,,Oil\n"
)
CURVE = {"Tenor": ["1Y", "10Y"], "Par Yield": [0.03, 0.04]}
RATES = {"type": "curve", "tenors": [1, 10], "par_yields": [0.03, 0.04]}
SHOCKS = {"Name": ["crash"], "Equity Change": [-0.3]}
SCENARIOS = [{"name": "crash", "equity_change": -0.3}]


def dated_and_indexed(data):
    frame = pd.DataFrame(data)
    if "Maturity" not in data:
        return frame
    return frame.assign(Maturity=pd.to_datetime(frame["Maturity"])).set_index("Issuer")


@pytest.fixture(scope="module")
def book():
    return bondbridge.portfolio(
        FILE, curve=RATES, scenarios=SCENARIOS, valuation_date=TODAY, risk=True, group_by="Sector"
    )


@pytest.mark.parametrize("frame", [pd.DataFrame, dated_and_indexed, pl.DataFrame, pl.LazyFrame])
def test_frames_are_read_as_the_files_are(frame, book):
    tables = {"curve": frame(CURVE), "scenarios": frame(SHOCKS)}
    result = bondbridge.portfolio(
        frame(BONDS), **tables, valuation_date=TODAY, risk=True, group_by="Sector"
    )
    assert result.positions == book.positions
    assert result.totals.priced == 2 and result.totals.scenarios[0].change < -1000


def test_a_history_may_have_its_dates_in_the_index():
    expected = bondbridge.estimate(HISTORY)
    frame = pd.read_csv(HISTORY, comment="#", index_col=0, parse_dates=True)
    for given in (frame, frame.rename_axis(None), frame.tz_localize("America/New_York")):
        assert bondbridge.estimate(given).volatility == expected.volatility
    days = bondbridge.to_frame(expected, "days")
    assert days["value"].tolist() == list(expected.values)


@pytest.mark.parametrize(("backend", "kind"), [("pandas", pd.DataFrame), ("polars", pl.DataFrame)])
def test_a_books_tables_are_frames(book, backend, kind):
    positions, issuers, groups = (
        bondbridge.to_frame(book, table, backend=backend)
        for table in ("positions", "issuers", "groups")
    )
    assert isinstance(positions, kind)
    assert list(positions["dv01"]) == [position.risk.dv01 for position in book.positions]
    assert list(positions["Sector"]) == list(groups["name"]) == ["Food", "Oil"]
    assert pd.isna(list(positions["id"])[1]) and pd.isna(list(positions["cs01"])[1])
    for frame in (positions, issuers, groups):
        assert frame["value"].sum() == pytest.approx(book.totals.value, rel=1e-14)


def test_an_issuer_takes_a_books_options_and_files(book):
    bond = {"type": "bond", "maturity_date": date(2035, 11, 12), "coupon_rate": 0.05}
    request = {
        "debt": {"face": 800},
        "market": {"equity": {"value": 1200, "volatility": 0.3}},
        "positions": [{"notional": 2.5e6, "instrument": bond}],
    }
    result = bondbridge.issuer(request, curve=pl.DataFrame(CURVE), valuation_date=TODAY, risk=True)
    assert list(bondbridge.to_frame(result)["dv01"]) == [book.positions[1].risk.dv01]
    assert "par yields" in result.warnings[0].message


def test_what_is_no_table_is_refused(book):
    with pytest.raises(bondbridge.RequestError, match="curve: must be a path, bytes or a data"):
        bondbridge.portfolio(HOLDINGS, curve=4)
    with pytest.raises(bondbridge.RequestError, match="positions, issuers, groups"):
        bondbridge.to_frame(book, "sectors")


def test_neither_library_is_needed():
    code = (
        "import sys; sys.modules.update(pandas=None, polars=None); import bondbridge;"
        "from bondbridge._inputs import is_file; assert is_file('a.csv') and not is_file(4)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)
