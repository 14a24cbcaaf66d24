"""RQ's own `rq worker` serves jobs, with no `bondbridge worker` anywhere."""

import signal

import pytest

from tests.programs import run
from tests.servers import (
    CLOSED_FORM,
    PATIENCE,
    RQ,
    Process,
    RqWorker,
    Server,
    bits,
    environment,
    in_process,
    lasting,
    simulation,
    until,
)


def test_it_serves_jobs_and_books_with_the_same_bits_and_is_replaced_when_killed(folder, valkey):
    with Server(folder, workers=0, redis_url=valkey.url) as server:
        with RqWorker(folder, valkey.url) as worker:
            assert server.http.get("/readyz").json() == {"status": "ready", "workers": 1}
            command = [*RQ, "info", "-c", "workers.rq_settings"]
            assert "1 workers" in run(*command, env=environment(BONDBRIDGE_REDIS_URL=valkey.url))
            requests = [simulation(), CLOSED_FORM]
            book = {"positions": [{"notional": 1, "request": body} for body in requests]}
            positions = server.solve(book, "/v1/portfolio")["positions"]
            assert [bits(one["result"]) for one in positions] == list(map(in_process, requests))

            body = lasting(1.5)
            job_id = server.submit(body)
            until(lambda: server.job(job_id)["progress"])
            for process in worker.family():
                process.kill()
        expected = in_process(body)
        until(lambda: valkey.client.keys("rq:queue:*"), 60, "sooner than RQ's own 90 s")
        assert server.http.get("/readyz").status_code == 503

        with RqWorker(folder, valkey.url) as worker:
            assert bits(server.result(job_id)) == expected
            assert worker.stop(signal.SIGTERM) == 0
        assert server.http.get("/readyz").status_code == 503


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({}, "set BONDBRIDGE_REDIS_URL"),
        ({"BONDBRIDGE_REDIS_URL": "no-scheme"}, "redis://"),
        ({"BONDBRIDGE_REDIS_URL": "unix://absent.sock"}, "--serializer json"),
    ],
)
def test_a_mistake_in_its_command_is_named(folder, variables, words):
    command = [*RQ, "worker", "-c", "workers.rq_settings"]
    with Process(folder, command, environment(**variables)) as worker:
        assert worker.popen.wait(PATIENCE) == 1
        assert words in worker.log
        assert "Traceback" not in worker.log
