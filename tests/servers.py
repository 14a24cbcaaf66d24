"""Real processes for tests and benchmarks: `bondbridge serve`, `bondbridge worker` and Valkey."""

import contextlib
import itertools
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
import psutil
import redis
from prometheus_client.parser import text_string_to_metric_families

from tests.cases import ROOT, price
from workers.runtime.embedded import valkey_program
from workers.store.queues import queues_of

EXAMPLE = json.loads((ROOT / "examples/parisian.json").read_text())
CLOSED_FORM = EXAMPLE | {
    "process": {"type": "firm_value", "value": 100, "volatility": 0.25},
    "covenant": {"type": "first_passage", "barrier": {"level": 60}},
}
PROGRAM = (sys.executable, "-P", "-m", "app")
RQ = (sys.executable, "-P", "-m", "rq.cli")
# Seconds after which a test gives up. They tell a hang, and no test's result depends on them.
PATIENCE = 180
COLD_START = 900  # the first worker on a machine compiles the kernels

_seeds = itertools.count(1)


def simulation(paths=20_000, **method):
    """A request that no other has made, unless it is given a seed."""
    method = {"type": "uniform_sampling", "paths": paths, "seed": next(_seeds)} | method
    return EXAMPLE | {"method": method}


def endless():
    """A simulation of some minutes, for a test to cancel."""
    return simulation(paths=10**9)


def lasting(seconds):
    """A simulation of about this much processor time, however fast the machine."""
    price(simulation())  # loads the kernels
    started = time.process_time()
    paths = price(simulation(paths=500_000)).paths
    return simulation(paths=int(paths * seconds / (time.process_time() - started)))


def bits(result):
    """All of a result that must not depend on how it was scheduled."""
    return {name: value for name, value in result.items() if name != "elapsed_seconds"}


def in_process(body):
    """The bits of a price computed here, block after block."""
    return bits(price(body).model_dump(mode="json"))


@contextlib.contextmanager
def short_folder():
    """A temporary folder whose path is short enough to hold a unix socket."""
    with tempfile.TemporaryDirectory(prefix="bb-", dir="/tmp") as path:
        yield Path(path)


def until(condition, seconds=PATIENCE, what=None):
    """The first true value of `condition`."""
    deadline = time.monotonic() + seconds
    while True:
        with contextlib.suppress(httpx.TransportError, redis.ConnectionError):
            if value := condition():
                return value
        assert time.monotonic() < deadline, f"not within {seconds} s: {what or condition}"
        time.sleep(0.02)


def seconds_to_retry(redis_url):
    """What is left of the lease of each slice that a worker holds."""
    with redis.Redis.from_url(redis_url) as client:
        registries = (queue.started_job_registry.key for queue in queues_of(client))
        leases = [
            end for key in registries for _, end in client.zrange(key, 0, -1, withscores=True)
        ]
    return [end - time.time() for end in leases]


