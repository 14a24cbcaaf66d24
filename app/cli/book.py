"""`bondbridge price book.csv`: price a book in this process, with no server."""

import gc
import re
from collections.abc import Callable, Iterator
from functools import partial

import click
from tqdm import tqdm

from app.books.reading import is_json, read_book
from app.cli.price import progress_bar
from app.reports.csv_report import HEADER, csv_rows
from app.settings import Limits
from app.tables.cells import Spelling
from engine.books.valuation import NOTHING, Book, Quote, combined, pages, quote, totals_of, value
from engine.planning import solve
from engine.spec.portfolio import PositionResult
from engine.spec.problems import Problem
from engine.spec.requests import PriceRequest
from engine.spec.results import PriceResult


def is_book(body: bytes) -> bool:
    """Anything but JSON is taken for a table."""
    return not is_json(body) or bool(re.search(rb'"positions"\s*:', body.replace(b"\0", b"")))


def print_book(body: bytes, spelling: Spelling, limits: Limits, book_format: str) -> None:
    """The positions on standard output, and their totals on standard error."""
    gc.set_threshold(100_000)  # or it would walk the growing book again and again
    book, assumed_encoding = read_book(body, spelling, limits)
    if assumed_encoding:
        click.echo(f"Read as {assumed_encoding}; if ids look wrong, give --encoding.", err=True)
    as_csv, totals = book_format == "csv", NOTHING
    click.echo(HEADER if as_csv else b'{"kind":"portfolio","positions":[\n', nl=False)
    with progress_bar() as show:
        for page in priced_pages(book, limits.max_work, show):
            if as_csv:
                text = csv_rows(position.model_dump() for position in page)
            else:
                lines = b",\n".join(position.model_dump_json().encode() for position in page)
                text = lines if totals is NOTHING else b",\n" + lines
            with tqdm.external_write_mode():
                click.echo(text, nl=False)
            totals = combined(totals, totals_of(page))
    if not as_csv:
        click.echo(f'\n],"totals":{totals.model_dump_json()}}}')
    click.echo("Totals: " + ", ".join(f"{name} {figure}" for name, figure in totals), err=True)


def priced_pages(
    book: Book, max_work: float, on_progress: Callable[[float], None]
) -> Iterator[list[PositionResult]]:
    """The positions in order. A quote is kept until the last line that needs it."""
    last_line = {line.request: n for n, line in enumerate(book.lines) if type(line.request) is int}
    quotes: dict[int, Quote] = {}

    def answer(place: int, request: PriceRequest) -> PriceResult:
        def show(share: float) -> None:
            on_progress((place + share) / len(book.requests))

        result = solve(request, max_work=max_work, on_progress=show)
        assert isinstance(result, PriceResult)
        show(1.0)
        return result

    for numbers in pages(range(len(book.lines))):
        page = []
        for number in numbers:
            line = book.lines[number]
            place = line.request
            if isinstance(place, int) and place not in quotes:
                quotes[place] = quote(book.requests[place], partial(answer, place), _fault)
            page.append(value(line, quotes))
            if isinstance(place, int) and last_line[place] == number:
                del quotes[place]
        yield page


def _fault(error: Exception) -> Problem:
    return Problem(title="Job failed", status=500, detail=f"The engine stopped with {error!r}.")
