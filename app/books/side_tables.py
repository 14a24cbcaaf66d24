"""The tables beside a book's positions: its issuers, curves, scenarios, bond terms and ratings."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from app.books.files import NamedFile, is_json, table_named
from app.decoding import load_json
from app.settings import Limits
from app.tables.cells import Row, listed
from app.tables.columns import Vocabulary
from app.tables.headings import HEADER_WITHIN, Glossary
from app.tables.options import TableOptions
from app.tables.sheets import Sheet, sheets_of
from app.tables.table import Table, all_rows
from engine.spec.problems import RequestError, refuse
from engine.spec.results import Caveat


class SideSheet(NamedTuple):
    """A side table's rows, before its header is looked for."""

    name: str  # such as `scenarios`, `curve` or `curve EUR`
    sheet: Sheet
    rows: list[Row]
    file_name: str  # empty for a sheet of the positions' own workbook

    @property
    def currency(self) -> str | None:
        """The currency that a curve's name gives it."""
        return self.name.partition(" ")[2] or None


class SideTables:
    """Side files, and the other sheets of the positions' workbook. Methods raise RequestError.

    Each reader asks for its own kind, one of `SIDE_TABLES`. `warnings` names what none asked for.
    """

    def __init__(
        self,
        files: Sequence[NamedFile],
        sheets: Sequence[Sheet],
        options: TableOptions,
        limits: Limits,
    ) -> None:
        self._files, self._sheets = list(files), list(sheets)
        self._options, self._limits = options, limits
        self._passed_over: list[Sheet] = []  # in side files that are workbooks
        self.read: list[Table] = []  # the result's `reading` lists their headings
        self.assumed_encodings: dict[str, str] = {}  # by the name of the table

    def has(self, kind: str) -> bool:
        """Whether a table of this kind is given, and has not been asked for yet."""
        names = [file.side_table for file in self._files] + [*map(_name, self._sheets)]
        return kind in map(_kind, names)

    def json(self, kind: str) -> list[Any]:
        """The content of every file of this kind that is JSON. Ask before asking for `sheets`."""
        files = [f for f in self._files if _kind(f.side_table) == kind and is_json(f.content)]
        files = [file for file in files if file.content.strip()]
        self._files = [file for file in self._files if file not in files]
        try:
            return [load_json(file.content, self._limits) for file in files]
        except RequestError as error:
            raise refuse(kind, error.errors[0].message) from None

    def sheets(self, kind: str, glossary: Glossary) -> list[SideSheet]:
        """Every sheet of this kind; `glossary` tells a CSV file's delimiter. Ask only once."""
        found = [(_name(s), s, "") for s in self._sheets if _kind(_name(s)) == kind]
        for file in self._files:
            if _kind(file.side_table) == kind:
                found += [(name, s, file.base_name) for name, s in self._in(file, glossary)]
        self._sheets = [sheet for sheet in self._sheets if _kind(_name(sheet)) != kind]
        self._files = [file for file in self._files if _kind(file.side_table) != kind]
        self.assumed_encodings |= {n: s.assumed_encoding for n, s, _ in found if s.assumed_encoding}
        return [SideSheet(n, s, all_rows(s, self._limits, n), file) for n, s, file in found]

    def table(self, side: SideSheet, vocabulary: Vocabulary, expected: str) -> Table:
        """The table under a sheet's header. `expected` names its headings, for a refusal."""
        glossary = Glossary(vocabulary, self._options)
        if (header := glossary.header_among(side.rows[:HEADER_WITHIN])) is None:
            raise refuse(side.name, f"is not a table with a header row of {expected}")
        table = Table(
            side.sheet,
            side.rows,
            header,
            glossary,
            self._options,
            name=side.name,
            has_footers=side.name != "terms",
        )
        self.read.append(table)
        return table

    def only(self, kind: str, vocabulary: Vocabulary, expected: str) -> Table | None:
        """The table of a kind of which a book has one at most."""
        found = self.sheets(kind, Glossary(vocabulary, self._options))
        if len(found) > 1:
            raise refuse(kind, "is given twice, as sheets or files of that name")
        return self.table(found[0], vocabulary, expected) if found else None

    def refuse_files(self, reason: str) -> None:
        """Refuse any file that has not been asked for."""
        for file in self._files:
            raise refuse(file.side_table or "file", reason)

    def warnings(self) -> Iterator[Caveat]:
        """A warning that names the files, and the sheets with any content, that were not read."""
        sheets = [*self._sheets, *self._passed_over]
        names = [sheet.title or "" for sheet in sheets if sheet.rows(1)]
        names += [file.base_name or file.side_table or "" for file in self._files]
        if names:
            message = (
                f"Sheets or files that were not read: {listed(names)}. Positions are read from one "
                "sheet, which the option sheet names; ratings are read only for a credit VaR."
            )
            yield Caveat(code="sheet_not_read", message=message)

    def _in(self, file: NamedFile, glossary: Glossary) -> list[tuple[str, Sheet]]:
        """The sheets of a file that are titled as its table is, or else its first."""
        name = file.side_table or ""
        try:
            own = sheets_of(file.content, glossary, self._options, self._limits, file.charset)
        except RequestError as error:
            raise refuse(name, error.errors[0].message) from None
        found = [(max(name, _name(s), key=len), s) for s in own if _kind(_name(s)) == _kind(name)]
        found = found or [(name, next((sheet for sheet in own if sheet.is_visible), own[0]))]
        self._passed_over += [sheet for sheet in own if all(sheet is not s for _, s in found)]
        return found


def _name(sheet: Sheet) -> str:
    return table_named(sheet.title or "") or ""


def _kind(name: str | None) -> str:
    return (name or "").partition(" ")[0]
