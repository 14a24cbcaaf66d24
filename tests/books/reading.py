"""What a file is read as, in terms that tests can compare."""

import json

import pytest

from app.books.reading import read_book
from app.settings import Limits
from app.tables.cells import Spelling
from engine.spec.problems import RequestError


def read(body, limits=None, **options):
    """(id, notional, the canonical request or the text of the error) for each position."""
    body = body.encode() if isinstance(body, str) else body
    book = read_book(body, Spelling(**options), limits or Limits()).book
    return [
        (id, notional, json.loads(book.requests[n]) if isinstance(n, int) else n.detail)
        for id, notional, n in book.lines
    ]


def errors(body, **options):
    """The error of each position, or None."""
    return [found if isinstance(found, str) else None for *_, found in read(body, **options)]


def refusal(body, limits=None, **options):
    """Why the file as a whole is refused."""
    with pytest.raises(RequestError) as caught:
        read(body, limits, **options)
    return str(caught.value)
