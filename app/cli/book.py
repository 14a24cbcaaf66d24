"""`bondbridge price` on a book: value it in this process, and print or save it."""

import gc
import json
import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import click
from tqdm import tqdm

from app.books.faults import engine_fault
from app.books.files import NamedFile
from app.books.loading import load_book
from app.books.options import BookOptions
from app.cli.output import write
from app.cli.progress import progress_bar
from app.reports.columns import Json, has_issuers
from app.reports.csv_report import csv_report
from app.reports.files import book_file
from app.reports.terminal import issuer_table, notes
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
    """The number of positions that failed. Their errors and the totals go to standard error."""
    gc.set_threshold(100_000)  # or it would walk the growing book again and again
    book, assumed_encoding = load_book(files, options, limits)
    if assumed_encoding:
        click.echo(f"Read as {assumed_encoding}; if ids look wrong, give --encoding.", err=True)
    of_issuers = isinstance(book, IssuerBook)
    as_table = of_issuers and (output is not None or (not book_format and sys.stdout.isatty()))
    ending = output.suffix.lower() if output else f".{book_format or 'csv'}"
    failures: list[Json] = []
    with progress_bar() as show:
        valuation = Valuation(book, limits.max_work, engine_fault, show)
        pages: Iterable[bytes] = _noting_failures(valuation.pages(), failures)
        if of_issuers:  # a position's line has its issuer's warnings
            pages = list(pages)
        if ending == ".json":
            chunks: Iterable[bytes] = chain(valuation.json(pages), [b"\n"])
        elif output:
            chunks = book_file(_summary(valuation), map(json.loads, pages), ending)
        else:
            chunks = csv_report(_summary(valuation), map(json.loads, pages))
        if output:
            write(output, chunks)
        elif not as_table:
            for chunk in chunks:
                with tqdm.external_write_mode():
                    click.echo(chunk, nl=False)
    summary = _summary(valuation)
    if as_table:
        click.echo(issuer_table(summary))
    for note in notes(summary, failures if output or has_issuers(summary) else []):
        click.echo(note, err=True)
    totals = summary["totals"]
    names = ("priced", "failed") if as_table else ("value", "std_error", "priced", "failed")
    click.echo("Totals: " + ", ".join(f"{name} {totals[name]}" for name in names), err=True)
    return int(totals["failed"])


def _summary(valuation: Valuation) -> Json:
    return valuation.summary().model_dump(mode="json", exclude={"positions"})


def _noting_failures(pages: Iterable[bytes], failures: list[Json]) -> Iterator[bytes]:
    for page in pages:
        if b'"error":{' in page:
            failures.extend(position for position in json.loads(page) if position["error"])
        yield page
