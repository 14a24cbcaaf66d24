"""A book's files, and which table each holds."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from app.tables.cells import key, shown
from engine.spec.problems import refuse

_JSON = re.compile(rb'(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*(?:\{|\[\s*[\[\]{"]|$)')


class NamedFile(NamedTuple):
    name: str  # a file's name or path, or `issuers` or `curve`
    content: bytes
    charset: str | None = None  # as it was labelled


def is_json(body: bytes) -> bool:
    """Whether it begins as JSON does, or is empty."""
    return bool(_JSON.match(body[:4096].replace(b"\0", b"")))


def table_named(name: str) -> str | None:
    """`issuers` or `curve`, if a sheet or a file has that name. A file's ending does not count."""
    stem = key(re.sub(r"\.\w{3,4}$", "", re.split(r"[\\/]", name)[-1]))
    return stem if stem in ("issuers", "curve") else None


def sorted_out(files: Sequence[NamedFile]) -> tuple[NamedFile, dict[str, NamedFile]]:
    """The file of positions, and the others by their tables. A lone file may have any name."""
    if len(files) == 1:
        return files[0], {}
    main = [file for file in files if not table_named(file.name)]
    others = {name: file for file in files if (name := table_named(file.name))}
    if len(main) != 1 or len(others) != len(files) - 1:
        names = ", ".join(shown(file.name) for file in files) or "none"
        rule = "one file of positions, and at most one each named issuers and curve"
        raise refuse("file", f"must be {rule}; the files are {names}")
    return main[0], others
