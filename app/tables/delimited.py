"""The rows of a CSV file, whichever delimiter it uses."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise

from app.tables.cells import Cell, Row, trimmed
from app.tables.headings import HEADER_WITHIN, Glossary

DELIMITERS = ",;\t|"
_END_OF_FILE = "\x1a\0"  # as DOS marks it, and as fixed-size writers pad it
_DELIMITERS_IN_A_NAME = 5
_PROBE = 2**20  # characters in which the header is looked for


def delimiter_of(text: str, glossary: Glossary) -> str:
    """The delimiter under which some row looks most like a header."""
    lines = _lines(text[:_PROBE])

    def fit(delimiter: str) -> int:
        header = glossary.header_among(islice(_rows(lines, delimiter), HEADER_WITHIN))
        return glossary.likeness(header) if header else 0

    return max((mark for mark in DELIMITERS if mark in text), key=fit, default=",")


def rows_of(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that are not empty."""
    return _rows(_lines(text), delimiter)


def _lines(text: str) -> list[str]:
    return io.StringIO(text.rstrip(_END_OF_FILE).replace("\r\r\n", "\n"), newline="").readlines()


def _rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    """A quote that is never closed costs its own row, and not those that it would swallow."""
    done = number = width = 0
    held = dict[Cell, Cell]().setdefault  # cells repeat, so each distinct one is kept once
    while done < len(lines):
        rest = map(lines.__getitem__, range(done, len(lines)))
        reader, start = csv.reader(rest, delimiter=delimiter, skipinitialspace=True), done
        try:
            for cells in reader:
                end = start + reader.line_num
                if end > done + 1 and _swallows_a_row(lines[done:end], cells, delimiter, width):
                    break
                done, number, width = end, number + 1, max(width, len(cells))
                is_plain = (whole := "".join(cells)).isascii() and "\0" not in whole
                texts = list(map(str.strip if is_plain else trimmed, cells))
                row = list(map(held, texts, texts))
                if any(row):
                    yield Row(number, row)
            else:
                return
            fault = "has a quotation mark that is not closed"
        except csv.Error:
            fault = "has a quotation mark that is not closed, or a cell too long to read"
        done, number = done + 1, number + 1
        yield Row(number, [trimmed(lines[done - 1].partition(delimiter)[0])], fault)


def _swallows_a_row(lines: list[str], cells: list[str], delimiter: str, width: int) -> bool:
    """Whether a record of several lines comes of a stray quotation mark, not of a note's line ends.

    Such a record breaks the rules of CSV, or has the wrong width and a cell as wide as a row.
    """
    held = max((cell.count(delimiter) for cell in cells if re.search("[\r\n]", cell)), default=0)
    try:
        next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return held >= min(width - 1, _DELIMITERS_IN_A_NAME + 1)
    return 1 < len(cells) != width and 1 < width <= held + 1


def with_split_numbers_marked(header: Row, rows: list[Row]) -> Iterator[Row]:
    """The rows, with a fault on those in which an unquoted 1,000 or 0,05 has made two cells."""
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    for row in rows:
        if len(row.cells) > len(header.cells):
            tail = r"0\d+" if len(row.cells) == usual else r"0\d+|\d{3}(\.\d+)?"
            pairs = (f"{left},{right}" for left, right in pairwise(row.cells))
            if split := next((p for p in pairs if re.fullmatch(rf"-?\d+,({tail})", p)), None):
                fault = f'has more cells than the header; if {split} is one number, write "{split}"'
                row = row._replace(fault=fault)
        yield row
