"""`POST /v1/estimate`, on a real server with two workers."""

import json

import numpy as np
import pytest
import redis

from tests.cases import ROOT
from tests.estimation.firms import estimate, simulated
from tests.estimation.test_files import BODY, FORMS, csv

PATH = "/v1/estimate"


def result_of(server, response):
    assert response.status_code in (200, 202), response.text
    job = response.json()
    return job["result"] or server.result(job["id"])


@pytest.mark.parametrize(
    "body",
    [
        {"json": BODY, "params": {"window": 30}},
        {"content": FORMS["german"], "params": {"window": 30}},
        {"files": {"file": ("acme.xlsx", FORMS["workbook"])}, "data": {"window": "30"}},
    ],
    ids=["json", "csv", "form"],
)
def test_json_and_files_give_one_result(server, body):
    result = result_of(server, server.http.post(PATH, **body))
    expected = estimate(BODY, window=30).model_dump(mode="json")
    assert result | {"elapsed_seconds": 0} == expected | {"elapsed_seconds": 0}


def test_a_long_history_is_ordinary(server):
    body = simulated(np.random.default_rng(0), 25_000, 300, 0.05)
    body["dates"] = np.busday_offset("1930-01-02", np.arange(25_000)).astype(str).tolist()
    result = result_of(server, server.http.post(PATH, json=body))
    assert result["values"] == list(estimate(body).values)


def test_a_rolling_estimate_writes_each_window_once(server):
    """The request and the result are each written once, and the windows once more, compressed."""
    body = simulated(np.random.default_rng(2), 32_000, 300, 0.05) | {"window": 20}
    client = redis.Redis.from_url(f"unix://{server.data_dir}/valkey.sock")
    before = client.info("stats")["total_net_input_bytes"]
    result = server.solve(body, PATH)
    written = client.info("stats")["total_net_input_bytes"] - before
    expected = estimate(body).model_dump(mode="json")
    assert result | {"elapsed_seconds": 0} == expected | {"elapsed_seconds": 0}
    assert len(result["rolling"]) == 32_000 - 19
    assert 0.8 < written / len(json.dumps(result)) < 1.8


def test_many_firms_run_on_workers(server):
    rng = np.random.default_rng(1)
    firms = [simulated(rng, 30)["equity"] for _ in range(1500)]
    rows = [[f"F{n}", equity, 100] for n, firm in enumerate(firms) for equity in firm]
    table = csv(["issuer", "equity", "debt"], *rows, ["short", 1, 100])
    response = server.http.post(PATH, content=table, params={"rate": 0.02})
    result = result_of(server, response)
    assert response.json()["id"]
    assert (result["kind"], result["estimated"], result["failed"]) == ("estimates", 1500, 1)
    assert (
        result["firms"][1499]["estimate"]["value"]
        == estimate(BODY | {"dates": None}, equity=firms[-1], debt=100).value
    )


@pytest.mark.parametrize(
    ("query", "field"),
    [({"rate": 0.02}, "rate"), ({"window": 9999}, "equity"), ({"windo": 9}, "windo")],
)
def test_a_refusal_is_no_job(server, query, field):
    content = (ROOT / "examples/history.csv").read_bytes()
    response = server.http.post(PATH, content=content, params=query)
    assert (response.status_code, response.json()["errors"][0]["field"]) == (422, field)
