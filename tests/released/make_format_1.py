"""Write tests/data/format-1: a data folder as release 0.1.0 (commit a8757ad) leaves it.

    python -m tests.released.make_format_1 CHECKOUT

CHECKOUT holds that commit. The folder is stopped as by a power cut, in the middle of two jobs, and
`jobs.json` lists each job's request and id, with the answer of those that had ended.
"""

import json
import shutil
import signal
import sys
from pathlib import Path

import redis

from tests.servers import ROOT, Server, Workers, environment, short_folder, until

FIXTURE = ROOT / "tests/data/format-1"
LONGEST_TTL = 10**9  # seconds, over 31 years: Redis stores an expiry as a date

FIRM = {
    "process": {"type": "firm_value", "value": 100, "volatility": 0.25},
    "rates": {"type": "flat", "rate": 0.05},
    "bond": {"face": 80, "maturity": 5},
    "covenant": {"type": "first_passage", "barrier": {"level": 60}},
    "recovery": {"of_firm_value": 0.6},
}
GRACE = {"covenant": {"type": "parisian", "barrier": {"level": 70}, "window": 0.25}}


def simulated(seed, paths=5000, **fields):
    method = {"type": "uniform_sampling", "paths": paths, "seed": seed}
    return FIRM | GRACE | {"method": method} | fields


def book(*requests):
    rows = [{"id": f"é{n}", "notional": 1000 * n, "request": r} for n, r in enumerate(requests, 1)]
    return {"positions": rows}


FIT = {"free": ["process.value"], "targets": {"cds": [{"maturity": 5, "spread_bp": 90}]}}
FINISHED = {
    "price": ("/v1/price", simulated(1)),
    "term structure": ("/v1/term-structure", simulated(2, maturities=[1, 3])),
    "swap": ("/v1/cds", simulated(3, swap={"maturity": 3})),
    "sensitivities": ("/v1/sensitivities", simulated(4)),
    "calibration": ("/v1/calibrate", FIRM | FIT),
    "book": ("/v1/portfolio", book(FIRM, simulated(5), FIRM | {"bond": {"face": -1}})),
}


def run_jobs(server, start_workers):
    jobs = {}

    def post(name, path, request):
        job_id = server.submit(request, path)
        jobs[name] = {"path": path, "request": request, "id": job_id}
        return job_id

    def under_way(job_id, share=0):
        until(lambda: server.job(job_id)["progress"] > share)

    with start_workers() as pool:
        for name, (path, request) in FINISHED.items():
            server.result(post(name, path, request))
        server.http.delete(f"/v1/jobs/{post('cancelled', '/v1/price', simulated(6, 10**9))}")
        under_way(failing := post("failed", "/v1/price", simulated(7, 10**9)))
        pool.workers[0].kill()
        assert server.job(failing, wait=30)["status"] == "failed"
        for job in jobs.values():
            job["answer"] = server.job(job["id"])
        jobs["book"]["csv"] = server.http.get(f"/v1/jobs/{jobs['book']['id']}/result.csv").text

        under_way(post("open book", "/v1/portfolio", book(FIRM, simulated(8, 3_000_000))), 0.46)
        under_way(post("half done", "/v1/price", simulated(9, 3_000_000)))
        pool.stop(signal.SIGKILL)
    post("queued", "/v1/price", simulated(10))
    post("queued book", "/v1/portfolio", book(FIRM, simulated(11)))
    assert [server.job(jobs[name]["id"])["status"] for name in ("open book", "half done")] == [
        "running"
    ] * 2
    return jobs


def main(checkout):
    options = {"env": environment(Path(checkout).resolve()), "result_ttl": LONGEST_TTL}
    with short_folder() as folder:
        with Server(folder, workers=0, **options) as server:
            url = f"unix://{server.data_dir}/valkey.sock"
            jobs = run_jobs(server, lambda: Workers(folder, url, max_crashes=1, **options))
            client = redis.Redis.from_url(url, decode_responses=True)
            (worker,) = client.smembers("rq:workers")
            assert worker.removeprefix("rq:worker:") in client.hvals("bondbridge:tickets")
            until(lambda: not client.exists(worker))  # its record names the host
            client.bgrewriteaof()
            until(lambda: not client.info("persistence")["aof_rewrite_in_progress"])
        shutil.rmtree(FIXTURE, ignore_errors=True)
        shutil.copytree(server.data_dir / "appendonlydir", FIXTURE / "data/appendonlydir")
    lines = (f"{json.dumps(name)}: {json.dumps(job)}" for name, job in jobs.items())
    (FIXTURE / "jobs.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
