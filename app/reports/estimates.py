"""The sheets of an estimate, for one firm or many."""

from collections.abc import Iterator

from app.reports.columns import ERROR, Json, ReportColumn, named
from app.reports.workbook import ReportSheet
from app.reports.xlsx_report import PROBLEM_COLUMNS, problems_of

_ISSUER = ReportColumn("issuer", "text", ("id",))
_WHEN = named(date="text", time="price")
_FIGURES = named(
    value="money",
    volatility="percent",
    drift="percent",
    distance_to_default="price",
    default_probability="general",
)
_OF_FIRMS = [
    _ISSUER,
    *_FIGURES,
    ReportColumn("volatility_std_error", "percent", ("std_error", "volatility")),
    ReportColumn("drift_std_error", "percent", ("std_error", "drift")),
    *named(observations="integer", warnings="text"),
    ERROR,
]
_OF_WINDOWS = [_ISSUER, *_WHEN, *_FIGURES, *named(warnings="text"), ERROR]
_OF_DAYS = [_ISSUER, *_WHEN, *named(value="money", debt="money", distance_to_default="price")]


def estimate_sheets(result: Json) -> list[ReportSheet]:
    """The sheets of an estimate. A rolling series comes first, since it was asked for."""
    firms, of_the_file = [result], []
    if "firms" in result:
        firms = [(firm["estimate"] or {}) | firm for firm in result["firms"]]
        of_the_file = [w for w in result["warnings"] if w["code"] != "firms_failed"]

    rows = [firm | {"warnings": [*firm.get("warnings", ()), *of_the_file]} for firm in firms]
    sheets = [ReportSheet("estimates", _OF_FIRMS, rows)]
    if any(firm.get("rolling") for firm in firms):
        points = (point for firm in rows for point in _rolling(firm))
        sheets.insert(0, ReportSheet("rolling", _OF_WINDOWS, points))
    if any(firm.get("values") for firm in firms):
        sheets.append(ReportSheet("days", _OF_DAYS, (day for firm in firms for day in _days(firm))))
    problems = [
        problem
        for part in ([result, *firms] if "firms" in result else firms)
        for problem in problems_of(
            {"issuer": part.get("id")}, part.get("warnings", ()), part.get("error")
        )
    ]
    return [*sheets, ReportSheet("problems", PROBLEM_COLUMNS, problems)]


def _rolling(firm: Json) -> Iterator[Json]:
    """A CSV file has no sheet of problems, so each row has its firm's, and a failed firm a row."""
    shared = {field: firm.get(field) for field in ("id", "warnings", "error")}
    return (point | shared for point in firm.get("rolling") or [{}])


def _days(firm: Json) -> Iterator[Json]:
    for day, value in enumerate(firm.get("values", ())):
        yield {
            "id": firm.get("id"),
            "date": firm["dates"] and firm["dates"][day],
            "time": firm["times"][day],
            "value": value,
            "debt": firm["debts"][day],
            "distance_to_default": firm["distances_to_default"][day],
        }
