"""A book among other jobs: the cache, the workers, cancelling, crashes and what stays in Redis."""

import json

import pytest

from engine.spec.parsing import parse
from engine.spec.problems import Problem
from engine.spec.requests import PriceRequest
from tests.books.files import as_json, distinct_rows, position, row
from tests.servers import (
    Server,
    Valkey,
    bits,
    endless,
    in_process,
    short_folder,
    simulation,
    until,
)
from workers.settings import WorkerSettings
from workers.store import keys
from workers.store.job_store import JobStore
from workers.store.records import JobRequest

PATH = "/v1/portfolio"


def book_of(*requests):
    return json.loads(as_json([row(request=request) for request in requests]))


def id_of(request):
    return JobRequest.of(parse(PriceRequest, request)).id


def cancel(server, job_id):
    return server.http.delete(f"/v1/jobs/{job_id}").json()["status"]


def status(server, request):
    return server.http.get(f"/v1/jobs/{id_of(request)}").json()["status"]


@pytest.fixture(scope="module")
def valkey():
    with short_folder() as folder, Valkey(folder) as running:
        yield running


@pytest.fixture(scope="module")
def desk(valkey, tmp_path_factory):
    """A server whose Redis and log hold nothing but this module's jobs."""
    with Server(tmp_path_factory.mktemp("desk"), workers=2, redis_url=valkey.url) as server:
        yield server


def test_simulated_rows_share_the_cache_and_the_workers(desk):
    known, *fresh = (simulation(paths=300_000) for _ in range(13))
    alone = desk.solve(known)
    result = desk.solve(book_of(known, *fresh, *fresh), PATH)
    first, *others = (item["result"] for item in result["positions"])
    assert first == alone  # its elapsed_seconds too, so it was not simulated again
    assert others[:12] == others[12:]
    answer = desk.http.post("/v1/price", json=fresh[0]).json()
    assert (answer["cached"], answer["result"]) == (True, others[0])
    ids = [id_of(request) for request in (known, *fresh)]
    assert [line["job_id"] for line in desk.events("job_queued") if line["job_id"] in ids] == ids
    starts = [line for line in desk.events("job_started") if line["job_id"] in ids[1:]]
    assert len({line["worker"] for line in starts}) == 2


def test_a_job_lives_as_long_as_some_book_wants_it(desk):
    request = endless()
    first = desk.submit(book_of(request), PATH)
    second = desk.submit(book_of(request, request), PATH)
    until(lambda: status(desk, request) == "running")
    assert cancel(desk, id_of(request)) == "running"
    assert cancel(desk, first) == "cancelled"
    assert status(desk, request) == "running"
    until(lambda: desk.job(second)["progress"] > 0)
    assert cancel(desk, second) == "cancelled"
    assert status(desk, request) == "cancelled"


def test_a_book_wants_a_row_that_it_has_yet_to_reach(desk):
    *ahead, last = (endless() for _ in range(30))
    job_id, book_id = desk.submit(last), desk.submit(book_of(*ahead, last), PATH)
    assert cancel(desk, job_id) in ("queued", "running")
    assert cancel(desk, book_id) == "cancelled"
    assert {status(desk, request) for request in (*ahead, last)} <= {"cancelled", 404}


def test_a_cancelled_book_leaves_a_job_that_a_client_wants(desk):
    request, other = endless(), endless()
    job_id, book_id = desk.submit(request), desk.submit(book_of(request, other), PATH)
    until(lambda: status(desk, other) == "running")
    assert cancel(desk, book_id) == status(desk, other) == "cancelled"
    assert desk.solve(book_of(simulation()), PATH)["totals"]["priced"] == 1  # nor waits for it
    assert status(desk, request) == "running"
    assert cancel(desk, job_id) == "cancelled"


def test_a_row_whose_job_fails_is_tried_again_with_the_next_post(desk, valkey):
    request, crash = endless(), Problem(title="Job keeps crashing", status=500, detail="It died.")
    book = book_of(request, simulation())
    book_id = desk.submit(book, PATH)
    until(lambda: status(desk, request) == "running")
    store = JobStore(WorkerSettings(redis_url=valkey.url))
    store.edit(id_of(request), lambda job: job.fail(crash))
    failed, priced = desk.result(book_id)["positions"]
    assert (failed["error"]["detail"], priced["error"]) == ("It died.", None)
    assert desk.submit(book, PATH) == book_id
    until(lambda: status(desk, request) == "running")
    assert cancel(desk, book_id) == "cancelled"


def test_what_a_book_leaves_in_redis_expires_and_has_a_format(desk, valkey):
    redis, request = valkey.client, endless()
    cancelled = desk.submit(book_of(request), PATH)
    until(lambda: status(desk, request) == "running")
    assert json.loads(redis.hget(keys.job(cancelled), "request"))["format"] == 2
    cancel(desk, cancelled)
    finished = desk.submit(book_of(simulation(), simulation()), PATH)
    desk.result(finished)
    assert redis.hget(keys.job(finished), "format") == "3"
    assert json.loads(redis.hget(keys.job(finished), "outcome"))["format"] == 2

    def lasting():
        names = valkey.lasting_keys()
        return {name for name in names if not name.startswith(("rq:queues", "rq:workers"))}

    until(lambda: lasting() == {keys.COUNTERS}, what=lasting())


def test_a_book_outlives_its_workers_and_then_everything(folder):
    requests = [simulation(paths=1_500_000) for _ in range(6)]
    rows = [row(request=request) for request in requests] + distinct_rows(3000)
    seen = [0]

    def past(server, share):
        seen.append(server.job(job_id)["progress"])
        return seen[-1] > share

    with Server(folder, workers=2, worker_timeout=2) as server:
        job_id = server.submit(json.loads(as_json(rows)), PATH)
        until(lambda: past(server, 0))
        for worker in server.workers:
            worker.kill()
        until(lambda: past(server, 0.9 * 3000 / 3006))  # on to the simulations
        for process in server.family():
            process.kill()
    assert seen[-1] < 1
    with Server(folder, workers=2, worker_timeout=2) as server:
        past(server, 0)
        result = server.result(job_id)
    assert seen == sorted(seen)
    assert (result["totals"]["priced"], result["totals"]["failed"]) == (3006, 0)
    assert [item["id"] for item in result["positions"]] == [cells["id"] for cells in rows]
    for index in (0, 5, *range(6, 3006, 7)):
        expected = in_process(position(rows[index])["request"])
        assert bits(result["positions"][index]["result"]) == expected
