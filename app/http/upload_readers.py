"""Read an upload's bytes as a job's request. These run in a thread or in a child process.

In each, a form's field overrules a query parameter, and bad input raises RequestError.
"""

from typing import NamedTuple

from app.books.loading import load_book
from app.books.options import BookOptions
from app.histories.loading import load_history
from app.histories.options import HistoryOptions
from app.http.multipart import unpack
from app.settings import Limits
from app.tables.options import options_of
from engine.estimation.planning import require_feasible
from engine.spec.problems import refuse
from workers.store.book_records import job_request_of
from workers.store.records import JobRequest


class UploadTerms(NamedTuple):
    """How to read an upload."""

    content_type: str
    query: list[tuple[str, str]]
    limits: Limits


class ReadUpload(NamedTuple):
    job_request: JobRequest
    assumed_encoding: str | None = None


def read_book(body: bytes, terms: UploadTerms) -> ReadUpload:
    """A book, with whatever side files its form holds."""
    files, fields = unpack(body, terms.content_type)
    options = options_of(BookOptions, terms.query, fields)
    book, assumed_encoding = load_book(files, options, terms.limits)
    return ReadUpload(job_request_of(book), assumed_encoding)


def read_history(body: bytes, terms: UploadTerms) -> ReadUpload:
    """A history of equity, which is one file."""
    files, fields = unpack(body, terms.content_type)
    if len(files) != 1:
        raise refuse("file", f"must be one file, but the form has {len(files)}")
    options = options_of(HistoryOptions, terms.query, fields)
    request = load_history(files[0].content, options, terms.limits, files[0].charset)
    require_feasible(request, terms.limits.max_work)
    return ReadUpload(JobRequest.of(request))
