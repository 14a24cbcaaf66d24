"""A data folder of commit 3b7d921 opens whole. `make_format_2.py` tells how it was made."""

import csv
import io
import json
import shutil

import openpyxl
import pytest
import redis

from tests.released.make_format_2 import FIXTURE, figures
from tests.servers import Server, short_folder, until

JOBS = json.loads((FIXTURE / "jobs.json").read_text())


@pytest.fixture(scope="module")
def upgraded():
    with short_folder() as folder:
        shutil.copytree(FIXTURE / "data", folder / "data")
        with Server(folder) as server:
            yield server


def having(key):
    return [name for name, job in JOBS.items() if key in job]


def without_additions(now, was):
    """`now`, less the fields that its objects have gained since `was`."""
    if isinstance(now, dict) and isinstance(was, dict):
        return {key: without_additions(now[key], was[key]) for key in was.keys() & now.keys()}
    if isinstance(now, list) and isinstance(was, list):
        return [without_additions(*pair) for pair in zip(now, was, strict=True)]
    return now


@pytest.mark.parametrize("name", having("answer"))
def test_an_ended_job_reads_as_it_did(upgraded, name):
    answer = JOBS[name]["answer"]
    assert without_additions(upgraded.job(JOBS[name]["id"]), answer) == answer


@pytest.mark.parametrize("name", having("csv"))
def test_a_finished_book_gives_every_cell_of_its_table_and_a_workbook(upgraded, name):
    path = f"/v1/jobs/{JOBS[name]['id']}/result"
    tables = (upgraded.http.get(f"{path}.csv").text, JOBS[name]["csv"])
    after, before = (list(csv.DictReader(text.splitlines())) for text in tables)
    assert without_additions(after, before) == before
    workbook = openpyxl.open(io.BytesIO(upgraded.http.get(f"{path}.xlsx").content))
    assert workbook["positions"].max_row == 1 + len(before)


@pytest.mark.parametrize("name", having("figures"))
def test_an_open_job_finishes_under_its_id_with_the_releases_figures(upgraded, name):
    """Under a grace period with jumps, the solver's own tolerance sets the agreement."""
    tolerance = 1e-3 if name in ("open issuer", "open book of issuers") else 1e-7
    result = upgraded.result(JOBS[name]["id"])
    assert figures(result) == pytest.approx(JOBS[name]["figures"], rel=tolerance)


def test_nothing_of_the_earlier_release_stays_queued(upgraded):
    client = redis.Redis.from_url(f"unix://{upgraded.data_dir}/valkey.sock", decode_responses=True)
    until(lambda: upgraded.metric("bondbridge_queue_depth") == 0)
    assert upgraded.metric("bondbridge_jobs_total", outcome="failed") == 0
    assert client.keys("rq:queue:*") == client.keys("bondbridge:scratch:*") == []
