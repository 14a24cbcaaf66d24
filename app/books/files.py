"""A book's files, and which table each holds."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from app.tables.cells import key, shown
from app.tables.units import CURRENCY_CODES
from engine.spec.problems import refuse

SIDE_TABLES = ("issuers", "curve", "scenarios", "terms", "ratings")
"""The tables that may stand beside a book's positions, each in a file or a sheet of its name."""

_JSON = re.compile(rb'(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*(?:\{|\[\s*[\[\]{"]|$)')
_CURVES = {
    name.casefold(): f"curve {code}"
    for code in CURRENCY_CODES.split()
    for name in (f"curve{code}", f"{code}curve")
}


class NamedFile(NamedTuple):
    """A file's content, with what its sender said of it."""

    name: str  # the side table that it was given as, such as `curve`; else its own name or path
    content: bytes
    charset: str | None = None  # as it was labelled
    file_name: str = ""  # its own name or path, where `name` is a table's

    @property
    def side_table(self) -> str | None:
        """The side table that it holds. Its own name may add a curve's currency."""
        table, own = table_named(self.name), table_named(self.file_name) or ""
        return own if table and own.startswith(table) else table

    @property
    def base_name(self) -> str:
        """Its name without its folder."""
        return _base_name(self.file_name or self.name)


def is_json(body: bytes) -> bool:
    """Whether it begins as JSON does, or is empty."""
    return bool(_JSON.match(body[:4096].replace(b"\0", b"")))


def table_named(name: str) -> str | None:
    """The side table that a sheet or a file of this name holds, such as `terms` or `curve EUR`."""
    stem = key(re.sub(r"\.\w{3,4}$", "", _base_name(name))).replace("curves", "curve")
    return _CURVES.get(key(name)) or (stem if stem in SIDE_TABLES else _CURVES.get(stem))


def sorted_out(files: Sequence[NamedFile]) -> tuple[NamedFile, list[NamedFile]]:
    """The file of positions, and those of the side tables. A lone file may have any name."""
    if len(files) == 1:
        return files[0], []
    main = [file for file in files if not file.side_table]
    if len(main) != 1:
        names = ", ".join(shown(file.name) for file in files[:20]) or "none"
        rule = f"one file of positions, and others named {', '.join(SIDE_TABLES)}"
        raise refuse("file", f"must be {rule}; the files are {names}")
    return main[0], [file for file in files if file.side_table]


def _base_name(path: str) -> str:
    return re.split(r"[\\/]", path)[-1]
