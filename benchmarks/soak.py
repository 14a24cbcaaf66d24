"""Mixed requests from many clients while workers are killed: `python -m benchmarks.soak`.

It fails if a job is lost or wrong, if any answer is a 500, or if memory keeps growing.
"""

import asyncio
import contextlib
import json
import math
import random
import signal
import statistics
import time
from collections import Counter
from itertools import accumulate
from typing import Any

import click
import httpx
import psutil

import bondbridge
from tests.servers import (
    CLOSED_FORM,
    EXAMPLE,
    ROOT,
    Server,
    bits,
    endless,
    in_process,
    short_folder,
    simulation,
)

WATCHED = ("bondbridge api", "bondbridge worker pool", "bondbridge worker", "valkey-server")
MAX_RESULTS = 1000  # small, so that the cache fills early and its bound is put to the test
MAX_GROWTH = 1.1
LOST_AFTER_SECONDS = 120
RECOMPUTED = 30  # of the longest simulations, and of the books of issuers

ISSUER = json.loads((ROOT / "examples/issuer.json").read_text())
CDS_QUOTE = json.loads((ROOT / "examples/cds-quote.json").read_text())
GRACE = {"type": "parisian", "window": 0.25}


class Soak:
    def __init__(self, server: Server, seconds: float) -> None:
        self.server, self.deadline = server, time.monotonic() + seconds
        self.statuses: Counter[int] = Counter()
        self.jobs: Counter[str] = Counter()
        self.refusals: Counter[str] = Counter()
        self.kills = 0
        self.closed_form_seconds: list[float] = []
        self.job_seconds: list[float] = []
        self.prices: list[tuple[Any, Any]] = []
        self.books: list[tuple[Any, Any]] = []
        self.memory: dict[str, list[float]] = {title: [] for title in WATCHED}

    @property
    def running(self) -> bool:
        return time.monotonic() < self.deadline

    async def run(self, clients: int, kill_seconds: float) -> None:
        await asyncio.gather(
            *map(self.client, range(clients)), self.kill_workers(kill_seconds), self.weigh()
        )

    async def client(self, number: int) -> None:
        """A user with a connection of its own, who pauses about two seconds between requests."""
        draw = random.Random(number)
        weights = {
            self.closed_form: 30,
            self.curve_or_swap: 8,
            self.solved: 4,
            self.issuer: 6,
            self.cds_quote: 2,
            self.estimate: 2,
            self.cached: 18,
            self.small_job: 20,
            self.large_job: 0.5,
            self.book: 1.5,
            self.book_of_issuers: 0.5,
            self.fund: 0.5,
            self.cancelled: 1,
            self.invalid: 7,
        }

        async def count(response: httpx.Response) -> None:
            self.statuses[response.status_code] += 1

        options: Any = {"timeout": 90, "trust_env": False, "verify": False}  # plain HTTP
        async with httpx.AsyncClient(
            base_url=self.server.url, event_hooks={"response": [count]}, **options
        ) as http:
            while self.running:
                await asyncio.sleep(draw.uniform(0, 4))
                await draw.choices(list(weights), list(weights.values()))[0](http, draw)

    async def closed_form(self, http: httpx.AsyncClient, draw: random.Random) -> None:
        response = await self.post(http, "/v1/price", _some_bond(draw))
        self.closed_form_seconds.append(response.elapsed.total_seconds())

    async def curve_or_swap(self, http: httpx.AsyncClient, draw: random.Random) -> None:
        path, fields = draw.choice(
            [("term-structure", {"maturities": [1, 3, 5]}), ("cds", {"swap": {"maturity": 1}})]
        )
        await self.post(http, f"/v1/{path}", _some_bond(draw) | fields)

    async def solved(self, http: httpx.AsyncClient, draw: random.Random) -> None:
        """The solver answers in the call, under an id that can be polled."""
        body = EXAMPLE | {"bond": _some_bond(draw)["bond"]}
        job = (await self.post(http, "/v1/price", body, wait=30)).json()
        polled = (await http.get(f"/v1/jobs/{job.get('id')}", params={"wait": 30})).json()
        self.jobs["finished" if polled["status"] == "finished" else "lost"] += 1

    async def issuer(self, http: httpx.AsyncClient, draw: random.Random) -> None:
        await self.see_through(http, "/v1/issuer", ISSUER | _some_issuer(draw))

    async def cds_quote(self, http: httpx.AsyncClient, draw: random.Random) -> None:
        body = CDS_QUOTE | {"quoted_spread_bp": draw.uniform(20, 2000)}
        await self.post(http, "/v1/parameters/cds-quote", body)

    async def estimate(self, http: httpx.AsyncClient, draw: random.Random) -> None:
        moves = accumulate(draw.gauss(0, 0.02) for _ in range(500))
        body = {"equity": [100 * math.exp(move) for move in moves], "debt": 150, "rate": 0.03}
        await self.see_through(http, "/v1/estimate", body)

    async def cached(self, http: httpx.AsyncClient, draw: random.Random) -> None:
        await self.see_through(http, "/v1/price", simulation(seed=10**9 + draw.randrange(10)))

    async def small_job(self, http: httpx.AsyncClient, draw: random.Random) -> None:
        await self.see_through(http, "/v1/price", simulation(paths=5000))

    async def large_job(self, http: httpx.AsyncClient, draw: random.Random) -> None:
        await self.see_through(http, "/v1/price", simulation(paths=1_000_000))

    async def book(self, http: httpx.AsyncClient, draw: random.Random) -> None:
        requests = [simulation(paths=5000), *(_some_bond(draw) for _ in range(20))]
        positions = [{"id": str(n), "notional": 1, "request": r} for n, r in enumerate(requests)]
        await self.see_through(http, "/v1/portfolio", {"positions": positions})

    async def book_of_issuers(self, http: httpx.AsyncClient, draw: random.Random) -> None:
        """Twenty that are fitted in the book's own slices, and one that is a job."""
        issuers = [_some_issuer(draw) | {"id": str(number)} for number in range(21)]
        issuers[0]["covenant"] = GRACE
        positions = [
            held | {"issuer": one["id"]} for held in ISSUER["positions"] for one in issuers
        ]
        terms = {name: ISSUER[name] for name in ("valuation_date", "rates", "risk", "scenarios")}
        body = terms | {"issuers": issuers, "positions": positions}
        await self.see_through(http, "/v1/portfolio", body)

    async def fund(self, http: httpx.AsyncClient, draw: random.Random) -> None:
        """Marked bonds, some callable, with groups and credit VaR; then its workbook."""
        terms = {name: ISSUER[name] for name in ("valuation_date", "rates", "risk")}
        loss = {"default_probability_factor": 0.2, "tolerance": 0.02, "seed": draw.randrange(999)}
        positions = [_some_mark(draw, number) for number in range(30)]
        body = terms | {"positions": positions, "group_by": ["Desk"], "loss": loss}
        if job_id := await self.see_through(http, "/v1/portfolio", body):
            await http.get(f"/v1/jobs/{job_id}/result.xlsx")

    async def cancelled(self, http: httpx.AsyncClient, draw: random.Random) -> None:
        response = await http.post("/v1/price", json=endless())
        if response.status_code == 202:
            await asyncio.sleep(draw.uniform(0, 0.5))
            job = (await http.delete(response.headers["location"])).json()
            self.jobs["cancelled" if job["status"] == "cancelled" else "lost"] += 1

    async def invalid(self, http: httpx.AsyncClient, draw: random.Random) -> None:
        await http.post("/v1/price", content=json.dumps(EXAMPLE)[: draw.randrange(200)])

    async def post(self, http: httpx.AsyncClient, path: str, body: Any, **query: Any) -> Any:
        """A valid request, so that a 422 is a fault."""
        response = await http.post(path, json=body, params=query)
        if response.status_code == 422:
            self.refusals[response.json()["detail"]] += 1
        return response

    async def see_through(self, http: httpx.AsyncClient, path: str, body: Any) -> str | None:
        """The id of the job, if there is one. It is lost unless it ends with every row priced."""
        started, response = time.monotonic(), await self.post(http, path, body)
        if response.status_code != 202:
            return None
        job = response.json()
        while job["status"] in ("queued", "running"):
            job = (await http.get(response.headers["location"], params={"wait": 30})).json()
            if time.monotonic() > started + LOST_AFTER_SECONDS:
                break
        whole = job["status"] == "finished" and not job["result"].get("totals", {}).get("failed")
        self.jobs["finished" if whole else "lost"] += 1
        self.job_seconds.append(time.monotonic() - started)
        if whole and path == "/v1/price":
            self.prices.append((body, job["result"]))
        elif whole and "valuation_date" in body and path == "/v1/portfolio":
            self.books += [(body, job["result"])] * (len(self.books) < RECOMPUTED)
        return str(job["id"]) if whole else None

    async def kill_workers(self, seconds: float) -> None:
        draw = random.Random(0)
        while self.running:
            await asyncio.sleep(draw.uniform(0, 2 * seconds))
            with contextlib.suppress(psutil.NoSuchProcess, IndexError):
                draw.choice(self.server.workers).send_signal(signal.SIGKILL)
                self.kills += 1

    async def weigh(self) -> None:
        while self.running:
            await asyncio.sleep(1)
            for title, sizes in self.memory.items():
                with contextlib.suppress(psutil.NoSuchProcess, ValueError):
                    processes = self.server.titled(title)
                    sizes.append(max(process.memory_info().rss for process in processes) / 2**20)

    def report(self) -> list[str]:
        """Print the figures, and return what is amiss."""
        longest = sorted(self.prices, key=lambda pair: -pair[1]["paths"])[:RECOMPUTED]
        wrong = sum(bits(result) != in_process(body) for body, result in longest)
        wrong += sum(
            result != bondbridge.portfolio(body).model_dump(mode="json")
            for body, result in self.books
        )
        lost_slices = self.server.metric("bondbridge_lost_slices_total")
        print(f"answers by status: {dict(sorted(self.statuses.items()))}")
        print(f"workers killed: {self.kills}, slices lost with them: {lost_slices:.0f}")
        print(f"jobs: {dict(self.jobs)}, lost: {self.jobs['lost']}")
        recomputed = f"the {len(longest)} longest jobs and {len(self.books)} books of issuers"
        with_var = sum("loss" in body for body, _ in self.books)
        print(f"{recomputed}, {with_var} with credit VaR, recomputed undisturbed: {wrong} differ")
        for name, seconds in (("closed form", self.closed_form_seconds), ("job", self.job_seconds)):
            cuts = statistics.quantiles(seconds, n=100)
            print(f"{name}: median {1000 * cuts[49]:.0f} ms, 99% {1000 * cuts[98]:.0f} ms")
        amiss = {
            "jobs were lost": self.jobs["lost"],
            "results differ": wrong,
            f"valid requests were refused: {dict(self.refusals)}": self.refusals,
            "an answer was neither 200, 202 nor 422": self.statuses.keys() - {200, 202, 422},
        }
        for title, sizes in self.memory.items():
            quarter = len(sizes) // 4
            early, late = map(statistics.median, (sizes[quarter : 2 * quarter], sizes[-quarter:]))
            print(f"{title}: {early:.0f} MiB in the second quarter, {late:.0f} MiB in the last")
            amiss[f"{title} grew"] = late > MAX_GROWTH * early + 2
        return [fault for fault, found in amiss.items() if found]


