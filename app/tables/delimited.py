"""The rows of a CSV file, whichever delimiter it uses."""

import csv
import io
import re
import sys
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise

from app.tables.cells import Cell, Row, trimmed
from app.tables.columns import HEADER_WITHIN, header_among, likeness

DELIMITERS = ",;\t|"
_END_OF_FILE = "\x1a\0"  # as DOS marks it, and as fixed-size writers pad it
_PROBE = 2**20  # characters in which the header is looked for


def delimiter_of(text: str) -> str:
    """The one under which some row looks most like a header."""
    lines = _lines(text[:_PROBE])

    def fit(delimiter: str) -> int:
        header = header_among(list(islice(_rows(lines, delimiter), HEADER_WITHIN)))
        return likeness(header) if header else 0

    return max(DELIMITERS, key=fit)


def rows_of(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that are not empty."""
    return _rows(_lines(text), delimiter)


def _lines(text: str) -> list[str]:
    return io.StringIO(text.rstrip(_END_OF_FILE).replace("\r\r\n", "\n"), newline="").readlines()


def _rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    """A quote that is never closed costs its own row, and not those that it would swallow."""
    done = number = 0
    while done < len(lines):
        rest = map(lines.__getitem__, range(done, len(lines)))
        reader, start = csv.reader(rest, delimiter=delimiter, skipinitialspace=True), done
        try:
            for cells in reader:
                if start + reader.line_num > done + 1 and _swallows_a_row(cells, delimiter):
                    break
                done, number = start + reader.line_num, number + 1
                row: list[Cell] = [sys.intern(trimmed(cell)) for cell in cells]
                if any(row):
                    yield Row(number, row)
            else:
                return
            fault = "has a quotation mark that is not closed"
        except csv.Error:
            fault = "has a quotation mark that is not closed, or a cell too long to read"
        done, number = done + 1, number + 1
        yield Row(number, [trimmed(lines[done - 1].partition(delimiter)[0])], fault)


def _swallows_a_row(cells: list[str], delimiter: str) -> bool:
    """Whether a cell runs over the end of a line, and holds more delimiters than a name would."""
    return any(cell.count(delimiter) > 5 and re.search("[\r\n]", cell) for cell in cells)


def with_split_numbers_marked(header: Row, rows: list[Row]) -> Iterator[Row]:
    """An unquoted 1,000 or 0,05 makes two cells. If the row ends in empty ones, little shows it."""
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    for row in rows:
        if len(row.cells) > len(header.cells):
            tail = r"0\d+" if len(row.cells) == usual else r"0\d+|\d{3}(\.\d+)?"
            pairs = (f"{left},{right}" for left, right in pairwise(row.cells))
            if split := next((p for p in pairs if re.fullmatch(rf"-?\d+,({tail})", p)), None):
                fault = f'has more cells than the header; if {split} is one number, write "{split}"'
                row = row._replace(fault=fault)
        yield row
