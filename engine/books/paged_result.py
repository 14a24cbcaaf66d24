"""A book's result as pages of JSON, which are passed on without being decoded."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json


class Conclusion(NamedTuple):
    """A `PortfolioResult` without its positions."""

    fields: dict[str, Any]  # in JSON's types; all but `kind` and `issuers`
    issuers: list[bytes] | None = None  # each a JSON list; None in a book of requests
    faults: int = 0  # the positions or issuers that failed through no fault of their own

    def summary(self) -> dict[str, Any]:
        """The same as one JSON object."""
        summary = {"kind": "portfolio", **self.fields}
        if self.issuers is not None:
            summary["issuers"] = [issuer for page in self.issuers for issuer in from_json(page)]
        return summary


def result_json(positions: Iterable[bytes], conclude: Callable[[], Conclusion]) -> Iterator[bytes]:
    """The `PortfolioResult` in pieces. The conclusion is asked for after the last page."""
    yield b'{"kind":"portfolio","positions":'
    yield from _joined(positions)
    conclusion = conclude()
    if conclusion.issuers is not None:
        yield b',"issuers":'
        yield from _joined(conclusion.issuers)
    yield b"," + to_json(conclusion.fields)[1:]


def _joined(pages: Iterable[bytes]) -> Iterator[bytes]:
    """Several JSON lists as one."""
    yield b"["
    for number, page in enumerate(pages):
        yield b"," * bool(number) + page[1:-1]
    yield b"]"
