"""Read one upload. As a program: from standard input, with a `Report` on standard output."""

import gc
import sys
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict

from app.books.multipart import unpack
from app.books.reading import read_book
from app.settings import Limits
from app.tables.cells import Spelling
from engine.spec.problems import FieldError, RequestError
from workers.runtime.logs import log_exception
from workers.runtime.supervisor import die_with_parent
from workers.store.book_records import job_request_of
from workers.store.records import JobRequest


class Terms(BaseModel):
    """How to read an upload."""

    content_type: str
    spelling: Spelling
    limits: Limits


class Receipt(NamedTuple):
    order: JobRequest
    assumed_encoding: str | None


class Report(BaseModel):
    """A receipt, or why there is none."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    receipt: Receipt | None = None
    errors: tuple[FieldError, ...] = ()


def read_upload(upload: bytes, terms: Terms) -> Receipt:
    """Raises RequestError."""
    body, spelling, charset = unpack(upload, terms.content_type, terms.spelling)
    book, assumed = read_book(body, spelling, terms.limits, charset)
    return Receipt(job_request_of(book), assumed)


def _main(terms: str, parent: str) -> None:
    if not die_with_parent(int(parent)):
        return
    gc.set_threshold(100_000)  # or it would walk the growing book again and again
    try:
        receipt = read_upload(sys.stdin.buffer.read(), Terms.model_validate_json(terms))
        report = Report(receipt=receipt)
    except RequestError as error:
        report = Report(errors=error.errors)
    except Exception:
        log_exception("book_unread")
        sys.exit(1)
    sys.stdout.buffer.write(report.model_dump_json().encode())


if __name__ == "__main__":
    _main(*sys.argv[1:])
