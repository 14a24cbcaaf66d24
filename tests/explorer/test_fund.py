"""The example fund in headless Chromium, against what the API answers to the same files."""

import pytest

from tests.explorer.page import priced, shown
from tests.servers import ROOT

pytestmark = pytest.mark.system

FILES = {"file": ROOT / "examples/fund.csv", "curve": ROOT / "examples/treasury.csv"}
TERMS = {"key_rates": "2,5,10,30", "spread_change_bp": 100, "group_by": "Sector"}


@pytest.fixture
def fund(book):
    book.load_example()
    return book


def answer(server, **options):
    files = {table: (path.name, path.read_bytes()) for table, path in FILES.items()}
    return priced(server, files, **TERMS, **options)["result"]


def test_the_summary_the_groups_and_the_key_rates_are_the_apis(fund, server):
    result = answer(server)
    summary, figures = result["summary"], fund.figures("#totals")
    assert figures["Value"] == shown(summary["value"])
    assert figures["Yield to worst"] == f"{summary['yield_to_worst']:.2%}"
    assert figures["OAS"] == f"{summary['oas_bp']:.1f} bp"
    assert figures["Modified duration"] == shown(summary["modified_duration"], 2)

    groups = sorted(result["groups"], key=lambda group: -group["value"])
    rows = [(row["Sector"], row["Value"]) for row in fund.records("Groups by Sector")]
    assert rows == [(group["name"], shown(group["value"])) for group in groups]
    parts = map(shown, result["totals"]["risk"]["key_rate_dv01"])
    rows = [(row["Tenor"], row["DV01"]) for row in fund.records("Key rates")]
    assert rows == list(zip(["2Y", "5Y", "10Y", "30Y"], parts, strict=True))

    fund.page.locator("#groups").get_by_role("button", name=groups[-1]["name"]).click()
    assert len(fund.records("Positions")) == groups[-1]["priced"]


def test_every_assumption_warning_and_term_is_shown(fund, server):
    result = answer(server)
    assert len(fund.records("Warnings")) == len(result["reading"]["warnings"] + result["warnings"])
    terms = dict(fund.table("Terms"))
    assert terms["Valuation date"] == result["terms"]["valuation_date"]
    assert terms["Engine version"] == result["terms"]["engine_version"]
    assert (terms["File of positions"], terms["File of curve"]) == ("fund.csv", "treasury.csv")
    assert "on the curve in treasury.csv" in fund.page.inner_text("#totals")

    shares = fund.page.get_by_role("list", name="Assumptions").get_by_role("listitem")
    assumptions = result["summary"]["assumptions"]
    assert assumptions, "the example is meant to show one"
    for item, assumption in zip(shares.all(), assumptions, strict=True):
        assert f"{assumption['share']:.1%} of the value" in item.inner_text()
        item.get_by_role("button").click()
        ids = [p["id"] for p in result["positions"] if assumption["code"] in p["assumptions"]]
        assert [row["Id"] for row in fund.records("Positions")] == ids[:25]


def test_the_cheapest_bond_leads_to_its_issuers_spreads(fund, server):
    positions = answer(server)["positions"]
    bonds = [p for p in positions if p["instrument"].get("basis_bp") is not None]
    richest, *_, cheapest = sorted(bonds, key=lambda p: p["instrument"]["basis_bp"])
    for title, bond in {"Richest": richest, "Cheapest": cheapest}.items():
        first = fund.records(title)[0]
        assert bond["id"] in first["Bond"]
        assert first["Basis, bp"].lstrip("+") == shown(bond["instrument"]["basis_bp"], 1)

    fund.page.get_by_role("region", name="Cheapest").get_by_role("button").first.click()
    own = [p["instrument"] for p in bonds if p["issuer"] == cheapest["issuer"]]
    own.sort(key=lambda bond: bond["workout_date"])
    (curve, marks), _ = fund.chart("issuer-spreads")
    assert marks["y"] == [bond["oas_bp"] for bond in own]
    assert curve["y"] == pytest.approx([bond["oas_bp"] - bond["basis_bp"] for bond in own])


def test_credit_var_shows_its_distribution_contributors_and_assumptions(fund, server):
    fund.field("credit_var").check()
    fund.settle()
    assert "risk-neutral" in fund.errors()["default_probability_factor"]
    fund.enter("correlation", "25%")
    fund.edit("default_probability_factor", "0.2")
    terms = {"var": "0.99,0.999", "default_probability_factor": 0.2, "correlation": 0.25}
    result = answer(server, **terms)
    loss, figures = result["loss"], fund.figures("#loss")
    assert figures["Expected loss"] == shown(loss["expected_loss"])
    for level, measure in zip(("99%", "99.9%"), loss["measures"], strict=True):
        assert figures[f"VaR {level}"] == shown(measure["value_at_risk"])
        assert figures[f"Shortfall {level}"] == shown(measure["expected_shortfall"])

    [bars], _ = fund.chart("loss-distribution")
    assert bars["x"] == loss["histogram"]["edges"]
    assert [height or 0 for height in bars["y"][:-1]] == loss["histogram"]["probabilities"]
    rules = fund.page.locator("#loss-distribution .plot").evaluate("plot => plot.layout.shapes")
    assert [rule["x0"] for rule in rules] == [one["value_at_risk"] for one in loss["measures"]]

    for by, records in {"issuer": result["issuers"], "Sector": result["groups"]}.items():
        parts = [r["loss"]["shortfall_contributions"][1] for r in records if r["loss"]]
        rows = fund.records(f"Contributions by {by}")
        assert [row["Shortfall 99.9%"] for row in rows] == list(
            map(shown, sorted(parts)[::-1][:10])
        )
    assumed = dict(fund.table("Assumptions of the loss"))
    assert assumed["Correlation"] == "0.25 between two issuers, and 0.5 within a sector"
    assert assumed["Default probabilities"].startswith("0.2 \N{MULTIPLICATION SIGN} the curve's")
    assert assumed["Simulation"].startswith(f"{loss['paths']:,} paths")
