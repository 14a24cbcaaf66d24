"""A result as short tables and notes for a person to read."""

from collections.abc import Iterable, Iterator, Sequence

from app.reports.columns import (
    Json,
    ReportColumn,
    Style,
    Value,
    further_risk_columns,
    named,
    percent,
    risk_columns,
    terms_in,
)
from app.reports.losses import contributor_columns, contributors
from app.reports.overview import (
    BASIS_COLUMNS,
    CURRENCY_COLUMNS,
    KEY_RATE_COLUMNS,
    PositionTally,
    book_warnings,
    equity_change,
    key_rates,
    summary_items,
)
from app.reports.terms import Item, book_terms, in_one_line

MOST_BONDS = 5
"""Of the richest, and of the cheapest."""

_MOST_ROWS, _FEW_ROWS, _MOST_NOTES, _NAME_WIDTH, _LINE_WIDTH = 30, 10, 10, 28, 120
_SHORT_HEADINGS = {
    "clean_price_per_100": "price",
    "model_clean_price_per_100": "model",
    "maturity": "years",
    "default_probability": "PD",
}


def heading(summary: Json) -> str:
    """A book's terms and its summary."""
    items = summary_items(summary, with_totals=False)
    rows = [[item.item, _figure(item.value, item.style), item.note] for item in items]
    lines = _aligned(rows, [False, True, False])
    return "\n".join([terms_line(book_terms(summary, brief=True)), "", *lines, ""])


def terms_line(terms: Iterable[Item]) -> str:
    """The terms as a paragraph, then a line for each scenario, and those of the credit VaR."""
    paragraphs: dict[str, list[str]] = {"Terms": []}
    for item in terms:
        if item.item.startswith("scenario: "):
            paragraphs.setdefault(f"Scenario {item.item[10:]}", []).append(str(item.value))
        else:
            label = "Credit VaR" if item.item.startswith("loss.") else "Terms"
            own = item._replace(item=item.item.removeprefix("loss."))
            paragraphs.setdefault(label, []).append(in_one_line([own]))
    return "\n".join(_wrapped(f"{label}:", parts) for label, parts in paragraphs.items())


def _wrapped(label: str, parts: list[str]) -> str:
    """A paragraph whose lines are broken only between two of its parts."""
    lines = [printable(label)]
    for number, part in enumerate(map(printable, parts)):
        lines[-1] += ";" * bool(number)
        if number and len(lines[-1]) + len(part) >= _LINE_WIDTH:
            lines.append("   ")
        lines[-1] += f" {part}"
    return "\n".join(lines)


def issuer_table(summary: Json) -> str:
    """The issuers in order or, if they are many, those with the largest values; then the total."""
    probability = ReportColumn("default 1y", "percent", ("default_probability_1y",))
    columns = [ReportColumn("issuer", "text", ("id",)), *named(value="money"), probability]
    most = _MOST_ROWS if len(summary["issuers"]) <= 3 * _MOST_ROWS else _FEW_ROWS
    shown, rest = _largest(summary["issuers"], most, "issuers")
    total = summary["totals"] | {"id": "Total"}
    return _table([*columns, *_risks(summary)], [*shown, total], rest, before_last=True)


def further_tables(summary: Json, tally: PositionTally) -> Iterator[str]:
    """The tables of groups, key rates, currencies, covenants, outlying bonds and credit VaR."""
    for by in terms_in(summary).get("group_by", ()):
        groups = [g | {"name": g["name"] or "(none)"} for g in summary["groups"] if g["by"] == by]
        columns = [ReportColumn(by, "text", ("name",)), *named(value="money"), *_risks(summary)]
        yield _table(columns, *_largest(groups, _MOST_ROWS, "groups"))
    if parts := key_rates(summary):
        yield _table(
            [KEY_RATE_COLUMNS[0]._replace(heading="key rate"), *KEY_RATE_COLUMNS[1:]], parts
        )
    if parts := tally.currencies(terms_in(summary)):
        yield _table(CURRENCY_COLUMNS, parts)
    yield from _covenant_tables(summary)
    if bonds := tally.cheapest() + tally.richest():
        yield _table([c for c in BASIS_COLUMNS if c.heading != "value"], bonds)
    if summary.get("loss"):
        yield from _loss_tables(summary)


def _risks(summary: Json) -> list[ReportColumn]:
    """The figures of risk that the book has. One without firms has no equity_delta."""
    columns = [*risk_columns(summary), *further_risk_columns(summary, lists=False)]
    return [c for c in columns if c.path[0] != "risk" or c.of(summary["totals"]) is not None]


def _covenant_tables(summary: Json) -> Iterator[str]:
    for index, scenario in enumerate(terms_in(summary).get("scenarios", ())):
        if scenario.get("covenant"):
            parts = [
                issuer | {"change": issuer["scenarios"][index]["change"], "equity_change": change}
                for issuer in summary["issuers"]
                if (change := equity_change(issuer, index)) is not None
            ]
            columns = [ReportColumn(scenario["name"], "text", ("id",))]
            columns += named(change="money", equity_change="money")
            yield from [_table(columns, *_largest(parts, _FEW_ROWS, "issuers"))] if parts else ()


