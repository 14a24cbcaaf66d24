"""The service's speed, as ratios within one run: `python -m benchmarks.service`. Needs wrk.

Throughput is given by the clock and by the server's processor time per request; the second holds
on a busy machine too. Logs and metrics are on, as they are by default.
"""

import contextlib
import itertools
import json
import re
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import click
import httpx
import psutil

from tests.app.calls import open_call
from tests.servers import (
    CLOSED_FORM,
    EXAMPLE,
    ROOT,
    Process,
    Server,
    bits,
    environment,
    simulation,
    until,
)

CONNECTIONS = 32
ROUNDS = 5
MERTON = CLOSED_FORM | {"covenant": {"type": "at_maturity"}}
JUMPS = {"type": "lognormal", "intensity": 0.05, "log_mean": 0, "log_std": 0.5}
BODIES = {
    "closed form, Merton": MERTON,
    "closed form, Black-Cox": CLOSED_FORM,
    "closed form, Zhou's sum": MERTON | {"process": MERTON["process"] | {"jumps": JUMPS}},
    "cached simulation": simulation(),
}
PARISIAN = CLOSED_FORM | {"covenant": {"type": "parisian", "window": 0.25}}
LONG_CURVE = CLOSED_FORM | {
    "covenant": {"type": "occupation", "window": 0.25},
    "maturities": [n / 4 for n in range(1, 121)],
}


class Rate(NamedTuple):
    per_second: float
    per_cpu_second: float


def load(url: str, body: Any, servers: list[psutil.Process], folder: Path, seconds: int) -> Rate:
    script = folder / "post.lua"
    script.write_text(
        'wrk.method = "POST"\nwrk.headers["Content-Type"] = "application/json"\n'
        f"wrk.body = [==[{json.dumps(body)}]==]\n"
    )

    def cpu() -> float:
        return sum(sum(process.cpu_times()[:2]) for process in servers)

    command = ["wrk", "-t1", f"-c{CONNECTIONS}", f"-d{seconds}s", "-s", script, f"{url}/v1/price"]
    before = cpu()
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    used = cpu() - before
    assert "Non-2xx" not in report, report
    count, rate = re.findall(r"(\d+) requests in.*Requests/sec: +([\d.]+)", report, re.DOTALL)[0]
    return Rate(float(rate), int(count) / used)


def throughput(server: Server, folder: Path, seconds: int) -> None:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    url = f"http://127.0.0.1:{port}"
    command = [sys.executable, "-m", "uvicorn", "benchmarks.echo:app", "--no-access-log"]
    with Process(folder, [*command, f"--port={port}"], environment()) as echo:
        until(lambda: httpx.get(f"{url}/openapi.json", trust_env=False))
        ours = server.titled("bondbridge api") + server.titled("valkey-server")
        print(f"{'requests a second':28}{'bare':>8}{'ours':>8}{'ratio':>8}{'by CPU':>8}")
        for name, body in BODIES.items():
            server.solve(body)
            rounds = [
                (
                    *load(url, body, echo.family(), folder, seconds),
                    *load(server.url, body, ours, folder, seconds),
                )
                for _ in range(ROUNDS)
            ]
            bare, bare_cpu, rate, rate_cpu = map(statistics.median, zip(*rounds, strict=True))
            print(f"{name:28}{bare:8.0f}{rate:8.0f}{rate / bare:8.0%}{rate_cpu / bare_cpu:8.0%}")


def timed(server: Server, body: Any, path: str = "/v1/price") -> tuple[float, Any]:
    started = time.perf_counter()
    result = server.solve(body, path)
    return time.perf_counter() - started, result


def in_the_call(server: Server) -> None:
    """Median times of light requests, alone and beside six long term structures by formula."""
    issuer = json.loads((ROOT / "examples/issuer.json").read_text())
    seeds = itertools.count(1)  # the solver ignores a seed, and the cache does not

    def medians() -> list[float]:
        def calls() -> list[float]:
            unheld = EXAMPLE | {"method": {"type": "auto", "seed": next(seeds)}}
            bodies = ((PARISIAN, "/v1/price"), (unheld, "/v1/price"), (issuer, "/v1/issuer"))
            return [1000 * timed(server, *body)[0] for body in bodies]

        return list(map(statistics.median, zip(*(calls() for _ in range(15)), strict=True)))

    alone = medians()
    with contextlib.ExitStack() as clients:
        for _ in range(6):
            clients.enter_context(open_call(server, "/v1/term-structure", LONG_CURVE))
        time.sleep(1)
        beside = medians()
    print(f"{'milliseconds in the call':28}{'alone':>8}{'beside six long formulas':>26}")
    names = ("Parisian, by formula", "Parisian, by the solver", "issuer, with risk")
    for name, first, second in zip(names, alone, beside, strict=True):
        print(f"{name:28}{first:8.1f}{second:26.1f}")


def overhead(server: Server) -> None:
    """From sending the POST to having the result, less the time spent in the job's blocks."""
    for paths in (20_000, 1_000_000, 5_000_000):
        runs = [timed(server, simulation(paths)) for _ in range(10)]
        extra = sorted(1000 * (wall - result["elapsed_seconds"]) for wall, result in runs)
        compute = statistics.median(1000 * result["elapsed_seconds"] for _, result in runs)
        print(
            f"overhead of a {compute:.0f} ms job: median {statistics.median(extra):.1f} ms, "
            f"worst of {len(runs)} {extra[-1]:.1f} ms"
        )


@click.command()
@click.option("--seconds", default=1, help="Length of each run of wrk.")
@click.option("--paths", default=40_000_000, help="Size of the job that two workers share.")
def main(seconds: int, paths: int) -> None:
    long_job = simulation(paths)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with Server(folder, workers=1) as server:
            server.await_output("kernels_loaded")
            throughput(server, folder, seconds)
            in_the_call(server)
            overhead(server)
            alone, first = timed(server, long_job)
        with Server(folder, workers=2, data_dir=folder / "other") as server:
            server.await_output("kernels_loaded")
            shared, second = timed(server, long_job)
    assert bits(first) == bits(second)
    print(
        f"one job: {alone:.2f} s on one worker, {shared:.2f} s on two, "
        f"{alone / shared:.2f} times as fast, with identical bits"
    )


if __name__ == "__main__":
    main()