def _some_bond(draw: random.Random) -> Any:
    return CLOSED_FORM | {"bond": {"face": draw.uniform(60, 90), "maturity": draw.uniform(1, 10)}}


def _some_issuer(draw: random.Random) -> Any:
    equity = {"value": draw.uniform(500, 5000), "volatility": draw.uniform(0.2, 0.7)}
    cds = [{"tenor": "5Y", "quoted_spread_bp": draw.uniform(50, 800)}]
    return {"debt": ISSUER["debt"], "market": {"equity": equity, "cds": cds}}


def _some_mark(draw: random.Random, number: int) -> Any:
    year, coupon = draw.randrange(2030, 2040), draw.uniform(0.055, 0.08)
    bond = {"type": "bond", "maturity_date": f"{year}-06-15", "coupon_rate": coupon}
    if number % 5 == 0:
        bond["call_schedule"] = [{"date": f"{year - 2}-06-15", "price_per_100": 101}]
    return {
        "id": str(number),
        "notional": 1e6,
        "issuer": f"issuer {number % 8}",
        "instrument": bond,
        "clean_price_per_100": draw.uniform(92, 103),
        "columns": {"Desk": f"desk {number % 3}"},
    }


@click.command()
@click.option("--seconds", default=300, type=click.IntRange(20), help="Length of the soak.")
@click.option("--clients", default=200)
@click.option("--kill-seconds", default=2.0, help="Mean time between kills of a worker.")
def main(seconds: int, clients: int, kill_seconds: float) -> None:
    with short_folder() as folder, Server(folder, workers=2, max_results=MAX_RESULTS) as server:
        soak = Soak(server, seconds)
        asyncio.run(soak.run(clients, kill_seconds))
        if faults := soak.report():
            raise click.ClickException("; ".join(faults))


if __name__ == "__main__":
    main()
