"""Kill -9 each process in turn, then all at once: every accepted job finishes, bit for bit."""

import json
import signal

import pytest
import redis

from tests.servers import (
    Server,
    bits,
    in_process,
    is_running,
    lasting,
    seconds_to_retry,
    simulation,
    until,
)
from workers.store import keys


@pytest.fixture(scope="module")
def body():
    return lasting(6)


@pytest.fixture(scope="module")
def undisturbed(body):
    return in_process(body)


def progress_past(server, job_id, share):
    def reached():
        response = server.http.get(f"/v1/jobs/{job_id}")
        return response.status_code == 200 and response.json()["progress"] > share and response

    return until(reached).json()["progress"]


def is_computing(server, job_id):
    with redis.Redis.from_url(f"unix://{server.data_dir}/valkey.sock") as client:
        slicing = json.loads(client.hget(keys.job(job_id), "slicing"))
    return sum(one.get("starts", 0) for one in slicing["slices"].values()) >= 2


def test_a_job_outlives_each_process_in_turn(folder, body, undisturbed):
    with Server(folder, workers=2, worker_timeout=2) as server:
        job_id, progress = server.submit(body), 0
        for title in (
            "bondbridge worker",
            "valkey-server",
            "bondbridge worker pool",
            "bondbridge api",
        ):
            progress = progress_past(server, job_id, progress)
            assert progress < 1, f"the job ended before {title} was killed"
            if title == "bondbridge worker":  # between two slices it would lose none
                until(lambda: is_computing(server, job_id))
            victims = server.titled(title)
            assert victims
            for victim in victims:
                victim.kill()
            progress = progress_past(server, job_id, progress - 1e-9)  # nothing done is undone
        assert bits(server.result(job_id)) == undisturbed
        assert server.metric("bondbridge_lost_slices_total") >= 1


def test_jobs_outlive_everything_at_once(folder, body, undisturbed):
    small = [simulation() for _ in range(5)]
    with Server(folder, workers=2) as server:
        job_id = server.submit(body)
        progress = progress_past(server, job_id, 0.2)
        family = server.family()
        just_accepted = list(map(server.submit, small))
        for process in family:
            process.suspend()
        store = server.titled("valkey-server")[0]
        store.resume()
        assert max(seconds_to_retry(f"unix://{server.data_dir}/valkey.sock"), default=0) < 15
        for process in family:
            process.kill()
    with Server(folder, workers=2) as server:
        assert server.job(job_id)["progress"] >= progress
        progress_past(server, job_id, server.job(job_id)["progress"] + 0.1)
        assert bits(server.result(job_id)) == undisturbed
        assert [bits(server.result(i)) for i in just_accepted] == list(map(in_process, small))


def test_killing_the_supervisor_leaves_no_process_behind(folder):
    with Server(folder) as server:
        family = server.family()
        server.stop(signal.SIGKILL)
        until(lambda: not any(map(is_running, family)))
