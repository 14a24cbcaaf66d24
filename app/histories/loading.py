"""A file to a request for an estimate, whether it is JSON, CSV or xlsx. The content tells which."""

from typing import Any

from app.books.files import is_json
from app.decoding import load_json, request_of
from app.histories.firms import Histories
from app.histories.headings import history_column
from app.histories.layout import layout_of
from app.histories.options import HistoryOptions
from app.settings import Limits
from app.tables.limits import check_cells
from app.tables.table import Table, read_table
from engine.spec.estimation import EstimateRequest
from engine.spec.parsing import parse
from engine.spec.problems import FieldError, RequestError, refuse
from engine.spec.results import Caveat

_EXPECTED = "Date, Market Cap (or Price and Shares) and Total Debt"


def load_history(
    content: bytes, options: HistoryOptions, limits: Limits, charset: str | None = None
) -> EstimateRequest:
    """Raises RequestError, unless only some of many firms are at fault."""
    if is_json(content):
        check_cells(sum(map(content.count, b"{[,")), limits)
        return history_of_json(load_json(content, limits), options, limits)
    table = _table(content, options, limits, charset)
    layout = layout_of(table, options)
    histories, warnings = Histories(table, layout), list(layout.warnings)
    if table.assumed_encoding and table.has("issuer"):
        message = f"The file is taken to be in {table.assumed_encoding}; the option encoding says."
        warnings.append(Caveat(code="assumed_encoding", message=message))
    data: dict[str, Any]
    if table.has("issuer"):
        data = {"firms": _firms(table, histories), "source": {"warnings": warnings}}
    else:
        data = histories.history(range(len(table.rows)))
        data["source"]["warnings"] += warnings
    return parse(EstimateRequest, data | options.terms())


def history_of_json(data: Any, options: HistoryOptions, limits: Limits) -> EstimateRequest:
    """A request as decoded from JSON, with the terms that the options add to it."""
    if isinstance(data, dict):
        for name, value in options.terms().items():
            if data.get(name) not in (None, value):
                raise refuse(name, "differs between the option and the body; give one of them")
        data = data | options.terms()
    return request_of(EstimateRequest, data, limits)


def _table(content: bytes, options: HistoryOptions, limits: Limits, charset: str | None) -> Table:
    most = limits.max_history_rows
    own_limits = limits.model_copy(update={"max_book_rows": most})
    try:
        table = read_table(
            content, history_column, options, own_limits, charset, expected=_EXPECTED
        )
    except RequestError as error:
        if "max_book_rows" not in error.errors[0].message:
            raise
        table = None
    if table is None or len(table.rows) > most:
        raise refuse("body", f"has too many rows; the limit, max_history_rows, is {most}")
    if not table.rows:
        raise refuse("body", "has no row below its header; with curl, use --data-binary, not -d")
    return table


def _firms(table: Table, histories: Histories) -> list[dict[str, Any]]:
    """In order of first mention, each with its history or its errors.

    Names that differ only in case or in spaces are one firm's, spelt as it first is.
    """
    names, first_spelling = table.values("issuer"), dict[str | None, str | None]()
    spelling = {
        name: first_spelling.setdefault(name and " ".join(name.casefold().split()), name)
        for name in dict.fromkeys(names)
    }
    rows: dict[str | None, list[int]] = {}
    for index, name in enumerate(names):
        rows.setdefault(spelling[name], []).append(index)
    firms = []
    for name, indices in rows.items():
        try:
            if name is None:
                first = table.rows[indices[0]].number
                message = f"is missing in {len(indices)} of the rows, first in row {first}"
                raise RequestError(FieldError(field="issuer", message=message))
            firms.append(histories.history(indices) | {"id": name})
        except RequestError as error:
            firms.append({"id": name, "source": {"errors": error.errors}})
    return firms
