"""Each row of a table of issuers as a position, whose instrument is as JSON would give it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from app.books.bond_terms import Mention, RowTerms
from app.books.curve_headings import years_of
from app.books.descriptions import DEFAULTED, MAKE_WHOLE, Descriptions
from app.books.issuer_figures import EVERY_QUOTES_COUPON, IssuerFigures
from app.books.issuer_headings import VALUES
from app.books.options import BookOptions
from app.books.positions import problem_of
from app.tables.cells import key, shown
from app.tables.headings import words_of
from app.tables.table import Table
from engine.spec.issuer_instruments import CdsInstrument
from engine.spec.problems import FieldError, Problem, RequestError

COUPON = "instrument.coupon_rate"
LARGEST_AMOUNT = 1e30

_MATURITIES = ("maturity_date", "tenor", "maturity")  # the first that a row has is its maturity
_LEAST_COUPON_BP = 25  # a swap's coupon without a unit is in basis points from here up
_MOST_COUPON_BP = 2500
_MOST_FACTOR = 5  # a larger one is in per cent
_SENIORITIES = {
    "subordinated": r"\b(sub|subord\w*|junior|jr|jnr|tier ?[12]|a?t1|l?t2|hybrid|sublt2)\b",
    "secured": r"\b(secured|lien|covered)\b",
    "senior": r"\b(senior|sr|snr|snrfor|unsec\w*)\b",
}
_BUY = re.compile(r"(protection )?(b|buy|buyer|bought)( protection)?|long protection")
_SELL = re.compile(r"(protection )?(sell|seller|sold)( protection)?|short protection")


@dataclass(slots=True)
class RowPosition:
    """A position while it is being read."""

    index: int  # of its row
    issuer: str | None
    notional: float | None = None  # as written, until its sign and its factor are applied
    instrument: dict[str, Any] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)  # the fields of PositionDetails
    factor: float = 1.0  # its current face over its original face
    missing: dict[str, Mention] = field(default_factory=dict)  # features that lack their terms
    notes: tuple[str, ...] = ()  # keys of `app.books.doubts.ASSUMPTIONS`
    error: Problem | None = None
    kind: str | None = None  # `bond`, `cds` or `cash`; None once it has failed

    def fail(self, *errors: FieldError) -> None:
        """Give it these errors, unless it has some."""
        self.error, self.kind = self.error or problem_of(errors), None


@lru_cache(maxsize=256)
def seniority_of(text: str) -> str | None:
    """`secured`, `senior` or `subordinated`, if a desk's words for a ranking mean one of them."""
    words = words_of(text)
    return next((name for name, form in _SENIORITIES.items() if re.search(form, words)), None)


