"""The curves in a table, as published: the points of one day, for each currency."""

import re
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from app.books.curve_conventions import PERIODS_A_YEAR, Conventions, conventions_in, nearest
from app.books.curve_headings import (
    COMPOUNDING,
    CURRENCY,
    DAY,
    TENORS,
    CurveGlossary,
    CurveLayout,
    RateColumn,
    is_number,
    years_of,
)
from app.books.curve_rates import Point, rates_of
from app.books.options import BookOptions
from app.books.side_tables import SideSheet, SideTables
from app.decoding import check_shape
from app.settings import Limits
from app.tables import dates
from app.tables.cells import key, listed, shown, text_of
from app.tables.headings import HEADER_WITHIN, MAX_ERRORS
from app.tables.table import Table
from engine.spec.dates import years_between
from engine.spec.problems import FieldError, RequestError, refuse
from engine.spec.results import Caveat

_EXPECTED = (
    "Tenor or Date, and Zero Rate, Par Yield or Discount Factor; or of Date and tenors such as 5Y"
)
_FREQUENCIES = {
    word: name
    for name, periods in PERIODS_A_YEAR.items()
    for word in (str(periods), f"{12 / periods:g}m", name[0])
} | {"1y": "annual", "sa": "semiannual", "c": "continuous"}
_DATE_IN_A_TITLE = re.compile(r"\d{4}-\d\d-\d\d|\d\d? \w{3,9} \d{4}|\w{3,9} \d\d?, \d{4}")
_NO_QUOTE = (".", "ND")  # as the Federal Reserve marks a holiday


class Curve(NamedTuple):
    rates: dict[str, Any]  # as a request has them
    currency: str | None
    currency_is_certain: bool  # a column gives it, and not only a title or a name


def read_curves(
    sides: SideTables, today: date | None, options: BookOptions, limits: Limits, notes: list[Caveat]
) -> list[Curve]:
    """The curves of every file and sheet of them. `notes` gains what was assumed."""
    curves = []
    for data in sides.json("curve"):
        check_shape({"curve": data}, limits)
        if not (data and isinstance(data, dict)):
            raise refuse("curve", "must be an object like a request's rates, or like its curves")
        own = {None: data} if "type" in data else data
        curves += [Curve(rates, currency, True) for currency, rates in own.items()]
    for side in sides.sheets("curve", CurveGlossary(options)):
        layout, table = _table(side, options)
        sides.read.append(table)
        reader = _Reader(table, layout, side, today, options)
        is_certain = table.has(CURRENCY) or bool(side.currency)
        for currency, points in reader.points(limits.max_list_length).items():
            curves.append(Curve(rates_of(points, currency, options, notes), currency, is_certain))
        notes += reader.notes()
    return curves


def _table(side: SideSheet, options: BookOptions) -> tuple[CurveLayout, Table]:
    rows = side.rows
    if (header := CurveGlossary(options).header_among(rows[:HEADER_WITHIN])) is None:
        raise refuse("curve", f"is not a table with a header row of {_EXPECTED}")
    layout = CurveLayout(rows, header, options)
    table = Table(side.sheet, rows, header, layout, options, name=side.name)
    if not (layout.rates and table.rows and (layout.is_across or table.has(TENORS))):
        raise refuse("curve", f"needs rows under {_EXPECTED}")
    return layout, table


