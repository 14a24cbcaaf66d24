"""The routes that also take files, and the saving of a result as one."""

import os
from pathlib import Path
from typing import Any

from app.books.options import BookOptions, naming_options
from app.histories.options import HistoryOptions
from app.settings import Limits
from bondbridge._inputs import Curves, File, Scenarios, is_file, named_file, side_files
from bondbridge._requests import Fields, OnProgress, as_request, fields_of, plain, solved
from engine.spec.base import Spec
from engine.spec.estimation import EstimateRequest
from engine.spec.estimation_results import EstimateResult, EstimatesResult
from engine.spec.issuer import IssuerRequest
from engine.spec.issuer_results import IssuerResult
from engine.spec.parsing import parse
from engine.spec.portfolio import PortfolioRequest, PortfolioResult
from engine.work import DEFAULT_MAX_WORK


def portfolio(
    request: PortfolioRequest | Fields | File,
    *,
    issuers: File | None = None,
    curve: Curves | None = None,
    scenarios: Scenarios | None = None,
    terms: File | None = None,
    ratings: File | None = None,
    max_work: float = DEFAULT_MAX_WORK,
    on_progress: OnProgress = None,
    **options: Any,
) -> PortfolioResult:
    """A book's values, as `POST /v1/portfolio` gives them. A bad position has its own `error`.

    The book and its side tables may be paths, bytes or data frames. The `options` are the route's,
    such as `valuation_date`, `risk`, `key_rates`, `group_by` and `var`.
    """
    from app.books.faults import engine_fault
    from app.books.loading import load_book, load_json_book
    from engine.books.in_process import Valuation

    given = parse(BookOptions, plain(options))
    others = side_files(
        issuers=issuers, curve=curve, scenarios=scenarios, terms=terms, ratings=ratings
    )
    with naming_options(given):
        if is_file(request):
            book = load_book([named_file("", request), *others], given, Limits()).book
        else:
            book = load_json_book(fields_of(PortfolioRequest, request), others, given, Limits())
        return Valuation(book, max_work, engine_fault, on_progress).result()


def issuer(
    request: IssuerRequest | Fields,
    *,
    curve: Curves | None = None,
    scenarios: Scenarios | None = None,
    max_work: float = DEFAULT_MAX_WORK,
    on_progress: OnProgress = None,
    **options: Any,
) -> IssuerResult:
    """An issuer's default curve and its positions' values, as `POST /v1/issuer` gives them.

    `curve`, `scenarios` and the `options` add to the request, as they do to a book.
    """
    others = side_files(curve=curve, scenarios=scenarios)
    if not (others or options):
        return solved(as_request(IssuerRequest, request), IssuerResult, max_work, on_progress)
    from app.books.single_issuer import load_issuer, with_warnings

    given = parse(BookOptions, plain(options))
    whole, notes = load_issuer(fields_of(IssuerRequest, request), others, given, Limits())
    return with_warnings(solved(whole, IssuerResult, max_work, on_progress), notes)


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
    if is_file(request):
        file = named_file("", request)
        history = load_history(file.content, terms, Limits(), file.charset)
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
