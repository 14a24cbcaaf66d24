"""Real workers and a real Redis, given jobs that are slow, refuse, crash, hang or have children."""

import json
import re
import sys

import pytest
from click.testing import CliRunner
from rq import Callback
from rq.cli import main as rq_main

from tests.servers import Process, Valkey, environment, short_folder, until
from tests.workers.odd_jobs import odd_request
from workers.runtime.worker import SliceWorker
from workers.settings import WorkerSettings
from workers.store import keys
from workers.store.job_store import JobStore
from workers.store.queues import TASK, live_workers, queues_of
from workers.store.records import Caller

ME = Caller("me", "request-1", 900)


class Deployment:
    def __init__(self, valkey, pool):
        self.store, self.pool = JobStore(WorkerSettings(redis_url=valkey.url)), pool

    def submit(self, max_work=ME.max_work, **terms):
        caller = ME._replace(max_work=max_work)
        return self.store.submit(odd_request(**terms), caller, max_queue=100).id

    def job(self, job_id):
        return self.store.read([job_id])[0]

    def outcome(self, job_id, status):
        job = until(lambda: (job := self.job(job_id)).ended and job)
        assert job.status == status, job
        return json.loads(job.outcome)

    def failed_slices(self, job_id):
        return [
            queue.fetch_job(slice_id)
            for queue in queues_of(self.store.redis)
            for slice_id in queue.failed_job_registry.get_job_ids()
            if slice_id.startswith(job_id)
        ]

    def rq(self, *arguments):
        """The output of one of RQ's commands."""
        done = CliRunner().invoke(rq_main, [*arguments, "--url", self.store.settings.redis_url])
        assert done.exit_code == 0, done.output
        return done.output

    def occupy(self, **terms):
        job_id = self.submit(**terms)
        until(lambda: self.job(job_id).status == "running")
        return job_id


@pytest.fixture(scope="module")
def running():
    flags = ["worker", "--workers=2", "--max-crashes=3", "--block-timeout=8"]
    with short_folder() as folder, Valkey(folder) as valkey:
        command = [sys.executable, "-m", "tests.workers.odd_jobs", *flags]
        with Process(folder, command, environment(BONDBRIDGE_REDIS_URL=valkey.url)) as pool:
            yield Deployment(valkey, pool)


@pytest.fixture
def service(running):
    redis = running.store.redis
    until(lambda: len(live_workers(redis)) == 2)
    yield running
    assert not redis.exists(keys.OPEN), "a test left a job behind"
    until(lambda: not any(q.count or q.started_job_registry.count for q in queues_of(redis)))
    until(lambda: all(redis.ttl(key) != -1 for key in redis.keys("rq:job:*")), what="slices expire")


def test_one_job_uses_every_worker_and_merges_in_order(service):
    trace = service.outcome(service.submit(blocks=300, seconds=0.01), "finished")
    assert trace["indices"] == list(range(300))
    shares = [trace["pids"].count(pid) for pid in set(trace["pids"])]
    assert len(shares) == 2
    assert min(shares) > 60


def test_sequential_work_runs_in_sequence(service):
    trace = service.outcome(service.submit(blocks=40, seconds=0.02, sequential=True), "finished")
    assert trace["indices"] == list(range(40))


def test_work_with_no_blocks_finishes(service):
    assert service.outcome(service.submit(blocks=0), "finished")["indices"] == []


@pytest.mark.parametrize("at", [0, 70])
def test_a_refusal_fails_the_job_with_its_problem(service, at):
    job_id = service.submit(blocks=99, seconds=0.01, at=at, fault="refuse")
    problem = service.outcome(job_id, "failed")
    assert (problem["status"], problem["errors"][0]["field"]) == (422, "bond.face")
    until(lambda: service.failed_slices(job_id))
    assert "taste" not in service.pool.log, "a client's mistake is not an error of the service"


def test_a_refusal_in_a_block_that_turns_out_not_to_be_needed_is_dropped(service):
    for at in range(30, 60, 6):
        job_id = service.submit(blocks=30, offered=999, seconds=0.01, at=at, fault="refuse")
        assert service.outcome(job_id, "finished")["indices"] == list(range(30))


def test_a_bug_fails_the_job_and_is_logged_with_the_request_id(service):
    problem = service.outcome(service.submit(blocks=1, at=0, fault="divide"), "failed")
    assert "ZeroDivisionError" in problem["detail"]
    (line,) = service.pool.events("engine_error")
    assert line["request_id"] == ME.request_id
    assert "1 / 0" in line["traceback"]


def test_a_job_that_keeps_crashing_fails_and_spares_the_others(service):
    poison = service.submit(blocks=50, seconds=0.01, at=30, fault="crash")
    bystander = service.submit(blocks=100, seconds=0.01)
    assert "3 times" in service.outcome(poison, "failed")["detail"]
    assert service.outcome(bystander, "finished")["indices"] == list(range(100))

    assert service.submit(blocks=50, seconds=0.01, at=30, fault="crash") == poison
    assert not service.job(poison).ended
    service.store.release(poison, ME.owner)


def test_a_hung_worker_is_replaced(service):
    before = {worker.pid for worker in service.pool.workers}
    job_id = service.occupy(blocks=1, at=0, fault="hang")
    until(lambda: service.store.redis.hget(keys.job(job_id), "slicing").count(b'"starts":2'))
    until(lambda: not before <= {worker.pid for worker in service.pool.workers})
    service.store.release(job_id, ME.owner)
    for worker in service.pool.workers:
        worker.kill()


