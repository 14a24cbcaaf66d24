"""The speed of credit VaR, as ratios taken in one run: `python -m benchmarks.losses`.

Efficiency is 1 / (variance × CPU time) of the 99.9% expected shortfall. Ours counts everything from
the exposures to the result: the tables, the pilot, and the second pass for the contributions. Plain
numpy draws every score, and gives the shortfall alone.
"""

import time
from collections.abc import Iterator
from typing import Any

import click
import numpy as np
from scipy import special

from benchmarks.runs import show
from engine.losses.simulation import LossSimulation, warm_up
from engine.spec.loss import Loss
from engine.work import complete
from tests.engine.losses.books import RECOVERY, bond_change, issuers_of
from tests.servers import Server, short_folder

CONFIDENCE, SECTORS = 0.999, 10
_CHUNK = 100  # paths at a time: what fits in the cache, and is quickest


def book(issuers: int) -> tuple[Any, Any, Any]:
    """Faces, default probabilities and sectors."""
    rng = np.random.default_rng(0)
    faces, chances = rng.uniform(0.5e6, 3e6, issuers), rng.uniform(0.001, 0.02, issuers)
    return faces, chances, np.arange(issuers) % SECTORS


def by_engine(loss: Loss, issuers: int) -> tuple[float, float, float]:
    """The shortfall, its standard error, and CPU seconds."""
    faces, chances, sectors = book(issuers)
    exposures = issuers_of(loss, faces, chances, [f"S{sector}" for sector in sectors])
    started = time.process_time()
    (measure,) = complete(LossSimulation(loss, exposures)).loss.measures
    seconds = time.process_time() - started
    return measure.expected_shortfall, measure.std_error.expected_shortfall, seconds


def by_numpy(loss: Loss, issuers: int, paths: int) -> tuple[float, float, float]:
    faces, chances, sectors = book(issuers)
    thresholds, rng = special.ndtri(chances), np.random.default_rng(1)
    rho, in_sector = loss.correlation, loss.correlation_in_sector
    started, chunks = time.process_time(), []
    for _ in range(paths // _CHUNK):
        shared = np.sqrt(rho) * rng.standard_normal((_CHUNK, 1))
        shared = shared + np.sqrt(in_sector - rho) * rng.standard_normal((_CHUNK, SECTORS))
        scores = rng.standard_normal((_CHUNK, issuers))
        scores *= np.sqrt(1 - in_sector)
        scores += shared[:, sectors]
        if loss.mode == "default":
            chunks.append((scores < thresholds) @ (faces * (1 - RECOVERY)))
        else:
            changes = bond_change(np.exp(-loss.spread_volatility * scores))
            chunks.append(-np.where(scores < thresholds, RECOVERY - 1, changes) @ faces)
    losses = np.concatenate(chunks)
    quantile = np.quantile(losses, CONFIDENCE, method="inverted_cdf")
    excess = np.maximum(losses - quantile, 0) / (1 - CONFIDENCE)
    return quantile + excess.mean(), excess.std() / np.sqrt(paths), time.process_time() - started


def efficiencies() -> Iterator[list[str]]:
    for mode, plain_paths in (("default", 700_000), ("market_value", 400_000)):
        loss = Loss(mode=mode, confidences=(CONFIDENCE,), paths=700_000)
        runs = by_engine(loss, 500), by_numpy(loss, 500, plain_paths)
        (ours, our_error, our_time), (plain, plain_error, plain_time) = runs
        assert abs(ours - plain) < 4 * np.hypot(our_error, plain_error), "the two disagree"
        ratio = (plain_error**2 * plain_time) / (our_error**2 * our_time)
        shown = [f"{es / 1e6:.2f} ± {error / 1e6:.3f} in {t:.1f} s" for es, error, t in runs]
        yield [mode, *shown, f"{ratio:,.0f}"]


def scaling(paths: int = 32_768) -> Iterator[list[str]]:
    for mode in ("default", "market_value"):
        loss = Loss(mode=mode, confidences=(CONFIDENCE,), paths=paths)
        costs = [by_engine(loss, size)[2] / size for size in (1000, 3000, 10_000)]
        yield [mode, *(f"{1e9 * cost / paths:.1f}" for cost in costs), f"{costs[2] / costs[0]:.2f}"]


def request(issuers: int, paths: int) -> dict[str, Any]:
    faces, chances, sectors = book(issuers)
    bond = {"type": "bond", "maturity": 7, "coupon_rate": 0.055}
    return {
        "rates": {"type": "flat", "rate": 0.04},
        "issuers": [
            {
                "id": f"I{n}",
                "sector": f"S{sectors[n]}",
                "background": {"tenors": [1], "intensities": [0.02]},
                "default_probability": chances[n],
            }
            for n in range(issuers)
        ],
        "positions": [
            {"issuer": f"I{n}", "notional": faces[n], "instrument": bond} for n in range(issuers)
        ],
        "loss": {"mode": "default", "confidences": [CONFIDENCE], "paths": paths},
    }


def on_workers(workers: int, paths: int) -> tuple[float, Any]:
    """Seconds on the clock from the request to the result, and the loss."""
    with short_folder() as folder, Server(folder, workers=workers) as server:
        server.solve(request(20, 2_000_000), "/v1/portfolio")  # every worker has then imported all
        started = time.perf_counter()
        job_id = server.submit(request(500, paths), "/v1/portfolio")
        while server.job(job_id, wait=60)["status"] in ("queued", "running"):
            pass
        return time.perf_counter() - started, server.result(job_id)["loss"]


@click.command()
@click.option("--workers/--no-workers", default=True, help="Whether to time the service too.")
def main(workers: bool) -> None:
    warm_up()
    header = ["mode", "bondbridge, millions", "plain numpy, millions", "ratio of efficiencies"]
    show("The 99.9% shortfall of 500 issuers in 10 sectors", header, efficiencies())
    header = ["mode", "1,000 issuers", "3,000", "10,000", "10,000 over 1,000"]
    show("CPU nanoseconds for an issuer in a path", header, scaling())
    if workers:
        (one, first), (two, second) = (on_workers(count, 3_000_000) for count in (1, 2))
        assert first == second, "one worker and two disagree"
        row = [f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}"]
        show("Seconds for 3 million paths of 500 issuers", ["one worker", "two", "ratio"], [row])


if __name__ == "__main__":
    main()
