"""The OpenAPI document, and the examples that /docs offers."""

import json
import re

import pytest

from app.http.api import openapi_document
from tests.servers import ROOT, until

DOCUMENT = json.loads(openapi_document())
EXAMPLES = [
    pytest.param(path, example["value"], id=f"{path}:{name}")
    for path, operations in DOCUMENT["paths"].items()
    if "post" in operations
    for name, example in operations["post"]["requestBody"]["content"]["application/json"]
    .get("examples", {})
    .items()
]


def test_the_checked_in_document_is_fresh():
    checked_in = (ROOT / "openapi/openapi.json").read_text(encoding="utf-8")
    is_fresh = checked_in == openapi_document()
    assert is_fresh, "run `bondbridge openapi openapi/openapi.json`"


def test_the_server_serves_that_document(server):
    assert server.http.get("/openapi.json").json() == DOCUMENT


@pytest.mark.parametrize(("path", "body"), EXAMPLES)
def test_every_example_works(server, path, body):
    def ended():
        response = server.http.post(path, json=body, params={"wait": 60})
        return response.status_code != 202 and response

    response = until(ended)
    assert response.status_code == 200, response.text
    assert response.json().get("status", "finished") == "finished"


def test_every_post_has_an_example():
    posts = {path for path, operations in DOCUMENT["paths"].items() if "post" in operations}
    assert posts == {example.values[0] for example in EXAMPLES}


def test_the_docs_page_needs_nothing_from_elsewhere(server):
    page = server.http.get("/docs").text
    links = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert "://" not in page
    assert {server.http.get(link).status_code for link in links} == {200}


def test_price_documents_its_wait_as_the_other_routes_do():
    price, cds = (DOCUMENT["paths"][f"/v1/{name}"]["post"] for name in ("price", "cds"))
    assert price["parameters"] == cds["parameters"]
