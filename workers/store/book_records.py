"""A book in Redis. It is kept in pages, so that no step has to read or write the whole of it.

While the job is open, its scratch hash has the pages of lines, the requests or issuers, the ids of
the children that it plans, and the notes so far. The pages of the result go into the job's own
hash, and expire with it.
"""

import contextlib
import hashlib
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, Literal, NamedTuple

from pydantic import TypeAdapter
from pydantic_core import from_json, to_json
from redis import Redis

from engine.books.issuer_parts import Header, IssuerLine, Unit
from engine.books.issuer_valuer import IssuerValuer
from engine.books.issuers import IssuerBook
from engine.books.paged_result import Conclusion
from engine.books.valuation import Book, Line, RequestValuer
from engine.books.valuer import BATCH_SECONDS, PAGE, Valuer, pages
from engine.spec.base import Spec
from engine.spec.problems import RequestError
from engine.spec.reading import TableReading
from engine.spec.requests import PriceRequest
from engine.version import FINGERPRINT
from workers.store import keys
from workers.store.children import planned_children
from workers.store.migration import current_manifest
from workers.store.records import JobRequest, JobState

KIND = "portfolio"

_CONTENTS = b'{"kind":"portfolio",'
_QUICKEST = 1
_PAGES_AT_ONCE = 20


class Layout(NamedTuple):
    """How one kind of book is kept in the scratch hash. Each unit is a line of JSON."""

    lines: TypeAdapter[list[Any]]
    units_name: str
    units_per_field: int
    units_per_block: int
    unit_of: Callable[[bytes], Any]


_unit_of = TypeAdapter(Unit).validate_json
_OF_REQUESTS = Layout(TypeAdapter(list[Line]), "requests", PAGE, PAGE, bytes)
_OF_ISSUERS = Layout(TypeAdapter(list[IssuerLine]), "unit", 1, IssuerValuer.batch_size, _unit_of)


class Manifest(Spec):
    """A book's request: its size, and a hash of its pages for the job's id to depend on."""

    format: Literal[2] = 2
    requests: int  # one for each distinct request, or for each issuer
    pages: int
    digest: str
    header: Header | None = None  # of a book of issuers
    reading: TableReading | None = None


class Contents(Spec):
    """A book's outcome: how many pages hold its positions and its issuers.

    One more page holds the result's other fields. In format 1 the only two were here instead.
    """

    kind: Literal["portfolio"] = "portfolio"
    format: Literal[1, 2] = 2
    pages: int
    faults: int  # positions or issuers that failed through no fault of their own
    of_issuers: bool = False
    issuer_pages: int = 0
    paths: int = 0  # simulated for its loss, for the metrics
    totals: dict[str, Any] | None = None
    reading: dict[str, Any] | None = None


