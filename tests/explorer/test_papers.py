"""The papers' explorer in headless Chromium. The `visit` fixture checks every call it makes."""

import json
import os
import re

import pytest

from tests.explorer.test_files import PRESETS
from tests.programs import run
from tests.servers import Server, environment

pytestmark = pytest.mark.system

SCALES = {"spread_bp": 1, "default_probability": 100, "expected_recovery": 100}
KEY = "a-key-for-the-explorer"


def run_curl(explorer, **variables):
    """The results of the commands on screen, run by a shell."""
    env = {"PATH": os.environ["PATH"], "no_proxy": "*"} | variables
    output = run("sh", "-c", explorer.curl(), env=env)
    return [json.loads(line) for line in output.splitlines()]


def is_stale(line):
    return line["opacity"] < 1


def check_screen(explorer, **variables):
    """The charts and the table must show what the curl on screen returns."""
    results = [job["result"] for job in run_curl(explorer, **variables)]
    for field, scale in SCALES.items():
        lines, bands = explorer.chart(field)
        expected_bands = []
        for line, result in zip(lines, results, strict=True):
            points = result["points"]
            assert line["x"] == [point["maturity"] for point in points]
            assert line["y"] == pytest.approx([p[field] and scale * p[field] for p in points])
            errors = [(p[field], (p["std_error"] or {}).get(field)) for p in points]
            errors = [(value, error or 0) for value, error in errors if value is not None]
            width = 1.96 if result["paths"] else 1  # the solver's estimate is no standard deviation
            if any(error for _, error in errors):
                top = [scale * (value + width * error) for value, error in errors]
                bottom = [scale * (value - width * error) for value, error in errors]
                expected_bands.append(pytest.approx(top + bottom[::-1]))
        assert [band["y"] for band in bands] == expected_bands
    maturity = float(explorer.page.input_value("#maturity"))
    for row, result in zip(explorer.rows(), results, strict=True):
        point = next(point for point in result["points"] if point["maturity"] == maturity)
        assert f"{point['price_per_100']:.2f}" in row
        assert f"{point['spread_bp']:,.1f}" in row
        assert ("±" in row) == (point["std_error"] is not None)
        assert ("paths" in row) == bool(result["paths"])
        assert ("grid solver" in row) == (result["paths"] == 0)


def test_there_is_a_preset_for_each_paper(explorer):
    names = explorer.page.locator("#presets button").all_inner_texts()
    assert names == ["Chang–Lee", "Ishizaka–Takaoka", "Nardon", "Wong–Hodges", "Zhou"]
    assert explorer.chart("spread_bp")[1], "the first preset needs the solver, and has error bands"


@pytest.mark.parametrize("preset", PRESETS, ids=lambda preset: preset["name"])
def test_a_preset_shows_what_its_curl_returns(explorer, preset):
    explorer.pick(preset["name"])
    asked = explorer.requests()
    assert [request["covenant"] for request in asked] == preset["covenants"]
    assert all(request.items() >= preset["request"].items() for request in asked)
    check_screen(explorer)


def test_typing_prices_again(explorer):
    explorer.pick("Ishizaka–Takaoka")
    before = explorer.chart("default_probability")[0][0]["y"]
    explorer.field("process.volatility").fill("0.3")  # and the focus stays in the field
    explorer.wait(lambda: '"volatility":0.3' in explorer.curl())
    explorer.settle()
    after = explorer.chart("default_probability")[0][0]["y"]
    assert all(new > old for new, old in zip(after, before, strict=True))
    check_screen(explorer)


def test_fields_take_per_cent_and_thousands_and_the_coupon_is_in_sight(explorer):
    assert explorer.scope.get_by_label("Coupon rate").is_visible()
    assert explorer.scope.locator("[name*=date], [name*=day]").count() == 0, "it prices no dates"
    explorer.pick("Ishizaka–Takaoka")
    for path, text in {"process.value": "1,200", "bond.coupon_rate": "7%"}.items():
        explorer.edit(path, text)
    request = explorer.requests()[0]
    assert (request["process"]["value"], request["bond"]["coupon_rate"]) == (1200, 0.07)