def _loss_tables(summary: Json) -> Iterator[str]:
    loss = summary["loss"]
    rows = [["credit loss", "", "std error"]]
    for name in ("expected_loss", "expected_default_loss", "std"):
        rows.append([name, _figure(loss[name], "money"), ""])
    for measure in loss["measures"]:
        for name, error in measure["std_error"].items():
            figures = (_figure(value, "money") for value in (measure[name], error))
            rows.append([f"{name} {percent(measure['confidence'])}", *figures])
    yield "\n".join(_aligned(rows, [False, True, True]))
    for by, parts in contributors(summary).items():
        columns = [c for c in contributor_columns(summary) if any(c.of(p) for p in parts)]
        rest = f"and {len(parts) - _FEW_ROWS:,} that contribute less" * (len(parts) > _FEW_ROWS)
        first = ReportColumn(f"loss by {by}", "text", ("name",))
        yield _table([first, *columns], parts[:_FEW_ROWS], rest)


def _largest(parts: list[Json], most: int, what: str) -> tuple[list[Json], str]:
    """All the parts in order or, if they are many, the largest and a line on the others."""
    if len(parts) <= most:
        return parts, ""
    largest = sorted(parts, key=lambda part: -abs(part["value"] or 0))[:most]
    return largest, f"and {len(parts) - most:,} smaller {what}"


def _table(
    columns: Sequence[ReportColumn],
    records: list[Json],
    rest: str = "",
    *,
    before_last: bool = False,
) -> str:
    names = [_SHORT_HEADINGS.get(c.heading, c.heading.removeprefix("scenario: ")) for c in columns]
    rows = [[_figure(column.of(record), column.style) for column in columns] for record in records]
    lines = _aligned([list(map(printable, names)), *rows], [c.style != "text" for c in columns])
    if rest:
        lines.insert(len(lines) - before_last, rest)
    return "\n".join(lines)


def _aligned(rows: list[list[str]], to_the_right: list[bool]) -> list[str]:
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.rjust(width) if is_right else cell.ljust(width)
            for cell, width, is_right in zip(row, widths, to_the_right, strict=True)
        ).rstrip()
        for row in rows
    ]


def _figure(value: Value, style: Style) -> str:
    if isinstance(value, str):
        return printable(value if len(value) <= _NAME_WIDTH else value[: _NAME_WIDTH - 1] + "…")
    if value is None:
        return ""
    if style == "money":
        return f"{value:z,.0f}" if abs(value) >= 10 or not value else f"{value:.3g}"
    return format(value, {"percent": "z.2%", "price": "z.2f", "bp": "z,.1f"}.get(style, ",.8g"))


def book_notes(summary: Json, failures: list[Json]) -> Iterator[str]:
    """The first few errors, then every warning. `failures` are the failed positions.

    The issuers' own warnings are given if they are few, and else the book's, which gather them.
    """
    issuers = summary.get("issuers") or ()
    unfitted = {issuer["id"]: issuer["error"] for issuer in issuers if issuer["error"]}
    errors = [f"{name}: {error['detail']}" for name, error in unfitted.items()]
    errors += [
        f"{_name(position)}: {position['error']['detail']}"
        for position in failures
        if position.get("issuer") not in unfitted
    ]
    yield from _first_few("Failed", errors)
    own = [(issuer["id"], warning) for issuer in issuers for warning in issuer["warnings"]]
    warnings = book_warnings(summary)
    if len(own) <= _MOST_NOTES:
        gathered = [
            w for w in summary.get("warnings", ()) if any(w["code"] == o["code"] for _, o in own)
        ]
        warnings = [warning for warning in warnings if warning not in gathered]
    yield from (f"Warning: {printable(warning['message'])}" for warning in warnings)
    if len(own) <= _MOST_NOTES:
        yield from _first_few("Warning", [f"{name}: {w['message']}" for name, w in own])


def result_notes(result: Json) -> Iterator[str]:
    """The warnings of any result but a book's. Many firms' are gathered by their code."""
    own = (warning for warning in result.get("warnings", ()) if warning["code"] != "firms_failed")
    yield from (f"Warning: {printable(warning['message'])}" for warning in own)
    by_code: dict[str, list[str]] = {}
    for firm in result.get("firms", ()):
        for warning in (firm["estimate"] or {}).get("warnings", ()):
            by_code.setdefault(warning["code"], []).append(f"{firm['id']}: {warning['message']}")
    for code, (first, *others) in by_code.items():
        more = f" ({len(others):,} more have the code {code}.)" if others else ""
        yield f"Warning: {printable(first)}{more}"


def _name(position: Json) -> str:
    line = position.get("line") and f"line {position['line']}"
    return ", ".join(filter(None, (line, position["id"]))) or "a position"


def _first_few(label: str, texts: list[str]) -> Iterator[str]:
    yield from (f"{label}: {printable(text)}" for text in texts[:_MOST_NOTES])
    if len(texts) > _MOST_NOTES:
        yield f"{label}: and {len(texts) - _MOST_NOTES:,} more, which the report lists."


def printable(text: str) -> str:
    """The text without the control characters by which a file could command a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
