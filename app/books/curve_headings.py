"""The header of a curve's table: which columns hold tenors, dates, rates and conventions.

A rate's tenor and its day each stand in its row or in its heading. So one reader serves tenors
down, tenors across with dates down, and a column for each currency or day.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from app.books.curve_conventions import Conventions, conventions_in, nearest
from app.tables import dates, numbers, percentages
from app.tables.cells import Cell, Row, key, shown, text_of
from app.tables.columns import USUAL_RATE, Column
from app.tables.headings import Glossary, Heading
from app.tables.options import TableOptions
from app.tables.units import PERCENT, StatedUnit, split_unit
from engine.spec.dates import DAYS_A_YEAR
from engine.spec.problems import refuse

TENORS, DAY = "rates.tenors", "curve_date"
COMPOUNDING, CURRENCY = "curve_compounding", "currency"

_RATES = Column("rates.zero_rates", "decimal", usual=USUAL_RATE, most=1)
_FIELDS = {
    "discount": Column("rates.discount_factors", "decimal"),
    "zero": _RATES,
    "par": _RATES._replace(name="rates.par_yields"),
}
_WORDS = (
    (
        Column(TENORS, "term"),
        "tenor tenors ratestenors term years year time laufzeit | maturity maturities pillar "
        "| maturitydate enddate pillardate | ratesdates",
    ),
    (
        Column(DAY, "date"),
        "curvedate asof asofdate valuationdate observationdate tradedate timeperiod newdate "
        "| date dates datum",
    ),
    (_FIELDS["zero"], "zerorate zerorates rateszerorates"),
    (_FIELDS["par"], "paryield paryields ratesparyields"),
    (_FIELDS["discount"], "discountfactor discountfactors ratesdiscountfactors"),
    (_RATES._replace(name="rates"), "rate rates"),
    (
        Column(COMPOUNDING, "text"),
        "curvecompounding compounding comp compoundingfrequency compoundingconvention "
        "| frequency freq couponfrequency paymentfrequency fixedfrequency",
    ),
    (Column("curve_kind", "text"), "curvekind"),
    (Column(CURRENCY, "text"), "currency ccy crncy curr cur currencycode wahrung devise"),
)
_COLUMNS = {
    word: column._replace(rank=rank)
    for column, ranks in _WORDS
    for rank, words in enumerate(ranks.split("|"))
    for word in words.split()
}

_YEARS = {"y": (1, 1), "m": (1, 12), "w": (7, DAYS_A_YEAR), "d": (1, DAYS_A_YEAR)}
_TENOR = re.compile(
    r"(?<![\d.,/])(\d{1,3}(?:[.,]\d+)?)[ _-]?"
    r"(y(?:rs?|ears?)?|m(?:os?|ths?|onths?)?|w(?:ks?|eeks?)?|d(?:ays?)?)(?![a-z])",
    re.IGNORECASE,
)
_FED_SERIES = re.compile(r"(DGS|DFII|SVEN(?:Y|PY|F))(\d\d?)(MO)?")  # FRED's, and the Board's
_ECB_SERIES = {"SR": "zero continuous", "PY": "par", "IF": "forward"}
_TREASURY = re.compile(r"\d\d? (Mo|Yr)|1\.5 Mo(nth)?|BC_\d\d?(_5)?(MONTH|YEAR)")
_TREASURY_REAL = ["5 YR", "7 YR", "10 YR", "20 YR", "30 YR"]
_IN_PER_CENT = re.compile(r"\(%\)|\bin %|\bper ?cent\b|% p\.?a", re.IGNORECASE)
_LONGEST_HEADING, _LONGEST_TENOR, _FEWEST_NUMBERS = 100, 100, 3


class RateColumn(NamedTuple):
    """A column of rates or discount factors, and what its heading says of them."""

    heading: Heading
    conventions: Conventions
    years: float | None = None
    day: date | None = None


def curve_column(name: str) -> Column | None:
    return _COLUMNS.get(name)


def years_of(tenor: str) -> float:
    """The years in a tenor such as 18M."""
    numerator, denominator = _YEARS[tenor[-1].lower()]
    return float(tenor[:-1]) * numerator / denominator


def split_tenor(text: str) -> tuple[str, float | None]:
    """A heading less the tenor in it, and the years of that tenor if it has one."""
    if series := _FED_SERIES.fullmatch(text):
        return series[1], int(series[2]) / (12 if series[3] else 1)
    if found := _TENOR.search(re.sub(r"^BC_1_5", "BC_1.5", text)):
        rest = f"{text[: found.start()]} {text[found.end() :]}".strip(" _")
        years = years_of(found[1].replace(",", ".") + found[2][0])
        return "" if rest == "BC" else _ECB_SERIES.get(rest, rest), years
    return text, None


class CurveGlossary(Glossary):
    """Reads a heading as a phrase, such as "EUR zero rate, annual compounding" or "10 Yr"."""

    def __init__(self, options: TableOptions) -> None:
        super().__init__(curve_column, options)

    def likeness(self, row: Row) -> int:
        """How many of a row's cells head a curve's columns; 0 unless it has tenors and rates."""
        if len(row.cells) > 10 * _LONGEST_TENOR or any(map(is_number, row.cells)):
            return len(row.cells) if _is_row_of_years(row) else 0
        headings = super().headings(row)
        names = {heading.column.name for heading in headings if heading.column}
        if not (names & {TENORS, DAY} or any(split_tenor(h.text[:100])[1] for h in headings)):
            return 0
        rates = list(_rate_columns(headings))
        across = sum(column.years is not None for column in rates) + (DAY in names)
        down = TENORS in names or (DAY in names and not all(column.day for column in rates))
        return len(rates) + len(names & {TENORS, DAY}) if rates and (down or across > 1) else 0


class CurveLayout(CurveGlossary):
    """The columns of one table, told from its header and from the rows above and below that."""

    def __init__(self, rows: list[Row], header: Row, options: TableOptions) -> None:
        super().__init__(options)
        start = rows.index(header)
        self._below = rows[start + 1 :]
        self._titles = [" ".join(map(text_of, row.cells)) for row in rows[:start]]
        self._headings = headings = Glossary.headings(self, header)
        self.is_of_numbers = _is_row_of_years(header)
        if self.is_of_numbers:
            found = [RateColumn(h, Conventions(), _number(h.text)) for h in headings[1:] if h.text]
        else:
            found = [
                c for c in _rate_columns(headings) if c.years or self._holds_numbers(c.heading)
            ]
        across = [column for column in found if column.years is not None]
        self.is_across = len(across) > 1 or (bool(across) and across == found)
        found = across if self.is_across else [c for c in found if c.years is None]
        self.publisher = _publisher([column.heading.text for column in found])
        self._settle_axes()
        self.unit_is_inferred = False
        self.rates = self._as_inputs(_best(found))
        read = {column.years for column in self.rates}
        self.understood = {  # those that are read, and those that give the same in another form
            c.heading.place for c in found if c.years in read and not c.conventions.other_words
        }
        for heading in headings:
            if heading.column and heading.column.kind == "decimal":
                headings[heading.place] = heading._replace(column=None)
        for column in self.rates:
            headings[column.heading.place] = column.heading

    def headings(self, header: Row) -> list[Heading]:
        return list(self._headings)

    def _cells(self, heading: Heading) -> list[Cell]:
        return [cell for row in self._below if (cell := row.cell(heading.place)) != ""]

    def _holds_numbers(self, heading: Heading) -> bool:
        return bool(heading.column) or any(map(is_number, self._cells(heading)))

    def _settle_axes(self) -> None:
        """A Date is the curve's day, or else each point's: alone, or differing in every row."""
        headings = self._headings
        axes = {h.column.name: h for h in headings if h.column and h.column.name in (TENORS, DAY)}
        tenors, day = axes.get(TENORS), axes.get(DAY)
        if self.is_across:
            if tenors:  # it labels the row of tenors
                headings[tenors.place] = tenors._replace(column=None, settled=True)
            first = headings[0]
            if not day and first.text != CURRENCY and any(map(_is_date, self._cells(first))):
                headings[0] = first._replace(text=first.text or "Date", column=_COLUMNS["date"])
                headings[0] = headings[0]._replace(unit=StatedUnit())
        elif day and not tenors:
            headings[day.place] = day._replace(column=_COLUMNS["tenor"])
        elif day and tenors and day.column and day.column.rank > 0:
            pairs = {(row.cell(day.place), row.cell(tenors.place)) for row in self._below}
            days, terms = ({pair[side] for pair in pairs} for side in (0, 1))
            if len(days) == len(pairs) and (len(terms) > 1 or len(days) == 1):
                headings[day.place] = day._replace(column=None, settled=True)

    def _as_inputs(self, found: list[RateColumn]) -> list[RateColumn]:
        """The columns as inputs, each with a field of its own and with its unit."""
        shared = [
            self.publisher,
            *(conventions_in(title, "", is_title=True) for title in self._titles),
        ]
        fields = [_field([column.conventions, *shared]) for column in found]
        plain = [
            column.heading
            for column, field in zip(found, fields, strict=True)
            if field.usual and not column.heading.unit.measure
        ]
        unit = self._unit(plain)
        named = []
        for column, field in zip(found, fields, strict=True):
            heading = column.heading
            if len(found) > 1:
                field = field._replace(name=f"{field.name}.{heading.cell}")
            own = unit if unit and heading in plain else heading.unit
            named.append(column._replace(heading=heading._replace(column=field, unit=own)))
        return named

    def _unit(self, plain: list[Heading]) -> StatedUnit | None:
        """One unit for the columns that state none, as 0.05 at one month may well be per cent."""
        is_published = self.publisher.source or all(_FED_SERIES.fullmatch(h.text) for h in plain)
        if any(map(_IN_PER_CENT.search, self._titles)):
            return PERCENT
        if not (is_published or self.is_across) and len(plain) < 2:
            return None
        cells = (text_of(cell) for heading in plain for cell in set(self._cells(heading)))
        found = [numbers.readings(cell, is_small=True) for cell in cells]
        sizes = Counter(min(n.values.values(), key=abs) for n in found if _is_plain(n))
        votes = percentages.votes_of(sizes, _RATES)
        if is_published and votes.percent:
            return PERCENT
        if votes.is_percent or percentages.shows_percent(sizes, _RATES):
            self.unit_is_inferred = True
            return PERCENT
        is_as_published = is_published and all(int(n.as_tuple().exponent) >= -2 for n in sizes)
        if any(sizes) and (votes.percent or is_as_published or not votes.decimal):
            cure = "put (%) or (decimal) in the headings"
            raise refuse("curve", f"has rates that may be decimals or per cent; {cure}")
        return StatedUnit("decimal", "rate")


def _rate_columns(headings: Sequence[Heading]) -> Iterator[RateColumn]:
    """The columns whose headings would suit rates."""
    for heading in headings:
        column, text = heading.column, heading.text
        if heading.settled or (column and column.kind != "decimal") or len(text) > _LONGEST_HEADING:
            continue
        source = f"the heading {shown(text)}"
        if column and column.rank < 0:  # the option `columns` says what it is
            yield RateColumn(heading, conventions_in(column.name, source))
        elif len(days := set(dates.readings(text, dates.SERIAL_EPOCH).values())) == 1:
            yield RateColumn(heading, Conventions(source), day=days.pop())
        else:
            rest, years = split_tenor(text)
            said = conventions_in(column.name if column else rest, source)
            if column:  # less its unit, which may hold a currency
                said = said._replace(currencies=conventions_in(text, source).currencies)
            elif key(split_unit(rest)[0]) == "discount":
                said = said._replace(kinds=frozenset({"discount"}), other_words="")
            if years is not None:
                unit = heading.unit if heading.unit.measure == "rate" else StatedUnit()
                yield RateColumn(heading._replace(unit=unit), said, years)
            elif said.names_a_rate or said.kinds or said.instruments or said.currencies:
                yield RateColumn(heading, said)


def _best(columns: list[RateColumn]) -> list[RateColumn]:
    """For each currency, the columns that leave the least doubt: discount factors before rates."""

    def rank(column: RateColumn) -> tuple[bool, bool, int, bool]:
        said, mapped = column.conventions, column.heading.column
        kinds = [*_FIELDS, None, "forward", "real"]
        order = min(map(kinds.index, said.kinds or {None}))
        is_clear = order < len(_FIELDS) and not said.other_words
        return not (mapped and mapped.rank < 0), not is_clear, order, bool(said.other_words)

    least: dict[frozenset[str], tuple[bool, bool, int, bool]] = {}
    for column in columns:
        own = column.conventions.currencies
        least[own] = min(rank(column), least.get(own, rank(column)))
    if least and least.get(frozenset()) == min(least.values()):  # no other column is a better one
        least = {frozenset(): least[frozenset()]}
    elif len(least) > 1:
        least.pop(frozenset(), None)
    return [c for c in columns if rank(c) == least.get(c.conventions.currencies)]


def _field(texts: list[Conventions]) -> Column:
    kinds = nearest(texts, "kinds")[0] or nearest(texts, "instruments")[0]
    return next((field for kind, field in _FIELDS.items() if kinds == {kind}), _RATES)


def _publisher(headings: list[str]) -> Conventions:
    """The US Treasury's files say nothing of their rates, but their headings are their own."""
    source = "the US Treasury's layout"
    if headings == _TREASURY_REAL:
        return conventions_in("USD real yields", source, is_title=True)
    if headings and all(map(_TREASURY.fullmatch, headings)):
        return conventions_in("US Treasury yields, semiannual", source, is_title=True)
    return Conventions()


def _is_row_of_years(row: Row) -> bool:
    """Whether it is a label such as Date, and then tenors that are bare numbers."""
    label, *others = row.cells
    years = [_number(cell) for cell in others if cell != ""]
    known = curve_column(key(text_of(label)))
    if len(years) < _FEWEST_NUMBERS or not (label == "" or (known and known.name in (TENORS, DAY))):
        return False
    return all(a < b <= _LONGEST_TENOR for a, b in pairwise([0, *years]))


def _number(cell: Cell) -> float:
    found = numbers.readings(text_of(cell), is_small=True)
    return float(min(found.values.values(), key=abs)) if _is_plain(found) else float("nan")


def _is_plain(found: numbers.NumberReadings) -> bool:
    return bool(found.values) and not found.unit.measure


def is_number(cell: Cell) -> bool:
    """Whether it is a number or a percentage, and not a tenor such as 6M."""
    found = numbers.readings(text_of(cell), is_small=True)
    return bool(found.values) and found.unit.measure in (None, "rate")


def _is_date(cell: Cell) -> bool:
    return bool(dates.readings(text_of(cell), dates.SERIAL_EPOCH))
