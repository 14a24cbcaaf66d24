"""An issuer over HTTP: light ones in the call, slow ones as cached jobs."""

import json

import pytest

from engine.planning import solve
from engine.spec.issuer import IssuerRequest
from engine.spec.parsing import parse
from tests.servers import ROOT, bits

ISSUER = json.loads((ROOT / "examples/issuer.json").read_text())
SCENARIOS = [{"name": str(n), "equity_change": -n / 200} for n in range(100)]


def in_process(body):
    return bits(solve(parse(IssuerRequest, body)).model_dump(mode="json"))


@pytest.fixture
def post(server):
    server.await_output("kernels_loaded")
    return lambda body: server.http.post("/v1/issuer", json=body)


def test_a_light_issuer_is_answered_in_the_call(server, post):
    job = post(ISSUER).json()
    assert (job["id"], job["status"]) == (None, "finished")
    assert bits(job["result"]) == in_process(ISSUER)
    labels = {"route": "/v1/issuer", "method": "issuer", "covenant": "first_passage"}
    assert server.metric("bondbridge_request_seconds_count", **labels)


@pytest.mark.parametrize(
    "change",
    [
        {"free": ["process.value", "process.volatility"]},
        {"positions": ISSUER["positions"] * 150, "scenarios": SCENARIOS},
    ],
    ids=["least squares", "many prices"],
)
def test_a_slow_issuer_is_a_cached_job(server, post, change):
    body = ISSUER | change
    job_id = server.submit(body, "/v1/issuer")
    assert bits(server.result(job_id)) == in_process(body)
    again = post(body).json()
    assert (again["id"], again["cached"]) == (job_id, True)


@pytest.mark.parametrize("scenarios", [[], SCENARIOS], ids=["in the call", "in a job"])
def test_a_bad_position_fails_alone(server, scenarios):
    bonds = [{"maturity_date": "2020-01-15"}, {"maturity_date": "2999-01-15"}, {"maturity": "5"}]
    bad = [{"notional": 1, "instrument": {"type": "bond"} | bond} for bond in bonds]
    body = ISSUER | {"positions": bad + ISSUER["positions"] * 150, "scenarios": scenarios}
    totals = server.solve(body, "/v1/issuer")["totals"]
    assert (totals["priced"], totals["failed"]) == (300, 3)


def test_an_equity_of_infinite_variance_is_refused_though_its_fit_would_be_a_job(post):
    jumps = {"intensity": 0.1, "up_probability": 0.5, "up_rate": 1.5, "down_rate": 3}
    response = post(ISSUER | {"process": {"jumps": {"type": "double_exponential"} | jumps}})
    assert response.status_code == 422, response.text
    assert "infinite" in response.json()["detail"]


def test_a_quote_converts_there_and_back(server):
    body = json.loads((ROOT / "examples/cds-quote.json").read_text())
    upfront = server.http.post("/v1/parameters/cds-quote", json=body).json()["upfront"]
    spread = body.pop("quoted_spread_bp")
    back = server.http.post("/v1/parameters/cds-quote", json=body | {"upfront": upfront}).json()
    assert back["quoted_spread_bp"] == pytest.approx(spread, abs=1e-6)
