"""Nothing of a release is lost."""

import copy
import json
import pkgutil

import pytest

from app.http.api import openapi_document
from tests.released import interface
from tests.released.releases import RELEASES, recorded
from tests.released.schemas import breaks
from tests.released.widened import WIDENED
from tests.servers import CLOSED_FORM, simulation

RELEASED = recorded("a8757ad", "openapi")
DOCUMENT = json.loads(openapi_document())


@pytest.fixture(params=RELEASES)
def released(request):
    return recorded(request.param, "interface")


@pytest.mark.parametrize("release", RELEASES)
def test_the_contract_holds_but_for_what_new_features_widen(release):
    allowed = {change for changes in WIDENED[release].values() for change in changes}
    assert set(breaks(recorded(release, "openapi"), DOCUMENT)) == allowed


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("paths|/v1/cds", None, "post /v1/cds: the route is gone"),
        ("paths|/v1/cds|post|operationId", "cds", "operationId has changed"),
        ("paths|/v1/cds|post|parameters|0|schema|maximum", 55, "wait: maximum is narrower"),
        ("paths|/v1/cds|post|responses|202|headers|Location", None, "Location is gone"),
        ("Bond|properties|tax_rate", None, "Bond.tax_rate: the field is gone"),
        ("Bond|properties|coupon_frequency|default", 1, "the default has changed"),
        ("Bond|required", ["face", "tax_rate"], "Bond.tax_rate: is required"),
        ("DayCount|enum", ["30/360"], "ACT/360 is gone"),
        ("FlatRate|properties|rate|minimum", 0, "FlatRate.rate: minimum is narrower"),
        ("ZeroCurve|properties|tenors|maxItems", 9, "tenors: maxItems is narrower"),
        ("Covenant|oneOf|0", None, "AtMaturity is gone"),
        ("PriceResult|required", ["kind"], "PriceResult.price: may be absent"),
        ("CdsResult|properties|annuity|anyOf", [{"type": "null"}], "annuity: may be null"),
        ("CdsResult|properties|annuity|anyOf", [{"type": "string"}], "annuity: may be string"),
    ],
)
def test_a_break_of_the_contract_would_be_found(path, value, words):
    broken = copy.deepcopy(RELEASED)
    *parents, last = (int(p) if p == "0" else p for p in path.split("|"))
    part = broken if parents[0] == "paths" else broken["components"]["schemas"]
    for parent in parents:
        part = part[parent]
    if value is None:
        del part[last]
    else:
        part[last] = value
    assert any(words in found for found in breaks(RELEASED, broken))


def test_responses_may_gain_fields_and_requests_may_not():
    schemas = DOCUMENT["components"]["schemas"]

    def objects_in(key):
        names, pending = set(), [o.get(key) for p in DOCUMENT["paths"].values() for o in p.values()]
        while pending:
            part = pending.pop()
            if isinstance(part, dict):
                name = part.get("$ref", "").split("/")[-1]
                pending += [
                    *part.values(),
                    *([schemas[name]] if name and name not in names else []),
                ]
                names.add(name)
            elif isinstance(part, list):
                pending += part
        return {name for name in names if "properties" in schemas.get(name, ())}

    sent, received = objects_in("requestBody"), objects_in("responses")
    strict = {name for name in schemas if schemas[name].get("additionalProperties") is False}
    assert {"Job", "Problem", "PriceErrors"} <= received - sent
    assert strict == sent


def test_every_flag_and_variable_stays(released):
    today = interface.commands()
    for command, flags in released["commands"].items():
        assert flags.items() - today[command].items() == set(), command


def test_every_python_name_stays_and_takes_the_same_arguments(released):
    def compare(name, value, was):
        now = interface.describe(value)
        old, new = was.get("parameters", []), now.get("parameters", [])
        places = [[p.rstrip("=") for p in given if p[0] != "*"] for given in (old, new)]
        if places[0] != places[1][: len(places[0])]:
            yield f"{name}: the order of the parameters"
        yield from (f"{name}: needs {p}" for p in new if p[-1] != "=" and p not in old)
        yield from (f"{name}: lacks {p}" for p in old if not {p, f"{p}="} & set(new))
        for attribute, inner in was.get("attributes", {}).items():
            if hasattr(value, attribute):
                yield from compare(f"{name}.{attribute}", getattr(value, attribute), inner)
            else:
                yield f"{name}: has no {attribute}"

    names = released["python"].items()
    assert [f for n, was in names for f in compare(n, pkgutil.resolve_name(n), was)] == []


def test_every_metric_stays_with_its_labels(server, released):
    server.solve(simulation())
    today = interface.metrics(server.http.get("/metrics").text)
    assert {name: today.get(name) for name in released["metrics"]} == released["metrics"]


def test_every_csv_column_stays_in_its_place(server):
    book = {"positions": [{"id": "a", "notional": 1, "request": CLOSED_FORM}]}
    job = server.http.post("/v1/portfolio?wait=30", json=book).json()
    table = server.http.get(f"/v1/jobs/{job['id']}/result.csv").text
    first = recorded("a8757ad", "interface")["csv"]
    second = recorded("3b7d921", "interface")["reports"]["book of requests"]["csv"]
    for columns in (first, second):
        assert table.splitlines()[0].split(",")[: len(columns)] == columns


def test_every_report_keeps_its_sheets_and_their_columns_in_order():
    """A column's place depends on the options, so programs find it by its heading."""
    today = interface.reports()
    for report, sheets in recorded("3b7d921", "interface")["reports"].items():
        assert list(today[report])[:2] == list(sheets)[:2], "the first sheet is read by default"
        for sheet, columns in sheets.items():
            assert [name for name in today[report][sheet] if name in columns] == columns, sheet
