"""The issuer view in headless Chromium, against what the API answers to the same requests."""

import pytest

from tests.explorer.page import MARKUP, IssuerView, shown
from tests.servers import ROOT

pytestmark = pytest.mark.system

HISTORY = ROOT / "examples/history.csv"


def estimate(server, content, **options):
    params = {"wait": 50, "daily_values": True} | options
    return server.http.post("/v1/estimate", content=content, params=params).json()["result"]


def test_the_curve_the_fit_and_the_structural_share_are_the_apis(issuer, server):
    requests = issuer.requests()[:3]  # the others value the claims
    assert [r["covenant"]["type"] for r in requests] == ["first_passage", "parisian", "occupation"]
    assert requests[0]["debt"] == {
        "face": 5200,
        "classes": [{"name": "Secured", "face": 1560}, {"name": "Unsecured", "face": 3640}],
    }
    assert requests[0]["market"]["equity"] == {"value": 3400, "volatility": 0.3}
    drawn = [line["y"] for line in issuer.chart("default-curve")[0]]
    shares = {row[0]: row[1:] for row in issuer.table("Structural share of the spread")}
    fit = {row[0]: row[1:] for row in issuer.table("The fit")}
    assert fit["CDS 5Y, bp"] == ["300.0"] * 4
    for i, request in enumerate(requests):
        result = server.solve(request, "/v1/issuer")
        for field in ("default_probability", "structural_default_probability"):
            assert pytest.approx([100 * point[field] for point in result["default_curve"]]) in drawn
        assert fit["Firm value"][i + 1] == shown(result["model"]["process"]["value"])
        alone = request | result["model"] | {"market": {}, "background": None}
        swaps = {p["id"]: p["instrument"] for p in server.solve(alone, "/v1/issuer")["positions"]}
        spread = swaps["5Y"]["quoted_spread_bp"]
        assert 0 < spread < 300
        assert shares["5Y"][i].split() == [f"{spread / 300:.0%}{spread:.1f}", "of", "300.0", "bp"]


def test_quotes_are_added_and_removed_and_may_be_upfronts(issuer):
    issuer.enter("clean_price_per_100", "")  # or the curve would be fitted to the bond
    for _ in range(4):
        issuer.page.get_by_role("button", name="Remove this quote").first.click()
    issuer.settle()
    assert issuer.figures("#issuer-figures")["Of which structural"] == "100%"
    issuer.press("Add a quote")
    for text in ("5", "35", "U", "5%"):  # by the keyboard alone
        issuer.page.keyboard.type(text)
        issuer.page.keyboard.press("Tab")
    issuer.settle()
    assert issuer.requests()[0]["market"]["cds"] == [
        {"tenor": "5Y", "upfront": 0.35, "coupon_bp": 500}
    ]
    assert ["CDS 5Y, upfront", *["35.00%"] * 4] in issuer.table("The fit")


def test_an_upfront_with_no_quoted_spread_is_shown_by_par_spreads(issuer):
    quote = "cds.0.tenor=5Y&cds.0.quote=70&cds.0.kind=upfront&recovery.of_face=0.1"
    firm = "debt.face=900&market.equity.value=20&rates.rate=0.04&valuation_date=2026-12-21"
    issuer.page.goto(f"{issuer.url}#issuer?{firm}&{quote}&parisian.window=0&occupation.window=0")
    issuer.wait(lambda: "5-year par spread" in issuer.figures("#issuer-figures"))
    assert issuer.table("Structural share of the spread")[1][1].endswith("par")


def test_quotes_that_contradict_each_other_are_named_by_their_tenors(issuer):
    issuer.edit("cds.2.quote", "20")
    warnings = issuer.page.inner_text("#issuer-warnings")
    assert "The fit is poor: CDS 5Y is 20" in warnings
    assert "cds." not in warnings
    assert issuer.page.locator("#fit tr", has_text="CDS 5Y").locator("mark").count() == 3


