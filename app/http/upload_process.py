"""Read one upload. As a program: from standard input, its outcome on standard output."""

import gc
import pkgutil
import sys
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict

from app.books.loading import load_book
from app.books.options import BookOptions
from app.http.multipart import unpack
from app.settings import Limits
from app.tables.options import options_of
from engine.spec.problems import FieldError, RequestError
from workers.logs import log_exception
from workers.runtime.supervisor import die_with_parent
from workers.store.book_records import job_request_of
from workers.store.records import JobRequest


class UploadRequest(BaseModel):
    """How to read an upload."""

    content_type: str
    query: list[tuple[str, str]]
    limits: Limits
    reader: str  # a function like `read_upload`, as module:name


class ReadBook(NamedTuple):
    job_request: JobRequest
    assumed_encoding: str | None


class UploadOutcome(BaseModel):
    """The book, or why there is none."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    book: ReadBook | None = None
    errors: tuple[FieldError, ...] = ()


def read_upload(body: bytes, request: UploadRequest) -> ReadBook:
    """A form's field overrules a query parameter. Raises RequestError."""
    files, fields = unpack(body, request.content_type)
    options = options_of(BookOptions, request.query, fields)
    book, assumed_encoding = load_book(files, options, request.limits)
    return ReadBook(job_request_of(book), assumed_encoding)


def _main(request: str, parent: str) -> None:
    if not die_with_parent(int(parent)):
        return
    gc.set_threshold(100_000)  # or it would walk the growing book again and again
    try:
        upload = UploadRequest.model_validate_json(request)
        reader = pkgutil.resolve_name(upload.reader)
        outcome = UploadOutcome(book=reader(sys.stdin.buffer.read(), upload))
    except RequestError as error:
        outcome = UploadOutcome(errors=error.errors)
    except Exception:
        log_exception("book_unread")
        sys.exit(1)
    sys.stdout.buffer.write(outcome.model_dump_json().encode())


if __name__ == "__main__":
    _main(*sys.argv[1:])
