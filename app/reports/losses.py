"""A book's credit VaR in a report: its quantiles, its distribution and who contributes."""

from itertools import accumulate, pairwise

from app.reports.columns import Json, ReportColumn, loss_columns, named, percent
from app.reports.workbook import ReportSheet, ReportWorkbook, ScatterChart

MEASURE_COLUMNS = [
    *named(confidence="percent", value_at_risk="money"),
    ReportColumn("value_at_risk_std_error", "money", ("std_error", "value_at_risk")),
    *named(expected_shortfall="money"),
    ReportColumn("expected_shortfall_std_error", "money", ("std_error", "expected_shortfall")),
    *named(tail_probability="percent"),
]
_BIN_COLUMNS = named(
    lower="money",
    upper="money",
    middle="money",
    probability="probability",
    at_least_lower="probability",
)
_MEASURES, _BINS = "loss", "loss distribution"
_COLOURS = ("#D55E00", "#7B3294", "#009E73", "#555555")
_CHART_ROWS = 19


def contributors(summary: Json) -> dict[str, list[Json]]:
    """The issuers, and the groups of each column, by their part of the last shortfall."""
    shortfall = summary["loss"]["measures"][-1]["expected_shortfall"]
    issuers = [issuer | {"by": "issuer", "name": issuer["id"]} for issuer in summary["issuers"]]
    groups = [group for group in summary.get("groups") or () if group["by"] != "issuer"]
    found: dict[str, list[Json]] = {}
    for part in (part for part in (*issuers, *groups) if part.get("loss")):
        own = part["loss"]["shortfall_contributions"][-1]
        share = own / shortfall if shortfall else None
        found.setdefault(part["by"], []).append(part | {"share": share, "order": -own})
    return {by: sorted(parts, key=lambda part: part["order"]) for by, parts in found.items()}


def contributor_columns(summary: Json) -> list[ReportColumn]:
    """The columns of what `contributors` gives, less `by` and `name`."""
    probability = named("loss", default_probability="percent")
    return [*named(value="money"), *probability, *loss_columns(summary), *named(share="percent")]


def add_loss_sheets(workbook: ReportWorkbook, summary: Json) -> None:
    """Write the sheets of the credit VaR, if it was asked for."""
    if not (loss := summary.get("loss")):
        return
    measures = [m | {"tail_probability": 1 - m["confidence"]} for m in loss["measures"]]
    bins = _bins(loss["histogram"])
    workbook.add(ReportSheet(_MEASURES, MEASURE_COLUMNS, measures))
    columns = [*named(by="text", name="text"), *contributor_columns(summary)]
    parts = (part for parts in contributors(summary).values() for part in parts)
    workbook.add(ReportSheet("contributors", columns, parts))
    workbook.add(ReportSheet(_BINS, _BIN_COLUMNS, bins + _beyond(loss["histogram"])))
    for number, chart in enumerate(_charts(measures, bins) if bins else ()):
        workbook.add_scatter_chart(_MEASURES, len(measures) + 2 + number * _CHART_ROWS, chart)


def _bins(histogram: Json) -> list[Json]:
    probabilities = histogram["probabilities"]
    tails = list(accumulate(reversed(probabilities), initial=histogram["above"]))[:0:-1]
    return [
        {"lower": lower, "upper": upper, "middle": (lower + upper) / 2}
        | {"probability": probability, "at_least_lower": tail or None}  # 0 has no logarithm
        for (lower, upper), probability, tail in zip(
            pairwise(histogram["edges"]), probabilities, tails, strict=True
        )
    ]


def _beyond(histogram: Json) -> list[Json]:
    edges = histogram["edges"] or [None]
    return [
        {"lower": edges[-1], "probability": histogram["above"]},
        {"upper": edges[0], "probability": histogram["below"]},
    ]


def _series(sheet: str, records: list[Json], rows: range, x: str, y: str) -> Json:
    """Two columns of a sheet as a series, with their values for viewers that compute nothing."""
    columns = _BIN_COLUMNS if sheet == _BINS else MEASURE_COLUMNS
    series: Json = {}
    for axis, name in (("categories", x), ("values", y)):
        place = [column.heading for column in columns].index(name)
        series[axis] = [sheet, rows[0] + 1, place, rows[-1] + 1, place]
        series[f"{axis}_data"] = [records[row][name] or 0 for row in rows]
    return series


def _charts(measures: list[Json], bins: list[Json]) -> list[ScatterChart]:
    """The histogram, and the probability of a larger loss on a logarithmic scale."""
    line = {"line": {"color": "#0072B2", "width": 1.75}}
    top = max(item["probability"] for item in bins)
    marks, uprights = [], []
    for row, measure in enumerate(measures):
        colour = _COLOURS[row % len(_COLOURS)]
        mark = _series(
            _MEASURES, measures, range(row, row + 1), "value_at_risk", "tail_probability"
        )
        mark |= {"name": f"VaR {percent(measure['confidence'])}", "line": {"none": True}}
        fill = {"fill": {"color": colour}, "border": {"color": colour}}
        marks.append(mark | {"marker": {"type": "diamond", "size": 9} | fill})
        bar = {"type": "fixed", "value": top}  # an upright line, which the axis cuts off at 0
        stroke = {"line": {"color": colour}}
        uprights.append(mark | stroke | {"y_error_bars": bar | stroke | {"end_style": 0}})
    grid = {"major_gridlines": {"visible": True, "line": {"color": "#E0E0E0"}}, "crossing": "min"}
    x_axis = {"name": "loss (a gain is negative)", "num_format": "#,##0", "crossing": "min"}
    rows = range(len(bins))
    seen = range(max(sum(item["at_least_lower"] is not None for item in bins), 1))
    histogram = _series(_BINS, bins, rows, "middle", "probability") | line | {"name": "each bin"}
    tail = _series(_BINS, bins, seen, "lower", "at_least_lower") | line | {"name": "simulated"}
    return [
        ScatterChart(
            "Distribution of the credit loss",
            [histogram, *uprights],
            x_axis,
            grid | {"name": "probability", "num_format": "0.0%", "min": 0},
        ),
        ScatterChart(
            "Probability of losing at least so much",
            [tail, *marks],
            x_axis,
            grid | {"name": "probability", "num_format": "0.####%", "log_base": 10, "max": 1},
        ),
    ]
