"""One issuer's request in JSON, with a book's options and its curve and scenario files."""

from collections.abc import Sequence
from typing import Any, TypeVar

from app.books.book_terms import with_sides
from app.books.files import NamedFile
from app.books.options import BookOptions, naming_options
from app.books.side_tables import SideTables
from app.decoding import request_of
from app.settings import Limits
from engine.spec.base import Spec
from engine.spec.issuer import IssuerRequest
from engine.spec.problems import refuse
from engine.spec.results import Caveat

S = TypeVar("S", bound=Spec)


def load_issuer(
    data: Any, others: Sequence[NamedFile], options: BookOptions, limits: Limits
) -> tuple[IssuerRequest, list[Caveat]]:
    """The request, and the warnings on its files. Raises RequestError."""
    if options.asks_for_loss:
        raise refuse("var", "and the other options of credit VaR are for a book, not one issuer")
    sides, notes = SideTables(others, [], options, limits), list[Caveat]()
    with naming_options(options):
        if isinstance(data, dict):
            data = with_sides(data, sides, options, limits, notes)
        sides.refuse_files("is a table of a book; one issuer takes only a curve and scenarios")
        return request_of(IssuerRequest, data, limits), [*notes, *sides.warnings()]


def with_warnings(result: S, notes: Sequence[Caveat]) -> S:
    """The result with these warnings before its own."""
    return result.model_copy(update={"warnings": (*notes, *getattr(result, "warnings", ()))})
