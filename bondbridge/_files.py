"""The routes that also take files, and the saving of a result as one."""

import os
from pathlib import Path
from typing import Any

from app.books.files import NamedFile
from app.books.options import BookOptions
from app.histories.options import HistoryOptions
from app.settings import Limits
from bondbridge._requests import Fields, OnProgress, fields_of, plain
from engine.spec.base import Spec
from engine.spec.estimation import EstimateRequest
from engine.spec.estimation_results import EstimateResult, EstimatesResult
from engine.spec.parsing import parse
from engine.spec.portfolio import PortfolioRequest, PortfolioResult
from engine.spec.problems import refuse
from engine.work import DEFAULT_MAX_WORK

File = str | os.PathLike[str] | bytes
"""A file's path, or its content."""


def portfolio(
    request: PortfolioRequest | Fields | File,
    *,
    issuers: File | None = None,
    curve: File | None = None,
    max_work: float = DEFAULT_MAX_WORK,
    on_progress: OnProgress = None,
    **options: Any,
) -> PortfolioResult:
    """A book's values, as `POST /v1/portfolio` gives them. A bad position has its own `error`.

    `issuers` and `curve` are those tables of a book in a file. The `options` are the route's:
    `valuation_date`, `rate`, `risk`, `equity_change`, `columns` and those for reading a table.
    """
    from app.books.faults import engine_fault
    from app.books.json_books import book_of_json
    from app.books.loading import load_book
    from engine.books.in_process import Valuation

    terms = parse(BookOptions, plain(options))
    tables = {"issuers": issuers, "curve": curve}
    others = [NamedFile(name, _content(name, f)) for name, f in tables.items() if f is not None]
    if isinstance(request, str | os.PathLike | bytes):
        book = load_book([NamedFile("", _content("file", request)), *others], terms, Limits()).book
    elif others:
        raise refuse(others[0].name, "can be a file only if the book is one; put it in the book")
    else:
        book = book_of_json(fields_of(PortfolioRequest, request), Limits(), terms)
    return Valuation(book, max_work, engine_fault, on_progress).result()


def estimate(
    request: EstimateRequest | Fields | File,
    *,
    max_work: float = DEFAULT_MAX_WORK,
    on_progress: OnProgress = None,
    **options: Any,
) -> EstimateResult | EstimatesResult:
    """The distance to default from an equity history, as `POST /v1/estimate` gives it.

    Many firms give an `EstimatesResult`. The `options` are the route's, such as `window`.
    """
    from app.histories.loading import history_of_json, load_history
    from engine.planning import solve

    terms = parse(HistoryOptions, plain(options))
    if isinstance(request, str | os.PathLike | bytes):
        history = load_history(_content("file", request), terms, Limits())
    else:
        history = history_of_json(fields_of(EstimateRequest, request), terms, Limits())
    result = solve(history, max_work=max_work, on_progress=on_progress)
    assert isinstance(result, EstimateResult | EstimatesResult)
    return result


def save(result: Spec, path: str | os.PathLike[str]) -> None:
    """Write a result to a .csv, .xlsx or .json file, as the command's `--output` does."""
    from app.reports import files

    ending = files.format_of(Path(path), "path")
    files.save(Path(path), files.result_file(result.model_dump(mode="json"), ending))


def _content(field: str, file: File) -> bytes:
    if isinstance(file, bytes):
        return file
    try:
        return Path(file).read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "it is no path"
        raise refuse(field, f"{str(file)[:100]!r} cannot be read: {cause}") from None
