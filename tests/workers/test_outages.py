"""Redis away, silent or full, and shared among several processes and engines."""

import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from tests.servers import (
    CLOSED_FORM,
    Server,
    Valkey,
    Workers,
    bits,
    endless,
    in_process,
    lasting,
    simulation,
    until,
)
from workers.store import keys

EARLIER_RELEASE = (
    *(sys.executable, "-P", "-c"),
    "import engine.version; engine.version.FINGERPRINT = '0' * 12; import app.__main__",
)


def assert_unavailable(response, words):
    assert response.status_code == 503, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert int(response.headers["retry-after"]) > 0
    assert words in response.json()["detail"]


def assert_degraded(server, job_id):
    assert server.solve(CLOSED_FORM)["method"] == "analytic"
    assert server.http.get("/healthz").status_code == 200
    assert_unavailable(server.http.post("/v1/price", json=simulation()), "again is safe")
    assert_unavailable(server.http.get(f"/v1/jobs/{job_id}"), "Redis")
    assert_unavailable(server.http.get("/readyz"), "Redis")


def post_book(server, notional):
    book = {"positions": [{"id": "a", "notional": notional, "request": CLOSED_FORM}]}
    return server.http.post("/v1/portfolio", json=book)


@pytest.mark.parametrize("seconds", [3, pytest.param(30, marks=pytest.mark.system)])
def test_everything_recovers_from_an_outage(folder, valkey, seconds):
    body = lasting(1.5)
    with Server(folder, redis_url=valkey.url, worker_timeout=2) as server:
        workers, job_id = server.workers, server.submit(body)
        until(lambda: server.job(job_id)["progress"])
        valkey.stop(signal.SIGKILL)
        back = time.monotonic() + seconds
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
                with ThreadPoolExecutor(30) as clients:  # books go straight to their submission
                    for response in clients.map(partial(post_book, server), range(30)):
                        assert_unavailable(response, "Redis")
                assert "lost while this call waited its turn" in server.log  # not 30 timeouts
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
        (rq_job,) = valkey.client.keys("rq:job:*")
        assert valkey.client.lpop(*valkey.client.keys("rq:queue:*")) in rq_job  # as if lost

        with Workers(folder, valkey.url, max_results=3) as pool:
            assert bits(other.result(job_id)) == in_process(body)
            assert one.http.post("/v1/price", json=body).json()["cached"]
            for _ in range(3):
                one.solve(simulation())
            until(lambda: one.http.get(f"/v1/jobs/{job_id}").status_code == 404)
            assert pool.stop() == 0
    records = valkey.client.keys(keys.job("*"))
    assert [valkey.client.hget(key, "format") for key in records] == ["3"] * 3
    assert valkey.lasting_keys() == {keys.COUNTERS, "rq:queues"}


def test_an_earlier_engines_jobs_start_afresh_under_their_ids(folder):
    begun, waiting = lasting(2), simulation()
    with Server(folder, program=EARLIER_RELEASE, worker_timeout=2) as server:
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
        valkey.client.hset(keys.job(job_id), "format", 4)
        assert_unavailable(server.http.get(f"/v1/jobs/{job_id}"), "later release")
