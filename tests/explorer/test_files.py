"""How the page is served, and its presets: all that can be checked without a browser."""

import json
import re
from importlib.resources import files
from urllib.parse import urljoin

import pytest

from app.books.meanings import MEANINGS
from tests.servers import ROOT

FOLDER = ROOT / "app/explorer"
PRESETS = json.loads((FOLDER / "papers/presets.json").read_bytes())


def library_path(server):
    return re.search(r'src="(explorer/plotly-[\d.]+min\.js)"', server.http.get("/").text)[1]


def test_all_that_the_page_links_to_is_served_here(server):
    page = server.http.get("/")
    assert page.headers["content-security-policy"].startswith("default-src 'self';")
    links = re.findall(r'(?:src|href)="([^"#]+)"', page.text)
    for module in FOLDER.rglob("*.js"):
        imports = re.findall(r'from "(.+?)"', module.read_text(encoding="utf-8"))
        links += [urljoin(module.relative_to(FOLDER.parent).as_posix(), name) for name in imports]
    assert len(links) > 10
    for link in set(links):
        assert re.fullmatch(r"docs|explorer/(\w+/)?[\w.-]+", link)
        assert server.http.get(link).status_code == 200, link


def test_the_chart_library_is_the_installed_one_compressed_and_kept(server):
    response = server.http.get(library_path(server))
    assert response.content == (files("plotly") / "package_data/plotly.min.js").read_bytes()
    assert response.num_bytes_downloaded < 0.35 * len(response.content)
    assert "immutable" in response.headers["cache-control"]
    assert response.headers["vary"] == "Accept-Encoding"


@pytest.mark.parametrize(
    ("accepted", "sent"),
    [("br, gzip", "gzip"), ("gzip;q=0.5", "gzip"), ("gzip;q=0, br", None), ("identity", None)],
)
def test_only_an_accepted_encoding_is_sent(server, accepted, sent):
    response = server.http.get("/explorer/main.js", headers={"Accept-Encoding": accepted})
    assert response.headers.get("content-encoding") == sent
    assert response.content == (FOLDER / "main.js").read_bytes()


def test_the_pages_own_files_are_revalidated(server):
    headers = server.http.get("/").headers
    assert headers["cache-control"] == "no-cache"
    held = {"If-None-Match": headers["etag"]}
    assert server.http.get("/", headers=held).status_code == 304
    assert server.http.get("/explorer/main.js", headers=held).status_code == 200


@pytest.mark.parametrize(
    "name", ["missing.js", "..%2Fapi.py", "book", "book/..%2F..%2Fsettings.py", "plotly-0.0.min.js"]
)
def test_no_other_file_is_served(server, name):
    assert server.http.get(f"/explorer/{name}").status_code == 404


@pytest.mark.parametrize("name", ["fund.csv", "treasury.csv", "history.csv"])
def test_the_pages_examples_are_the_projects(server, name):
    served = server.http.get(f"/explorer/examples/{name}").content
    assert served == (ROOT / "examples" / name).read_bytes(), "copy it to app/explorer/examples"


def test_the_meanings_of_headings_are_the_readers(server):
    served = server.http.get("/explorer/meanings.json").json()
    assert [(one["field"], one["label"], one["table"]) for one in served] == list(MEANINGS)


def test_no_script_parses_text_as_html():
    for module in FOLDER.rglob("*.js"):
        source = module.read_text(encoding="utf-8")
        assert not re.search(r"HTML\w*\s*[+]?[=(]|document\.write|DOMParser", source), module


@pytest.mark.parametrize("preset", PRESETS, ids=lambda preset: preset["name"])
def test_every_preset_is_priced(server, preset):
    request = preset["request"] | {"maturities": [1, 2]}
    for covenant in preset["covenants"]:
        result = server.solve(request | {"covenant": covenant}, "/v1/term-structure")
        assert all(0 < point["default_probability"] < 1 for point in result["points"])