@pytest.mark.parametrize(
    ("path", "text", "cause"),
    [
        ("market.equity.volatility", "30", "decimal"),
        ("market.equity.volatility", "18", "write 18%"),
        ("recovery.of_face", "250%", "must be at most 200%"),
        ("debt.face", "5,2", "number"),
        ("cds.1.tenor", MARKUP, "months or years"),
        ("cds.3.quote", "-5", "positive"),
        ("occupation.window", "", "required"),
        ("valuation_date", "21/12/2026", "YYYY-MM-DD"),
    ],
)
def test_one_bad_field_shows_one_message_and_keeps_the_charts(issuer, path, text, cause):
    before = [line["y"] for line in issuer.chart("spread-curve")[0]]
    issuer.edit(path, text)
    assert list(issuer.errors()) == [path]
    assert cause in issuer.errors()[path]
    assert issuer.scope.inner_text().count(issuer.errors()[path]) == 1
    assert [line["y"] for line in issuer.chart("spread-curve")[0]] == before
    issuer.press("Go to the field")
    assert issuer.page.evaluate("document.activeElement.name") == path


def test_messages_use_the_fields_own_labels_and_units(issuer):
    issuer.enter("cds.2.kind", "upfront")
    issuer.settle()
    assert issuer.errors() == {"cds.2.quote": "must be at most 100 points"}
    issuer.edit("cds.2.quote", "8")
    issuer.edit("market.equity.value", "")
    assert issuer.errors() == {"market.equity.value": "is required, or else “Firm value”"}


def test_a_stale_covenants_warnings_are_not_shown_as_current(issuer):
    def covenants():
        marks = issuer.page.locator("#issuer-warnings i").all()
        return {mark.get_attribute("title") for mark in marks}

    issuer.edit("cds.2.quote", "20")
    assert covenants() == {"First passage", "Parisian", "Occupation"}
    issuer.enter("occupation.window", "")
    issuer.settle()
    assert covenants() == {"First passage", "Parisian"}


def test_an_issuer_needs_no_balance_sheet(issuer, server):
    for name in ("debt.face", "market.equity.value", "market.equity.volatility"):
        issuer.edit(name, "")
    fit, _ = issuer.requests()
    assert "debt" not in fit and issuer.errors() == {}
    curve = server.solve(fit, "/v1/issuer")["default_curve"]
    [line], _ = issuer.chart("default-curve")
    assert line["y"] == pytest.approx([100 * point["default_probability"] for point in curve])
    assert issuer.figures("#issuer-figures")["5-year quoted spread"] == "300.0 bp"
    assert "structural" not in issuer.page.inner_text("#issuer-report")
    assert issuer.page.locator("#covenant-worth").is_hidden()

    for _ in range(4):
        issuer.page.get_by_role("button", name="Remove this quote").first.click()
    issuer.settle()
    assert issuer.figures("#bond")["Model price"] == "99.50", "a lone price sets the curve"
    assert "fitted to the bond's price" in issuer.page.inner_text("#issuer-warnings")


def test_a_callable_bond_shows_its_oas_yield_to_worst_and_option_value(issuer, server):
    request = issuer.requests()[-1]
    assert len(request["positions"][0]["instrument"]["call_schedule"]) == 3
    bond = server.solve(request, "/v1/issuer")["positions"][0]["instrument"]
    figures = issuer.figures("#bond")
    assert figures["OAS"] == f"{bond['oas_bp']:.1f} bp"
    assert figures["Yield to worst"] == f"{bond['yield_to_worst']:.2%}"
    assert figures["Option value"] == shown(bond["option_value_per_100"], 2)
    assert bond["option_value_per_100"] < -0.1

    issuer.edit("instrument.call_schedule.1.price_per_100", "1")
    assert list(issuer.errors()) == ["instrument.call_schedule.1.price_per_100"]