def test_cancelling_frees_workers_in_the_middle_of_a_long_block(service):
    """A worker that stayed in its block would be ended by `block_timeout`, and replaced."""
    long_jobs = [service.occupy(blocks=blocks, seconds=600, sequential=True) for blocks in (8, 9)]
    pids = {worker.pid for worker in service.pool.workers}
    for job_id in long_jobs:
        assert service.store.release(job_id, ME.owner).status == "cancelled"
    assert set(service.outcome(service.submit(blocks=2), "finished")["pids"]) <= pids


@pytest.mark.parametrize(
    "terms",
    [
        {"blocks": 10**6, "cpu_seconds": 0.01},
        {"blocks": 10**6, "cpu_seconds": 0.01, "sequential": True},
        {"blocks": 1, "cpu_seconds": 600},
    ],
    ids=["on both workers", "in sequence", "in one block"],
)
def test_a_job_is_stopped_at_max_work_by_the_clock(service, terms):
    problem = service.outcome(service.submit(max_work=0.4, **terms), "failed")
    assert problem["status"] == 422
    assert "was stopped: the limit, max_work, is 0.4 s" in problem["detail"]


def test_time_spent_waiting_does_not_count_against_max_work(service):
    job_id = service.submit(max_work=0.4, blocks=4, seconds=0.3, sequential=True)
    assert service.outcome(job_id, "finished")["indices"] == [0, 1, 2, 3]


def test_a_heartbeat_on_a_silent_connection_is_tried_again_within_the_slices_lease(running):
    worker = SliceWorker("unstarted", running.store.settings)
    timeout = worker.connection.connection_pool.connection_kwargs["socket_timeout"]
    assert 2 * timeout < worker.get_heartbeat_ttl(None)


def test_a_parent_waits_for_its_child_and_cancelling_it_lets_the_child_go(service):
    child = {"blocks": 60, "seconds": 0.01}
    service.outcome(service.submit(blocks=3, at=1, fault="await_child", child=child), "finished")
    assert service.job(odd_request(**child).id).status == "finished"

    child = {"blocks": 9999, "seconds": 0.01}
    parent, child_id = (
        service.submit(blocks=3, at=1, fault="await_child", child=child),
        odd_request(**child).id,
    )
    until(lambda: service.job(child_id))
    assert service.store.release(child_id, ME.owner).status != "cancelled"
    service.store.release(parent, ME.owner)
    assert service.job(child_id).status == "cancelled"


def test_workers_lost_together_count_once_and_are_forgiven_once_the_job_has_moved_on(service):
    """Up to eight slices are lost, where three losses of one would fail the job."""
    job_id = service.submit(blocks=9999, seconds=0.01)
    for _ in range(4):
        until(lambda: len(live_workers(service.store.redis)) == len(service.pool.workers) == 2)
        progress = service.job(job_id).progress
        until(lambda: service.job(job_id).progress > progress + 0.008)  # noqa: B023
        for worker in service.pool.workers:
            worker.kill()
    progress = service.job(job_id).progress
    until(lambda: service.job(job_id).progress > progress + 0.008)
    assert service.store.release(job_id, ME.owner).status == "cancelled"


@pytest.mark.parametrize(("fault", "reason"), [("divide", "ZeroDivision"), ("crash", "3 times")])
def test_the_slice_that_fails_a_job_is_in_rqs_failed_registry_with_the_reason(
    service, fault, reason
):
    job_id = service.submit(blocks=2, at=0, fault=fault)
    service.outcome(job_id, "failed")
    (failed,) = until(lambda: service.failed_slices(job_id))
    assert reason in failed.latest_result().exc_string


def test_a_worker_runs_nothing_but_slices(service, tmp_path):
    queue, trace = queues_of(service.store.redis)[0], tmp_path / "made"
    foreign = queue.enqueue("os.mkdir", str(trace), job_id="foreign")
    until(lambda: foreign.is_failed)
    assert "not a task of bondbridge" in foreign.latest_result().exc_string
    assert not trace.exists()

    # `len` does not take a callback's three arguments, so running it would fail the RQ job.
    with_callback = queue.enqueue(TASK, "0" * 32, "request-1", on_success=Callback("builtins.len"))
    until(lambda: with_callback.is_finished)


def test_rq_info_shows_what_executes_and_rq_suspend_stops_it(service):
    def executing():
        lines = service.rq("info", "--raw")
        return sum(map(int, re.findall(r"(\d+) executing", lines))), lines

    jobs = [service.occupy(blocks=blocks, seconds=7.5, sequential=True) for blocks in (6, 7)]
    count, lines = executing()
    assert (count, lines.count(" busy ")) == (2, 2)
    for job_id in jobs:
        service.store.release(job_id, ME.owner)
    until(lambda: executing()[0] == 0)

    service.rq("suspend")
    try:
        job_id = service.submit(blocks=3)
        until(lambda: executing()[1].count(" suspended ") == 2)
        assert service.job(job_id).status == "queued"
    finally:
        service.rq("resume")
    service.outcome(job_id, "finished")


def test_a_result_from_the_call_is_held_like_any_other(service):
    store, request = service.store, odd_request(blocks=0, in_the_call=True)
    job, was_held = store.store_finished(request, ME, b'{"first":1}')
    assert (job.status, job.progress, was_held) == ("finished", 1, False)
    assert store.store_finished(request, ME, b'{"second":2}') == (job, True)
    assert service.job(job.id) == job
    assert 0 < store.redis.ttl(keys.job(job.id)) <= store.settings.result_ttl
    assert store.redis.zscore(keys.ENDED, job.id)
