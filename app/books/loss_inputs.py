"""What a credit VaR reads from tables: each issuer's sector, and its probability of default."""

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import median
from typing import Any

from app.books.issuer_names import issuer_key
from app.tables.cells import listed, shown
from app.tables.headings import MAX_ERRORS
from app.tables.table import Table
from engine.spec.problems import FieldError, RequestError, refuse
from engine.spec.results import Caveat

PROBABILITY = "default_probability"

_LIKELY = 0.1  # a median probability above this, without a unit, may be in per cent

IssuerRows = tuple[Table, Sequence[str | None]]
"""A table, and each row's issuer; None for a row that is to say nothing of it."""


class LossInputs:
    """The fields that issuers have for a credit VaR. Raises RequestError.

    A book without some of its issuers has another VaR, so a bad probability refuses the whole file.
    A column PD overrules a rating, and the table of issuers overrules the positions' rows.
    """

    def __init__(self, tables: Sequence[IssuerRows], ratings: Table | None, horizon: float) -> None:
        self._tables = tables
        self.fields: dict[str, dict[str, Any]] = {}
        self.warnings: list[Caveat] = []
        for table in filter(None, (*(table for table, _ in tables), ratings)):
            self.warnings += _checked_probabilities(table, horizon)
        for name in ("sector", PROBABILITY, "spread_volatility"):
            for issuer, value in self._by_issuer(name).items():
                self.fields.setdefault(issuer, {})[name] = value
        if ratings:
            self._rate(_scale(ratings))

    def _rate(self, scale: dict[str, float]) -> None:
        if not any(table.has("rating") for table, _ in self._tables):
            raise refuse("ratings", "needs a column Rating among the positions or the issuers")
        rated = {i for i, fields in self.fields.items() if PROBABILITY in fields}
        unknown: dict[str, FieldError] = {}
        for table, issuers in self._tables:
            for index, rating in enumerate(table.values("rating")):
                is_needed = rating and issuers[index] and issuers[index] not in rated
                if is_needed and issuer_key(rating) not in scale and rating not in unknown:
                    cause = "is an unknown rating: add it to the table ratings, or give a PD"
                    unknown[rating] = table.error("rating", index, cause)
        if unknown:
            raise RequestError(*list(unknown.values())[:MAX_ERRORS])
        for issuer, value in self._by_issuer("rating", scale).items():
            self.fields.setdefault(issuer, {}).setdefault(PROBABILITY, value)

    def _by_issuer(self, name: str, scale: dict[str, float] | None = None) -> dict[str, Any]:
        """Each issuer's most common value in a column, and of equally common ones the greatest."""
        counts: dict[str, Counter[Any]] = {}
        for table, issuers in self._tables:
            own: dict[str, Counter[Any]] = {}
            values, spellings = table.values(name), dict[str, str]()
            if error := next((v for v in values if isinstance(v, FieldError)), None):
                raise RequestError(error)
            for (issuer, value), count in Counter(zip(issuers, values, strict=True)).items():
                if isinstance(value, str):
                    same = issuer_key(value)
                    value = scale.get(same) if scale else spellings.setdefault(same, value)
                if issuer and value is not None:
                    own.setdefault(issuer, Counter())[value] += count
            counts |= own
        if mixed := [issuer for issuer, found in counts.items() if len(found) > 1]:
            message = (
                f"The rows of these issuers differ in {name.replace('_', ' ')}, so the credit VaR "
                f"takes the most common: {listed(mixed)}."
            )
            self.warnings.append(Caveat(code="issuer_rows_differ", message=message))
        return {
            i: max(found.items(), key=lambda pair: pair[::-1])[0] for i, found in counts.items()
        }


def _checked_probabilities(table: Table, horizon: float) -> Iterator[Caveat]:
    values = table.values(PROBABILITY)
    cause = "must be a probability from 0 to 1; for per cent, put (%) in the heading"
    errors = [
        value if isinstance(value, FieldError) else table.error(PROBABILITY, index, cause)
        for index, value in enumerate(values)
        if isinstance(value, FieldError) or not 0 <= (value or 0) <= 1
    ]
    if errors:
        raise RequestError(*errors[:MAX_ERRORS])
    if given := [value for value in values if value is not None]:
        heading = table.heading(PROBABILITY).text
        if median(given) > _LIKELY and not table.reader(PROBABILITY).states_scale():
            message = f"{shown(heading)} is read as decimals: its median is {median(given):.0%}."
            yield Caveat(code="check_units", message=f"{message} For per cent, head it PD (%).")
        if "1" in heading and horizon != 1:
            message = (
                f"{shown(heading)} is taken as it stands for the horizon of {horizon:g} years."
            )
            yield Caveat(code="check_units", message=message)


def _scale(ratings: Table) -> dict[str, float]:
    """The probability of each rating."""
    if not (ratings.has("rating") and ratings.has(PROBABILITY) and ratings.rows):
        raise refuse("ratings", "needs rows under Rating and PD")
    if errors := ratings.row_errors():
        raise RequestError(*list(errors.values())[:MAX_ERRORS])
    scale: dict[str, float] = {}
    pairs = zip(ratings.values("rating"), ratings.values(PROBABILITY), strict=True)
    for index, (rating, probability) in enumerate(pairs):
        if rating is None or probability is None:
            name = PROBABILITY if rating else "rating"
            raise RequestError(ratings.error(name, index, "must hold a value"))
        if scale.setdefault(issuer_key(rating), probability) != probability:
            raise RequestError(ratings.error("rating", index, "has two probabilities"))
    return scale
