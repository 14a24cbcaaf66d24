"""Read a column's cells as its field's values, in the light of the whole table."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from statistics import median
from typing import Any, NamedTuple

from app.tables import dates, numbers, percentages
from app.tables.cells import (
    NO,
    YES,
    Amount,
    Cell,
    CellError,
    Percentage,
    Unreadable,
    is_not_available,
    key,
    text_of,
)
from app.tables.columns import NUMERIC
from app.tables.headings import Heading
from app.tables.options import TableOptions
from app.tables.units import PERCENT, StatedUnit

_ITEMS = re.compile(r"\s*[;|]\s*|,?\s+")
_FLAGS = dict.fromkeys(YES | {"1"}, True) | dict.fromkeys(NO | {"0"}, False)
_TENOR = re.compile(
    r"(\d{1,3}) ?(y(?:rs?|ears?)?|m(?:os?|ths?|onths?)?|w(?:ks?|eeks?)?|d(?:ays?)?)", re.I
)
_RATES = {"decimal": 0, "price": 2, "basis_points": 4}  # the power of ten from a decimal to each
_PLAIN_FLOAT = re.compile(r"-?(\d{1,30}|[1-9]\d{0,2}(,\d{3}){1,9})\.(\d\d?|\d{4,30})", re.ASCII)
_WRITTEN = (str, int, float)
_LONGEST_TERM = 200  # years
_LEAST_BASIS_POINTS = 5  # a column of smaller spreads is more likely in another unit
_M_IS_AMBIGUOUS = "M is a thousand to some desks and a million to others; write k or mm"


class Conventions(NamedTuple):
    """What is known of a table's cells before they are looked at."""

    options: TableOptions
    plain_csv: bool  # parted by commas, so that 1.250 is 1.25 unless a cell proves otherwise
    epoch: date
    strict: bool  # no unit is inferred, N/A is not an empty cell, and 1.5m is not a number


