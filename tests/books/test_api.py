"""`POST /v1/portfolio` and `result.csv`, on a real server with two workers."""

import codecs
import io
import json
import math
import subprocess

import httpx
import pytest
from openpyxl import load_workbook

from tests.books.files import (
    FORMATS,
    as_csv,
    as_json,
    as_xlsx,
    dated_row,
    distinct_rows,
    row,
    table_in,
)
from tests.books.holdings import ACME, TERMS, holding, renamed
from tests.books.reading import valued
from tests.cases import ROOT
from tests.servers import CLOSED_FORM, PROGRAM, bits, endless, environment, in_process, simulation

PATH = "/v1/portfolio"
SIMULATED = simulation(seed=4001)
SHORTFALL = {"type": "distress_clock", "limit": 0.1, "severity": "shortfall"}
ROWS = [
    row("=1+1", 1e6, CLOSED_FORM),
    row("long", 3000, SIMULATED),
    row("percent", process__volatility=25),
    row("short", -1000, SIMULATED),
    row("no formula", request=SIMULATED | {"method": {"type": "analytic"}, "covenant": SHORTFALL}),
    dated_row("007"),
]
TYPES = {
    "csv": "text/csv",
    "json": "application/json",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def post(server, content=None, **options):
    params = {"wait": 60} | options.pop("params", {})
    return server.http.post(PATH, content=content, params=params, **options)


def table(server, job_id):
    response = server.http.get(f"/v1/jobs/{job_id}/result.csv")
    assert response.status_code == 200, response.text
    assert response.headers["content-type"] == "text/csv; charset=utf-8"
    return response.content


@pytest.fixture(scope="module")
def job(server):
    job = post(server, as_json(ROWS)).json()
    assert (job["status"], job["progress"], job["error"]) == ("finished", 1, None)
    return job


def test_each_position_has_the_result_of_its_own_request(job):
    positions = job["result"]["positions"]
    assert [(item["id"], item["notional"]) for item in positions] == [
        (cells["id"], cells["notional"]) for cells in ROWS
    ]
    closed, long, percent, short, no_formula, dated = positions
    assert bits(closed["result"]) == in_process(CLOSED_FORM)
    assert bits(long["result"]) == bits(short["result"]) == in_process(SIMULATED)
    for item in (closed, long, short, dated):
        assert item["value"] == item["notional"] * item["result"]["price_per_100"] / 100
        assert item["error"] is None
    for item, field in ((percent, "process.volatility"), (no_formula, "method.type")):
        assert item["value"] is item["result"] is None
        assert (item["error"]["status"], item["error"]["errors"][0]["field"]) == (422, field)
    assert job["result"]["totals"] == {
        "value": math.fsum(item["value"] for item in (closed, long, short, dated)),
        "std_error": pytest.approx(40 * long["result"]["std_error"]["price_per_100"], 1e-14),
        "priced": 4,
        "failed": 2,
    }


def test_the_table_has_every_digit_of_the_json(server, job):
    lines = table_in(table(server, job["id"]))
    assert [line.pop("id") for line in lines] == ["'=1+1", *(cells["id"] for cells in ROWS[1:])]
    for line, item in zip(lines, job["result"]["positions"], strict=True):
        assert line.pop("error") == (item["error"] or {}).get("detail", "")
        fields = (item["result"] or {}) | item
        codes = [warning["code"] for warning in fields.get("warnings", ())]
        assert line.pop("warnings").split() == codes
        assert line == {
            name: "" if fields.get(name) is None else str(fields[name]) for name in line
        }


@pytest.mark.parametrize("form", FORMATS)
def test_every_way_of_sending_a_book_finds_the_same_job(server, job, form):
    body = FORMATS[form](ROWS)
    ways = [
        {"content": body},
        {"content": iter([body]), "headers": {"Content-Type": TYPES[form]}},
        {"files": {"upload": (f"book.{form}", body, TYPES[form])}},
        {"content": httpx.Request("POST", server.url, files={"file": body}).read()},
    ]
    if form == "csv":  # as curl labels it by default, and as a client may mislabel it
        labels = ("application/x-www-form-urlencoded", "application/json", "multipart/form-data")
        ways += [{"content": body, "headers": {"Content-Type": label}} for label in labels]
    for way in ways:
        response = post(server, **way)
        assert response.status_code == 200, response.text
        assert response.json() == job | {"cached": True}


def test_options_come_from_the_query_or_the_form(server):
    expected = post(server, as_json([dated_row("Zoë")])).json()
    body = as_csv([dated_row("Zoë", "03/04/2030")]).decode().encode("cp1252")
    by_query = post(server, body, params={"date_order": "dmy"})
    guessed = by_query.json()["result"]
    assert by_query.headers["x-assumed-encoding"] == "cp1252"
    assert "cp1252" in str(guessed["reading"]["warnings"])  # which makes it another job
    assert guessed["totals"] == expected["result"]["totals"]
    assert [position["id"] for position in guessed["positions"]] == ["Zoë"]
    by_form = post(server, files={"file": body}, data={"date_order": "dmy", "encoding": "cp1252"})
    assert by_form.json()["id"] == expected["id"]
    assert "x-assumed-encoding" not in by_form.headers


@pytest.mark.parametrize(
    ("call", "field"),
    [
        ({"content": b""}, "body"),
        ({"content": as_csv([row(désk=1)] * 1000)}, "désk"),
        ({"content": as_csv(ROWS), "params": {"decimal": "dot"}}, "decimal"),
        ({"content": as_csv(ROWS), "params": {"dateorder": "dmy"}}, "dateorder"),
        ({"content": as_csv(ROWS), "params": {"encoding": "rot13"}}, "encoding"),
        ({"files": {"a": as_csv(ROWS), "b": as_csv(ROWS)}}, "file"),
        (
            {"content": b"--x\r\n", "headers": {"Content-Type": "multipart/form-data; boundary=x"}},
            "body",
        ),
    ],
)
def test_a_fault_of_the_whole_is_a_422(server, call, field):
    response = post(server, **call)
    assert response.status_code == 422
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["errors"][0]["field"] == field


HOLDINGS = (ROOT / "examples/holdings.csv").read_bytes()
OPTIONS = TERMS | {"risk": True, "equity_change": [-0.3, 0.1]}


def from_files(result, **names):
    """A result's JSON, as if its tables had come in files of these names."""
    plain = json.loads(result.model_dump_json())
    return plain | {"terms": plain["terms"] | {"files": names}}


def test_a_holdings_file_gives_json_a_table_and_a_workbook(server):
    job = post(server, HOLDINGS, params=OPTIONS).json()
    result = job["result"]
    assert result == from_files(valued(HOLDINGS, **OPTIONS))
    assert [len(result[part]) for part in ("positions", "issuers")] == [12, 4]
    assert len(result["totals"]["scenarios"]) == 2
    values = [position["value"] for position in result["positions"]]
    lines = table_in(table(server, job["id"]).removeprefix(codecs.BOM_UTF8))
    assert [float(line["value"]) for line in lines] == values
    assert lines[0]["Sector"] == "Consumer"
    response = server.http.get(f"/v1/jobs/{job['id']}/result.xlsx")
    assert response.headers["content-type"] == TYPES["xlsx"]
    workbook = load_workbook(io.BytesIO(response.content))
    assert {"positions", "issuers", "scenarios", "problems"} <= set(workbook.sheetnames)
    header, *rows = workbook["positions"].values
    assert [cells[header.index("value")] for cells in rows] == pytest.approx(values, 1e-15)


def test_a_form_holds_the_tables_and_the_options_of_a_book_of_issuers(server):
    own = as_csv([{"Issuer": "Acme"} | ACME])
    curve = b"Tenor,Zero Rate\n1Y,4%\n5Y,4.5%\n"
    positions = as_xlsx(renamed([holding(figures={})], "Nominal", "Held"))
    options = {"valuation_date": "2026-12-21", "equity_change": [-0.3, 0.1], "columns": "Held=par"}
    expected = valued(positions, files={"issuers": own, "curve": curve}, **options)
    names = {"positions": "issuers' bonds.xlsx", "issuers": "issuers.csv", "curve": "Curve.csv"}
    parts = list(zip(names.values(), (positions, own, curve), strict=True))
    by_field = {"file": parts[0], "issuers": ("firms.csv", own), "curve": ("rates.csv", curve)}
    for files, stated in (
        (by_field, names | {"issuers": "firms.csv", "curve": "rates.csv"}),
        ([("file", part) for part in parts[::-1]], names),
    ):
        result = post(server, files=files, data=options).json()["result"]
        assert result == from_files(expected, **stated)
        assert result["totals"]["priced"] == 1


def test_a_book_with_no_good_row_still_finishes(server):
    totals = post(server, b'{"positions": [1, {}]}').json()["result"]["totals"]
    assert totals == {"value": 0, "std_error": 0, "priced": 0, "failed": 2}


def test_only_a_finished_book_has_a_table(server):
    job_id = server.submit(json.loads(as_json([row(request=endless())])), PATH)
    early = server.http.get(f"/v1/jobs/{job_id}/result.csv")
    assert (early.status_code, early.headers["retry-after"]) == (409, "1")
    assert server.http.delete(f"/v1/jobs/{job_id}").json()["status"] == "cancelled"
    assert server.http.get(f"/v1/jobs/{job_id}/result.csv").status_code == 409
    price = server.http.post("/v1/price?wait=60", json=SIMULATED).json()["id"]
    for other in (price, "0" * 32):
        assert server.http.get(f"/v1/jobs/{other}/result.csv").status_code == 404
        assert server.http.get(f"/v1/jobs/{other}/result.xlsx").status_code == 404


def test_the_command_line_prints_the_servers_table(server, tmp_path):
    example = table_in((ROOT / "examples/book.csv").read_bytes())
    slow = row("endogenous", covenant__type="endogenous", bond__coupon_rate=0.05)
    book = tmp_path / "book.csv"
    book.write_bytes(as_csv([*example, *ROWS, slow, *distinct_rows(700)]))
    job = post(server, book.read_bytes()).json()
    assert (job["result"]["totals"]["priced"], job["result"]["totals"]["failed"]) == (710, 2)
    line = [*PROGRAM, "price", book]
    done = subprocess.run(line, capture_output=True, check=True, env=environment())
    assert done.stdout == table(server, job["id"])
    assert f"value {job['result']['totals']['value']}," in done.stderr.decode()
