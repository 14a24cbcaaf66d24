"""A book of issuers as a short table for a person to read."""

from collections.abc import Iterator

from app.reports.columns import Json, ReportColumn, named, risk_columns

_MOST_ISSUERS, _MOST_NOTES, _NAME_WIDTH = 30, 10, 28


def issuer_table(summary: Json) -> str:
    """The issuers in order or, if they are many, those with the largest values; then the total."""
    issuers = summary["issuers"]
    shown = issuers
    if len(issuers) > _MOST_ISSUERS:
        shown = sorted(issuers, key=lambda issuer: -abs(issuer["value"] or 0))[:_MOST_ISSUERS]
    columns = [
        *named(value="money"),
        ReportColumn("default 1y", "percent", ("default_probability_1y",)),
        *risk_columns(summary),
    ]
    rows = [["issuer", *(printable(c.heading.removeprefix("scenario: ")) for c in columns)]]
    for part in (*shown, summary["totals"] | {"id": "Total"}):
        rows.append([_shortened(part["id"]), *(_figure(column, part) for column in columns)])
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    lines = [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])]).rstrip()
        for name, *figures in rows
    ]
    if shown is not issuers:
        lines.insert(-1, f"and {len(issuers) - len(shown):,} smaller issuers")
    return "\n".join(lines)


def notes(summary: Json, failures: list[Json]) -> Iterator[str]:
    """The first few errors, then the first few warnings. `failures` are the failed positions."""
    issuers = summary.get("issuers") or ()
    unfitted = {issuer["id"]: issuer["error"] for issuer in issuers if issuer["error"]}
    errors = [f"{name}: {error['detail']}" for name, error in unfitted.items()]
    errors += [
        f"{position['id'] or 'a position'}: {position['error']['detail']}"
        for position in failures
        if position.get("issuer") not in unfitted
    ]
    warnings = [
        warning["message"] for warning in (summary.get("reading") or {}).get("warnings", ())
    ]
    warnings += [f"{i['id']}: {warning['message']}" for i in issuers for warning in i["warnings"]]
    for label, texts in (("Failed", errors), ("Warning", warnings)):
        yield from (f"{label}: {printable(text)}" for text in texts[:_MOST_NOTES])
        if len(texts) > _MOST_NOTES:
            yield f"{label}: and {len(texts) - _MOST_NOTES:,} more, which the report lists."


def printable(text: str) -> str:
    """Without the control characters by which a file's text could command a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def _shortened(name: str) -> str:
    return printable(name if len(name) <= _NAME_WIDTH else name[: _NAME_WIDTH - 1] + "…")


def _figure(column: ReportColumn, part: Json) -> str:
    value = column.of(part)
    if not isinstance(value, int | float):
        return ""
    if column.style == "percent":
        return f"{value:.2%}"
    return f"{value:z,.0f}" if abs(value) >= 10 or not value else f"{value:.3g}"
