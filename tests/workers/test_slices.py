"""Real workers and a real Redis, given jobs that are slow, refuse, crash, hang or have children."""

import json
import sys
import time

import pytest

from tests.servers import Process, Valkey, environment, short_folder, until
from tests.workers.odd_jobs import order
from workers.settings import WorkerSettings
from workers.store import keys
from workers.store.heartbeats import live_workers
from workers.store.job_store import JobStore
from workers.store.records import Caller

ME = Caller("me", "request-1", 900)


class Shop:
    def __init__(self, valkey, pool):
        self.store, self.pool = JobStore(WorkerSettings(redis_url=valkey.url)), pool

    def submit(self, **terms):
        return self.store.submit(order(**terms), ME, max_queue=100).id

    def job(self, job_id):
        return self.store.read([job_id])[0]

    def outcome(self, job_id, status, seconds=30):
        job = until(lambda: (job := self.job(job_id)).ended and job, seconds)
        assert job.status == status, job
        return json.loads(job.outcome)

    def occupy(self, **terms):
        job_id = self.submit(**terms)
        until(lambda: self.job(job_id).status == "running")
        return job_id


@pytest.fixture(scope="module")
def running_shop():
    flags = ["worker", "--workers=2", "--max-crashes=3", "--block-timeout=4"]
    with short_folder() as folder, Valkey(folder) as valkey:
        command = [sys.executable, "-m", "tests.workers.odd_jobs", *flags]
        with Process(folder, command, environment(BONDBRIDGE_REDIS_URL=valkey.url)) as pool:
            yield Shop(valkey, pool)


@pytest.fixture
def shop(running_shop):
    redis = running_shop.store.redis
    until(lambda: len(live_workers(redis)) == 2)
    yield running_shop
    assert not redis.exists(keys.OPEN, keys.TICKETS), "a test left a job or a ticket behind"
    assert not redis.keys("rq:job:*")


def test_one_job_spreads_over_the_workers_and_merges_in_order(shop):
    trace = shop.outcome(shop.submit(blocks=300, seconds=0.01), "finished")
    assert trace["indices"] == list(range(300))
    shares = [trace["pids"].count(pid) for pid in set(trace["pids"])]
    assert len(shares) == 2
    assert min(shares) > 60


def test_sequential_work_runs_in_sequence(shop):
    trace = shop.outcome(shop.submit(blocks=40, seconds=0.02, sequential=True), "finished")
    assert trace["indices"] == list(range(40))


def test_work_with_no_blocks_finishes(shop):
    assert shop.outcome(shop.submit(blocks=0), "finished")["indices"] == []


@pytest.mark.parametrize("at", [0, 70])
def test_a_refusal_fails_the_job_with_its_problem(shop, at):
    problem = shop.outcome(shop.submit(blocks=99, seconds=0.01, at=at, fault="refuse"), "failed")
    assert (problem["status"], problem["errors"][0]["field"]) == (422, "bond.face")


def test_a_refusal_in_a_block_that_turns_out_not_to_be_needed_is_dropped(shop):
    for at in range(30, 60, 6):
        job_id = shop.submit(blocks=30, offered=999, seconds=0.01, at=at, fault="refuse")
        assert shop.outcome(job_id, "finished")["indices"] == list(range(30))


def test_a_bug_fails_the_job_and_is_logged_with_the_request_id(shop):
    problem = shop.outcome(shop.submit(blocks=1, at=0, fault="divide"), "failed")
    assert "ZeroDivisionError" in problem["detail"]
    (line,) = shop.pool.events("engine_error")
    assert line["request_id"] == ME.request_id
    assert "1 / 0" in line["traceback"]


def test_a_job_that_keeps_crashing_fails_and_spares_the_others(shop):
    poison = shop.submit(blocks=50, seconds=0.01, at=30, fault="crash")
    bystander = shop.submit(blocks=100, seconds=0.01)
    assert "3 times" in shop.outcome(poison, "failed")["detail"]
    assert shop.outcome(bystander, "finished")["indices"] == list(range(100))

    assert shop.submit(blocks=50, seconds=0.01, at=30, fault="crash") == poison
    assert not shop.job(poison).ended
    shop.store.release(poison, ME.owner)


def test_a_hung_worker_is_replaced(shop):
    before = {worker.pid for worker in shop.pool.workers}
    job_id = shop.occupy(blocks=1, at=0, fault="hang")
    until(lambda: shop.store.redis.hget(keys.job(job_id), "ledger").count(b'"crashes":1'))
    assert not before <= {worker.pid for worker in shop.pool.workers}
    shop.store.release(job_id, ME.owner)
    for worker in shop.pool.workers:
        worker.kill()


def test_cancelling_frees_workers_in_the_middle_of_a_long_block(shop):
    long_jobs = [shop.occupy(blocks=blocks, seconds=3.5, sequential=True) for blocks in (8, 9)]
    pids, started = {worker.pid for worker in shop.pool.workers}, time.monotonic()
    for job_id in long_jobs:
        assert shop.store.release(job_id, ME.owner).status == "cancelled"
    assert set(shop.outcome(shop.submit(blocks=2), "finished")["pids"]) <= pids
    assert time.monotonic() - started < 2.5


def test_a_parent_waits_for_its_child_and_cancelling_it_lets_the_child_go(shop):
    child = {"blocks": 60, "seconds": 0.01}
    shop.outcome(shop.submit(blocks=3, at=1, fault="await_child", child=child), "finished")
    assert shop.job(order(**child).id).status == "finished"

    child = {"blocks": 9999, "seconds": 0.01}
    parent, child_id = (
        shop.submit(blocks=3, at=1, fault="await_child", child=child),
        order(**child).id,
    )
    until(lambda: shop.job(child_id))
    assert shop.store.release(child_id, ME.owner).status != "cancelled"
    shop.store.release(parent, ME.owner)
    assert shop.job(child_id).status == "cancelled"
