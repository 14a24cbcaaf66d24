"""The README's examples give the answers that it shows, and the manual's links lead somewhere."""

import json
import re
import shlex
from decimal import Decimal

import openpyxl
import pytest
from click.testing import CliRunner

from app.cli import main
from tests.cases import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def rounded_like(value, shown):
    """`value`, cut down to the fields and the decimals of `shown`."""
    if isinstance(shown, dict):
        return {name: rounded_like(value[name], part) for name, part in shown.items()}
    return Decimal(value).quantize(shown) if isinstance(shown, Decimal) else value


def test_the_readmes_curl_gives_the_readmes_answer(server):
    readme = PAGES[0].read_text()
    file, path = re.search(r"curl -d @(\S+) 'http://127.0.0.1:8000(\S+)'", readme).groups()
    shown = json.loads(re.search(r"(?s)```json\n(.*?)```", readme)[1], parse_float=Decimal)
    as_curl_sends_it = {"Content-Type": "application/x-www-form-urlencoded"}
    response = server.http.post(path, content=(ROOT / file).read_bytes(), headers=as_curl_sends_it)
    assert response.status_code == 200
    assert rounded_like(response.json(), shown) == shown
    assert response.json()["result"]["paths"] > 0


def test_the_readmes_command_prints_the_readmes_table(tmp_path, monkeypatch):
    pattern = r"(?s)```console\n\$ .venv/bin/bondbridge (.*?)\n(.*?)```"
    arguments, shown = re.search(pattern, PAGES[0].read_text()).groups()
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    run = CliRunner().invoke(main, shlex.split(arguments))
    assert (run.exit_code, run.stdout) == (0, shown)
    assert openpyxl.load_workbook("report.xlsx")["positions"].max_row == 27


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), anchor
