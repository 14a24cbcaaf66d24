"""A file to a request for an estimate, whether it is JSON, CSV or xlsx. The content tells which."""

from typing import Any

from app.books.files import is_json
from app.decoding import load_json, request_of
from app.histories.firms import Histories
from app.histories.layout import layout_of
from app.histories.options import HistoryOptions
from app.histories.tables import HistoryTable, history_tables
from app.settings import Limits
from app.tables.cells import listed
from app.tables.limits import check_cells
from engine.spec.estimation import EstimateRequest
from engine.spec.parsing import parse
from engine.spec.problems import FieldError, RequestError, refuse


def load_history(
    content: bytes, options: HistoryOptions, limits: Limits, charset: str | None = None
) -> EstimateRequest:
    """The request in a file. Raises RequestError, unless only some of many firms are at fault."""
    if is_json(content):
        check_cells(sum(map(content.count, b"{[,")), limits)
        return history_of_json(load_json(content, limits), options, limits)
    sources, warnings = history_tables(content, options, limits, charset)
    firms: list[dict[str, Any]] = []
    for source in sources:
        table = source.table
        histories = Histories(source, layout_of(table, options))
        if not table.rows:
            lines = listed([row.cells[0] for row, reason in table.skipped if reason != "title"], 3)
            raise refuse("body", f"has no row with a date or a figure; its lines begin {lines}")
        warnings += histories.warnings
        if source.ticker or table.has("issuer"):
            firms += _firms(source, histories)
    warnings = list(dict.fromkeys(warnings))
    data: dict[str, Any] = {"firms": firms, "source": {"warnings": warnings}}
    if not firms:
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


def _firms(source: HistoryTable, histories: Histories) -> list[dict[str, Any]]:
    """A table's firms in order of first mention, each with its history or its errors.

    Names that differ only in case or in spaces are one firm's, spelt as it first is.
    """
    table, first_spelling = source.table, dict[str | None, str | None]()
    names = [source.ticker or name for name in table.values("issuer")]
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