class _Reader:
    def __init__(
        self,
        table: Table,
        layout: CurveLayout,
        side: SideSheet,
        today: date | None,
        options: BookOptions,
    ) -> None:
        self._table, self._layout, self._today = table, layout, today
        self._day = options.curve_date or today
        self._is_asked_for = options.curve_date is not None
        self._day_read: date | None = None
        self._titles = [
            " ".join(filter(None, map(text_of, line.row.cells)))
            for line in table.skipped[: 2 * HEADER_WITHIN]
            if line.reason in ("title", "note", "units")
        ]
        names = (side.sheet.title, side.file_name.rpartition(".")[0], side.currency)
        self._shared = [
            *(
                conventions_in(title, f"the line {shown(title)}", is_title=True)
                for title in self._titles
            ),
            layout.publisher,
            *(
                conventions_in(name, f"the name {shown(name)}", is_title=True)
                for name in names
                if name
            ),
        ]
        self._texts = [
            heading
            for heading in table.headings
            if heading.text
            and not (heading.settled or heading.place in layout.understood)
            and (not heading.column or heading.column.kind == "text")
        ]
        self._unread: dict[str, None] = {}
        self._missing: dict[str, None] = {}

    def points(self, most: int) -> dict[str | None, list[Point]]:
        """The points of the day, by their currency."""
        table, found = self._table, dict[str | None, list[Point]]()
        errors, out_of_step = list[FieldError](), table.row_errors()
        indices, columns = self._of_the_day()
        if len(indices) * len(columns) > most:
            raise refuse("curve", f"has too many points; the limit, max_list_length, is {most}")
        tenors = table.values(TENORS)
        values = [table.values(_name(column)) for column in columns]
        for index in indices:
            if index in out_of_step:
                errors.append(out_of_step[index])
                continue
            said = list(self._said_in(index))
            for column, own in zip(columns, values, strict=True):
                tenor, value = tenors[index] if column.years is None else column.years, own[index]
                cell = table.rows[index].cell(column.heading.place)
                if (value is None or cell in _NO_QUOTE) and len(self._layout.rates) > 1:
                    self._missing[column.heading.text] = None
                    continue
                faults = [
                    given or table.error(name, index, "must hold a value")
                    for name, given in ((TENORS, tenor), (_name(column), value))
                    if given is None or isinstance(given, FieldError)
                ]
                if not faults and (years := self._years(tenor)) < 0:
                    faults = [table.error(TENORS, index, "is in the past")]
                errors += faults
                if not faults and years:
                    texts = (column.conventions, *said, *self._shared)
                    point = Point(years, value, texts, table.cite(column.heading, index))
                    found.setdefault(_currency(texts), []).append(point)
        if errors:
            raise RequestError(*errors[:MAX_ERRORS])
        if not found:
            day = f" for {self._day}; name another day in the option curve_date"
            raise refuse("curve", f"has no rate{day if table.has(DAY) else ' after today'}")
        return found

    def _of_the_day(self) -> tuple[list[int], list[RateColumn]]:
        """The rows and the columns that hold the curve of the day."""
        table, columns = self._table, self._layout.rates
        days = table.values(DAY)
        if bad := [day for day in days if isinstance(day, FieldError)]:
            raise RequestError(*bad[:MAX_ERRORS])
        of_rows = [day and date.fromisoformat(day) for day in days]
        known = {day for day in (*of_rows, *(column.day for column in columns)) if day}
        if not known or (len(known) == 1 and not (self._layout.is_across or self._is_asked_for)):
            self._day_read = min(known, default=None)  # one curve, which may bear its date
            return list(range(len(days))), columns
        self._day_read = self._day
        if self._day is None:
            raise refuse("valuation_date", "is required, to pick the curve from those of many days")
        if self._day not in known:
            earlier = max((day for day in known if day < self._day), default=None)
            near = f"The last day before is {earlier}" if earlier else f"It starts on {min(known)}"
            cure = f"to use that, give the option curve_date={earlier or min(known)}"
            raise refuse("curve", f"has no rates for {self._day}. {near}; {cure}")
        if any(of_rows) and None in of_rows:
            raise RequestError(table.error(DAY, of_rows.index(None), "must hold a date"))
        indices = [index for index, day in enumerate(of_rows) if day in (None, self._day)]
        return indices, [column for column in columns if column.day in (None, self._day)]

    def _said_in(self, index: int) -> Iterator[Conventions]:
        """What a row's other cells say of its rates."""
        for heading in self._texts:
            cell = self._table.rows[index].cell(heading.place)
            name, text = heading.column and heading.column.name, text_of(cell)
            if not key(text):
                continue
            if name == COMPOUNDING:
                text = _FREQUENCIES.get(key(text), text) + " compounding"
            said = conventions_in(text, f"the column {shown(heading.text)}")
            if name == CURRENCY and re.fullmatch("[A-Za-z]{3}", text):
                said = said._replace(currencies=frozenset({text.upper()}))
            if name == COMPOUNDING and key(cell_text := text_of(cell)) == "compounded":
                said = conventions_in(cell_text, said.source)  # a column Frequency says how often
            elif name == COMPOUNDING and not said.compoundings:
                ways = "continuous, simple, annual, semiannual, quarterly or monthly"
                raise RequestError(self._table.error(name, index, f"must be {ways}"))
            if is_number(cell) and not name:
                said = Conventions()
            if not said.says_something:
                self._unread[heading.text] = None
            yield said

    def _years(self, term: str | float) -> float:
        if not isinstance(term, str):
            return term
        if term[-1].isalpha():
            return years_of(term)
        if self._today is None:
            raise refuse("valuation_date", "is required, since the curve has dates")
        return years_between(self._today, date.fromisoformat(term))

    def notes(self) -> Iterator[Caveat]:
        """What was inferred or left unread, once the points are read."""
        table, layout = self._table, self._layout
        inferred = [c for c in layout.rates if table.reader(_name(c)).unit_is_inferred]
        if inferred or layout.unit_is_inferred:
            what = shown(inferred[0].heading.text) if inferred else "The curve"
            message = f"{what} has no unit. Its numbers show it to be in per cent."
            yield Caveat(code="unit_inferred", message=message)
        if layout.is_of_numbers:
            message = "The numbers that head the curve's columns are taken for tenors in years."
            yield Caveat(code="unit_inferred", message=message)
        day = self._day_read or self._day_in_titles()
        if self._today and day not in (None, self._today):
            message = f"The curve is that of {day}, and the valuation date is {self._today}."
            yield Caveat(code="curve_of_another_day", message=message)
        if self._missing:
            message = f"The curve has no rate under {listed([*self._missing])}, and does without."
            yield Caveat(code="quote_not_available", message=message)
        words = {c.conventions.other_words: None for c in layout.rates if c.conventions.other_words}
        if unread := self._unread | words:
            cure = "If it says what the rates are, give curve_kind and curve_compounding."
            message = f"In the curve, {listed([*unread])} was not understood. {cure}"
            yield Caveat(code="column_not_read", message=message)

    def _day_in_titles(self) -> date | None:
        """The one date that the titles name, if they name one."""
        texts = _DATE_IN_A_TITLE.findall(" ".join(self._titles))
        days = {day for text in texts for day in dates.readings(text, dates.SERIAL_EPOCH).values()}
        return days.pop() if len(days) == 1 else None


def _name(column: RateColumn) -> str:
    assert column.heading.column
    return column.heading.column.name


def _currency(texts: tuple[Conventions, ...]) -> str | None:
    found = nearest((text for text in texts if len(text.currencies) == 1), "currencies")[0]
    return min(found, default=None)
