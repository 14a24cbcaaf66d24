"""Scenarios from a file or a sheet, and the options that make terms."""

import json

import pytest

from app.books.files import NamedFile
from app.books.options import BookOptions, with_options
from app.books.scenario_tables import read_scenarios
from app.books.side_tables import SideTables
from app.settings import Limits
from app.tables.options import options_of
from engine.spec.problems import RequestError
from tests.books.files import saved, workbook_of
from tests.books.reading import valued

COMMITTEE = """Credit committee's set
Scenario,Equity (%),Spread Change (bp),Spread Factor,Rate Change (bp),2Y (bp),Rate Change 10Y (bp),\
Default,Where Sector,Where issuer,Covenant,Grace Period,Notes
Total,-30,2,,,,,,,,,,agreed in May
Oil,,200,1.5,-25,,,,Energy|Utilities,,,,
Steeper,,,,,-50,75,,,,,,
Bank fails,,,,,,,yes,,"Alder, Inc.",,,
Grace,,,,,,,,,,Parisian,6M,
"""
EXPECTED = [
    {"name": "Total", "equity_change": -0.3, "spread_change_bp": 2},
    {"name": "Oil", "spread_change_bp": 200, "spread_factor": 1.5, "rate_change": -0.0025}
    | {"where": {"Sector": ["Energy", "Utilities"]}},
    {"name": "Steeper", "rate_changes": {"tenors": [2, 10], "changes": [-0.005, 0.0075]}},
    {"name": "Bank fails", "default": True, "where": {"issuer": ["Alder, Inc."]}},
    {"name": "Grace", "covenant": {"type": "parisian", "window": 0.5}},
]


def scenarios(text):
    files, options = [NamedFile("scenarios", text.encode())], BookOptions()
    return read_scenarios(SideTables(files, [], options, Limits()), options, Limits())


def test_every_field_of_a_scenario_has_a_column():
    assert scenarios(COMMITTEE) == EXPECTED
    assert scenarios(json.dumps(EXPECTED)) == scenarios(json.dumps({"scenarios": EXPECTED}))
    assert scenarios(json.dumps(EXPECTED)) == EXPECTED


def test_columns_may_be_the_fields_own_paths():
    text = (
        "name,volatility_change,spread_change_bp,rate_changes.tenors,rate_changes.changes,where\n"
        "a,2,1,2;10,-0.005;0.0075,Sector=Energy|Utilities; Rating=BB"
    )
    assert scenarios(text) == [
        {"name": "a", "volatility_change": 2, "spread_change_bp": 1}
        | {"rate_changes": EXPECTED[2]["rate_changes"]}
        | {"where": {"Sector": ["Energy", "Utilities"], "Rating": ["BB"]}}
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Name,Spread (bp),Sector\na,100,Energy", "head it 'Where Sector'"),
        ("Name,Equity Change\na,20", "cell B2 (row 2 of scenarios) is large for a decimal"),
        ("Name,Rate Change\na,0.5", "is large for a decimal"),
        ("Name,Spread Change\na,0.01", "is small for basis points"),
        ("Name,Equity (%)\na,-130", "in row 2 of scenarios, equity_change"),
        ("Name,Default,Where\na,yes,Energy", "as in Sector=Energy"),
        ("Name,Default\n,yes", "in row 2 of scenarios, name"),
        ('{"scenarios": 3}', "must be a list"),
    ],
)
def test_a_doubtful_scenario_is_refused(text, message):
    with pytest.raises(RequestError) as caught:
        scenarios(text)
    assert message in str(caught.value)


def test_a_sheets_scenarios_come_before_those_of_the_options():
    heading = [
        "Issuer",
        "Nominal",
        "Coupon (%)",
        "Maturity",
        "Market Cap",
        "Equity Vol (%)",
        "Debt",
    ]
    workbook = workbook_of([heading, ["A", 100, 5, 5, 900, 40, 1000]])
    sheet = workbook.create_sheet("Scenarios")
    sheet.append(["Name", "Equity Change (%)"])
    sheet.append(["crash", -30])
    own, optional = valued(saved(workbook), rate=0.04, equity_change=-0.3).totals.scenarios
    assert (own.name, optional.name) == ("crash", "equity -30%")
    assert own.change == optional.change < -0.1


def test_a_query_gives_the_requests_terms():
    query = "key_rates=2,5&group_by=Sector&var=0.99&var=0.999&fx=eur:1.17&seed=0&rate_change=0.01"
    options = options_of(BookOptions, [item.split("=") for item in query.split("&")])
    assert with_options({"loss": {"horizon": 2}}, options) == {
        "key_rates": [2, 5],
        "risk": True,
        "group_by": ["Sector"],
        "loss": {"horizon": 2, "confidences": [0.99, 0.999], "seed": 0},
        "fx": {"EUR": 1.17},
        "scenarios": [{"name": "rates +100 bp", "rate_change": 0.01}],
    }
    with pytest.raises(RequestError, match=r"seed: differs from the loss\.seed in the file"):
        with_options({"loss": {"seed": 2}}, options)
    for name, text in (("equity_change", "-0,3"), ("fx", "EUR=1,17"), ("var", "99")):
        with pytest.raises(RequestError, match=name):
            options_of(BookOptions, [(name, text)])
