"""A book of issuers from its table of positions and its side tables."""

from collections.abc import Iterator, Sequence
from typing import Any

from app.books import money, unread
from app.books.accrual import Accruals
from app.books.bond_terms import add_terms, row_terms
from app.books.book_terms import terms_of_tables
from app.books.currencies import Currencies
from app.books.descriptions import Descriptions
from app.books.doubts import assumptions, doubts
from app.books.instrument_rows import COUPON, InstrumentRows, RowPosition, apply_sides
from app.books.issuer_figures import IssuerFigures
from app.books.issuer_headings import (
    QUOTES,
    issuer_vocabulary,
    ratings_column,
    terms_column,
)
from app.books.issuer_names import IssuerNames
from app.books.loss_inputs import IssuerRows, LossInputs
from app.books.market_values import set_aside_repeated_values
from app.books.marks import MARK, Marks, settle_notionals
from app.books.options import BookOptions
from app.books.positions import book_of_issuers
from app.books.required_columns import check_headings
from app.books.side_tables import SideTables
from app.books.table_reading import carried_columns, carried_texts, reading_of
from app.books.titles import valuation_date
from app.settings import Limits
from app.tables.cells import listed
from app.tables.table import Table
from engine.books.issuers import IssuerBook, IssuerHolding
from engine.spec.base import MAX_ID_LENGTH
from engine.spec.portfolio import BookTerms
from engine.spec.problems import Problem, refuse
from engine.spec.results import Caveat


def issuers_table(sides: SideTables, options: BookOptions) -> Table | None:
    """The side table `issuers`, if there is one. Raises RequestError."""
    vocabulary = issuer_vocabulary(loss=options.asks_for_loss, rated=sides.has("ratings"))
    return sides.only("issuers", vocabulary, "Issuer and figures such as Market Cap")


