"""The command's way in, until it calls `app.books.loading`."""

from typing import Any

from app.books.files import NamedFile
from app.books.files import is_json as is_json
from app.books.loading import load_book
from app.books.options import BookOptions
from app.settings import Limits
from app.tables.options import TableOptions


def read_book(body: bytes, options: TableOptions, limits: Limits) -> Any:
    return load_book([NamedFile("", body)], BookOptions(**dict(options)), limits)
