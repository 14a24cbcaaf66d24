"""Time and memory for books, from the file to the result: `python -m benchmarks.books`.

By default, a fund's export of prices is read, fitted, valued with risk and written as JSON in this
process, beside QuantLib's yield, duration and Z-spread of each bond. Then larger exports are
valued, each in a process of its own, to show how time and memory grow.

With `--kind issuers`, a holdings file with firms and CDS quotes is timed beside QuantLib on the
same issuers. With that or `--kind requests`, larger books are priced by the command line, and by a
fresh server with two workers, which is asked for one closed form after another meanwhile. Both must
give the same table.
"""

import codecs
import contextlib
import gc
import json
import math
import multiprocessing
import resource
import subprocess
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import click
import psutil
import QuantLib as ql  # noqa: N813

from app.books.faults import engine_fault
from benchmarks.issuers import by_book, by_quantlib, timed
from benchmarks.runs import show
from engine.books.in_process import Valuation
from engine.work import DEFAULT_MAX_WORK
from tests.books import exports
from tests.books.files import FORMATS, as_csv, distinct_rows
from tests.books.holdings import TERMS, distinct_holdings, requests
from tests.books.reading import loaded
from tests.servers import CLOSED_FORM, PROGRAM, Server, environment, short_folder

_SAMPLE_SECONDS = 0.1
_FUND_BONDS = 3000
_WITH_RISK = {"risk": True}
_WITH_MORE = {"key_rates": (2, 5, 10, 30), "spread_change_bp": (100,), "group_by": ("Sector",)}


def value_export(content: bytes, options: dict[str, Any]) -> dict[str, Any]:
    """From the file's bytes to those of the result, as the command goes. Gives the summary."""
    book = loaded(content, files={"curve": exports.CURVE}, valuation_date=exports.TODAY, **options)
    valuation = Valuation(book, DEFAULT_MAX_WORK, engine_fault)
    for _ in valuation.json(valuation.pages()):
        pass
    assert not valuation.conclusion.fields["totals"]["failed"]
    return valuation.conclusion.fields["summary"]


def bond_by_bond(bonds: list[tuple[Any, float, float, float]]) -> dict[str, Any]:
    """QuantLib's yield, duration and Z-spread of each (maturity, coupon, price, par), as means."""
    today = ql.Settings.instance().evaluationDate = ql.Date.from_date(exports.TODAY)
    days = [round(365 * tenor) for tenor in exports.TENORS]
    discounts = [
        math.exp(-rate * n / 365) for rate, n in zip(exports.ZERO_RATES, days, strict=True)
    ]
    curve = ql.DiscountCurve([today + n for n in (0, *days)], [1, *discounts], ql.Actual365Fixed())
    curve.enableExtrapolation()
    rules = ql.Period(ql.Semiannual), ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted
    street = ql.Thirty360(ql.Thirty360.BondBasis), ql.Compounded, ql.Semiannual
    continuous, start = (ql.Actual365Fixed(), ql.Continuous, ql.NoFrequency), today - 190
    value = yields = durations = spreads = 0.0
    for maturity, coupon, clean, par in bonds:
        end = ql.Date.from_date(maturity)
        schedule = ql.Schedule(start, end, *rules, ql.DateGeneration.Backward, False)
        bond = ql.FixedRateBond(0, 100.0, schedule, [coupon], street[0])
        price = ql.BondPrice(clean, ql.BondPrice.Clean)
        rate, worth = bond.bondYield(price, *street), par * (clean + bond.accruedAmount()) / 100
        value, yields = value + worth, yields + worth * rate
        durations += worth * ql.BondFunctions.duration(bond, rate, *street, ql.Duration.Modified)
        spreads += worth * ql.BondFunctions.zSpread(bond, price, curve, *continuous)
    means = {"yield_to_worst": yields, "modified_duration": durations, "oas_bp": 1e4 * spreads}
    return {"value": value} | {name: total / value for name, total in means.items()}


def fund_beside_quantlib(repeats: int = 2) -> None:
    rows = exports.fund_rows(_FUND_BONDS)
    content = exports.export_of(rows)
    bonds = [
        (
            datetime.strptime(row["Maturity"], "%b %d, %Y").date(),
            row["Coupon (%)"] / 100,
            row["Price"],
            float(row["Par Value"].replace(",", "")),
        )
        for row in rows
    ]
    runs = {
        "QuantLib, bond by bond": partial(bond_by_bond, bonds),
        "file to result, with risk": partial(value_export, content, _WITH_RISK),
        "and 4 key rates, a scenario, groups": partial(value_export, content, _WITH_MORE),
    }
    found = [run() for run in runs.values()]
    seconds = [*map(min, zip(*([*map(timed, runs.values())] for _ in range(repeats)), strict=True))]
    show(
        f"An export of {len(rows):,} bonds of {len({row['Name'] for row in rows})} issuers",
        ["", "CPU seconds", "over QuantLib's", "value", "yield", "duration", "spread, bp"],
        (
            [
                *(name, f"{spent:.2f}", f"{spent / seconds[0]:.2f}", f"{means['value']:,.0f}"),
                *(f"{means['yield_to_worst']:.4%}", f"{means['modified_duration']:.4f}"),
                f"{means['oas_bp']:.2f}",
            ]
            for name, spent, means in zip(runs, seconds, found, strict=True)
        ),
    )


def _in_fresh_process(content: bytes) -> tuple[float, int]:
    """The CPU seconds, and the KiB by which the peak memory rises, once the kernels are loaded."""
    gc.set_threshold(100_000)  # as the command does
    value_export(exports.export_of(exports.fund_rows(50)), _WITH_RISK)
    before = psutil.Process().memory_info().rss // 1024
    seconds = timed(partial(value_export, content, _WITH_RISK))
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before


def fund_growth(sizes: tuple[int, ...]) -> Iterator[list[str]]:
    for size in sizes:
        with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as process:
            content = exports.export_of(exports.fund_rows(size))
            seconds, kib = process.submit(_in_fresh_process, content).result()
        yield [f"{size:,}", f"{seconds:.1f}", f"{1e6 * seconds / size:.0f}", f"{kib / size:.1f}"]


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
@click.option("--kind", default="fund", type=click.Choice(["fund", "issuers", "requests"]))
def main(sizes: tuple[int, ...], formats: tuple[str, ...], kind: str) -> None:
    if kind == "fund":
        gc.set_threshold(100_000)  # as the command does
        fund_beside_quantlib()
        header = ["positions", "CPU seconds", "µs a position", "KiB a position"]
        return show("Larger exports, with risk", header, fund_growth(sizes))
    if kind == "issuers":
        header = ["file", "reading, µs a position", "ms an issuer", "QuantLib's", "ratio"]
        show("500 issuers, each with five quotes and ten bonds", header, beside_quantlib())
    header = ["file", "rows", "by", "seconds", "CPU seconds", "peak MiB", "other call's worst ms"]
    return show(f"Books of distinct {kind}", header, measured(kind, sizes, formats))


if __name__ == "__main__":
    main()
