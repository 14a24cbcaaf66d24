"""A caller's paths, bytes and data frames as the files that the readers of tables take."""

import csv
import io
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, time
from itertools import chain
from pathlib import Path
from typing import Any, Protocol

from app.books.files import NamedFile, table_named
from bondbridge._requests import plain
from engine.spec.base import Spec
from engine.spec.problems import refuse


class Frame(Protocol):
    """A data frame of pandas, of polars, or of any other library that narwhals knows."""

    @property
    def columns(self) -> Any: ...


File = str | os.PathLike[str] | bytes | Frame
"""A file's path, its content, or a data frame in its place."""

Curves = File | Sequence[File] | Mapping[str, Any]
"""One file or several, a file for each currency, or a request's `rates` or `curves`."""

Scenarios = File | Sequence[File | Spec | Mapping[str, Any]]
"""One file or several, or a request's `scenarios`."""


def is_file(given: Any) -> bool:
    """Whether it is a `File`, and not a request."""
    if isinstance(given, Mapping | Spec | list | tuple):
        return False
    return isinstance(given, str | os.PathLike | bytes) or _is_frame(given)


def named_file(table: str, file: Any) -> NamedFile:
    """A `File` as the side table of that name, or as the main file if the name is empty."""
    field = table or "file"
    if isinstance(file, bytes):
        return NamedFile(table, file)
    if not isinstance(file, str | os.PathLike):
        if not _is_frame(file):
            raise refuse(field, f"must be a path, bytes or a data frame, not {type(file).__name__}")
        return NamedFile(table, _as_csv(file), "utf-8", "a data frame")
    try:
        return NamedFile(table, Path(file).read_bytes(), None, os.fspath(file))
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "it is no path"
        raise refuse(field, f"{str(file)[:100]!r} cannot be read: {cause}") from None


def side_files(**tables: Any) -> list[NamedFile]:
    """The files of the side tables that are given."""
    given = {table: files for table, files in tables.items() if files is not None}
    return [file for table, files in given.items() for file in _files(table, files)]


def _files(table: str, given: Any) -> Iterator[NamedFile]:
    if isinstance(given, list | tuple):
        for item in given:
            yield from _files(table, item)
    elif table == "curve" and isinstance(given, Mapping) and "type" not in given:
        for currency, own in given.items():
            if not is_file(own):
                yield _as_json(table, {currency: own})
            elif name := table_named(f"curve {currency}"):
                yield named_file(name, own)
            else:
                raise refuse(table, f"{currency!r} is not known; give the file a column Currency")
    elif table in ("curve", "scenarios") and isinstance(given, Mapping | Spec):
        yield _as_json(table, given)
    else:
        yield named_file(table, given)


def _as_json(table: str, given: Any) -> NamedFile:
    return NamedFile(table, json.dumps(plain(given), default=str).encode(), None, "a dict")


def _is_frame(given: Any) -> bool:
    import narwhals as nw  # late: most calls need no frame

    return nw.dependencies.is_pandas_like_dataframe(given) or isinstance(
        nw.from_native(given, pass_through=True), nw.DataFrame | nw.LazyFrame
    )


def _as_csv(given: Any) -> bytes:
    """A frame as the CSV file that it would be. An index that is no row number is a column."""
    import narwhals as nw

    if nw.dependencies.is_pandas_like_dataframe(given):  # whose headings may repeat, or be tuples
        index = given.index
        if not set(index.names) <= set(given.columns) and (
            any(index.names) or index.dtype.kind not in "iu"
        ):
            given = given.rename_axis([name or "" for name in index.names]).reset_index()
        headings, rows = list(given.columns), given.itertuples(index=False, name=None)
    else:
        frame = nw.from_native(given).lazy().collect()
        headings, rows = frame.columns, frame.iter_rows()
    levels = zip(*(h if isinstance(h, tuple) else (h,) for h in headings), strict=True)
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in chain(levels, rows))
    return text.getvalue().encode(errors="replace")


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple | dict):
        return json.dumps(plain(value), default=str)
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)  # pandas holds a column of whole numbers with a gap as floats
    if not isinstance(value, str) and str(value) in ("None", "nan", "NaT", "<NA>"):
        return ""
    if isinstance(value, datetime) and value.time() == time():
        return value.date()
    return value