def test_reload_back_and_a_shared_link_restore_the_inputs(explorer, visit, server):
    first = explorer.requests()
    explorer.pick("Zhou")
    preset = explorer.requests()
    explorer.field("process.volatility").fill("2")
    explorer.wait(lambda: explorer.requests() != preset)
    explorer.edit("process.volatility", "25%")  # the same edit goes on: one step for Back
    typed = explorer.requests()
    explorer.edit("covenant.type", "parisian", card=1)
    explorer.page.select_option("#maturity", "2")
    edited = explorer.requests()

    shared = visit(server, fragment="#" + explorer.page.url.partition("#")[2])
    explorer.page.reload()
    for view in (shared, explorer):
        view.settle()
        assert view.requests() == edited
        assert view.field("process.volatility").input_value() == "25%"
        assert view.page.input_value("#maturity") == "2"
    for earlier in (typed, preset, first):
        explorer.page.go_back()
        explorer.wait(lambda earlier=earlier: explorer.requests() == earlier)


def test_a_damaged_link_still_opens(visit, server):
    link = "#papers?preset=none&at=x&process.type=toString&process.value=%&covenant.3.type=<b>"
    explorer = visit(server, fragment=link)
    explorer.settle()
    assert "process.value" in explorer.errors()
    assert "Not priced" in explorer.rows()[0]


def test_every_type_that_can_be_chosen_starts_with_inputs_that_price(explorer):
    explorer.pick("Zhou")
    explorer.edit("maturities", "1 2")
    explorer.edit("method.tolerance", "0.2")
    for path in ("covenant.type", "process.jumps.type", "rates.type", "process.type"):
        first = explorer.field(path).input_value()
        options = explorer.field(path).evaluate("select => [...select].map(o => o.value)")
        assert len(options) > 1
        for option in options:
            explorer.edit(path, option)
            assert explorer.errors() == {}, option
            assert len(explorer.chart("spread_bp")[0]) == 2
        explorer.edit(path, first)


def test_covenants_are_added_edited_and_removed_one_by_one(explorer):
    explorer.pick("Zhou")
    explorer.press("Add a covenant")
    explorer.edit("covenant.type", "parisian", card=2)
    explorer.calls.clear()
    explorer.edit("covenant.window", "0.125", card=2)
    posted = [call.post_data_json["covenant"] for call in explorer.calls if call.method == "POST"]
    assert posted == [{"type": "parisian", "window": 0.125}]
    assert len({line["line"]["color"] for line in explorer.chart("spread_bp")[0]}) == 3

    explorer.field("covenant.type", card=0)
    explorer.page.get_by_role("button", name="Remove").first.click()
    assert [r["covenant"]["type"] for r in explorer.requests()] == ["at_maturity", "parisian"]
    check_screen(explorer)


def test_the_table_follows_the_pointer(explorer):
    plot = explorer.page.locator(".plot").first
    box = plot.bounding_box()
    plot.hover(position={"x": box["width"] - 16, "y": 60})
    explorer.wait(lambda: explorer.page.input_value("#maturity") == "10")
    check_screen(explorer)


@pytest.mark.parametrize(
    ("path", "text", "cause"),
    [
        ("process.volatility", "25", "decimal"),
        ("process.jumps.up_rate", "1", "1"),
        ("rates.rate", "0,05", "number"),
        ("bond.face", "", "required"),
        ("bond.face", "80%", "number"),
        ("method.seed", str(2**53 + 1), "integer|whole"),  # JavaScript would round it
        ("maturities", "1, -2", "item 2"),
        ("method.paths", "1000", "tolerance"),
    ],
)
def test_an_error_stands_beside_its_field_until_it_is_mended(explorer, path, text, cause):
    good = explorer.field(path).input_value()
    before = [line["y"] for line in explorer.chart("spread_bp")[0]]
    explorer.edit(path, text)
    assert list(explorer.errors()) == [path]
    assert re.search(cause, explorer.errors()[path])
    assert explorer.scope.inner_text().count(explorer.errors()[path]) == 1
    lines, bands = explorer.chart("spread_bp")
    assert [line["y"] for line in lines] == before
    assert all(map(is_stale, lines)) and not bands, "no old curve stands for the bad inputs"
    assert "from earlier inputs" in explorer.page.inner_text("#papers-status")
    explorer.edit(path, good)
    assert explorer.errors() == {}
    assert list(map(is_stale, explorer.chart("spread_bp")[0])) == [False] * 4


def test_an_error_unfolds_a_field_that_was_out_of_sight(explorer):
    assert explorer.scope.locator('[name="recovery.of_face"]').is_hidden()
    explorer.edit("recovery.of_firm_value", "")
    assert list(explorer.errors()) == ["recovery.of_face"]


