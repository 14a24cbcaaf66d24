"""The valuation date that a table states: in a column, or in a line above its header."""

import re
from collections.abc import Iterator

from app.books.options import BookOptions
from app.tables.cells import Cell, shown, text_of
from app.tables.columns import Column
from app.tables.headings import Heading
from app.tables.table import Table
from engine.spec.problems import FieldError, RequestError
from engine.spec.results import Caveat

_AS_OF = re.compile(
    r".*\b(?:as (?:of|at)(?: date)?|per|(?:valuation|holdings|pricing) date)\b[ :]*(.*?)[.)]?",
    re.IGNORECASE,
)
_DATES = Heading("", 0, "", Column("valuation_date", "date"))
_LONGEST = 200


def valuation_date(table: Table, options: BookOptions, warnings: list[Caveat]) -> str | None:
    """Today as YYYY-MM-DD: from the option, else from a column, else from a title.

    A title's date is named in a warning, whether it is used or overruled by another.
    """
    stated = options.valuation_date.isoformat() if options.valuation_date else None
    stated = stated or next(filter(None, table.values("valuation_date")), None)
    if isinstance(stated, FieldError):
        raise RequestError(stated)
    titles = dict(_as_of_cells(table))
    read = table.read_cells(_DATES, titles.keys())
    days = {day: titles[cell] for cell, day in read.items() if isinstance(day, str)}
    if stated is None and len(days) == 1:
        stated, title = days.popitem()
        message = f"The valuation date is {stated}, from the title {shown(title)}."
        warnings.append(Caveat(code="date_from_title", message=message))
    elif stated and days and stated not in days:
        message = f"The file's title is as of {min(days)}, but it is valued on {stated}."
        warnings.append(Caveat(code="date_from_title", message=message))
    return stated


def _as_of_cells(table: Table) -> Iterator[tuple[Cell, str]]:
    """What follows `as of` in a title's cell or in the next, with the whole phrase."""
    for line in table.skipped:
        cells = [cell for cell in line.row.cells if cell != ""] if line.reason == "title" else []
        for place, cell in enumerate(cells[:_LONGEST]):
            if found := _AS_OF.fullmatch(text_of(cell)[:_LONGEST]):
                parts = [*filter(None, [found[1]]), *cells[place + 1 : place + 3]]
                whole = " ".join(map(text_of, cells[place : place + 3]))
                yield from ((part, whole) for part in parts[:1])
                yield " ".join(map(text_of, parts[:2])), whole  # an unquoted Dec 21, 2026
