"""Each row of a table of issuers as a notional and an instrument, as JSON would give them."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

from app.books.curve_headings import years_of
from app.books.descriptions import Descriptions
from app.books.issuer_figures import EVERY_QUOTES_COUPON, IssuerFigures
from app.books.positions import problem_of
from app.tables.cells import key
from app.tables.headings import words_of
from app.tables.table import Table
from engine.spec.issuer_instruments import CdsInstrument
from engine.spec.problems import FieldError, RequestError

COUPON = "instrument.coupon_rate"

_MATURITIES = ("maturity_date", "tenor", "maturity")  # the first that a row has is its maturity
_LEAST_COUPON_BP = 25  # a swap's coupon without a unit is in basis points from here up
_MOST_COUPON_BP = 2500
_SENIORITIES = {
    "subordinated": r"\b(sub|subord\w*|junior|jr|jnr|tier ?[12]|a?t1|l?t2|hybrid|sublt2)\b",
    "secured": r"\b(secured|lien|covered)\b",
    "senior": r"\b(senior|sr|snr|snrfor|unsec\w*)\b",
}
_BUY = re.compile(r"(protection )?(b|buy|buyer|bought)( protection)?|long protection")
_SELL = re.compile(r"(protection )?(sell|seller|sold)( protection)?|short protection")


@lru_cache(maxsize=256)
def seniority_of(text: str) -> str | None:
    words = words_of(text)
    return next((name for name, form in _SENIORITIES.items() if re.search(form, words)), None)


class InstrumentRows:
    def __init__(self, table: Table, descriptions: Descriptions, figures: IssuerFigures) -> None:
        self._table, self._descriptions, self._figures = table, descriptions, figures
        self._swap_coupons = table.values(EVERY_QUOTES_COUPON)
        self.subordinated_at_senior_recovery = 0

    def read(self, issuers: Sequence[str | None]) -> Iterator[tuple[float | None, Any]]:
        """Each row's notional, and its instrument or the Problem that it fails with."""
        table, out_of_step = self._table, self._table.row_errors()
        columns = [column for column in table.columns() if column.kind != "text"]
        names = [column.name for column in columns if column.path[0] == "instrument"]
        fields = [name.removeprefix("instrument.") for name in names]
        rows = zip(*map(table.values, ("notional", "side", "seniority", *names)), strict=True)
        for index, (notional, side, seniority, *values) in enumerate(rows):
            terms = {f: value for f, value in zip(fields, values, strict=True) if value is not None}
            try:
                if index in out_of_step:
                    notional = None  # it may be part of a number, or another column's
                    raise RequestError(out_of_step[index])
                if index in self._descriptions.faults:
                    raise RequestError(self._descriptions.faults[index])
                is_swap = index in self._descriptions.swaps
                notional = self._signed(index, notional, side, is_swap)
                terms = self._swap(index, terms) if is_swap else self._bond(index, terms)
                if errors := [value for value in terms.values() if type(value) is FieldError]:
                    raise RequestError(*errors)
                if seniority and "recovery_rate" not in terms:
                    self._recover(terms, issuers[index], seniority_of(seniority))
                yield notional, terms
            except RequestError as error:
                is_valid = isinstance(notional, float) and abs(notional) <= 1e30
                yield notional if is_valid else None, problem_of(error.errors)

    def _refusal(self, name: str, index: int, cause: str) -> RequestError:
        return RequestError(self._table.error(name, index, cause))

    def _signed(self, index: int, notional: Any, side: str | None, is_swap: bool) -> float:
        if isinstance(notional, FieldError):
            raise RequestError(notional)
        if notional is None or not abs(notional) <= 1e30:
            raise self._refusal(
                "notional", index, "is too large" if notional else "must hold a number"
            )
        if side is None:
            return float(notional) + 0.0  # so that −0 is 0
        words = words_of(side)
        heading = key(self._table.heading("side").text)
        if "protection" in heading or heading in ("buysell", "bs"):
            words = {"long": "buy", "short": "sell", "s": "sell"}.get(words, words)
        if _SELL.fullmatch(words) or (not is_swap and words in ("short", "s")):
            return 0.0 - abs(float(notional))
        if not (_BUY.fullmatch(words) or (not is_swap and words in ("long", "l"))):
            choice = "Buy or Sell, of protection" if is_swap else "Long or Short"
            raise self._refusal("side", index, f"must be {choice}")
        if notional < 0:
            raise self._refusal("side", index, "contradicts the negative notional")
        return float(notional)

    def _bond(self, index: int, terms: dict[str, Any]) -> dict[str, Any]:
        if "coupon_rate" not in terms:
            raise self._refusal(
                COUPON, index, "must hold a coupon; for a zero-coupon bond, write 0"
            )
        if terms["coupon_rate"] == 0:  # exports give its frequency as 0, or in words
            frequency = terms.pop("coupon_frequency", None)
            if isinstance(frequency, int) and frequency:
                terms["coupon_frequency"] = frequency
        self._settle_maturity(index, terms)
        if "tenor" in terms:
            terms["maturity"] = years_of(terms.pop("tenor"))
        terms["type"] = "bond"
        return terms

    def _swap(self, index: int, terms: dict[str, Any]) -> dict[str, Any]:
        """A swap's row may fill the columns of bonds, with what a standard contract fixes."""
        if "coupon_bp" not in terms:
            if self._swap_coupons[index] is not None:
                terms["coupon_bp"] = self._swap_coupons[index]
            elif "coupon_rate" in terms:
                terms["coupon_bp"] = self._swap_coupon(index, terms["coupon_rate"])
        if isinstance(years := terms.get("tenor"), float):
            terms["tenor"] = f"{12 * years:g}M"
        self._settle_maturity(index, terms)
        return {f: terms[f] for f in terms if f in CdsInstrument.model_fields} | {"type": "cds"}

    def _swap_coupon(self, index: int, rate: Any) -> Any:
        """In basis points, from the column of the bonds' coupons."""
        if isinstance(rate, FieldError):
            return rate
        reader = self._table.reader(COUPON)
        written = round(rate * 100, 9) if reader.unit_is_inferred else rate
        is_unstated = reader.unit_is_inferred or not reader.unit.measure
        coupon = written if is_unstated and written >= _LEAST_COUPON_BP else round(rate * 1e4, 9)
        if coupon > _MOST_COUPON_BP:
            raise self._refusal(COUPON, index, f"means {coupon:g} bp; write a unit, as in 100bp")
        return coupon

    def _settle_maturity(self, index: int, terms: dict[str, Any]) -> None:
        """Leave one of a date, a tenor and years, each under its own field."""
        given = {field: terms.pop(field) for field in _MATURITIES if field in terms}
        if not given:
            name = next(n for f in _MATURITIES if self._table.has(n := f"instrument.{f}"))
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

    def _recover(self, terms: dict[str, Any], issuer: str | None, seniority: str | None) -> None:
        if (rate := self._figures.value(issuer, f"recovery.{seniority}")) is not None:
            terms["recovery_rate"] = rate
        elif seniority == "subordinated":
            self.subordinated_at_senior_recovery += 1
