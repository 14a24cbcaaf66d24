"""A result's tables as data frames, with the columns of its workbook."""

from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from typing import Any, Literal

from app.reports import columns as report
from app.reports.columns import Json, ReportColumn
from engine.spec.estimation_results import EstimateResult, EstimatesResult
from engine.spec.issuer_results import IssuerResult
from engine.spec.portfolio import PortfolioResult
from engine.spec.problems import refuse

Backend = Literal["pandas", "polars"]

_Table = tuple[Sequence[ReportColumn], Iterable[Json]]


def to_frame(
    result: PortfolioResult | IssuerResult | EstimateResult | EstimatesResult,
    table: str | None = None,
    *,
    backend: Backend | None = None,
) -> Any:
    """One of a result's tables as a data frame; its first if `table` is absent.

    A book has `positions`, `issuers` and `groups`, and an estimate `estimates`, `rolling` and
    `days`. Without a `backend` the frame is pandas', or polars' if only that is installed.
    """
    import narwhals as nw  # late: most calls need no frame

    tables = _tables(result)
    if table is not None and table not in tables:
        raise refuse("table", f"must be one of {', '.join(tables)} for this result")
    if backend not in (None, "pandas", "polars"):
        raise refuse("backend", "must be pandas or polars")
    backend = backend or ("pandas" if find_spec("pandas") or not find_spec("polars") else "polars")
    if not find_spec(backend):
        raise ImportError(f"A data frame needs {backend}: pip install {backend}", name=backend)
    columns, rows = tables[table or next(iter(tables))]
    records, data, schema = list(rows), dict[str, Any](), dict[str, Any]()
    for column in columns:
        name = column.heading
        while name in data:  # two scenarios may share a name
            name += "'"
        data[name] = values = [column.of(record) for record in records]
        is_whole = column.style == "integer" and None not in values
        number = nw.Int64 if is_whole else nw.Float64
        schema[name] = nw.String() if column.style == "text" else number()
    return nw.from_dict(data, schema, backend=backend).to_native()


def _tables(result: object) -> dict[str, _Table]:
    if not isinstance(result, PortfolioResult | IssuerResult | EstimateResult | EstimatesResult):
        raise refuse("result", "must be that of a book, an issuer or an estimate")
    fields = result.model_dump(mode="json")
    if isinstance(result, EstimateResult | EstimatesResult):
        from app.reports.estimates import estimate_sheets

        return {sheet.name: (sheet.columns, sheet.records) for sheet in estimate_sheets(fields)}
    if isinstance(result, IssuerResult):  # as a book of one issuer, which has no name
        fields["issuers"] = [{"id": None, "warnings": fields["warnings"]}]
    (positions,) = report.positions_of(fields, [fields["positions"]])
    tables: dict[str, _Table] = {"positions": (report.position_columns(fields), positions)}
    if isinstance(result, PortfolioResult) and report.has_issuers(fields):
        tables["issuers"] = report.issuer_columns(fields), fields["issuers"]
    if report.has_issuers(fields):
        tables["groups"] = report.group_columns(fields), fields.get("groups") or ()
    return tables
