"""`bondbridge price` on a book: value it in this process, and print or save it."""

import gc
import json
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import click
from tqdm import tqdm

from app.books.faults import engine_fault
from app.books.files import NamedFile
from app.books.loading import load_book
from app.books.options import BookOptions, naming_options
from app.cli.output import write
from app.cli.progress import progress_bar
from app.reports import terminal
from app.reports.columns import Json, has_issuers
from app.reports.csv_report import csv_report
from app.reports.files import book_file
from app.reports.overview import PositionTally
from app.settings import Limits
from engine.books.in_process import Valuation
from engine.books.issuers import IssuerBook


def price_book(
    files: list[NamedFile],
    options: BookOptions,
    limits: Limits,
    book_format: str | None,
    output: Path | None,
) -> int:
    """Value and report a book, and give the number of its positions that failed."""
    gc.set_threshold(100_000)  # or it would walk the growing book again and again
    with naming_options(options):
        book, assumed_encoding = load_book(files, options, limits)
    of_issuers = isinstance(book, IssuerBook)
    if assumed_encoding:
        click.echo(f"Read as {assumed_encoding}; if ids look wrong, give --encoding.", err=True)
    as_table = of_issuers and (output is not None or (not book_format and sys.stdout.isatty()))
    ending = output.suffix.lower() if output else f".{book_format or 'csv'}"
    seen = _Positions()
    with progress_bar() as show, naming_options(options):
        valuation = Valuation(book, limits.max_work, engine_fault, show)
        pages: Iterable[bytes] = valuation.pages()
        if of_issuers:  # a position's line has its issuer's warnings
            pages = list(pages)
        summary = valuation.conclusion.summary()
        if ending == ".json":
            chunks: Iterable[bytes] = chain(valuation.json(seen.passing(pages)), [b"\n"])
        elif output:
            chunks = book_file(summary, map(seen.decoded, pages), ending)
        else:
            chunks = csv_report(summary, map(seen.decoded, pages))
        if output:
            write(output, chunks)
        elif as_table:
            deque(map(seen.decoded, pages), maxlen=0)
        else:
            for chunk in chunks:
                with tqdm.external_write_mode():
                    click.echo(chunk, nl=False)
    if not of_issuers:
        summary = valuation.conclusion.summary()
    _tell(summary, seen, as_table=as_table, is_saved=output is not None)
    return int(summary["totals"]["failed"])


class _Positions:
    """What the terminal says of the positions, gathered as their pages go by."""

    def __init__(self) -> None:
        self.tally = PositionTally(terminal.MOST_BONDS)
        self.failures: list[Json] = []

    def decoded(self, page: bytes) -> list[Json]:
        positions: list[Json] = json.loads(page)
        for position in positions:
            self.tally.add(position)
            if position["error"]:
                self.failures.append(position)
        return positions

    def passing(self, pages: Iterable[bytes]) -> Iterator[bytes]:
        for page in pages:
            self.decoded(page)
            yield page


def _tell(summary: Json, seen: _Positions, *, as_table: bool, is_saved: bool) -> None:
    """Tables go to standard output if the positions do not, and the rest to standard error."""
    if has_issuers(summary):
        click.echo(terminal.heading(summary), err=True)
        tables = [terminal.issuer_table(summary)] if as_table else []
        if tables := [*tables, *terminal.further_tables(summary, seen.tally)]:
            click.echo("\n\n".join(tables), err=not as_table)
            click.echo(err=True)
    failures = seen.failures if is_saved or has_issuers(summary) else []
    for note in terminal.book_notes(summary, failures):
        click.echo(note, err=True)
    names = ("priced", "failed") if as_table else ("value", "std_error", "priced", "failed")
    click.echo("Totals: " + ", ".join(f"{n} {summary['totals'][n]}" for n in names), err=True)