def test_one_bad_covenant_leaves_the_others(explorer):
    explorer.edit("covenant.window", "-1", card=2)
    assert explorer.field("covenant.window", card=2).get_attribute("aria-invalid") == "true"
    assert explorer.field("covenant.window", card=1).get_attribute("aria-invalid") == "false"
    assert list(map(is_stale, explorer.chart("spread_bp")[0])) == [False, False, True, False]


def test_warnings_are_shown(explorer):
    explorer.pick("Zhou")
    explorer.edit("process.value", "200000")
    warnings = run_curl(explorer)[1]["result"]["warnings"]
    assert warnings
    labelled = [w["message"].replace("bond.face", "“Face”") for w in warnings]
    assert all(message in explorer.page.inner_text("#warnings") for message in labelled)


def test_typed_text_stays_text_on_the_page_and_in_the_shell(explorer):
    text = '<b id=typed>it\'s</b> $(echo x) `echo y` \\ "z"'
    explorer.edit("covenant.window", text, card=1)
    assert explorer.page.locator("#typed").count() == 0
    assert text in explorer.page.locator(".covenant > summary").nth(1).inner_text()
    assert explorer.requests()[1]["covenant"]["window"] == text
    assert run_curl(explorer)[1]["errors"][0]["field"] == "covenant.window"


def test_the_curl_is_copied(visit, server):
    explorer = visit(server, permissions=["clipboard-read", "clipboard-write"])
    explorer.press("Copy")
    explorer.page.get_by_role("button", name="Copied").wait_for()
    assert explorer.page.evaluate("navigator.clipboard.readText()") == explorer.curl()


def test_a_long_job_shows_progress_and_is_never_cancelled(explorer, server):
    explorer.pick("Zhou")
    explorer.edit("method.tolerance", "")
    explorer.enter("method.paths", "200000000")
    job_id = server.submit(explorer.requests()[0], "/v1/term-structure")
    try:

        def progress():
            return explorer.page.evaluate("document.querySelector('progress')?.value ?? 0")

        first = explorer.wait(progress)
        explorer.wait(lambda: progress() > first)
        assert re.search(r"Running, \d+%", explorer.rows()[0])
        assert "Analytic" in explorer.rows()[1]

        explorer.pick("Ishizaka–Takaoka")
        check_screen(explorer)
        explorer.page.close(run_before_unload=True)
        assert server.job(job_id, wait=1)["status"] == "running"
    finally:
        server.http.delete(f"/v1/jobs/{job_id}")


def test_with_keys_on(visit, folder):
    with Server(folder, env=environment(BONDBRIDGE_API_KEYS=KEY)) as server:
        explorer = visit(server)
        page = explorer.page
        page.get_by_text("This service needs a key.").wait_for()
        explorer.give_key("a-wrong-key")
        page.get_by_text("That key was refused.").wait_for()
        explorer.give_key(KEY)
        explorer.settle()

        assert page.locator("#access").is_hidden()
        check_screen(explorer, BONDBRIDGE_API_KEY=KEY)
        stored = page.evaluate("JSON.stringify([localStorage, sessionStorage, document.cookie])")
        explorer.edit("bond.face", "75")
        urls = page.url + "".join(call.url for call in explorer.calls)
        assert KEY not in page.content() + stored + urls


def test_the_page_outlasts_a_restart_of_the_service(visit, folder):
    with Server(folder) as server:
        explorer = visit(server)
        explorer.settle()
    explorer.press("Zhou")
    explorer.wait(lambda: "Trying again" in explorer.rows()[0])
    with Server(folder, port=server.url.rpartition(":")[2]):
        explorer.settle()
        check_screen(explorer)


def test_the_layout_fits_wide_and_narrow_screens(explorer):
    page = explorer.page
    page.set_viewport_size({"width": 1, "height": 1})  # as in a folded frame: nothing may throw
    page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    for width, columns in ((1920, 3), (920, 3), (700, 3), (320, 1)):
        page.set_viewport_size({"width": width, "height": 800})
        page.wait_for_function(
            "() => [...document.querySelectorAll('.plot')].every((plot) =>"
            " Number(plot.querySelector('svg').getAttribute('width')) === plot.clientWidth)"
        )
        boxes = [plot.bounding_box() for plot in page.locator(".plot").all()]
        assert len({box["x"] for box in boxes}) == columns
        assert all(box["width"] > 150 for box in boxes)
        overflowing = page.locator("html, #results, #inputs, #summary, #curl").evaluate_all(
            "nodes => nodes.filter((node) => node.scrollWidth > node.clientWidth).map((n) => n.id)"
        )
        assert overflowing == [], width
