"""Vendors' layouts of a history, brought to one header over one row for each date.

These are a header of several rows, columns for each ticker, lines that only announce a dividend,
dates under any heading, and figures that stand beside the prices under dates of their own.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from app.histories.headings import DATE, history_column
from app.tables import dates, numbers
from app.tables.cells import Cell, Row, is_not_available, key, listed, shown, text_of
from app.tables.columns import NUMERIC
from app.tables.headings import Glossary, Heading, named
from app.tables.units import unit_of
from engine.spec.problems import refuse
from engine.spec.results import Caveat

_FEWEST_DATES = 5  # so that the date of the export, on every row, is not taken for them
_SAMPLE = 200  # distinct cells, which tell a column of dates
_NAMED = 5
_TICKER_ROWS = ("ticker", "tickers", "symbol", "symbols")
_EVENT = re.compile(r"\b(divid\w+|div|splits?|distribution|capital gains?|spin-?off)\b", re.I)
_EIGHT_DIGITS = re.compile(r"(19|20)\d{6}")


class Shape(NamedTuple):
    """A history's columns, and the rows under them."""

    headings: list[Heading]
    rows: list[Row]
    tickers: dict[int, str]  # by the place of each column that belongs to one firm of several
    reports: list[Row]  # those of the rows that were a side table's
    warnings: list[Caveat]


def shape_of(
    header: Row, above: list[Row], below: list[Row], glossary: Glossary, *, find_dates: bool
) -> Shape:
    """The shape of the rows around a header. Raises RequestError."""
    header, below, tickers = _joined_header(header, above, below)
    headings = glossary.headings(header) if not tickers else _each_alone(header, glossary)
    shape = Shape(headings, below, tickers, [], [])
    if find_dates:
        _find_dates(shape)
    shape = _with_side_tables_dated(shape)
    return _without_events(shape)


def _joined_header(
    header: Row, above: list[Row], below: list[Row]
) -> tuple[Row, list[Row], dict[int, str]]:
    """One row of headings, the rows under it, and each column's ticker if there are several.

    pandas writes a row of fields, a row of tickers, and a row that names the index. Datastream
    writes a firm's name before each heading.
    """
    cells, labels = list(header.cells), dict[int, str]()
    ticker_row = next(
        (row for row in above[-1:] if key(text_of(row.cell(0))) in _TICKER_ROWS), None
    )
    if below and _names_tickers(below[0]):
        ticker_row, below = below[0], below[1:]
    if ticker_row:
        labels = {n: text_of(cell) for n, cell in enumerate(ticker_row.cells) if n and cell != ""}
    if below and not any(below[0].cells[1:]):
        index = history_column(key(text_of(below[0].cell(0))))
        if index and index.name == DATE.name:
            cells[0], below = below[0].cells[0], below[1:]
    for place, cell in enumerate(cells):
        firm, _, field = text_of(cell).rpartition(" - ")
        if firm and named(field, history_column)[0] and not named(text_of(cell), history_column)[0]:
            cells[place], labels[place] = field, firm
    return header._replace(cells=cells), below, labels if len(set(labels.values())) > 1 else {}


def _names_tickers(row: Row) -> bool:
    first, *others = map(text_of, row.cells)
    if first:
        return key(first) in _TICKER_ROWS
    return not any(_is_number(text) or _is_date(text) or unit_of(text[:100]) for text in others)


def _each_alone(header: Row, glossary: Glossary) -> list[Heading]:
    """The headings of several firms, among which none overrules another firm's."""
    return [
        glossary.headings(header._replace(cells=[*[""] * place, cell]))[place]
        for place, cell in enumerate(header.cells)
    ]


def _find_dates(shape: Shape) -> None:
    """Read the one column of dates under any heading, lest rows be taken in the wrong order."""
    if _clock(shape.headings):
        return
    found = [h for h in shape.headings if not (h.ignored or h.is_text) and _holds_dates(shape, h)]
    if len(found) > 1:
        cure = "give the heading Date to one of the columns of dates, or map it in columns"
        raise refuse("date", f"is required: {cure}. They are {listed([h.text for h in found])}")
    for heading in found:
        shape.headings[heading.place] = Heading(
            heading.text or "date", heading.place, heading.cell, DATE
        )
        message = f"No column is headed Date, so the dates under cell {heading.cell} are read."
        shape.warnings.append(Caveat(code="dates_inferred", message=message))


def _clock(headings: Sequence[Heading]) -> Heading | None:
    clocks = (
        h for name in ("date", "time") for h in headings if h.column and h.column.name == name
    )
    return next(clocks, None)


def _holds_dates(shape: Shape, heading: Heading, fewest: int = _FEWEST_DATES) -> bool:
    """Whether most of its cells are dates. A plain number may be a volume, or a serial date."""
    cells = dict.fromkeys(row.cell(heading.place) for row in shape.rows)
    texts = [text_of(cell) for cell in cells if cell != ""][:_SAMPLE]
    dated = [text for text in texts if _is_date(text)]
    if len(dated) < len(texts) or not all(map(_EIGHT_DIGITS.fullmatch, dated)):
        dated = [text for text in dated if not _is_number(text)]
    return len(dated) >= max(fewest, len(texts) / 2)


