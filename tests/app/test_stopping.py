"""However `serve` is told to stop, it leaves no process and loses no job."""

import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.servers import Bondbridge, Server, endless, is_running, until


def test_ctrl_c_and_sigterm_drain_and_a_restart_carries_on(folder):
    """With an hour to drain, a process that ignored the signal would time the test out."""
    body, progress = endless(), 0
    for number in (signal.SIGINT, signal.SIGTERM):
        with (
            Server(folder, workers=2, drain_seconds=3600) as server,
            ThreadPoolExecutor(1) as client,
        ):
            job = server.http.post("/v1/price", json=body).json()
            assert job["progress"] >= progress
            waiting = client.submit(server.job, job["id"], wait=60)
            until(lambda: server.job(job["id"])["progress"] > job["progress"])  # noqa: B023
            family = server.family()
            assert server.stop(number) == 0
            assert not any(map(is_running, family))
            progress = waiting.result()["progress"]
            assert progress > 0
            assert "Traceback" not in server.log
            assert not server.events("slice_lost")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_it_stops_while_it_is_still_starting(folder, number):
    with Bondbridge(folder, "serve", port=0, data_dir=folder / "data") as starting:
        until(lambda: starting.titled("bondbridge worker pool"))
        family = starting.family()
        assert starting.stop(number) == 0
        assert not any(map(is_running, family))
