"""Nothing of the release is lost. openapi.json and interface.json are those of commit a8757ad."""

import copy
import json
import pkgutil
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from app.http.api import openapi_document
from tests.released import interface
from tests.released.schemas import breaks
from tests.servers import CLOSED_FORM, simulation

RELEASED = json.loads(Path(__file__).with_name("openapi.json").read_bytes())
INTERFACE = json.loads(Path(__file__).with_name("interface.json").read_bytes())
DOCUMENT = json.loads(openapi_document())


def test_the_contract_holds():
    assert breaks(RELEASED, DOCUMENT) == []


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


def test_every_flag_and_variable_stays():
    today = interface.commands()
    for command, flags in INTERFACE["commands"].items():
        assert flags.items() - today[command].items() == set(), command


def test_every_python_name_stays_and_takes_the_same_arguments():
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

    released = INTERFACE["python"].items()
    assert [f for n, was in released for f in compare(n, pkgutil.resolve_name(n), was)] == []


def test_every_metric_stays_with_its_labels(server):
    server.solve(simulation())
    families = text_string_to_metric_families(server.http.get("/metrics").text)
    today = {sample.name: set(sample.labels) for f in families for sample in f.samples}
    released = {name: set(labels) for name, labels in INTERFACE["metrics"].items()}
    assert {name: today.get(name) for name in released} == released


def test_every_csv_column_stays_in_its_place(server):
    book = {"positions": [{"id": "a", "notional": 1, "request": CLOSED_FORM}]}
    job = server.http.post("/v1/portfolio?wait=30", json=book).json()
    table = server.http.get(f"/v1/jobs/{job['id']}/result.csv").text
    assert table.splitlines()[0].split(",")[: len(INTERFACE["csv"])] == INTERFACE["csv"]
