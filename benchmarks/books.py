"""Time and memory for books, from the file to the result: `python -m benchmarks.books`.

First a holdings file is read, valued and written as JSON in this process, beside QuantLib on the
same issuers. Then larger books are priced by the command line, and by a fresh server with two
workers, which is asked for one closed form after another meanwhile. Both must give the same table.
"""

import codecs
import contextlib
import json
import subprocess
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import click
import psutil

from benchmarks.issuers import by_book, by_quantlib, timed
from benchmarks.runs import show
from tests.books.files import FORMATS, as_csv, distinct_rows
from tests.books.holdings import TERMS, distinct_holdings, requests
from tests.books.reading import loaded
from tests.servers import CLOSED_FORM, PROGRAM, Server, environment, short_folder

_SAMPLE_SECONDS = 0.1


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    longest_wait: float | None = None  # of another request


def watched(processes: Callable[[], list[psutil.Process]], work: Callable[[], object]) -> Cost:
    """What `work` costs these processes together, sampled until it ends."""
    before = {process.pid: sum(process.cpu_times()[:2]) for process in processes()}
    after, peak, started = dict(before), 0, time.perf_counter()
    with ThreadPoolExecutor(1) as thread:
        ended = thread.submit(lambda: (work(), time.perf_counter())[1])
        while not ended.done():
            resident = 0
            for process in processes():
                with contextlib.suppress(psutil.NoSuchProcess):
                    after[process.pid] = sum(process.cpu_times()[:2])
                    resident += process.memory_info().rss
            peak = max(peak, resident)
            time.sleep(_SAMPLE_SECONDS)
    return Cost(ended.result() - started, sum(after.values()) - sum(before.values()), peak)


def by_command(book: Path, table: Path) -> Cost:
    command = [*PROGRAM, "price", book]
    with table.open("wb") as output:
        process = psutil.Popen(command, stdout=output, stderr=subprocess.PIPE, env=environment())
        return watched(lambda: [process], lambda: _check_totals(process.communicate()[1]))


def _check_totals(report: bytes) -> None:
    assert report.endswith(b"failed 0\n"), report


def over_http(book: Path, table: Path) -> Cost:
    """From the first byte of the upload to the last of `result.csv`."""
    with short_folder() as folder, Server(folder, workers=2) as server:
        server.solve(CLOSED_FORM)
        waits, answers = [], []

        def fetch() -> bytes:
            job = server.http.post("/v1/portfolio", content=book.read_bytes(), timeout=600).json()
            path = f"/v1/jobs/{job['id']}/result.csv?wait=60"
            while (response := server.http.get(path)).status_code == 409:
                assert "Retry-After" in response.headers, response.text
            return response.content

        def probe() -> None:
            while not answers:
                started = time.perf_counter()
                server.solve(CLOSED_FORM)
                waits.append(time.perf_counter() - started)
                time.sleep(_SAMPLE_SECONDS / 2)

        with ThreadPoolExecutor(1) as thread:
            probing = thread.submit(probe)
            try:
                cost = watched(server.family, lambda: answers.append(fetch()))
            finally:
                answers.append(b"")
        probing.result()
    served = answers[0].removeprefix(codecs.BOM_UTF8)
    assert served == table.read_bytes(), "the server and the command line disagree"
    return cost._replace(longest_wait=max(waits))


def holdings(positions: int) -> list[dict[str, Any]]:
    """Ten bonds and five quotes an issuer."""
    terms = {"As Of": TERMS["valuation_date"], "Risk-Free Rate": TERMS["rate"]}
    return [row | terms for row in distinct_holdings(positions // 10)]


def in_json(rows: list[dict[str, Any]]) -> dict[str, Any]:
    book: dict[str, Any] = {"issuers": [], "positions": []}
    for name, request in requests(as_csv(rows)).items():
        book["positions"] += [position | {"issuer": name} for position in request["positions"]]
        book["issuers"].append({"id": name, "debt": request["debt"], "market": request["market"]})
    return book | {term: request[term] for term in ("valuation_date", "rates")}


def file_of(kind: str, name: str, size: int) -> bytes:
    if kind == "requests":
        return FORMATS[name](distinct_rows(size))
    rows = holdings(size)
    return json.dumps(in_json(rows)).encode() if name == "json" else FORMATS[name](rows)


def beside_quantlib(issuers: int = 500, repeats: int = 2) -> Iterator[list[str]]:
    size = 10 * issuers
    book = in_json(holdings(size))
    by_book(file_of("issuers", "csv", 10))  # loads the kernels
    for name in FORMATS:
        content = file_of("issuers", name, size)
        runs = partial(loaded, content), partial(by_book, content), partial(by_quantlib, book)
        times = [[timed(run) for run in runs] for _ in range(repeats)]
        reading, whole, peer = map(min, zip(*times, strict=True))
        each = [f"{1e3 * seconds / issuers:.2f}" for seconds in (whole, peer)]
        yield [name, f"{1e6 * reading / size:.0f}", *each, f"{whole / peer:.2f}"]


def measured(kind: str, sizes: tuple[int, ...], formats: tuple[str, ...]) -> Iterator[list[str]]:
    with short_folder() as folder:
        book, table = folder / "book", folder / "table.csv"
        for name in formats:
            for size in sizes:
                book.write_bytes(file_of(kind, name, size))
                for way, price in (("command", by_command), ("HTTP", over_http)):
                    seconds, cpu_seconds, peak, wait = price(book, table)
                    figures = [f"{seconds:.1f}", f"{cpu_seconds:.1f}", f"{peak / 2**20:.0f}"]
                    yield [name, f"{size:,}", way, *figures, f"{1000 * wait:.0f}" if wait else ""]


@click.command()
@click.option("--rows", "sizes", multiple=True, default=(10_000, 100_000), show_default=True)
@click.option("--format", "formats", multiple=True, default=["csv"], type=click.Choice(FORMATS))
@click.option("--kind", default="issuers", type=click.Choice(["issuers", "requests"]))
def main(sizes: tuple[int, ...], formats: tuple[str, ...], kind: str) -> None:
    if kind == "issuers":
        header = ["file", "reading, µs a position", "ms an issuer", "QuantLib's", "ratio"]
        show("500 issuers, each with five quotes and ten bonds", header, beside_quantlib())
    header = ["file", "rows", "by", "seconds", "CPU seconds", "peak MiB", "other call's worst ms"]
    show(f"Books of distinct {kind}", header, measured(kind, sizes, formats))


if __name__ == "__main__":
    main()
