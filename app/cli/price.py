"""`bondbridge price` and `bondbridge estimate`: answer a file in this process, with no server.

Each function gives the number of positions or firms that failed, or raises RequestError.
"""

import gc
from pathlib import Path
from typing import Any

from app.books.files import NamedFile, sorted_out
from app.books.options import BookOptions
from app.books.single_issuer import load_issuer, with_warnings
from app.cli.book import price_book
from app.cli.kinds import MODELS, is_book, is_history, kind_of, named_kind
from app.cli.options import flag
from app.cli.output import deliver
from app.cli.progress import progress_bar
from app.decoding import load_json, request_of
from app.histories.loading import load_history
from app.histories.options import HistoryOptions
from app.reports.terms import Item, input_terms, valuation_terms
from app.settings import Limits
from engine.parameters.tools import TOOLS
from engine.planning import AnyRequest, solve
from engine.spec.base import Spec
from engine.spec.problems import refuse
from engine.spec.terms import ValuationTerms


def price_files(
    files: list[NamedFile],
    kind: str | None,
    options: BookOptions,
    limits: Limits,
    book_format: str | None,
    output: Path | None,
) -> int:
    file, others = sorted_out(files)
    kind = kind and named_kind(kind)
    if kind == "estimate" or (
        not kind and not others and is_history(file.content, options, limits)
    ):
        shared = options.model_dump(include=set(HistoryOptions.model_fields))
        _refuse_terms([name for name in options.given_terms() if name not in shared], "estimate")
        _refuse_terms([other.side_table or "" for other in others], "estimate")
        return estimate_file(file, HistoryOptions(**shared), limits, output)
    if kind == "portfolio" or (not kind and is_book(file.content)):
        return price_book(files, options, limits, book_format, output)
    data = load_json(file.content, limits)
    kind = kind or kind_of(data, file)
    names = {other.side_table or "": other.base_name for other in others}
    inputs = input_terms({"request": file.base_name} | names, {})
    if kind == "issuer":
        request, notes = load_issuer(data, others, options, limits)
        terms = request.model_dump(mode="json", include=set(ValuationTerms.model_fields))
        result = with_warnings(_solved(request, limits), notes)
        return deliver(result, output, valuation_terms(terms) + inputs)
    _refuse_terms([*options.given_terms(), *names], kind)
    other: Any = request_of(MODELS[kind], data, limits)
    answer = TOOLS[kind].function(other) if kind in TOOLS else _solved(other, limits)
    return deliver(answer, output, inputs)


def estimate_file(
    file: NamedFile, options: HistoryOptions, limits: Limits, output: Path | None
) -> int:
    gc.set_threshold(100_000)  # or it would walk the growing table again and again
    request = load_history(file.content, options, limits)
    given = options.model_dump(mode="json", exclude_defaults=True, exclude={"estimator", "horizon"})
    inputs = [Item("horizon", request.horizon), *input_terms({"history": file.base_name}, given)]
    return deliver(_solved(request, limits), output, inputs)


def _refuse_terms(names: list[str], kind: str) -> None:
    for name in names:
        raise refuse(flag(name), f"is for an issuer or a book of issuers; this is of kind {kind}")


def _solved(request: AnyRequest, limits: Limits) -> Spec:
    with progress_bar() as show:
        return solve(request, max_work=limits.max_work, on_progress=show)
