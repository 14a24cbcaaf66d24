"""The solver over HTTP: in the call if it is light, and always with an id under `auto`."""

import asyncio
import threading
from statistics import median

import httpx
import pytest

from app.http import answers, calculator
from app.http.api import create_api
from app.settings import Settings
from tests.servers import (
    CLOSED_FORM,
    EXAMPLE,
    ROOT,
    Server,
    Workers,
    bits,
    environment,
    in_process,
    until,
)

ANALYTIC = {"method": {"type": "analytic"}}
CURVE = CLOSED_FORM | {"maturities": [1, 2]}


@pytest.fixture
def post(server):
    server.await_output("kernels_loaded")
    return lambda body, path="/v1/price": server.http.post(path, json=body)


def test_a_light_solve_is_answered_at_once_and_can_be_polled(server, post):
    body = EXAMPLE | {"bond": {"face": 79, "maturity": 5}}
    counts = [server.metric(f"bondbridge_cache_{name}_total") for name in ("misses", "hits")]
    response = post(body)
    job = response.json()
    assert (response.status_code, job["status"], job["cached"]) == (200, "finished", False)
    assert (job["result"]["method"], job["result"]["paths"]) == ("analytic", 0)
    assert bits(job["result"]) == in_process(body)
    assert server.job(job["id"]) == job
    assert post(body).json() == job | {"cached": True}
    assert [
        server.metric(f"bondbridge_cache_{name}_total") - 1 for name in ("misses", "hits")
    ] == counts
    assert job["id"] not in {line["job_id"] for line in server.events("job_started")}


def test_analytic_holds_nothing(post):
    job = post(EXAMPLE | ANALYTIC).json()
    assert (job["id"], job["result"]["paths"]) == (None, 0)


def test_a_heavy_solve_is_a_job(server):
    body = EXAMPLE | ANALYTIC | {"maturities": [n / 4 for n in range(1, 31)]}
    points = server.result(server.submit(body, "/v1/term-structure"))["points"]
    assert list(map(bits, points)) == list(map(bits, in_process(body)["points"]))


def test_what_a_formula_declines_is_a_job(server):
    """Without volatility, the inversion for a first passage under jumps does not converge."""
    process = EXAMPLE["process"] | {"volatility": 0, "payout_rate": 0.2}
    body = CLOSED_FORM | {"process": process, "method": {"type": "auto", "paths": 1000}}
    assert server.result(server.submit(body))["method"] == "uniform_sampling"


def test_every_call_is_answered_while_the_kernels_load(folder, valkey, monkeypatch):
    compiled = threading.Event()
    monkeypatch.setattr(calculator, "warm_up_planning", compiled.wait)
    monkeypatch.setattr(answers, "_PATIENCE_OF_AUTO", 0.01)
    api = create_api(Settings(redis_url=valkey.url))

    async def calls():
        http = httpx.AsyncClient(transport=httpx.ASGITransport(api), base_url="http://api")
        async with api.router.lifespan_context(api), http:
            waiting = asyncio.create_task(http.post("/v1/price", json=EXAMPLE | ANALYTIC))
            assert (await http.get("/healthz")).status_code == 200
            assert (await http.post("/v1/price", json=CLOSED_FORM)).status_code == 200
            assert (await http.post("/v1/term-structure", json=CURVE)).status_code == 200
            accepted = await http.post("/v1/price", json=EXAMPLE)
            assert (accepted.status_code, waiting.done()) == (202, False)
            compiled.set()
            assert bits((await waiting).json()["result"]) == in_process(EXAMPLE | ANALYTIC)
            with Workers(folder, valkey.url):
                job = (await http.get(accepted.headers["location"], params={"wait": 60})).json()
            assert bits(job["result"]) == in_process(EXAMPLE)

    asyncio.run(calls())


@pytest.mark.system
def test_formulas_and_probes_answer_during_a_real_cold_compile(folder):
    env = environment(BONDBRIDGE_KERNEL_DIR=str(folder / "kernels"))
    with Server(folder, workers=0, env=env) as server:
        seconds = []

        def loaded():
            answered = [
                server.http.get("/healthz"),
                server.http.post("/v1/term-structure", json=CURVE),
            ]
            seconds.extend(
                response.raise_for_status().elapsed.total_seconds() for response in answered
            )
            return server.events("kernels_loaded")

        until(loaded, 300)
        print(f"{len(seconds)} calls: median {median(seconds):.3f} s, most {max(seconds):.3f} s")
        assert len(seconds) > 20
        issuer = (ROOT / "examples/issuer.json").read_bytes()
        assert server.http.post("/v1/issuer", content=issuer).json()["status"] == "finished"
