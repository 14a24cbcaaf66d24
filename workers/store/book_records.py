"""A book in Redis. It is kept in pages, so that no step has to read or write the whole of it.

While the job is open, its scratch hash has the pages of lines, the requests or issuers, the ids of
the children that it plans, and the answers so far. The pages of the result go into the job's own
hash, and expire with it.
"""

import contextlib
import hashlib
import zlib
from collections.abc import Iterator
from typing import Any, Literal

from pydantic import TypeAdapter
from redis import Redis

from engine.books.issuers import IssuerBook, IssuerLine, Unit, unit_request
from engine.books.valuation import NOTHING, Book, Line, pages
from engine.spec.base import Spec
from engine.spec.portfolio import PortfolioTotals, TableReading
from engine.spec.problems import RequestError
from engine.spec.requests import PriceRequest
from engine.version import FINGERPRINT
from workers.store import keys
from workers.store.children import planned_children
from workers.store.records import JobRequest, JobState

KIND = "portfolio"
LINES, ISSUER_LINES, UNIT = (
    TypeAdapter(list[Line]),
    TypeAdapter(list[IssuerLine]),
    TypeAdapter(Unit),
)

_HEAVY_SECONDS = 0.05  # an issuer that takes less is fitted sooner than a job for it is run
_CONTENTS = b'{"kind":"portfolio",'
_QUICKEST = 1
_PAGES_AT_ONCE = 20


class Manifest(Spec):
    """A book's request: its size, and a hash of its pages for the job's id to depend on."""

    format: Literal[1] = 1
    of_issuers: bool = False
    requests: int  # one for each distinct request, or for each issuer
    pages: int
    digest: str
    totals: PortfolioTotals = NOTHING  # before anything is valued
    reading: TableReading | None = None


class Contents(Spec):
    """A book's outcome: its totals, and how many pages hold its positions and its issuers."""

    kind: Literal["portfolio"] = "portfolio"
    format: Literal[1] = 1
    totals: PortfolioTotals
    pages: int
    faults: int  # positions or issuers that failed through no fault of their own
    of_issuers: bool = False
    issuer_pages: int = 0
    reading: TableReading | None = None


def is_heavy(unit: Unit) -> bool:
    """Whether the issuer is a job of its own, whose result other books and clients share."""
    return unit.cost > _HEAVY_SECONDS


def job_request_of(book: Book | IssuerBook) -> JobRequest:
    digest, scratch = hashlib.sha256(), {}

    def keep(name: str, texts: Iterator[bytes]) -> int:
        number = -1
        for number, text in enumerate(texts):
            digest.update(f"{name}:{number} {len(text)}\n".encode() + text)
            scratch[f"{name}:{number}"] = packed(text)
        return number + 1

    fields: dict[str, Any] = {"reading": book.reading}
    if isinstance(book, IssuerBook):
        count = keep("lines", (ISSUER_LINES.dump_json(list(page)) for page in pages(book.lines)))
        requests = keep("unit", map(UNIT.dump_json, book.units))
        fields |= {"of_issuers": True, "totals": book.totals}
        children = _issuer_job_ids(book)
    else:
        count = keep("lines", (LINES.dump_json(list(page)) for page in pages(book.lines)))
        keep("requests", map(b"\n".join, pages(book.requests)))
        requests = len(book.requests)
        children = (JobRequest.for_payload(PriceRequest.kind, one).id for one in book.requests)
    manifest = Manifest(requests=requests, pages=count, digest=digest.hexdigest(), **fields)
    request = JobRequest.for_payload(KIND, manifest.model_dump_json().encode(), KIND)
    return request._replace(scratch=scratch | planned_children(children))


def _issuer_job_ids(book: IssuerBook) -> Iterator[str]:
    for unit in filter(is_heavy, book.units):
        with contextlib.suppress(RequestError):
            yield JobRequest.of(unit_request(unit)).id


def packed(text: bytes) -> bytes:
    return zlib.compress(text, _QUICKEST)


def page_field(name: Literal["page", "issuers"], number: int, engine: str = FINGERPRINT) -> str:
    """It names the engine, so a book that another takes over has none of this one's numbers."""
    return f"{name}:{engine}:{number}"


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
    return _read(redis, job, [page_field("page", n, job.engine) for n in range(contents.pages)])


def read_issuers(redis: Redis, job: JobState, contents: Contents) -> list[bytes] | None:
    """The same for its issuers."""
    numbers = range(contents.issuer_pages)
    return _read(redis, job, [page_field("issuers", n, job.engine) for n in numbers])


def _read(redis: Redis, job: JobState, fields: list[str]) -> list[bytes] | None:
    found: list[Any] = []
    for first in range(0, len(fields), _PAGES_AT_ONCE):
        some: Any = redis.hmget(keys.job(job.id), fields[first : first + _PAGES_AT_ONCE])
        found += some
    return None if None in found else found