def test_covenants_are_compared_for_each_class_and_the_equity_without_a_refit(issuer, server):
    issuer.edit("covenant.immediate_fraction", "80%")
    request = issuer.requests()[3]
    assert request["covenant"] == {"type": "first_passage"}
    assert [scenario["covenant"] for scenario in request["scenarios"]] == [
        {"type": "parisian", "window": 0.25, "immediate_fraction": 0.8},
        {"type": "occupation", "window": 1, "immediate_fraction": 0.8},
    ]
    result = server.solve(request, "/v1/issuer")
    _, *rows = issuer.table("What a covenant is worth")
    names = ["Secured", "Unsecured", "The whole debt", "Equity"]
    for row, name, claim in zip(rows, names, [*result["positions"], result["equity"]], strict=True):
        assert row[0].startswith(name)
        assert row[1] == shown(claim["value"], 2)
        for text, scenario in zip(row[2:], claim["scenarios"], strict=True):
            assert text.lstrip("+").startswith(shown(scenario["change"], 2))

    issuer.enter("instrument.seniority", "Secured")
    issuer.edit("debt.classes.0.name", "First lien")
    assert issuer.requests()[-1]["positions"][0]["instrument"]["seniority"] == "First lien"
    issuer.edit("debt.classes.1.face", "100")
    assert "“Total debt” is 5200" in issuer.errors()["debt.classes.1.face"]


def test_the_inputs_live_in_the_url(issuer, visit, server):
    first = issuer.requests()
    issuer.edit("cds.0.quote", "1.2%")
    issuer.edit("risk_premium", "3%")
    assert "Real-world default, 5Y" in issuer.page.inner_text("#fit")
    shared = visit(server, IssuerView, "#" + issuer.page.url.partition("#")[2])
    assert shared.requests() == issuer.requests()
    assert shared.requests()[0]["market"]["cds"][0]["quoted_spread_bp"] == 120
    issuer.page.go_back()
    issuer.page.go_back()
    issuer.wait(lambda: issuer.requests() == first)


def test_a_history_is_plotted(issuer, server):
    issuer.load_history()
    issuer.enter("window", "120")
    issuer.settle("history-results")
    firm = estimate(server, HISTORY.read_bytes(), window=120)
    lines = issuer.chart("value-history")[0] + issuer.chart("distance-history")[0]
    rolling = [point["distance_to_default"] for point in firm["rolling"]]
    expected = [firm["values"], firm["debts"], firm["distances_to_default"], rolling]
    assert [line["y"] for line in lines] == expected
    assert lines[0]["x"] == firm["dates"]
    figures = issuer.figures("#history-figures")
    assert figures["Distance to default"] == shown(firm["distance_to_default"], 2)


def test_a_dropped_history_of_many_firms_shows_each_or_its_error(issuer, server):
    rows = [f"{MARKUP},2026-03-{day:02},{100 + day * 7 % 5},300" for day in range(1, 29)]
    content = "\n".join(["Issuer,Date,Market Cap,Total Debt", *rows, "Short,2026-03-02,5,9"])
    issuer.drop({"firms.csv": content})
    issuer.settle("history-results")
    assert list(issuer.errors()) == ["rate"]
    issuer.enter("rate", "4%")
    issuer.settle("history-results")
    long, short = estimate(server, content, rate=0.04)["firms"]
    assert issuer.page.locator("#firm option").all_inner_texts() == [MARKUP, "Short (failed)"]
    assert issuer.chart("value-history")[0][0]["y"] == long["estimate"]["values"]
    issuer.page.select_option("#firm", index=1)
    assert issuer.page.locator("#history-warnings li").last.inner_text() == short["error"]["detail"]
    assert issuer.page.locator("#history-charts").is_hidden()


def test_a_history_of_many_firms_keeps_the_files_warnings(issuer, server):
    rows = [f"A,2026-03-{day:02},{100 + day * 7 % 5},300,4%,x" for day in range(1, 29)]
    content = "\n".join(
        ["Issuer,Date,Market Cap,Total Debt,Rate,Note", *rows, "B,2026-03-02,5,9,4%,x"]
    )
    issuer.drop({"firms.csv": content, "more.csv": content})
    issuer.settle("history-results")
    result = estimate(server, content)
    warnings = result["warnings"] + result["firms"][0]["estimate"]["warnings"]
    items = issuer.page.locator("#history-warnings li").all_inner_texts()
    assert len(items) == len(warnings)
    assert any("'Note'" in item for item in items), "the file's unread column"
    assert "Not used: more.csv" in issuer.page.inner_text("#history-unused")

    issuer.enter("date_order", "ymd")
    issuer.drop({"next.csv": content})
    assert issuer.field("date_order").input_value() == ""
    assert issuer.page.locator("#history-unused").is_hidden()
