"""The job contract, as a client sees it."""

import asyncio
import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.servers import CLOSED_FORM, EXAMPLE, bits, endless, in_process, simulation, until
from workers.store import watch


def test_a_closed_form_is_answered_in_the_call(server):
    response = server.http.post("/v1/price", json=CLOSED_FORM)
    job = response.json()
    assert (response.status_code, "location" in response.headers) == (200, False)
    assert bits(job.pop("result")) == in_process(CLOSED_FORM)
    assert job == {"id": None, "status": "finished", "cached": False, "progress": 1, "error": None}


def test_a_simulation_is_accepted_polled_and_then_held(server):
    body = simulation()
    response = server.http.post("/v1/price", json=body)
    job_id = response.json()["id"]
    assert response.status_code == 202
    assert response.headers["location"] == f"/v1/jobs/{job_id}"
    assert int(response.headers["retry-after"]) > 0
    nothing_yet = {"cached": False, "progress": 0, "error": None, "result": None}
    assert response.json() == {"id": job_id, "status": "queued"} | nothing_yet

    finished = server.job(job_id, wait=60)
    assert (finished["status"], finished["progress"]) == ("finished", 1)
    assert bits(finished["result"]) == in_process(body)
    again = server.http.post("/v1/price", json=body)
    assert (again.status_code, again.json()) == (200, finished | {"cached": True})
    assert server.http.delete(f"/v1/jobs/{job_id}").json() == finished


def test_the_id_depends_on_the_route_and_the_meaning_but_not_the_spelling(server):
    def id_of(body, path="/v1/price"):
        job_id = server.http.post(path, json=body).json()["id"]
        server.http.delete(f"/v1/jobs/{job_id}")
        return job_id

    respelt = dict(reversed(EXAMPLE.items())) | {
        "process": EXAMPLE["process"] | {"value": 100.0, "payout_rate": -0.0},
        "bond": {"maturity": 5.0, "face": 8e1, "coupon_frequency": 2.0},
        "covenant": EXAMPLE["covenant"] | {"barrier": {"level": 80, "discount_rate": 0.05}},
        "recovery": {"of_firm_value": 0.6, "of_firm_value_at_maturity": 0.6, "of_face": 0},
        "method": {"type": "auto", "tolerance": 0.01, "seed": 0},
    }
    assert id_of(respelt) == id_of(EXAMPLE)
    others = [
        id_of(EXAMPLE, "/v1/sensitivities"),
        id_of(EXAMPLE | {"method": {"type": "auto", "seed": 1}}),
        id_of(EXAMPLE | {"bond": {"face": 80.00000000000001, "maturity": 5}}),
    ]
    assert len({id_of(EXAMPLE), *others}) == 4


def test_fifty_equal_requests_at_once_make_one_job(server):
    body, before = simulation(paths=300_000), server.metric("bondbridge_paths_total")

    def post(_):
        return server.http.post("/v1/price", json=body, params={"wait": 60}).json()

    with ThreadPoolExecutor(50) as clients:
        first, *rest = clients.map(post, range(50))
    assert all((job["id"], job["result"]) == (first["id"], first["result"]) for job in rest)
    assert [line["job_id"] for line in server.events("job_queued")].count(first["id"]) == 1
    assert server.metric("bondbridge_paths_total") - before == first["result"]["paths"]


def test_a_long_job_shows_progress_lets_others_pass_and_can_be_cancelled_and_restarted(server):
    body = endless()
    job_id = server.submit(body)
    first = until(lambda: server.job(job_id)["progress"])
    started = time.monotonic()
    waited = server.http.post("/v1/price", json=body, params={"wait": 0.3})
    assert time.monotonic() - started >= 0.29
    assert (waited.status_code, waited.json()["status"]) == (202, "running")

    assert server.solve(simulation())["paths"]
    until(lambda: first < server.job(job_id)["progress"] < 1)

    with ThreadPoolExecutor(1) as client:
        waiting = client.submit(server.job, job_id, wait=60)
        time.sleep(0.2)
        assert server.http.delete(f"/v1/jobs/{job_id}").json()["status"] == "cancelled"
        assert waiting.result()["status"] == "cancelled"

    restarted = server.http.post("/v1/price", json=body).json()
    assert (restarted["id"], restarted["status"], restarted["progress"]) == (job_id, "queued", 0)
    server.http.delete(f"/v1/jobs/{job_id}")