class IssuerTables:
    """Reads a book of issuers, at its prices if `marks`. Raises RequestError."""

    def __init__(
        self,
        table: Table,
        own: Table | None,
        sides: SideTables,
        options: BookOptions,
        limits: Limits,
        marks: bool,
    ) -> None:
        self._table, self._sides, self._marks = table, sides, marks
        self._options, self._limits = options, limits
        self._terms = sides.only("terms", terms_column, "ISIN and terms such as Call Date")
        self._tables = [table, own] if own else [table]
        set_aside_repeated_values(table)
        check_headings(self._tables, self._terms, marks)
        self._names = IssuerNames()
        self._issuers = [self._names.of(part) for part in self._tables]
        self._descriptions = Descriptions(table, self._issuers[0], marks)
        self._figures = self._gather_figures()
        self.warnings: list[Caveat] = []

    def book(self) -> IssuerBook:
        table, warnings = self._table, self.warnings
        positions = self._positions()
        terms = self._valued(positions)
        apply_sides(table, positions)
        fields = self._issuers_fields(positions, terms)
        carried = carried_columns(self._tables, self._descriptions.inspected, _columns_named(terms))
        holdings = list(
            _holdings(table, positions, carried_texts(self._tables, self._issuers, carried))
        )
        warnings += assumptions(table, positions)
        warnings += doubts(
            [*self._tables, *filter(None, [self._terms])], self._figures, set(fields)
        )
        for part in self._tables:
            understood = set(self._descriptions.inspected if part is table else ())
            warnings += unread.unread_columns(part, understood)
        every = [table, *self._sides.read]
        warnings += self._sides.warnings()
        warnings += unread.unused_meanings(every, self._options)
        warnings += unread.of_the_format(every)
        if merged := self._names.merged():
            message = (
                "Names that share a ticker, or differ only by tags such as MTN, are one issuer's: "
                f"{listed([name.issuer for name in merged], 3)}. The reading lists the names."
            )
            warnings.append(Caveat(code="names_merged", message=message))
        book = book_of_issuers(terms, fields.__getitem__, holdings, self._limits)
        return book._replace(reading=reading_of(every, warnings, carried, merged))

    def _gather_figures(self) -> IssuerFigures:
        figures, out_of_step = IssuerFigures(), self._table.row_errors()
        sound = [None if n in out_of_step else name for n, name in enumerate(self._issuers[0])]
        figures.gather(self._table, sound, self._descriptions.swaps)
        for own, issuers in zip(self._tables[1:], self._issuers[1:], strict=True):
            for index, error in own.row_errors().items():
                figures.fail(issuers[index] or "", error)
            figures.gather(own, issuers, ())
        return figures

    def _positions(self) -> list[RowPosition]:
        table, said = self._table, self._descriptions
        has_bonds = len(said.swaps | said.cash | said.faults.keys()) < len(table.rows)
        if has_bonds and not any(part.has(COUPON) for part in (table, self._terms) if part):
            cure = "head it Coupon, and write 0 for a zero-coupon bond"
            raise refuse(COUPON, f"is a required column, since the table has bonds; {cure}")
        rows = row_terms(table, said)
        if self._terms:
            self.warnings += add_terms(rows, table, self._terms)
        issuers = self._issuers[0]
        for index in said.cash:
            issuers[index] = issuers[index] or "Cash"
        positions = list(
            InstrumentRows(table, said, self._figures, self._options).read(issuers, rows)
        )
        for position in positions:
            if position.issuer is None:
                name = "issuer" if table.has("issuer") else "name"
                position.fail(table.error(name, position.index, "must name the issuer"))
        return positions

    def _valued(self, positions: list[RowPosition]) -> BookTerms:
        """The book's terms, once its positions have their amounts, marks and currencies."""
        table, options, warnings = self._table, self._options, self.warnings
        today = valuation_date(table, options, warnings)
        if not self._marks:
            settle_notionals(table, positions)
        if today is None and _is_dated(self._tables, positions):
            raise refuse("valuation_date", "is required, since the book has dates or CDS tenors")
        currencies = Currencies(table, positions, options)
        if self._marks:
            marks = Marks(table, positions, currencies, Accruals(today, options))
            marks.apply()
            settle_notionals(table, positions)
            warnings += marks.warnings()
        money.check_firms(self._tables, self._issuers, by_issuer=len(currencies.held) > 1)
        terms = terms_of_tables(
            *(table, self._sides, options, self._limits, warnings),
            currencies=currencies.held,
            valuation_date=today,
            base_currency=currencies.reporting,
            fx=currencies.for_the_terms(warnings),
        )
        warnings += currencies.apply(terms)
        return terms

    def _issuers_fields(
        self, positions: list[RowPosition], terms: BookTerms
    ) -> dict[Any, dict[str, Any] | Problem]:
        """Each issuer as JSON would give it. One whose rows are cash or marked needs no figures."""
        at_risk = {p.issuer for p in positions if p.kind in ("bond", "cds")}
        sound = {p.issuer for p in positions if p.kind == "cash"} - at_risk
        sound |= {p.issuer for p in positions if p.kind and MARK in p.details}
        lack = ", and no bond that was read has a price" if self._marks else ""
        fields = {
            name: self._figures.fields(name, None if name in sound else lack)
            for name in dict.fromkeys(self._issuers[0])
            if name is not None
        }
        if terms.loss:
            live = [p.issuer if p.kind in ("bond", "cds") else None for p in positions]
            rows: list[IssuerRows] = [(self._table, live)]
            for own, issuers in zip(self._tables[1:], self._issuers[1:], strict=True):
                rows.append((own, [name if name in at_risk else None for name in issuers]))
            ratings = self._sides.only("ratings", ratings_column, "Rating and PD")
            inputs = LossInputs(rows, ratings, terms.loss.horizon)
            self.warnings += inputs.warnings
            for name, added in inputs.fields.items():
                if isinstance(given := fields[name], dict):
                    given.update(added)
        return fields


def _columns_named(terms: BookTerms) -> list[str]:
    """The columns by which the book is grouped, or its scenarios pick positions."""
    return [*terms.group_by, *(name for move in terms.scenarios for name in move.where or ())]


def _holdings(
    table: Table, positions: Sequence[RowPosition], texts: list[dict[str, str]]
) -> Iterator[IssuerHolding]:
    for id, position, columns, row in zip(
        table.values("id"), positions, texts, table.rows, strict=True
    ):
        if id and len(id) > MAX_ID_LENGTH:
            id, position.error = None, None
            position.fail(table.error("id", position.index, "is too long"))
        held = position.error or position.instrument
        yield IssuerHolding(
            id, position.notional, position.issuer, held, columns, position.details, row.number
        )


def _is_dated(tables: Sequence[Table], positions: Sequence[RowPosition]) -> bool:
    quotes = [(t, c.name) for t in tables for c in t.columns() if c.path[:1] == (QUOTES,)]
    credit = (position.instrument for position in positions if position.kind in ("bond", "cds"))
    return any("maturity" not in terms for terms in credit) or any(
        any(table.values(name)) for table, name in quotes
    )
