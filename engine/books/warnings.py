"""A book's own warnings: the positions that failed, and its issuers' warnings gathered by code."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from engine.books.issuer_parts import IssuerLine
from engine.measures.totals import PARTIAL_TOTAL, Fields, counted, in_words, percentage
from engine.spec.portfolio import BookTerms
from engine.spec.results import Caveat

_ISSUERS_NAMED = 3
_OF_THE_FIRM = ("equity_delta", "vega")


class Failure(NamedTuple):
    """A position that has an error."""

    number: int  # among the book's positions
    id: str | None
    issuer: str | None
    row: int | None
    face: float | None

    def __str__(self) -> str:
        return f"line {self.row}" if self.row else self.id or f"positions.{self.number}"


def face_of(line: IssuerLine, terms: BookTerms) -> float | None:
    """The size of a position's notional in the base currency, if that is known."""
    if line.notional is None:
        return None
    if not terms.base_currency or line.currency in (None, terms.base_currency):
        return abs(line.notional)
    price = (terms.fx or {}).get(line.currency or "")
    return price and price * abs(line.notional)


def failure_warnings(failures: Sequence[Failure], priced: int, priced_face: float) -> list[Caveat]:
    """What the totals cover. A position that failed has no value, so its notional stands for it."""
    if not failures:
        return []
    count, sizes = len(failures), [one.face for one in failures if one.face is not None]
    message = (
        f"{count:,} of {count + priced:,} positions failed, and {'are' if count > 1 else 'is'} "
        f"left out of every total: {in_words(failures)}."
    )
    if priced_face and sizes:
        share = percentage(priced_face / (priced_face + math.fsum(sizes)))
        message += f" The totals cover {share} of the book, taking notionals for values."
    if unknown := count - len(sizes):
        message += f" The size of {unknown:,} of them is not known."
    return [Caveat(code="positions_failed", message=message)]


class IssuerWarnings:
    """Gathers what the issuers' results have to say about the book."""

    def __init__(self) -> None:
        self._by_code: dict[str, list[tuple[float, str, str]]] = {}
        self.unknown_risk: dict[str, list[str]] = {}
        """The issuers whose firm cannot be moved, by the figure that they therefore lack."""

    def add(self, issuer: Fields) -> None:
        """Take note of one `BookIssuerResult`."""
        first = {warning["code"]: warning["message"] for warning in reversed(issuer["warnings"])}
        first.pop(PARTIAL_TOTAL, None)  # the book has its own
        for code, message in reversed(first.items()):
            self._by_code.setdefault(code, []).append(
                (-abs(issuer["value"]), issuer["id"], message)
            )
        if issuer["priced"] and issuer["risk"] and issuer["model"]["debt"]:
            for name in _OF_THE_FIRM:
                if issuer["risk"][name] is None:
                    self.unknown_risk.setdefault(name, []).append(issuer["id"])

    def gathered(self, assumptions: Mapping[str, Fields]) -> Iterator[Caveat]:
        """One warning for each code. `assumptions` has the summary's shares, by their codes."""
        for name, ids in self.unknown_risk.items():
            message = (
                f"The total {name} is null, as no method can move the firm of {in_words(ids)}."
            )
            yield Caveat(code="total_unknown", message=message)
        for code, found in self._by_code.items():
            yield Caveat(code=code, message=_message(code, sorted(found), assumptions.get(code)))


def _message(code: str, found: Sequence[tuple[float, str, str]], assumed: Fields | None) -> str:
    """One message for the issuers that have a warning, of which the first is the largest."""
    from engine.issuer.caveats import ABOUT_BONDS  # late: it loads the numerics

    largest, message, extent = found[0][1][:80], found[0][2], ""
    issuers = in_words([id for _, id, _ in found[:_ISSUERS_NAMED]], len(found))
    if assumed:
        share = "100%" if assumed["share"] == 1 else percentage(assumed["share"])
        extent = f"{counted(assumed['positions'], 'position')}, {share} of the book's value"
    if len(found) > 1 and code in ABOUT_BONDS:
        bonds = message.removesuffix(ABOUT_BONDS[code].format(""))
        opening = ABOUT_BONDS[code].format(extent or f"Bonds of {len(found):,} issuers")
        return f"{opening} The issuers are {issuers}. The bonds of {largest} are {bonds}."
    others = f" {len(found):,} issuers have this warning: {issuers}." * (len(found) > 1)
    return f"{largest}: {message}{others}" + f" It concerns {extent}." * bool(extent)