class StoredBook:
    """An open book, read a part at a time. `read` gives fields of its scratch hash."""

    def __init__(self, request: bytes, read: Callable[[list[str]], list[bytes]]) -> None:
        self._read = read
        manifest = Manifest.model_validate(current_manifest(request, self._issuer_request))
        known, header = (manifest.requests, manifest.pages, manifest.reading), manifest.header
        self.layout = _OF_ISSUERS if header else _OF_REQUESTS
        self.valuer: Valuer[Any, Any] = (
            IssuerValuer(*known, header) if header else RequestValuer(*known)
        )

    def units(self, first: int, stop: int) -> list[Any]:
        name, size = self.layout.units_name, self.layout.units_per_field
        fields = self._read([f"{name}:{n}" for n in range(first // size, (stop - 1) // size + 1)])
        texts = [text for field in fields for text in zlib.decompress(field).split(b"\n")]
        return list(map(self.layout.unit_of, texts[first % size :][: stop - first]))

    def unit(self, number: int) -> Any:
        return self.units(number, number + 1)[0]

    def _issuer_request(self, number: int) -> str:
        return _unit_of(self._field(f"unit:{number}")).request

    def lines(self, page: int) -> list[Any]:
        return self.layout.lines.validate_json(self._field(f"lines:{page}"))

    def _field(self, name: str) -> bytes:
        return zlib.decompress(self._read([name])[0])


def is_heavy(seconds: float) -> bool:
    """Whether a unit is a job of its own, whose result other books and clients share."""
    return seconds > BATCH_SECONDS


def job_request_of(book: Book | IssuerBook) -> JobRequest:
    """The job that values this book, with the book in its scratch hash."""
    digest, scratch = hashlib.sha256(), {}

    def keep(name: str, texts: Iterator[bytes]) -> None:
        for number, text in enumerate(texts):
            digest.update(f"{name}:{number} {len(text)}\n".encode() + text)
            scratch[f"{name}:{number}"] = packed(text)

    valuer = book.valuer()
    fields: dict[str, Any] = {"requests": valuer.units, "pages": valuer.pages}
    if isinstance(book, IssuerBook):
        layout, units, children = _OF_ISSUERS, map(to_json, book.units), _issuer_job_ids(book)
        fields["header"] = book.header
    else:
        layout, units = _OF_REQUESTS, map(b"\n".join, pages(book.requests))
        children = (JobRequest.for_payload(PriceRequest.kind, one).id for one in book.requests)
    keep("lines", (to_json(page) for page in pages(book.lines)))
    keep(layout.units_name, units)
    manifest = Manifest(digest=digest.hexdigest(), reading=book.reading, **fields)
    method = "credit_var" if valuer.has_simulation else KIND
    request = JobRequest.for_payload(KIND, manifest.model_dump_json().encode(), method)
    return request._replace(scratch=scratch | planned_children(children))


def _issuer_job_ids(book: IssuerBook) -> Iterator[str]:
    valuer = book.valuer()
    for unit in book.units:
        if is_heavy(unit.cost):
            with contextlib.suppress(RequestError):
                yield JobRequest.of(valuer.request(unit)).id


def packed(text: bytes) -> bytes:
    """The text compressed with zlib, as everything bulky in Redis is."""
    return zlib.compress(text, _QUICKEST)


def page_fields(name: str, texts: Iterable[bytes], first: int = 0) -> dict[str, bytes]:
    """Pages of the result, as fields of the job's hash.

    They name the engine, so a book that another takes over has none of this one's numbers.
    """
    return {f"{name}:{FINGERPRINT}:{n}": packed(text) for n, text in enumerate(texts, first)}


def result_fields(conclusion: Conclusion, pages: int) -> tuple[Contents, dict[str, bytes]]:
    """A book's outcome, and the fields of the job's hash that hold the rest of its conclusion."""
    issuers = conclusion.issuers
    counts = {"pages": pages, "faults": conclusion.faults, "issuer_pages": len(issuers or ())}
    paths = (conclusion.fields.get("loss") or {}).get("paths", 0)
    contents = Contents(of_issuers=issuers is not None, paths=paths, **counts)
    rest = page_fields("fields", [to_json(conclusion.fields)])
    return contents, page_fields("issuers", issuers or ()) | rest


def contents_of(job: JobState) -> Contents | None:
    """The contents of a finished book, or None for any other job."""
    if job.outcome and job.outcome.startswith(_CONTENTS):
        return Contents.model_validate_json(job.outcome)
    return None


def has_faults(job: JobState) -> bool:
    """Whether it is a finished book that might do better if it were posted again."""
    contents = contents_of(job)
    return bool(contents and contents.faults)


class StoredResult(NamedTuple):
    """A finished book as Redis holds it. Each page is compressed with zlib."""

    contents: Contents
    position_pages: Sequence[bytes]
    issuer_pages: Sequence[bytes]
    other_fields: Sequence[bytes]  # one page, or none in format 1

    def positions(self) -> Iterator[bytes]:
        """Each page of positions, as a JSON list."""
        return map(zlib.decompress, self.position_pages)

    def conclusion(self) -> Conclusion:
        fields = self.contents.model_dump(include={"totals", "reading"})
        fields = {name: part for name, part in fields.items() if part}
        for page in self.other_fields:
            fields |= from_json(zlib.decompress(page))
        issuers = [*map(zlib.decompress, self.issuer_pages)] if self.contents.of_issuers else None
        return Conclusion(fields, issuers)


def read_result(redis: Redis, job: JobState, contents: Contents) -> StoredResult | None:
    """All of a finished book; None if the job has expired."""
    counts = {"page": contents.pages, "issuers": contents.issuer_pages}
    counts["fields"] = int(contents.format > 1)
    fields = [f"{name}:{job.engine}:{n}" for name, count in counts.items() for n in range(count)]
    found: list[Any] = []
    for first in range(0, len(fields), _PAGES_AT_ONCE):
        some: Any = redis.hmget(keys.job(job.id), fields[first : first + _PAGES_AT_ONCE])
        found += some
    if None in found:
        return None
    rest = iter(found)
    return StoredResult(contents, *([*islice(rest, count)] for count in counts.values()))
