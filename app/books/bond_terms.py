"""A bond's terms as a table gives them: on its own row, or in the table `terms` under its id."""

from collections.abc import Iterator
from functools import reduce
from typing import Any, NamedTuple

from app.books.descriptions import DEFAULTED, MAKE_WHOLE, Descriptions, denies
from app.books.issuer_headings import PAR_CALL, SCHEDULES
from app.books.issuer_names import issuer_key
from app.books.unread import unread_columns
from app.tables.cells import key, listed, text_of
from app.tables.columns import Column
from app.tables.headings import Heading
from app.tables.schedules import schedules_in
from app.tables.table import Table
from engine.spec.problems import FieldError, RequestError, refuse
from engine.spec.results import Caveat
from engine.spec.unsupported import FEATURES

_BESIDE_THE_INSTRUMENT = ("seniority", "factor", "index_ratio")
_TERMS = {feature.name: feature.terms for feature in FEATURES}
_HEADINGS = {
    "callable": "Call Date and Call Price, or Call Schedule",
    "puttable": "Put Date and Put Price, or Put Schedule",
    "floating": "Margin",
    "fixed-to-floating": "Margin and Reset Date",
    "step-up": "Step Date and Step Coupon, or Coupon Steps",
    "amortising": "Sinking Schedule",
    "perpetual": "Maturity, as Perpetual",
}
_ADJECTIVES = {"fixed-to-floating": "floating, or reset, after a fixed period"}


class Mention(NamedTuple):
    """The cell that shows a bond to have a feature."""

    table: Table
    heading: Heading
    row: int  # an index

    def error(self, feature: str) -> FieldError:
        """Why a bond without a mark, and without that feature's terms, cannot be priced."""
        cause = f"shows the bond to be {_ADJECTIVES.get(feature, feature)}"
        if feature == DEFAULTED:
            cause = "shows it to be in default, but it would be priced as performing; value it at "
            cause += "its recovery, outside the book"
        elif feature in _HEADINGS:
            cause += f", but its terms are not given; give them under {_HEADINGS[feature]}"
        else:
            cause += ", and such bonds are not priced"
        return self.heading.error(f"{self.table.cite(self.heading, self.row)} {cause}")


class RowTerms(NamedTuple):
    """What one row, or several under one id, say of an instrument."""

    values: dict[str, Any]  # by the field's path within the instrument; a bad cell is a FieldError
    features: dict[str, Mention]

    def issued(self) -> dict[str, Mention]:
        """Put a bond's `values` as JSON has them, and give the features that they leave out."""
        values, features = self
        is_make_whole = values.get("call_style") == MAKE_WHOLE
        if is_make_whole or (MAKE_WHOLE in features and "call_schedule" not in values):
            values.pop("call_schedule", None)
            if "callable" in features:
                features.setdefault(MAKE_WHOLE, features.pop("callable"))
        for name, amount in SCHEDULES.items():
            if isinstance(pairs := values.get(name), list):
                values[name] = [{"date": day, amount.name: size} for day, size in pairs]
                if any(None in pair for pair in pairs):
                    del values[name]
        if "call_schedule" not in values:
            values.pop("call_style", None)
        _nest_floating(values, is_flagged=bool(features.keys() & {"floating", "fixed-to-floating"}))
        missing = {
            name: mention
            for name, mention in features.items()
            if name != MAKE_WHOLE and not _has(values, _TERMS.get(name))
        }
        if "fixed-to-floating" in missing:  # its margin alone would make it float from today
            values.pop("floating", None)
        return missing


def row_terms(table: Table, descriptions: Descriptions) -> list[RowTerms]:
    """The terms on each row. A schedule is a list of pairs of a date and an amount."""
    rows = [RowTerms({}, {}) for _ in table.rows]
    items: dict[tuple[int, str], dict[Any, list[Any]]] = {}  # by row and schedule, then by number
    for column in filter(_is_a_term, table.columns()):
        field = column.name.removeprefix("instrument.")
        for index, value in _filled(table, column, descriptions):
            if len(column.path) == 4:
                _, name, number, part = column.path
                pairs = items.setdefault((index, str(name)), {})
                pair = pairs.setdefault(number, [None, 100.0 if number == PAR_CALL else None])
                pair[part != "date"] = value
            else:
                rows[index].values[field] = value
    for (index, name), pairs in items.items():
        rows[index].values.setdefault(name, _in_order(list(map(tuple, pairs.values()))))
    for index, features in descriptions.features.items():
        rows[index].features.update({f: Mention(table, h, index) for f, h in features.items()})
    return rows


