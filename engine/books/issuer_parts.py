"""The parts into which a book of issuers is cut. All are made of JSON's types, to be stored."""

from typing import NamedTuple

from pydantic import Field

from engine.spec.base import Spec
from engine.spec.loss import IssuerLossTerms
from engine.spec.portfolio import BookTerms
from engine.spec.problems import Problem
from engine.spec.results import Caveat

Place = tuple[int, int]
"""The number of a unit, and the index of a position within it."""


class Header(Spec):
    """What concerns the whole book. It is stored once, however many issuers there are."""

    terms: BookTerms
    warnings: tuple[Caveat, ...] = ()  # those that were found before anything was valued
    files: dict[str, str] = Field(default_factory=dict)  # these two are for `ReportTerms`
    options: dict[str, str] = Field(default_factory=dict)


class IssuerLine(NamedTuple):
    """What a position's result needs besides its figures."""

    id: str | None
    notional: float | None
    issuer: str | None
    columns: dict[str, str]
    place: Place | None
    error: Problem | None = None  # why it has no place
    row: int | None = None  # in a table
    currency: str | None = None
    groups: tuple[str, ...] = ()  # its group's name under each column of `group_by`


class Unit(NamedTuple):
    """One issuer with its positions."""

    issuer: str
    request: str  # an IssuerRequest in JSON, not yet validated, and without the book's terms
    positions: int
    unread: int  # its other positions, which failed as they were read
    cost: float  # rough seconds on one core
    error: Problem | None = None  # why the issuer itself could not be read
    loss_terms: IssuerLossTerms | None = None  # this and the next are there only with `loss`
    groups: tuple[tuple[str, ...], ...] = ()  # those of each position's line
