"""Write tests/data/format-2: a data folder as commit 3b7d921 leaves it.

    python -m tests.released.make_format_2 CHECKOUT

CHECKOUT holds that commit. The folder is stopped as by a power cut, with jobs of every kind ended,
half done and queued. `jobs.json` has the answer of each that had ended, and the `figures` that the
release itself went on to give for the others.
"""

import json
import math
import shutil
import signal
import sys
from pathlib import Path

import redis

from tests.released.make_format_1 import FIRM, LONGEST_TTL, book, simulated
from tests.released.releases import HERE
from tests.servers import ROOT, Server, Workers, environment, short_folder, until

FIXTURE = ROOT / "tests/data/format-2"

TERMS = {
    "valuation_date": "2026-12-21",
    "rates": {"type": "curve", "tenors": [1, 10], "zero_rates": [0.035, 0.045]},
    "risk": True,
    "scenarios": [{"name": "crash", "equity_change": -0.3, "rate_change": 0.01}],
}
INSTRUMENTS = [
    {"type": "bond", "maturity_date": "2031-06-15", "coupon_rate": 0.06},
    {"type": "cds", "tenor": "5Y", "coupon_bp": 100},
]
JUMPS = {"type": "lognormal", "intensity": 0.2, "log_mean": -0.15, "log_std": 0.1}
GRACE = {"process": {"jumps": JUMPS}, "covenant": {"type": "parisian", "window": 0.1}}


def firm(spread_bp):
    quote = {"tenor": "5Y", "quoted_spread_bp": spread_bp}
    market = {"equity": {"value": 1500, "volatility": 0.5}, "cds": [quote]}
    return {"debt": {"face": 2600}, "market": market}


def issuer(spread_bp, **fields):
    positions = [{"id": one["type"], "notional": 1e6, "instrument": one} for one in INSTRUMENTS]
    return TERMS | firm(spread_bp) | {"positions": positions} | fields


def issuer_book(*firms):
    issuers = [one | {"id": f"é{n}"} for n, one in enumerate(firms)]
    positions = [
        {
            "id": f"{one['id']} {held['type']}",
            "notional": 1e6,
            "issuer": one["id"],
            "instrument": held,
        }
        for one in issuers
        for held in INSTRUMENTS
    ]
    return TERMS | {"issuers": issuers, "positions": positions}


def history(count, **fields):
    equity = [round(500 + 9 * math.sin(day) + 40 * math.sin(day / 30)) for day in range(count)]
    return {"equity": equity, "debt": 900, "rate": 0.03} | fields


def slow_issuer(spread_bp):
    return issuer(spread_bp, **GRACE, free=["process.value", "process.volatility"])


TABLE = "/v1/portfolio?risk=true&equity_change=-0.3"
FINISHED = {
    "price": ("/v1/price", simulated(1)),
    "issuer": ("/v1/issuer", slow_issuer(300)),
    "estimates": ("/v1/estimate", {"firms": [history(6400, id="a"), {"id": "b"}], "window": 6100}),
    "book of requests": ("/v1/portfolio", book(FIRM, simulated(2), FIRM | {"bond": {"face": -1}})),
    "book of issuers": ("/v1/portfolio", issuer_book(firm(200), firm(250) | GRACE, firm(-1))),
    "table of issuers": (TABLE, (HERE / "holdings.csv").read_bytes()),
}
HALF_DONE = {
    "open book of requests": ("/v1/portfolio", book(FIRM, simulated(3, 1_500_000))),
    "open book of issuers": (
        "/v1/portfolio",
        issuer_book(firm(210), *(firm(n) | GRACE for n in (260, 270, 280))),
    ),
    "open issuer": ("/v1/issuer", slow_issuer(310)),
    "open estimate": ("/v1/estimate", history(9000, window=6000)),
}
QUEUED = {
    "queued book of requests": ("/v1/portfolio", book(FIRM, simulated(4))),
    "queued table of issuers": (TABLE + "&equity_change=0.1", (HERE / "holdings.csv").read_bytes()),
    "queued issuer": ("/v1/issuer", issuer(320, free=["process.value", "process.volatility"])),
    "queued estimate": ("/v1/estimate", history(6400, window=6000)),
}


def figures(result):
    """Some numbers that depend on all of a result's inputs."""
    if result["kind"] == "estimate":
        return [
            len(result["rolling"]),
            *(point["volatility"] for point in result["rolling"][::250]),
        ]
    found = [position["value"] for position in result["positions"]]
    if risk := result.get("totals", result).get("risk"):
        found += [risk["dv01"], risk["cs01"], risk["jump_to_default"]]
    return found + [one["change"] for one in result.get("totals", result).get("scenarios") or ()]


def post_all(server, requests):
    jobs = {}
    for name, (path, body) in requests.items():
        content = body if isinstance(body, bytes) else json.dumps(body)
        response = server.http.post(path, content=content)
        assert response.status_code == 202, (name, response.text)
        jobs[name] = {"id": response.json()["id"]}
    return jobs


def run_jobs(server, start_workers):

    jobs = post_all(server, FINISHED)
    with start_workers():
        for name, job in jobs.items():
            server.result(job["id"])
            job["answer"] = server.job(job["id"])
            if "estimate" not in name and name not in ("price", "issuer"):
                job["csv"] = server.http.get(f"/v1/jobs/{job['id']}/result.csv").text
    half_done = post_all(server, HALF_DONE)
    with start_workers() as pool:
        until(lambda: all(server.job(job["id"])["progress"] for job in half_done.values()))
        pool.stop(signal.SIGKILL)
    states = {name: server.job(job["id"])["status"] for name, job in half_done.items()}
    assert set(states.values()) == {"running"}, states
    return jobs | half_done | post_all(server, QUEUED)


def main(checkout):
    options = {"env": environment(Path(checkout).resolve()), "result_ttl": LONGEST_TTL}
    with short_folder() as folder:
        with Server(folder, workers=0, **options) as server:
            url = f"unix://{server.data_dir}/valkey.sock"
            jobs = run_jobs(server, lambda: Workers(folder, url, **options))
            client = redis.Redis.from_url(url)
            until(lambda: not client.keys("rq:worker:*"), 90)  # their records name the host
            client.bgrewriteaof()
            until(lambda: not client.info("persistence")["aof_rewrite_in_progress"])
        shutil.rmtree(FIXTURE, ignore_errors=True)
        shutil.copytree(server.data_dir / "appendonlydir", FIXTURE / "data/appendonlydir")
        with Server(folder, **options) as server:
            for job in jobs.values():
                if "answer" not in job:
                    job["figures"] = figures(server.result(job["id"]))
    lines = (f"{json.dumps(name)}: {json.dumps(job)}" for name, job in jobs.items())
    (FIXTURE / "jobs.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