def test_a_waiting_call_is_woken_by_the_ending_itself(server, monkeypatch):
    monkeypatch.setattr(watch, "_LOOK_AGAIN_SECONDS", 600)
    job_id = server.submit(endless())

    async def wait_and_cancel():
        jobs = watch.JobWatch(f"unix://{server.data_dir}/valkey.sock")
        listening = asyncio.create_task(jobs.listen())
        waiting = asyncio.create_task(jobs.wait(await jobs.read(job_id), 600))
        await asyncio.sleep(0.2)
        await asyncio.to_thread(server.http.delete, f"/v1/jobs/{job_id}")
        try:
            return await asyncio.wait_for(waiting, 120)
        finally:
            listening.cancel()

    assert asyncio.run(wait_and_cancel()).status == "cancelled"


@pytest.mark.parametrize("verb", ["GET", "DELETE"])
@pytest.mark.parametrize("job_id", ["0" * 32, "nonsense", "%00%0a"])
def test_an_unknown_job_is_a_404(server, verb, job_id):
    response = server.http.request(verb, f"/v1/jobs/{job_id}")
    assert (response.status_code, response.json()["status"]) == (404, 404)


def test_a_request_id_follows_the_job_into_the_worker(server):
    headers = {"X-Request-ID": "desk-7.42"}
    response = server.http.post("/v1/price?wait=60", json=simulation(), headers=headers)
    assert response.headers["x-request-id"] == "desk-7.42"

    def line(event):
        return next(line for line in server.events(event) if line["request_id"] == "desk-7.42")

    until(lambda: server.log.count("desk-7.42") == 4)
    lines = {e: line(e) for e in ("request", "job_queued", "job_started", "job_finished")}
    assert {line["job_id"] for line in lines.values()} == {response.json()["id"]}
    assert lines["job_finished"]["pid"] in {worker.pid for worker in server.workers}

    odd = server.http.get("/healthz", headers={"X-Request-ID": '"}{ <b>'})
    assert odd.headers["x-request-id"].isalnum()


def test_metrics_count_what_happened(server):
    by_model = {"method": "uniform_sampling", "covenant": "parisian"}
    analytic = {"route": "/v1/price", "method": "analytic", "covenant": "first_passage"}
    expected = [
        ("request_seconds_count", analytic, 1),
        ("request_seconds_count", {"route": "/v1/price", **by_model}, 2),
        ("requests_total", {"route": "/v1/price", "status": "422"}, 1),
        ("queue_wait_seconds_count", by_model, 1),
        ("compute_seconds_bucket", {"le": "+Inf", **by_model}, 1),
        ("cache_hits_total", {}, 1),
        ("cache_misses_total", {}, 1),
        ("jobs_total", {"kind": "price", "outcome": "finished"}, 1),
    ]

    def read():
        return [server.metric(f"bondbridge_{name}", **labels) for name, labels, _ in expected]

    before, simulated = read(), simulation(type="auto")
    for body in (CLOSED_FORM, simulated, simulated, {}):
        server.http.post("/v1/price?wait=60", content=json.dumps(body))
    assert [b - a for a, b in zip(before, read(), strict=True)] == [n for *_, n in expected]
    assert server.metric("bondbridge_workers") == 2
    assert server.http.get("/readyz").json() == {"status": "ready", "workers": 2}

    job_id = server.submit(endless())
    assert server.metric("bondbridge_queue_depth") == 1
    server.http.delete(f"/v1/jobs/{job_id}")
    assert server.metric("bondbridge_queue_depth") == 0
    assert server.metric("bondbridge_jobs_total", outcome="cancelled") >= 1