class ColumnReader:
    """Reads each distinct cell of one column once."""

    def __init__(self, heading: Heading, cells: Counter[Cell], conventions: Conventions) -> None:
        assert heading.column
        self._heading, self._column, self._conventions = heading, heading.column, conventions
        self.unit = heading.unit
        self.unit_is_inferred = False
        self.by_convention: dict[str, str] = {}  # cells with two readings, and the one taken
        self.not_available = set() if conventions.strict else set(filter(is_not_available, cells))
        if self._column.name in ("id", "issuer"):
            self.not_available -= {"NA", "NAN"}  # both are tickers
        self._cells = cells.keys() - self.not_available - {""}
        self._floats = self._plain_floats()
        self._cells -= self._floats.keys()
        self._items = Counter[Cell]()
        for cell in self._cells if self._column.kind != "text" else ():
            for item in self._split(cell) if self._column.is_list else (cell,):
                self._items[item] = self._items.get(item, 0) + cells[cell]
        self._values: dict[Cell, Any] | None = None
        self._numbers: dict[Cell, numbers.NumberReadings] = {}
        self._mark: str | None = None
        self._points_by_convention = False
        self._file_orders: set[str] | None = None
        self._votes: percentages.Votes | None = None  # if its plain numbers are in doubt
        self._too_small_for_basis_points = False
        self.marks = +Counter(point=sum(map(cells.__getitem__, self._floats)))
        self.orders: set[str] | None = None
        if self._column.kind in NUMERIC:
            self._numbers = {item: self._readings(item) for item in self._items}
            for item, found in self._numbers.items():
                if isinstance(item, str) and (mark := found.witness):
                    self.marks[mark] += self._items[item]
        elif self._column.kind in ("date", "term"):
            self.orders = dates.possible_orders(map(self._dates, self._items))

    def settle(self, marks: Counter[str], orders: set[str] | None) -> None:
        """Take in the evidence of the whole table, and then the column's own on its unit."""
        self._mark = self._conventions.options.decimal or numbers.decimal_mark(self.marks, marks)
        self._points_by_convention = self._conventions.plain_csv and not marks
        self._file_orders = orders
        column = self._column
        if self.unit.measure or not (column.usual or column.kind == "basis_points"):
            return
        plain = self._plain_numbers()
        if column.kind == "basis_points":
            sizes = [abs(number) for number in plain if number]
            self._too_small_for_basis_points = bool(sizes) and median(sizes) < _LEAST_BASIS_POINTS
            return
        votes = percentages.votes_of(plain, column)
        must_be_percent = percentages.shows_percent(plain, column)
        if self._conventions.strict:
            signs = any(found.unit.label == "%" for found in self._numbers.values())
            self._votes = votes if signs or must_be_percent else None
        elif votes.is_percent and (must_be_percent or not self._heading.is_path):
            self.unit, self.unit_is_inferred = PERCENT, True
        elif votes.percent or not self._heading.is_path:
            self._votes = votes

    def values(self) -> dict[Cell, Any]:
        """Each cell's value as JSON would give it, or its CellError. Empty cells are left out."""
        if self._values is None:
            self._values = self._read()
        return self._values

    def _plain_floats(self) -> dict[Cell, Any]:
        """The amounts and prices that can only have a decimal point, and need no scaling.

        Most of an export's distinct cells are these, so they skip the general reading.
        """
        if self._column.kind not in ("money", "price") or self._column.is_list:
            return {}
        if self.unit != StatedUnit() or self._conventions.options.decimal == "comma":
            return {}
        texts = (cell for cell in self._cells if type(cell) is str)
        return {
            text: float(text.replace(",", "")) for text in filter(_PLAIN_FLOAT.fullmatch, texts)
        }

    def _read(self) -> dict[Cell, Any]:
        if self._column.kind == "text" and not self._column.is_list:
            return {cell: text_of(cell) for cell in self._cells}
        found, is_list = dict(self._floats), self._column.is_list
        for cell in self._cells:
            try:
                found[cell] = (
                    [*map(self._value, self._split(cell))] if is_list else self._value(cell)
                )
            except CellError as error:
                found[cell] = error.with_traceback(None)
        return found

    def currencies(self) -> dict[Cell, str]:
        """The currency of each number that has one, of its own or from the heading."""
        found = {cell: n.unit.currency or self.unit.currency for cell, n in self._numbers.items()}
        return {cell: currency for cell, currency in found.items() if currency}

    def states_scale(self) -> bool:
        """Whether its heading or a cell says if its money is in thousands, millions or units."""
        return bool(self.unit.measure or any(n.unit.measure for n in self._numbers.values()))

    def _split(self, cell: Cell) -> Sequence[Cell]:
        if not isinstance(cell, str):
            return (cell,)
        if cell.startswith("[") and cell.endswith("]"):
            return [item.strip(" '\"") for item in cell[1:-1].split(";" if ";" in cell else ",")]
        if self._column.kind == "date" and re.search("[;|]", cell):
            return re.split(r"\s*[;|]\s*", cell)
        return _ITEMS.split(re.sub(r"\s+%", "%", cell))

    def _plain_numbers(self) -> Counter[Decimal]:
        plain = Counter[Decimal]()
        for item, found in self._numbers.items():
            if found.values and not found.unit.measure:
                first = next(iter(found.values.values()))
                plain[found.values.get(self._mark or "", first)] += self._items[item]
        return plain

    def _readings(self, cell: Cell) -> numbers.NumberReadings:
        if isinstance(cell, str):
            is_rate = self._column.usual and not self._conventions.strict
            is_percent = (self.unit.measure, self.unit.exponent) == ("rate", -2)
            is_small = (
                is_percent or self._column.kind == "price" or (is_rate and not self.unit.measure)
            )
            return numbers.readings(cell, is_small=bool(is_small))
        if isinstance(cell, date | Unreadable):
            return numbers.NumberReadings({})
        if isinstance(cell, Percentage):
            is_rate = self._column.kind in _RATES
            number = Decimal(repr(cell.decimal)).scaleb(2 if is_rate else 0)
            unit = PERCENT if is_rate else StatedUnit()
        elif isinstance(cell, Amount):
            number, unit = Decimal(repr(cell.number)), StatedUnit(currency=cell.currency)
        else:
            number, unit = Decimal(repr(cell)), StatedUnit()
        return numbers.NumberReadings({"point": number, "comma": number}, unit)

    def _value(self, cell: Cell) -> Any:
        kind, words = self._column.kind, self._column.words
        if isinstance(cell, Unreadable):
            raise CellError(cell.cause)
        if kind == "date":
            return self._date(cell).isoformat()
        if kind == "term":
            return self._term(cell)
        if isinstance(cell, date):
            raise CellError("is a date, but this field is not; change the cell's format")
        if kind in ("word", "text"):
            return words.get(key(text_of(cell)), text_of(cell))
        if kind == "flag":
            if (flag := _FLAGS.get(re.sub(r"\.0$", "", text_of(cell).casefold()))) is None:
                raise CellError("must be true or false")
            return flag
        if words and (word := words.get(key(text_of(cell)))) is not None:
            return word
        number = self._scaled(self._number(cell, self._numbers[cell]), self._numbers[cell].unit)
        is_whole = kind == "integer" and number.adjusted() < 100 and number == int(number)
        return int(number) if is_whole else float(number)

    def _number(self, cell: Cell, found: numbers.NumberReadings) -> Decimal:
        by_convention = self._points_by_convention and "," not in text_of(cell)
        mark = self._mark or ("point" if by_convention else None)
        number = numbers.number(found, mark, stated=self._conventions.options.decimal is not None)
        if not self._mark and len(set(found.values.values())) > 1:
            self.by_convention[text_of(cell)] = f"{number.normalize():f}"
        return number

    def _scaled(self, number: Decimal, own: StatedUnit) -> Decimal:
        """In the field's unit. A cell's own unit overrules its column's."""
        kind = self._column.kind
        if own.measure == "rate" and kind not in _RATES:
            raise CellError("is a percentage, but this field is not a rate or a share")
        if own.measure == "years" or (
            own.measure == "money" and (kind != "money" or self._conventions.strict)
        ):
            raise CellError(numbers.NOT_A_NUMBER)
        unit = own if own.measure else self.unit
        if unit.label == "M" and self._column.name == "notional":
            raise CellError(f"is ambiguous: {_M_IS_AMBIGUOUS}")
        if unit.measure:
            return number.scaleb(unit.exponent + _RATES.get(kind, 0))
        if self._votes:
            percentages.check_decimal(number, self._votes, self._column)
        if self._too_small_for_basis_points:
            raise CellError("is small for basis points; put (bp), (%) or (decimal) in the heading")
        return number

    def _term(self, cell: Cell) -> str | float:
        """A date as YYYY-MM-DD, a tenor such as 5Y, or years."""
        if isinstance(cell, date) or self._dates(cell):
            return self._date(cell).isoformat()
        if key(text_of(cell)) in ("on", "overnight"):
            return "1D"
        if tenor := _TENOR.fullmatch(text_of(cell)):
            return f"{int(tenor[1])}{tenor[2][0].upper()}"
        found = numbers.readings(text_of(cell), is_small=True)
        if found.values and found.unit.measure in (None, "years"):
            years = float(self._number(cell, found))
            if abs(years) <= _LONGEST_TERM:
                return years
        raise CellError("is not a date, nor a number of years; write a date as YYYY-MM-DD")

    def _date(self, cell: Cell) -> date:
        if isinstance(cell, date):
            return cell
        found = self._dates(cell)
        if dates.CERTAIN in found:
            return found[dates.CERTAIN]
        if order := self._conventions.options.date_order or self.unit.date_order:
            return dates.stated_day(found, order)
        day = dates.day(text_of(cell), found, (self.orders, self._file_orders))
        if found.get("mdy", day) != day and "mdy" in (self._file_orders or self.orders or ()):
            self.by_convention[text_of(cell)] = day.isoformat()
        return day

    def _dates(self, cell: Cell) -> dates.DateReadings:
        if not isinstance(cell, _WRITTEN):
            return {}
        return dates.readings(str(cell), self._conventions.epoch, is_past=self._column.is_past)
