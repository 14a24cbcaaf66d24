"""`bondbridge price` and `bondbridge estimate`: answer a file in this process, with no server.

Each function gives the number of positions or firms that failed, or raises RequestError.
"""

import gc
from pathlib import Path
from typing import Any

from app.books.files import NamedFile
from app.books.options import BookOptions, with_options
from app.cli.book import price_book
from app.cli.kinds import MODELS, is_book, is_history, kind_of, named_kind
from app.cli.options import flag
from app.cli.output import deliver
from app.cli.progress import progress_bar
from app.decoding import load_json, request_of
from app.histories.loading import load_history
from app.histories.options import HistoryOptions
from app.settings import Limits
from engine.parameters.tools import TOOLS
from engine.planning import AnyRequest, solve
from engine.spec.base import Spec
from engine.spec.problems import refuse


def price_files(
    files: list[NamedFile],
    kind: str | None,
    options: BookOptions,
    limits: Limits,
    book_format: str | None,
    output: Path | None,
) -> int:
    file, kind = files[0], kind and named_kind(kind)
    if kind == "portfolio" or len(files) > 1:
        return price_book(files, options, limits, book_format, output)
    if kind == "estimate" or (not kind and is_history(file.content, options, limits)):
        shared = options.model_dump(include=set(HistoryOptions.model_fields))
        _refuse_terms([name for name in options.given_terms() if name not in shared], "estimate")
        return estimate_file(file.content, HistoryOptions(**shared), limits, output)
    if not kind and is_book(file.content):
        return price_book(files, options, limits, book_format, output)
    data = load_json(file.content, limits)
    kind = kind or kind_of(data, file)
    if kind == "issuer" and isinstance(data, dict):
        data = with_options(data, options)
    else:
        _refuse_terms(options.given_terms(), kind)
    request: Any = request_of(MODELS[kind], data, limits)
    result = TOOLS[kind].function(request) if kind in TOOLS else _solved(request, limits)
    return deliver(result, output)


def estimate_file(body: bytes, options: HistoryOptions, limits: Limits, output: Path | None) -> int:
    gc.set_threshold(100_000)  # or it would walk the growing table again and again
    return deliver(_solved(load_history(body, options, limits), limits), output)


def _refuse_terms(names: list[str], kind: str) -> None:
    for name in names:
        raise refuse(flag(name), f"is for an issuer or a book of issuers; this is of kind {kind}")


def _solved(request: AnyRequest, limits: Limits) -> Spec:
    with progress_bar() as show:
        return solve(request, max_work=limits.max_work, on_progress=show)
