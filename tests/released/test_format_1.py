"""A data folder of release 0.1.0 opens whole. `make_format_1.py` tells how it was made."""

import csv
import json
import shutil

import pytest
import redis

from tests.released.make_format_1 import FIXTURE
from tests.servers import Server, bits, in_process, short_folder, until

JOBS = json.loads((FIXTURE / "jobs.json").read_text())
ENDED = [name for name, job in JOBS.items() if "answer" in job]


@pytest.fixture(scope="module")
def upgraded():
    with short_folder() as folder:
        shutil.copytree(FIXTURE / "data", folder / "data")
        with Server(folder) as server:
            yield server


@pytest.mark.parametrize("name", ENDED)
def test_an_ended_job_reads_as_it_did(upgraded, name):
    assert upgraded.job(JOBS[name]["id"]) == JOBS[name]["answer"]


def test_a_finished_book_gives_every_cell_of_its_table(upgraded):
    table = upgraded.http.get(f"/v1/jobs/{JOBS['book']['id']}/result.csv").text
    after, before = (csv.DictReader(text.splitlines()) for text in (table, JOBS["book"]["csv"]))
    assert all(old.items() <= new.items() for old, new in zip(before, after, strict=True))


@pytest.mark.parametrize("name", ["queued", "half done"])
def test_an_open_job_finishes_under_its_id(upgraded, name):
    assert bits(upgraded.result(JOBS[name]["id"])) == in_process(JOBS[name]["request"])


@pytest.mark.parametrize("name", ["queued book", "open book"])
def test_an_open_book_finishes_under_its_id(upgraded, name):
    given, answer = JOBS[name]["request"]["positions"], upgraded.result(JOBS[name]["id"])
    assert answer["totals"]["priced"] == len(given)
    for position, valued in zip(given, answer["positions"], strict=True):
        assert valued["id"] == position["id"]
        assert bits(valued["result"]) == in_process(position["request"])


def test_nothing_of_the_earlier_release_stays_queued(upgraded):
    client = redis.Redis.from_url(f"unix://{upgraded.data_dir}/valkey.sock", decode_responses=True)
    until(lambda: upgraded.metric("bondbridge_queue_depth") == 0)
    assert upgraded.metric("bondbridge_jobs_total", outcome="failed") == 1
    assert client.keys("rq:queue:*") == []
    assert not client.exists("bondbridge:tickets")
    until(lambda: all(client.ttl(key) != -1 for key in client.keys("rq:job:*")))