def _with_side_tables_dated(shape: Shape) -> Shape:
    """The figures of each side table as rows of their own, under the history's column of dates."""
    clock = _clock(shape.headings)
    if not (clock and clock.column and clock.column.name == DATE.name):
        return shape
    rows, reports = shape.rows, list[Row]()
    for own_dates, block in list(_side_tables(shape, clock)):
        figures = [h for h in block if h.column and h.column.kind in NUMERIC]
        targets = {h.place: h.place for h in figures} | {own_dates.place: clock.place}
        issuers = [h for h in shape.headings if h.column and h.column.name == "issuer"]
        if issuers and (len(issuers) != 2 or issuers[0] in block or issuers[1] not in block):
            cure = "head its firms as those of the prices are, or put each figure on its date's row"
            raise refuse("issuer", f"is missing from the table at cell {own_dates.cell}; {cure}")
        targets |= {issuers[1].place: issuers[0].place} if issuers else {}
        places = {heading.place for heading in block}
        for row in (row for row in rows if any(row.cell(h.place) != "" for h in figures)):
            cells: list[Cell] = [""] * len(shape.headings)
            for source, target in targets.items():
                cells[target] = row.cell(source)
            reports.append(row._replace(cells=cells))
        rows = [
            row._replace(cells=[c if n not in places else "" for n, c in enumerate(row.cells)])
            for row in rows
        ]
        for heading in (own_dates, *issuers[1:]):
            shape.headings[heading.place] = heading._replace(
                column=None, ignored=True, settled=True
            )
        message = (
            f"{listed([h.text for h in figures])} is read as a table of its own, whose dates are "
            f"under cell {own_dates.cell}. Each figure holds from its date until the next."
        )
        shape.warnings.append(Caveat(code="side_table", message=message))
    if not reports:
        return shape
    return shape._replace(rows=[row for row in rows if any(row.cells)] + reports, reports=reports)


def _side_tables(shape: Shape, clock: Heading) -> Iterator[tuple[Heading, list[Heading]]]:
    """Each side table's column of dates, and all its columns.

    It lies beyond an empty column, or starts at a second Date, or fills only the top rows.
    """
    heights = [_height(shape.rows, heading.place) for heading in shape.headings]
    is_filled = [bool(h.text or height) for h, height in zip(shape.headings, heights, strict=True)]
    blocks: list[list[Heading]] = []
    for filled, run in groupby(shape.headings, key=lambda heading: is_filled[heading.place]):
        for number, heading in enumerate(run if filled else ()):
            if not number or (heading.column == clock.column and heading != clock):
                blocks.append([])
            blocks[-1].append(heading)
    for block in blocks:
        is_apart = clock not in block
        if not is_apart:
            short = [h for h in block if 0 < heights[h.place] < heights[clock.place]]
            block = [h for h in short if _fills_the_top(shape.rows, h.place, heights[h.place])]
        figures = [h for h in block if h.column and h.column.kind in NUMERIC and heights[h.place]]
        candidates = [h for h in block if h not in figures and not (h.ignored or h.is_text)]
        found = [h for h in candidates if _holds_dates(shape, h, fewest=1)]
        if figures and len(found) > 1:
            cure = "name all but the one that dates them in the option ignore_columns"
            message = f"stand under several columns of dates, {listed([h.text for h in found])}"
            raise refuse("date", f"{listed([h.text for h in figures])} {message}; {cure}")
        if figures and found and not _repeats(shape.rows, found[0], block):
            yield found[0], block
            continue
        for heading in figures if not found else ():
            height = heights[heading.place]
            is_short = height < heights[clock.place] / 2 and _fills_the_top(
                shape.rows, heading.place, height
            )
            if is_short and len({row.cell(heading.place) for row in shape.rows[:height]}) > 1:
                cure = "give it a column of dates, or put each figure on its date's row"
                message = f"{shown(heading.text)} fills only the top {height} rows"
                if is_apart:
                    raise refuse("date", f"is missing: {message}, as a table of its own; {cure}")
                message += f", and is put on those rows' dates. If that is wrong, {cure}."
                shape.warnings.append(Caveat(code="side_table", message=message))


def _height(rows: list[Row], place: int) -> int:
    return sum(row.cell(place) != "" for row in rows)


def _fills_the_top(rows: list[Row], place: int, height: int) -> bool:
    return all(row.cell(place) != "" for row in rows[:height])


def _repeats(rows: list[Row], own_dates: Heading, block: list[Heading]) -> bool:
    """Whether a date repeats, as a report's does when it was joined to each day's price."""
    places = [own_dates.place, *(h.place for h in block if h.column and h.column.name == "issuer")]
    keys = [tuple(map(row.cell, places)) for row in rows if row.cell(own_dates.place) != ""]
    return len(set(keys)) < len(keys)


def _without_events(shape: Shape) -> Shape:
    """Less the lines that announce a dividend or a split where a price would stand."""
    places = [h.place for h in shape.headings if h.column and h.column.kind in NUMERIC]
    cells = {row.cell(place) for row in shape.rows for place in places}
    events = {cell for cell in cells if isinstance(cell, str) and _EVENT.search(cell)}
    if not events:
        return shape

    def is_event(row: Row) -> bool:
        own = [cell for cell in map(row.cell, places) if cell != "" and not is_not_available(cell)]
        return bool(own) and events.issuperset(own)

    if lines := [row for row in shape.rows if is_event(row)]:
        texts = [f"row {r.number}, {shown(next(c for c in r.cells if c in events))}" for r in lines]
        more = f"; and {len(texts) - _NAMED} more" if len(texts) > _NAMED else ""
        message = (
            f"Lines that announce a dividend or a split are skipped: {'; '.join(texts[:_NAMED])}"
            f"{more}. Prices are not adjusted for them."
        )
        shape.warnings.append(Caveat(code="rows_skipped", message=message))
    return shape._replace(rows=[row for row in shape.rows if not is_event(row)])


def _is_date(text: str) -> bool:
    return bool(dates.readings(text, dates.SERIAL_EPOCH, is_past=True))


def _is_number(text: str) -> bool:
    return bool(numbers.readings(text).values)