def add_terms(rows: list[RowTerms], table: Table, terms: Table) -> Iterator[Caveat]:
    """Add the table `terms` to the positions' rows, by id. Its schedules replace theirs."""
    if errors := terms.row_errors():
        raise RequestError(*list(errors.values())[:1])
    if not (terms.has("id") and table.has("id")):
        raise refuse("terms", "needs a column of ids, such as ISIN, and so do the positions")
    by_id: dict[str, list[RowTerms]] = {}
    said = Descriptions(terms, terms.values("issuer"))
    own = row_terms(terms, said)
    yield from unread_columns(terms, set(said.inspected))
    for index, (id, row) in enumerate(zip(terms.values("id"), own, strict=True)):
        if id is None:
            raise RequestError(terms.error("id", index, "must name the bond"))
        by_id.setdefault(issuer_key(id), []).append(row)
    merged = {id: _merged(found) for id, found in by_id.items()}
    name = key(terms.heading("id").text)
    heading = next((h for h in table.headings if key(h.text) == name), table.heading("id"))
    ids = [issuer_key(text_of(cell)) for cell in table.cells(heading)]
    for id, row in zip(ids, rows, strict=True):
        if id in merged:
            for schedule in SCHEDULES.keys() & merged[id].values.keys():
                row.values.pop(schedule, None)
            _add(row, merged[id])
    held = set(ids)
    if unmatched := [id for id in dict.fromkeys(terms.values("id")) if issuer_key(id) not in held]:
        message = f"The table terms has ids that no position has: {listed(unmatched)}."
        yield Caveat(code="terms_not_matched", message=message)


def _is_a_term(column: Column) -> bool:
    return column.path[:1] == ("instrument",) or column.name in _BESIDE_THE_INSTRUMENT


def _filled(table: Table, column: Column, descriptions: Descriptions) -> Iterator[tuple[int, Any]]:
    """The rows that have a value. Under a feature's terms, NC or 0 says that there is none."""
    name, heading = column.name, table.heading(column.name)
    amount = SCHEDULES.get(name.removeprefix("instrument."))
    values = schedules_in(table, name, amount) if amount else table.values(name)
    filled = ((index, value) for index, value in enumerate(values) if value is not None)
    if heading.place not in descriptions.inspected:
        return filled
    cells, is_margin = table.cells(heading), column.kind == "basis_points"
    return ((n, value) for n, value in filled if (is_margin and not value) or not denies(cells[n]))


def _in_order(pairs: list[Any]) -> list[Any] | FieldError:
    """The distinct pairs by date, or the first error among them."""
    errors = (part for pair in pairs for part in pair if isinstance(part, FieldError))
    return next(errors, None) or sorted(dict.fromkeys(pairs), key=lambda pair: pair[0] or "")


def _merged(rows: list[RowTerms]) -> RowTerms:
    """The rows of one id as one. Each may give further dates of its schedules."""
    if len(rows) == 1:
        return rows[0]
    merged = RowTerms({}, {})
    for name in SCHEDULES:
        if parts := [row.values.pop(name) for row in rows if name in row.values]:
            lists = (part if isinstance(part, list) else [(part,)] for part in parts)
            merged.values[name] = _in_order([pair for pairs in lists for pair in pairs])
    return reduce(_add, rows, merged)


def _add(row: RowTerms, other: RowTerms) -> RowTerms:
    for field, value in other.values.items():
        first = row.values.setdefault(field, value)
        if isinstance(value, FieldError):
            row.values[field] = value
        elif first != value and not isinstance(first, FieldError):
            message = f"is {value} in the table terms, but {first} on another row of this bond"
            row.values[field] = FieldError(field=f"instrument.{field}", message=message)
    row.features.update(other.features | row.features)
    return row


def _nest_floating(values: dict[str, Any], is_flagged: bool) -> None:
    """Exports give fixed bonds a margin of 0, so that alone makes no floater."""
    margin, start = values.pop("floating.margin_bp", None), values.pop("floating.from_date", None)
    if error := next((part for part in (margin, start) if isinstance(part, FieldError)), None):
        values["floating"] = error
    elif margin is not None and is_flagged:
        values["floating"] = {"margin_bp": margin} | ({"from_date": start} if start else {})


def _has(values: dict[str, Any], path: str | None) -> bool:
    block, _, field = (path or "").partition(".")
    if isinstance(given := values.get(block), dict) and field:
        return field in given
    return given is not None