class InstrumentRows:
    """Reads the instrument and the amount on each row."""

    def __init__(
        self, table: Table, descriptions: Descriptions, figures: IssuerFigures, options: BookOptions
    ) -> None:
        self._table, self._descriptions, self._figures = table, descriptions, figures
        self._swap_coupons = table.values(EVERY_QUOTES_COUPON)
        self._has_values = any(map(table.has, VALUES))
        self._is_current = table.has("notional") and "current" in key(
            table.heading("notional").text
        )
        self._conventions = {
            name: getattr(options, name) for name in ("coupon_frequency", "day_count")
        }

    def read(self, issuers: Sequence[str | None], rows: list[RowTerms]) -> Iterator[RowPosition]:
        """A position for each row. One that cannot be read has its `error`."""
        out_of_step, faults = self._table.row_errors(), self._descriptions.faults
        for index, notional in enumerate(self._table.values("notional")):
            position = RowPosition(index, issuers[index])
            try:
                if index in out_of_step:  # its amount may be part of a number, or another column's
                    raise RequestError(out_of_step[index])
                if isinstance(notional, float) and abs(notional) <= LARGEST_AMOUNT:
                    position.notional = notional + 0.0  # so that −0 is 0
                if index in faults:
                    raise RequestError(faults[index])
                if isinstance(notional, FieldError):
                    raise RequestError(notional)
                if notional is not None and position.notional is None:
                    raise self._refusal("notional", index, "is too large")
                if notional is None and not self._has_values:
                    raise self._refusal("notional", index, "must hold a number")
                self._read_instrument(position, rows[index])
                position.kind = position.instrument["type"]
            except RequestError as error:
                position.fail(*error.errors)
            yield position

    def _read_instrument(self, position: RowPosition, row: RowTerms) -> None:
        index, terms = position.index, row.values
        if index in self._descriptions.cash:
            position.instrument = {"type": "cash"}
            return
        seniority = terms.pop("seniority", None)
        if index in self._descriptions.swaps:
            if DEFAULTED in row.features:
                raise RequestError(row.features[DEFAULTED].error(DEFAULTED))
            terms = self._swap(position, terms)
        else:
            self._bond(position, row)
        if errors := [v for v in (*terms.values(), seniority) if type(v) is FieldError]:
            raise RequestError(*errors)
        self._rank(position, terms, seniority)
        position.instrument = terms

    def _refusal(self, name: str, index: int, cause: str) -> RequestError:
        return RequestError(self._table.error(name, index, cause))

    def _bond(self, position: RowPosition, row: RowTerms) -> None:
        index, (terms, features) = position.index, row
        for name in ("factor", "index_ratio"):
            if isinstance(factor := terms.get(name), float):
                if not 0 <= terms.pop(name) <= 100 * _MOST_FACTOR:
                    raise self._refusal(name, index, "is not a share of the original face")
                if not (self._is_current and name == "factor"):
                    position.factor *= (factor / 100 if factor > _MOST_FACTOR else factor) or 1
        if "perpetual" in features:
            _make_perpetual(terms)
        if features or "floating.margin_bp" in terms:
            position.missing = row.issued()
            position.notes += tuple(_notes_on_options(terms, features))
        is_readable = "coupon_rate" in terms and FieldError not in map(type, terms.values())
        if position.missing and not is_readable:  # the feature says more than the cell it spoilt
            raise RequestError(*(m.error(name) for name, m in position.missing.items()))
        if "coupon_rate" not in terms:
            cause = "must hold a coupon; for a zero-coupon bond, write 0"
            raise self._refusal(COUPON, index, cause)
        # Exports give a zero-coupon bond's frequency as 0, or in words.
        if terms["coupon_rate"] == 0 and not _is_a_frequency(terms.get("coupon_frequency")):
            terms.pop("coupon_frequency", None)
        if "perpetual" not in terms:
            self._settle_maturity(index, terms)
        if "tenor" in terms:
            terms["maturity"] = years_of(terms.pop("tenor"))
        for name, stated in self._conventions.items():
            if name in terms or not terms["coupon_rate"]:
                continue
            if name == "coupon_frequency" or "maturity" not in terms:  # years have no day count
                terms |= {name: stated} if stated else {}
                position.notes += () if stated else (name,)
        terms["type"] = "bond"

    def _swap(self, position: RowPosition, terms: dict[str, Any]) -> dict[str, Any]:
        """A swap's row may fill the columns of bonds, with what a standard contract fixes."""
        index = position.index
        if "coupon_bp" not in terms:
            if self._swap_coupons[index] is not None:
                terms["coupon_bp"] = self._swap_coupons[index]
            elif "coupon_rate" in terms:
                terms["coupon_bp"] = self._swap_coupon(index, terms["coupon_rate"])
            else:
                position.notes += ("swap_coupon",)
        if isinstance(years := terms.get("tenor"), float):
            terms["tenor"] = f"{12 * years:g}M"
        self._settle_maturity(index, terms)
        return {f: terms[f] for f in terms if f in CdsInstrument.model_fields} | {"type": "cds"}

    def _swap_coupon(self, index: int, rate: Any) -> Any:
        """In basis points, from the column of the bonds' coupons."""
        if isinstance(rate, FieldError):
            return rate
        coupon = round(rate * 1e4, 9)
        if self._table.has(COUPON):
            reader = self._table.reader(COUPON)
            written = round(rate * 100, 9) if reader.unit_is_inferred else rate
            is_unstated = reader.unit_is_inferred or not reader.unit.measure
            coupon = written if is_unstated and written >= _LEAST_COUPON_BP else coupon
        if coupon > _MOST_COUPON_BP:
            raise self._refusal(COUPON, index, f"means {coupon:g} bp; write a unit, as in 100bp")
        return coupon

    def _settle_maturity(self, index: int, terms: dict[str, Any]) -> None:
        """Leave one of a date, a tenor and years, each under its own field."""
        given = {field: terms.pop(field) for field in _MATURITIES if field in terms}
        if not given:
            names = [f"instrument.{field}" for field in _MATURITIES]
            name = next(filter(self._table.has, names), names[0])
            raise self._refusal(name, index, "must hold a date, or years")
        dated = [field for field, term in given.items() if type(term) is str and term[-1].isdigit()]
        if len(dated) > 1 and given[dated[0]] != given[dated[1]]:
            raise self._refusal(f"instrument.{dated[1]}", index, "disagrees with its other date")
        field = dated[0] if dated else next(iter(given))
        term = given[field]
        if isinstance(term, FieldError):
            terms[field] = term
        else:
            terms["maturity_date" if dated else "tenor" if type(term) is str else "maturity"] = term

    def _rank(self, position: RowPosition, terms: dict[str, Any], text: str | None) -> None:
        """Give an instrument its class of debt, and the recovery stated for its seniority."""
        seniority, classes = text and seniority_of(text), self._figures.classes(position.issuer)
        if text and classes:
            terms["seniority"] = next((c for c in classes if key(c) == key(text)), seniority)
            if terms["seniority"] not in classes:
                known = f"its issuer's classes of debt are {', '.join(map(shown, classes))}"
                raise self._refusal("seniority", position.index, f"is an unknown class: {known}")
        if "recovery_rate" in terms or not (text or classes):
            return
        if (rate := self._figures.value(position.issuer, f"recovery.{seniority}")) is not None:
            terms["recovery_rate"] = rate
        elif classes and not text:
            position.notes += ("no_class",)
        elif seniority == "subordinated" and not classes:
            position.notes += ("subordinated",)


