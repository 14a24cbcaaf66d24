"""A write that Redis will never take fails its job with the reason, and is not tried for ever."""

import json
import math
import sys

import pytest

from tests.servers import Process, Server, Valkey, environment, short_folder, until
from tests.workers.odd_jobs import odd_request
from workers.settings import WorkerSettings
from workers.store import keys
from workers.store.job_store import JobStore
from workers.store.records import Caller

MIB = 2**20


@pytest.fixture(scope="module")
def running():
    with short_folder() as folder, Valkey(folder) as valkey:
        command = [sys.executable, "-m", "tests.workers.odd_jobs", "worker", "--workers=1"]
        with Process(folder, command, environment(BONDBRIDGE_REDIS_URL=valkey.url)):
            yield valkey


@pytest.fixture
def limit(running):
    """Sets one of the server's limits for a test."""
    before = running.client.config_get(
        "maxmemory", "proto-max-bulk-len", "client-query-buffer-limit"
    )
    yield running.client.config_set
    for name, value in before.items():
        running.client.config_set(name, value)


def ended(valkey, **terms):
    store = JobStore(WorkerSettings(redis_url=valkey.url))
    job_id = store.submit(odd_request(**terms), Caller("me", "id", 900), max_queue=9).id
    return until(lambda: (job := store.read([job_id])[0]).ended and job)


@pytest.mark.parametrize("blocks", [1, 40], ids=["result", "state"])
@pytest.mark.parametrize(
    ("setting", "value"),
    [("maxmemory", 6 * MIB), ("proto-max-bulk-len", MIB), ("client-query-buffer-limit", MIB)],
)
def test_the_job_fails_with_the_reason_and_the_next_runs(running, limit, setting, value, blocks):
    limit(setting, value)
    job = ended(running, blocks=blocks, seconds=0.01, ballast=8 * MIB, setting=setting)
    problem = json.loads(job.outcome)
    assert (job.status, problem["status"]) == ("failed", 507)
    assert "a write of 8" in problem["detail"]
    assert setting in problem["detail"]
    assert ended(running, blocks=blocks, setting=setting).status == "finished"


def test_old_results_make_room_first(running, limit):
    """Redis is 78% full, so nothing is dropped until the write is refused."""
    old = ended(running, blocks=1, ballast=24 * MIB)
    running.client.zincrby(keys.ENDED, -700, old.id)
    running.client.client_kill_filter(_type="normal")  # which frees their buffers
    limit("maxmemory", int(running.client.info("memory")["used_memory"] / 0.78))
    assert ended(running, blocks=1, ballast=8 * MIB).status == "finished"
    assert not running.client.exists(keys.job(old.id))


def test_an_upload_that_cannot_be_stored_gets_a_413(folder, valkey):
    valkey.client.config_set("proto-max-bulk-len", MIB)
    equity = [100 + math.sin(day) for day in range(65_000)]
    history = {"equity": equity, "debt": 90, "rate": 0.03, "window": 64_000}
    with Server(folder, workers=0, redis_url=valkey.url) as server:
        response = server.http.post("/v1/estimate", json=history)
    assert response.status_code == 413, response.text
    assert "proto-max-bulk-len" in response.json()["detail"]
