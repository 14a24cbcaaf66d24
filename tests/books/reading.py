"""What a file is read as, in terms that tests can compare."""

import json

import pytest

from app.books.files import NamedFile
from app.books.loading import load_book
from app.books.options import BookOptions
from app.settings import Limits
from engine.books.in_process import Valuation
from engine.spec.problems import RequestError


def loaded(body, limits=None, files=None, **options):
    """The book in a file's text or bytes, with other `files` by their names."""
    named = [
        NamedFile(name, content.encode() if isinstance(content, str) else content)
        for name, content in ({"book": body} | (files or {})).items()
    ]
    return load_book(named, BookOptions(**options), limits or Limits()).book


def read(body, limits=None, **options):
    """(id, notional, the canonical request or the text of the error) for each position."""
    book = loaded(body, limits, **options)
    return [
        (id, notional, json.loads(book.requests[n]) if isinstance(n, int) else n.detail)
        for id, notional, n in book.lines
    ]


def valued(body, limits=None, files=None, **options):
    """The whole result. A fault of the engine fails the test."""

    def fail(error):
        raise error

    return Valuation(loaded(body, limits, files, **options), 100, fail).result()


def errors(body, **options):
    """The error of each position, or None."""
    return [found if isinstance(found, str) else None for *_, found in read(body, **options)]


def refusal(body, limits=None, **options):
    """Why the file as a whole is refused."""
    with pytest.raises(RequestError) as caught:
        loaded(body, limits, **options)
    return str(caught.value)
