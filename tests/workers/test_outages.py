"""Redis away, silent or full, and shared among several processes and engines."""

import os
import shutil
import signal
import time

import pytest

from tests.servers import (
    CLOSED_FORM,
    ROOT,
    Server,
    Valkey,
    Workers,
    bits,
    endless,
    environment,
    in_process,
    simulation,
    until,
)
from workers import keys

OUTAGE_SECONDS = float(os.environ.get("OUTAGE_SECONDS", 3))  # longer than worker_timeout below


def assert_unavailable(response, words):
    assert response.status_code == 503, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert int(response.headers["retry-after"]) > 0
    assert words in response.json()["detail"]


def assert_degraded(server, job_id):
    assert server.solve(CLOSED_FORM)["method"] == "analytic"
    assert server.http.get("/healthz").status_code == 200
    assert_unavailable(server.http.post("/v1/price", json=simulation(), timeout=4), "Redis")
    assert_unavailable(server.http.get(f"/v1/jobs/{job_id}", timeout=4), "Redis")
    assert_unavailable(server.http.get("/readyz", timeout=4), "Redis")


def test_everything_recovers_from_an_outage(folder, valkey):
    body = simulation(paths=3_000_000)
    with Server(folder, redis_url=valkey.url, worker_timeout=2) as server:
        workers, job_id = server.workers, server.submit(body)
        until(lambda: server.job(job_id)["progress"])
        valkey.stop(signal.SIGKILL)
        back = time.monotonic() + OUTAGE_SECONDS
        assert_degraded(server, job_id)
        assert "bondbridge_redis_up 0.0" in server.http.get("/metrics").text
        expected = in_process(body)
        time.sleep(max(back - time.monotonic(), 0))

        with Valkey(folder) as revived:
            assert bits(server.result(job_id)) == expected
            until(lambda: server.http.get("/readyz").status_code == 200)
            assert server.workers == workers

            revived.popen.send_signal(signal.SIGSTOP)  # connected, but silent
            try:
                assert_degraded(server, job_id)
            finally:
                revived.popen.send_signal(signal.SIGCONT)
            assert server.solve(simulation())["paths"]


def test_a_full_redis_refuses_new_jobs_and_finishes_the_rest(folder, valkey):
    with Server(folder, workers=0, redis_url=valkey.url) as server:
        accepted = [server.submit(simulation(paths=1)) for _ in range(3)]
        valkey.client.config_set("maxmemory", 1)
        assert_unavailable(server.http.post("/v1/price", json=simulation()), "full")

        valkey.client.config_set("maxmemory", 0)
        valkey.client.setrange("ballast", 4_000_000, "x")
        used = valkey.client.info("memory")["used_memory"]
        valkey.client.config_set("maxmemory", int((used + 60_000) / 0.8))
        for _ in range(1000):
            response = server.http.post("/v1/price", json=simulation(paths=1))
            if response.status_code != 202:
                break
            accepted.append(response.json()["id"])
        assert_unavailable(response, "full")
        with Workers(folder, valkey.url):
            assert all(server.result(job_id)["paths"] for job_id in accepted)


def test_processes_share_one_redis_and_leave_only_bounded_keys(folder, valkey):
    options = {"workers": 0, "redis_url": valkey.url}
    with Server(folder, **options) as one, Server(folder, **options) as other:
        assert_unavailable(one.http.get("/readyz"), "No worker")
        body = simulation()
        job_id, cancelled = one.submit(body), other.submit(endless())
        assert other.submit(body) == job_id
        assert one.http.delete(f"/v1/jobs/{cancelled}").json()["status"] == "cancelled"
        (ticket,) = valkey.client.keys("rq:job:*")
        assert valkey.client.lpop(*valkey.client.keys("rq:queue:*")) in ticket  # as if lost

        with Workers(folder, valkey.url, max_results=3) as pool:
            assert bits(other.result(job_id)) == in_process(body)
            assert one.http.post("/v1/price", json=body).json()["cached"]
            for _ in range(3):
                one.solve(simulation())
            until(lambda: one.http.get(f"/v1/jobs/{job_id}").status_code == 404)
            assert pool.stop() == 0
    records = valkey.client.keys(keys.job("*"))
    assert [valkey.client.hget(key, "format") for key in records] == ["1"] * 3
    lasting = {key for key in valkey.client.scan_iter() if valkey.client.ttl(key) < 0}
    assert lasting == {keys.ENDED, keys.COUNTERS, "rq:queues"}


@pytest.fixture
def earlier_release(folder):
    """The environment of a copy whose engine has another fingerprint."""
    for package in ("app", "workers", "engine"):
        shutil.copytree(ROOT / package, folder / "earlier" / package)
    (folder / "earlier/engine/changed.py").write_text("")
    return environment(folder / "earlier")


def test_an_earlier_engines_jobs_start_afresh_under_their_ids(folder, earlier_release):
    begun, waiting = simulation(paths=3_000_000), simulation()
    with Server(folder, env=earlier_release) as server:
        job_id = server.submit(begun)
        until(lambda: server.job(job_id)["progress"])
        server.titled("bondbridge worker pool")[0].suspend()
        server.workers[0].kill()
        ids = [job_id, server.submit(waiting)]
        server.stop(signal.SIGKILL)
    with Server(folder) as server:
        for job_id, body in zip(ids, (begun, waiting), strict=True):
            assert bits(server.result(job_id)) == in_process(body)
        assert len(server.events("job_adopted")) == 2
        assert server.submit(waiting) not in ids


def test_a_record_of_a_later_format_is_not_guessed_at(folder, valkey):
    with Server(folder, workers=0, redis_url=valkey.url) as server:
        job_id = server.submit(simulation())
        valkey.client.hset(keys.job(job_id), "format", 2)
        assert_unavailable(server.http.get(f"/v1/jobs/{job_id}"), "later release")
