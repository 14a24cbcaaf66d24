"""Gather each issuer's figures from its rows and from the table of issuers. They must agree."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from app.books.issuer_headings import CLASSES, ISSUER_FIELDS, QUOTES, RECOVERIES, SENIORITIES
from app.books.positions import problem_of
from app.tables.cells import shown
from app.tables.columns import Column, put
from app.tables.table import Table
from engine.spec.problems import FieldError, Problem, refuse

EVERY_QUOTES_COUPON = "market.cds.coupon_bp"

_PRICES = ("quoted_spread_bp", "upfront", "par_spread_bp")
_LEAST_VOLATILITY = 0.015  # below it, a decimal has been written under a heading of per cent


class _Figure(NamedTuple):
    value: Any
    column: Column
    table: Table
    row: int  # an index

    @property
    def cited(self) -> str:
        return self.table.cite(self.table.heading(self.column.name), self.row)


def is_an_issuers(column: Column) -> bool:
    """Whether a column holds one of an issuer's figures."""
    return column.path[:1] == (QUOTES,) or any(
        name in ISSUER_FIELDS for name in (column.name, column.name.rpartition(".")[0])
    )


class IssuerFigures:
    """The figures of a book's issuers, by name."""

    def __init__(self) -> None:
        self._figures: dict[str, dict[str, _Figure]] = {}
        self._classes: dict[str | None, list[str]] = {}
        self._errors: dict[str, dict[str, FieldError]] = {}

    def gather(self, table: Table, issuers: Sequence[str | None], swaps: Collection[int]) -> None:
        """Take in a table's figures. `issuers` has each row's issuer, or None to pass it over."""
        backward = range(len(issuers) - 1, -1, -1)
        for heading in table.headings:
            if (column := heading.column) is None or not is_an_issuers(column):
                continue
            values, cells = table.values(column.name), table.cells(heading)
            if column.name == EVERY_QUOTES_COUPON:  # on a swap's row it is that swap's own
                cells = ["" if index in swaps else cell for index, cell in enumerate(cells)]
            pairs = zip(reversed(issuers), reversed(cells), strict=True)
            for index in sorted(dict(zip(pairs, backward, strict=True)).values()):
                issuer = issuers[index]
                if issuer is not None and values[index] is not None and cells[index] != "":
                    self._add(issuer, _Figure(values[index], column, table, index))

    def fail(self, issuer: str, error: FieldError) -> None:
        self._errors.setdefault(issuer, {}).setdefault(error.field, error)

    def value(self, issuer: str | None, name: str) -> Any:
        figure = self._figures.get(issuer or "", {}).get(name)
        return figure and figure.value

    def has_a_firm(self) -> bool:
        """Whether any issuer has the value of its equity or of its assets."""
        names = ("market.equity.value", "process.value")
        return any(name in figures for figures in self._figures.values() for name in names)

    def classes(self, issuer: str | None) -> list[str]:
        """The names of an issuer's classes of debt."""
        if issuer not in self._classes:
            figures = self._figures.get(issuer or "", {})
            names = [name for name in SENIORITIES if self.value(issuer, f"debt.{name}")]
            paths = (n for n in figures if n.startswith("debt.classes.") and n.endswith(".name"))
            self._classes[issuer] = names + [figures[path].value for path in paths]
        return self._classes[issuer]

    def fields(self, issuer: str, lack: str | None) -> dict[str, Any] | Problem:
        """An item of a JSON book's `issuers`, or why there is none.

        `lack` ends the message for an issuer without figures. It is None if it needs none.
        """
        if issuer in self._errors:
            return problem_of(list(self._errors[issuer].values()))
        if issuer not in self._figures and lack is not None:
            message = f"{shown(issuer)} has no figures, on its rows or in a table of issuers"
            return refuse("issuer", message + lack).problem
        fields: dict[str, Any] = {}
        for figure in self._figures.get(issuer, {}).values():
            put(fields, figure.column.path, figure.value)
        fields.pop(RECOVERIES, None)
        faces = fields.pop(CLASSES, {})
        if classes := [{"name": n, "face": faces[n]} for n in SENIORITIES if faces.get(n)]:
            debt = fields.setdefault("debt", {})
            debt.setdefault("face", sum(faces.values()))
            debt["classes"] = classes + debt.get("classes", [])
        market = fields.setdefault("market", {})
        for listed in market.keys() & {"cds", "bonds"}:
            market[listed] = [quote for quote in market[listed] if quote]
        quotes = fields.pop(QUOTES, {})
        for_all = quotes.pop("", {})
        for tenor, quote in quotes.items():
            if not quote.keys().isdisjoint(_PRICES):
                quote = for_all | quote | {"tenor": tenor}
                if "upfront" in quote and "coupon_bp" not in quote:
                    message = "is required beside an upfront: give a column CDS Coupon (bp)"
                    return refuse(EVERY_QUOTES_COUPON, message).problem
                market.setdefault("cds", []).append(quote)
        if "covenant" in fields and "window" not in fields["covenant"]:
            fields["covenant"].setdefault("type", "first_passage")
        return {name: block for name, block in fields.items() if block != {}}

    def _add(self, issuer: str, figure: _Figure) -> None:
        name, value = figure.column.name, figure.value
        if isinstance(value, FieldError):
            self.fail(issuer, value)
        elif name == "market.equity.volatility" and 0 < value < _LEAST_VOLATILITY:
            message = (
                f"{figure.cited} means {100 * value:g}%, too little for shares; check its unit"
            )
            self.fail(issuer, FieldError(field=name, message=message))
        elif (
            first := self._figures.setdefault(issuer, {}).setdefault(name, figure)
        ).value != value:
            message = f"{figure.cited} disagrees with {first.cited}; an issuer has one such figure"
            self.fail(issuer, FieldError(field=name, message=message))
