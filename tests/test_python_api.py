"""`import bondbridge`: the service's answers with no server, and the manual's examples."""

import copy
import csv
import doctest
import json
import subprocess
import sys
from datetime import date

import numpy as np
import openpyxl
import pytest

import bondbridge
from tests.cases import ROOT
from tests.servers import environment

FUNCTIONS = {
    "/v1/price": ("dated-bond", bondbridge.PriceRequest),
    "/v1/term-structure": ("term-structure", bondbridge.TermStructureRequest),
    "/v1/cds": ("cds", bondbridge.CdsRequest),
    "/v1/sensitivities": ("sensitivities", bondbridge.SensitivitiesRequest),
    "/v1/calibrate": ("calibrate", bondbridge.CalibrationRequest),
    "/v1/issuer": ("issuer", bondbridge.IssuerRequest),
    "/v1/portfolio": (None, bondbridge.PortfolioRequest),
    "/v1/estimate": (None, bondbridge.EstimateRequest),
    "/v1/parameters/match-moments": ("match-moments", bondbridge.MatchMomentsRequest),
    "/v1/parameters/systematic-jumps": ("systematic-jumps", bondbridge.SystematicJumpsRequest),
    "/v1/parameters/solvency-ratio": ("solvency-ratio", bondbridge.SolvencyRatioRequest),
    "/v1/parameters/cds-quote": ("cds-quote", bondbridge.CdsQuoteRequest),
}


def example(name):
    return json.loads((ROOT / f"examples/{name}.json").read_text())


def body_of(route):
    if route == "/v1/estimate":
        return {"equity": [50, 52, 49, 51, 53, 50.5, 52], "debt": 80, "rate": 0.03}
    if route != "/v1/portfolio":
        return example(FUNCTIONS[route][0])
    issuer = example("issuer")
    return {
        "valuation_date": issuer["valuation_date"],
        "rates": {"type": "curve", "dates": ["2028-01-01"], "discount_factors": [0.96]},
        "issuers": [{"id": "A", "debt": issuer["debt"], "market": issuer["market"]}],
        "positions": [position | {"issuer": "A"} for position in issuer["positions"]],
    }


def function_of(route):
    return getattr(bondbridge, route.rpartition("/")[2].replace("-", "_"))


def without_times(node):
    if isinstance(node, dict):
        return {key: without_times(item) for key, item in node.items() if key != "elapsed_seconds"}
    return [without_times(item) for item in node] if isinstance(node, list) else node


def test_every_route_has_its_function(server):
    paths = server.http.get("/openapi.json").json()["paths"]
    assert {path for path, methods in paths.items() if "post" in methods} == FUNCTIONS.keys()


@pytest.mark.parametrize("route", FUNCTIONS)
def test_a_dict_or_a_class_gives_what_the_service_gives(server, route):
    body = body_of(route)
    answer = server.http.post(
        route, params={} if "parameters" in route else {"wait": 50}, json=body
    )
    served = answer.json() if "parameters" in route else answer.json()["result"]
    for request in (body, FUNCTIONS[route][1](**copy.deepcopy(body))):
        result = function_of(route)(request)
        assert type(result).__name__ in bondbridge.__all__
        assert without_times(result.model_dump(mode="json")) == without_times(served)
    assert body == body_of(route)


@pytest.mark.parametrize("route", FUNCTIONS)
@pytest.mark.parametrize(("wrong", "field"), [({"colour": 1}, "colour"), (None, "body")])
def test_bad_input_raises_the_one_error_which_names_the_field(route, wrong, field):
    with pytest.raises(bondbridge.RequestError, match=field) as caught:
        function_of(route)(wrong and body_of(route) | wrong)
    assert [error.field for error in caught.value.errors] == [field]


@pytest.mark.parametrize(
    ("arguments", "field"),
    [({"request": "no such file.csv"}, "file"), ({"request": b"a,b", "rat": 0.04}, "rat")],
)
def test_so_does_a_missing_file_or_a_misspelt_option(arguments, field):
    with pytest.raises(bondbridge.RequestError) as caught:
        bondbridge.portfolio(**arguments)
    assert caught.value.errors[0].field == field


def test_numpys_values_and_dates_are_taken():
    body = example("term-structure") | {"maturities": [1, 2, 3]}
    points = bondbridge.term_structure(body | {"maturities": np.arange(1, 4)}).points
    assert [p.price for p in points] == [p.price for p in bondbridge.term_structure(body).points]
    book = bondbridge.portfolio(
        ROOT / "examples/holdings.csv", valuation_date=date(2026, 12, 21), rate=np.float32(0.03125)
    )
    assert (book.totals.priced, book.totals.failed) == (12, 0)


def test_a_rolling_table_names_the_firm_that_failed(tmp_path):
    history = {"equity": [50, 52, 49, 51, 54, 53, 55], "debt": 100, "rate": 0.02}
    firms = [{"id": "short", "equity": [1, 2]}, {"id": "sound", "equity": history.pop("equity")}]
    result = bondbridge.estimate(history | {"firms": firms}, window=6)
    bondbridge.save(result, tmp_path / "rolling.csv")
    with (tmp_path / "rolling.csv").open(encoding="utf-8-sig") as file:
        failed, *windows = csv.DictReader(file)
    assert (failed["issuer"], failed["volatility"]) == ("short", "")
    assert "too few observations" in failed["error"]
    assert [(row["issuer"], row["warnings"], row["error"]) for row in windows] == [
        ("sound", "few_observations", "")
    ] * 2


def test_a_rolling_estimate_is_saved_with_its_days(tmp_path):
    result = bondbridge.estimate(body_of("/v1/estimate"), window=5)
    bondbridge.save(result, tmp_path / "estimate.xlsx")
    sheets = openpyxl.load_workbook(tmp_path / "estimate.xlsx")
    assert sheets.sheetnames == ["rolling", "estimates", "days", "problems", "terms"]
    assert [cell.value for cell in sheets["days"]["D"][1:]] == pytest.approx(result.values)
    rolling = [point.volatility for point in result.rolling]
    assert [cell.value for cell in sheets["rolling"]["E"][1:]] == pytest.approx(rolling)


@pytest.mark.parametrize("module", ["app.py", "workers/__init__.py", "engine.py"])
@pytest.mark.parametrize("first", [False, True], ids=["on the path", "imported first"])
def test_a_users_own_package_of_the_same_name_is_named(tmp_path, module, first):
    (tmp_path / module).parent.mkdir(exist_ok=True)
    (tmp_path / module).touch()
    name = module.removesuffix(".py").partition("/")[0]
    command = [sys.executable, "-c", f"import {name}; " * first + "import bondbridge"]
    run = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True)
    message = run.stderr.splitlines()[-1]
    assert message.startswith(f"ImportError: bondbridge's package '{name}' collides")
    assert module in message


def test_the_manuals_examples_run_and_give_what_they_show(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs/python.md").read_text().replace("```", "\n")
    examples = doctest.DocTestParser().get_doctest(text, {}, "python.md", None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(
        examples
    )
    assert attempted > 10
    assert not failed
