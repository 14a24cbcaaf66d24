"""A book in Redis. It is kept in pages, so that no step has to read or write the whole of it.

While the job is open, its scratch hash has the pages of lines and of requests, the ids of the
children that it plans, and the answer to each request so far. The pages of the result go into the
job's own hash, and expire with it.
"""

import hashlib
import zlib
from collections.abc import Sequence
from typing import Any, Literal

from pydantic import TypeAdapter
from redis import Redis

from engine.books.valuation import Book, Line, Quote, pages
from engine.spec.base import Spec
from engine.spec.portfolio import PortfolioTotals, PositionResult
from engine.spec.problems import Problem, refuse
from engine.spec.requests import PriceRequest
from engine.spec.results import PriceResult
from engine.version import FINGERPRINT
from workers.store import keys
from workers.store.open_job import OpenJob
from workers.store.planned_children import planned_children
from workers.store.records import JobRequest, JobState

KIND = "portfolio"

_LINES = TypeAdapter(list[Line])
_POSITIONS = TypeAdapter(list[PositionResult])
_CONTENTS = b'{"kind":"portfolio",'
_PROBLEM = b'{"type":'
_QUICKEST = 1
_PAGES_AT_ONCE = 20


class Manifest(Spec):
    """A book's request: its size, and a hash of its pages for the job's id to depend on."""

    format: Literal[1] = 1
    requests: int
    pages: int
    digest: str


class Contents(Spec):
    """A book's outcome: its totals, and how many pages hold its positions."""

    kind: Literal["portfolio"] = "portfolio"
    format: Literal[1] = 1
    totals: PortfolioTotals
    pages: int
    faults: int  # positions that failed through no fault of their own


def job_request_of(book: Book) -> JobRequest:
    digest, scratch = hashlib.sha256(), {}

    def keep(field: str, page: bytes) -> None:
        digest.update(f"{field} {len(page)}\n".encode() + page)
        scratch[field] = zlib.compress(page, _QUICKEST)

    for number, lines in enumerate(pages(book.lines)):
        keep(f"lines:{number}", _LINES.dump_json(list(lines)))
    count = len(scratch)
    for number, requests in enumerate(pages(book.requests)):
        keep(f"requests:{number}", b"\n".join(requests))
    manifest = Manifest(requests=len(book.requests), pages=count, digest=digest.hexdigest())
    request = JobRequest.for_payload(KIND, manifest.model_dump_json().encode(), KIND)
    job_ids = (JobRequest.for_payload(PriceRequest.kind, request).id for request in book.requests)
    return request._replace(scratch=scratch | planned_children(job_ids))


class StoredBook:
    """An open book, as its workers read it."""

    def __init__(self, redis: Redis, job_id: str) -> None:
        self._redis, self._key = redis, keys.scratch(job_id)

    def requests(self, page: int) -> list[bytes]:
        return zlib.decompress(self._read([f"requests:{page}"])[0]).split(b"\n")

    def lines(self, page: int) -> list[Line]:
        return _LINES.validate_json(zlib.decompress(self._read([f"lines:{page}"])[0]))

    def quotes(self, places: Sequence[int]) -> dict[int, Quote]:
        stored = self._read([_quote_field(place) for place in places]) if places else []
        return {
            place: (Problem if text.startswith(_PROBLEM) else PriceResult).model_validate_json(text)
            for place, text in zip(places, stored, strict=True)
        }

    def _read(self, fields: list[str]) -> list[bytes]:
        values: Any = self._redis.hmget(self._key, fields)
        if None in values:  # nobody hears this if the job has just been cancelled
            raise refuse("body", "is no longer in the job store; post the book again")
        return list(values)


def keep_quotes(quotes: dict[int, bytes], job: OpenJob) -> None:
    job.write_scratch({_quote_field(place): text for place, text in quotes.items()})


def keep_page(number: int, positions: list[PositionResult], job: OpenJob) -> None:
    page = zlib.compress(_POSITIONS.dump_json(positions), _QUICKEST)
    job.write({_page_field(FINGERPRINT, number): page})


def contents_of(job: JobState) -> Contents | None:
    """None unless the job is a finished book."""
    if job.outcome and job.outcome.startswith(_CONTENTS):
        return Contents.model_validate_json(job.outcome)
    return None


def has_faults(job: JobState) -> bool:
    """Whether it is a finished book that might do better if it were posted again."""
    contents = contents_of(job)
    return bool(contents and contents.faults)


def read_pages(redis: Redis, job: JobState, contents: Contents) -> list[bytes] | None:
    """Each is a JSON list of positions, compressed with zlib. None if the job has expired."""
    fields = [_page_field(job.engine, number) for number in range(contents.pages)]
    found: list[Any] = []
    for first in range(0, len(fields), _PAGES_AT_ONCE):
        batch: Any = redis.hmget(keys.job(job.id), fields[first : first + _PAGES_AT_ONCE])
        found += batch
    return None if None in found else found


# Both name the engine, so a book that a later one takes over has none of the earlier one's numbers.
def _quote_field(place: int) -> str:
    return f"{FINGERPRINT}:{place}"


def _page_field(engine: str, number: int) -> str:
    return f"page:{engine}:{number}"
