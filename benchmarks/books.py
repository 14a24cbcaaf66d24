"""Time and memory for books of distinct closed forms: `python -m benchmarks.books`.

Each book is priced by the command line, then by a fresh server with two workers, which is asked
for one closed form after another meanwhile. Both must give the same table.
"""

import contextlib
import subprocess
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import click
import psutil

from benchmarks.runs import show
from tests.books.files import FORMATS, distinct_rows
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
    assert answers[0] == table.read_bytes(), "the server and the command line disagree"
    return cost._replace(longest_wait=max(waits))


def measured(sizes: tuple[int, ...], formats: tuple[str, ...]) -> Iterator[list[str]]:
    with short_folder() as folder:
        book, table = folder / "book", folder / "table.csv"
        for name in formats:
            for size in sizes:
                book.write_bytes(FORMATS[name](distinct_rows(size)))
                for way, price in (("command", by_command), ("HTTP", over_http)):
                    seconds, cpu_seconds, peak, wait = price(book, table)
                    figures = [f"{seconds:.1f}", f"{cpu_seconds:.1f}", f"{peak / 2**20:.0f}"]
                    yield [name, f"{size:,}", way, *figures, f"{1000 * wait:.0f}" if wait else ""]


@click.command()
@click.option("--rows", "sizes", multiple=True, default=(10_000, 100_000), show_default=True)
@click.option("--format", "formats", multiple=True, default=[*FORMATS], type=click.Choice(FORMATS))
def main(sizes: tuple[int, ...], formats: tuple[str, ...]) -> None:
    header = ["file", "rows", "by", "seconds", "CPU seconds", "peak MiB", "other call's worst ms"]
    show("Books of distinct closed forms", header, measured(sizes, formats))


if __name__ == "__main__":
    main()