def environment(root=ROOT, **variables):
    """Ours, without an operator's settings, and with `root` as the source of the packages."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("BONDBRIDGE_") or name == "BONDBRIDGE_KERNEL_DIR"
    }
    return kept | {"PYTHONPATH": str(root)} | variables


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Process:
    """A command with its output in a file. As a context, it stops the command on leaving."""

    _numbers = itertools.count()

    def __init__(self, folder, command, env=None):
        self.log_file = Path(folder, f"process-{next(self._numbers)}.log")
        with self.log_file.open("wb") as log:
            self.popen = subprocess.Popen(command, stdout=log, stderr=log, cwd=folder, env=env)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    @property
    def log(self):
        return self.log_file.read_text()

    def events(self, name):
        lines = [json.loads(line) for line in self.log.split("\n")[:-1] if line.startswith("{")]
        return [line for line in lines if line.get("event") == name]

    def await_output(self, pattern):
        def found():
            assert self.popen.poll() is None, self.log
            return re.search(pattern, self.log)

        try:
            return until(found, COLD_START, pattern)
        except BaseException:
            self.stop()
            raise

    def family(self):
        """The process and all its descendants."""
        parent = psutil.Process(self.popen.pid)
        return [parent, *parent.children(recursive=True)]

    def titled(self, title):
        """The descendants that `ps` shows under this title, or whose program has this name."""
        found = []
        for process in self.family():
            with contextlib.suppress(psutil.NoSuchProcess):
                if title in (" ".join(process.cmdline()).strip(), process.name()):
                    found += [process] * is_running(process)
        return found

    @property
    def workers(self):
        return self.titled("bondbridge worker")

    def stop(self, number=signal.SIGTERM):
        """Send a signal, and return the exit code."""
        self.popen.send_signal(number)
        try:
            return self.popen.wait(PATIENCE)
        finally:
            self.popen.kill()


class Bondbridge(Process):
    """A `bondbridge` subcommand. Keyword arguments are its options."""

    def __init__(self, folder, subcommand, env=None, program=PROGRAM, **options):
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
        super().__init__(folder, [*program, subcommand, *flags], env or environment())


class Workers(Bondbridge):
    """`bondbridge worker`, once a worker is ready."""

    def __init__(self, folder, redis_url, workers=1, **options):
        super().__init__(folder, "worker", redis_url=redis_url, workers=workers, **options)
        self.await_output("worker_ready")


class Server(Bondbridge):
    """`bondbridge serve` on a free port, once it is ready. `http` is a client for it."""

    def __init__(self, folder, workers=1, **options):
        self.data_dir = options.setdefault("data_dir", Path(folder, "data"))
        super().__init__(folder, "serve", **({"port": 0, "workers": workers} | options))
        self.url = self.await_output(r"Listening on (\S+)")[1]
        self.http = httpx.Client(base_url=self.url, timeout=PATIENCE, trust_env=False)
        if workers:
            self.await_output(rf"(?s)(worker_ready.*){{{workers}}}")

    def __exit__(self, *_):
        self.http.close()
        self.stop()

    def submit(self, body, path="/v1/price", **options):
        """The id of a job that was accepted."""
        response = self.http.post(path, json=body, **options)
        assert response.status_code == 202, response.text
        return response.json()["id"]

    def job(self, job_id, wait=0, **options):
        response = self.http.get(f"/v1/jobs/{job_id}", params={"wait": wait}, **options)
        assert response.status_code == 200, response.text
        return response.json()

    def result(self, job_id, **options):
        def ended():
            job = self.job(job_id, wait=60, **options)
            return job["status"] not in ("queued", "running") and job

        job = until(ended)
        assert job["status"] == "finished", job
        return job["result"]

    def solve(self, body, path="/v1/price", **options):
        """The result of a request, whether or not it takes a job."""
        job = self.http.post(path, json=body, params={"wait": 60}, **options).json()
        if job["status"] in ("queued", "running"):
            return self.result(job["id"], **options)
        assert job["status"] == "finished", job
        return job["result"]

    def metric(self, name, **labels):
        """The sum of the samples with this name and these labels."""
        families = text_string_to_metric_families(self.http.get("/metrics").text)
        return sum(
            sample.value
            for family in families
            for sample in family.samples
            if sample.name == name and labels.items() <= sample.labels.items()
        )


class RqWorker(Process):
    """RQ's own `rq worker`, once it is listening."""

    def __init__(self, folder, redis_url):
        command = [*RQ, "worker", "-c", "workers.rq_settings", "--serializer", "json"]
        super().__init__(folder, command, environment(BONDBRIDGE_REDIS_URL=redis_url))
        self.await_output("Listening on")


class Valkey(Process):
    """A server apart from any `bondbridge serve`; one on the same folder has the same data."""

    def __init__(self, folder, *flags, program=None):
        self.socket = Path(folder, "v.sock")
        options = ["--port", "0", "--appendonly", "yes", "--appendfsync", "always", *flags]
        command = [program] if program else [valkey_program(), "--locale-collate", "C"]
        super().__init__(folder, [*command, "--unixsocket", self.socket, *options])
        self.url = f"unix://{self.socket}"
        self.client = redis.Redis.from_url(self.url, decode_responses=True)
        until(self.client.ping)

    def lasting_keys(self):
        """Those that never expire. RQ's registries of ended jobs hold each one's expiry."""
        lasting = {key for key in self.client.scan_iter() if self.client.ttl(key) == -1}
        ended = {key for key in lasting if key.startswith(("rq:finished:", "rq:failed:"))}
        return lasting - {key for key in ended if not self.client.zcount(key, "+inf", "+inf")}