def apply_sides(table: Table, positions: Sequence[RowPosition]) -> None:
    """Give each notional the sign that a column Side gives it."""
    if not table.has("side"):
        return
    heading = key(table.heading("side").text)
    is_protection = "protection" in heading or heading in ("buysell", "bs")
    for position, side in zip(positions, table.values("side"), strict=True):
        if side is None or position.error or position.notional is None:
            continue
        words, is_swap = words_of(side), position.kind == "cds"
        if is_protection:
            words = {"long": "buy", "short": "sell", "s": "sell"}.get(words, words)
        if _SELL.fullmatch(words) or (not is_swap and words in ("short", "s")):
            position.notional = 0.0 - abs(position.notional)
        elif not (_BUY.fullmatch(words) or (not is_swap and words in ("long", "l"))):
            choice = "Buy or Sell, of protection" if is_swap else "Long or Short"
            position.fail(table.error("side", position.index, f"must be {choice}"))
        elif position.notional < 0:
            position.fail(table.error("side", position.index, "contradicts the negative notional"))


def _is_a_frequency(given: Any) -> bool:
    return isinstance(given, int) and given != 0


def _make_perpetual(terms: dict[str, Any]) -> None:
    """Make a flagged bond perpetual, unless it has a maturity that a bond could have."""
    ends = [terms[name] for name in _MATURITIES if name in terms]
    if all(isinstance(end, FieldError) or str(end)[1:5] == "999-" for end in ends):
        for name in _MATURITIES:
            terms.pop(name, None)
        terms["perpetual"] = True


def _notes_on_options(terms: dict[str, Any], features: dict[str, Mention]) -> Iterator[str]:
    if isinstance(calls := terms.get("call_schedule"), list):
        if "call_style" not in terms:
            yield "call_style"
        if len(calls) == 1 and calls[0]["price_per_100"] > 100:
            yield "one_call_price"
    elif MAKE_WHOLE in features:
        yield "make_whole"
    if "perpetual" in terms and "call_schedule" not in terms:
        yield "perpetual"
