"""The issuer view in headless Chromium, against what the API answers to the same requests."""

import pytest

from tests.explorer.page import MARKUP, IssuerView, shown
from tests.servers import ROOT

pytestmark = pytest.mark.system

HISTORY = ROOT / "examples/history.csv"


@pytest.fixture
def issuer(visit, server):
    view = visit(server, IssuerView)
    view.settle()
    return view


def estimate(server, content, **options):
    params = {"wait": 50, "daily_values": True} | options
    return server.http.post("/v1/estimate", content=content, params=params).json()["result"]


def test_the_curve_the_fit_and_the_structural_share_are_the_apis(issuer, server):
    requests = issuer.requests()
    assert [r["covenant"]["type"] for r in requests] == ["first_passage", "parisian", "occupation"]
    assert requests[0]["debt"] == {"face": 5200}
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
    assert issuer.page.inner_text("#history-warnings") == short["error"]["detail"]
    assert issuer.page.locator("#history-charts").is_hidden()
