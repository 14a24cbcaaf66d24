"""Cut a book of issuers into one unit an issuer, and one line a position."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pydantic_core import to_json

from engine.books import credit_var
from engine.books.columns import CURRENCY, ISSUER, SECTOR, labeller
from engine.books.issuer_parts import Header, IssuerLine, Unit
from engine.books.issuer_valuer import IssuerValuer
from engine.books.valuer import page_count
from engine.measures.groups import named_columns, unmatched_scenarios
from engine.measures.totals import in_words
from engine.spec.base import MAX_ID_LENGTH
from engine.spec.loss import IssuerLossTerms
from engine.spec.parsing import parse
from engine.spec.portfolio import BookTerms
from engine.spec.problems import Problem, RequestError, refuse
from engine.spec.reading import TableReading

Fields = dict[str, Any]

_CURRENCY = re.compile("[A-Z]{3}")
_NO_LOSS_TERMS = IssuerLossTerms()


class _Seconds(NamedTuple):
    """Rough times on one core. They size blocks and show progress, and refuse nothing."""

    fit: float
    move: float  # of the market, for a risk figure or a scenario
    position: float  # in each market


# On first passage without jumps, and on any other model.
_PLAIN, _OTHER = _Seconds(8e-4, 6e-5, 5e-6), _Seconds(0.11, 0.1, 1e-4)
# For a bond with calls or puts in one market: on the rate alone, and on the rate and the firm.
_ONE_FACTOR, _TWO_FACTORS = 1.5e-4, 4e-3
_SPREAD_MOVE, _FIRM_TO_MARKS = 2e-6, 6e-3
# Typical counts. The prices are those of a bond with calls or puts, for its fit and its spreads.
_MOVES_FOR_RISK, _PRICES_FOR_SPREADS, _PRICES_WITH_FIRM = 4, 25, 4


class IssuerHolding(NamedTuple):
    """A position as it was read."""

    id: str | None
    notional: float | None
    issuer: str | None
    instrument: Any  # as JSON gives it, or the Problem for which the position has already failed
    columns: dict[str, str]
    fields: Mapping[str, Any] = {}  # those of PositionDetails but `columns`, as JSON gives them
    line: int | None = None  # its row in a table

    @property
    def currency(self) -> str | None:
        """The currency that it names, or None if it names no valid one."""
        given = self.fields.get(CURRENCY)
        return given if isinstance(given, str) and _CURRENCY.fullmatch(given) else None


class IssuerBook(NamedTuple):
    """A book of issuers, read but not yet valued."""

    header: Header
    units: list[Unit]  # in order of first mention
    lines: list[IssuerLine]
    reading: TableReading | None = None

    def valuer(self) -> IssuerValuer:
        return IssuerValuer(len(self.units), page_count(len(self.lines)), self.reading, self.header)


@dataclass
class _Issuer:
    """An issuer whose positions are being gathered."""

    number: int
    fields: Fields | Problem
    loss_terms: IssuerLossTerms = _NO_LOSS_TERMS
    positions: list[Fields] = field(default_factory=list)
    groups: list[tuple[str, ...]] = field(default_factory=list)
    unread: int = 0


def issuer_book(
    terms: BookTerms,
    issuers: Callable[[str], Fields | Problem],
    holdings: Sequence[IssuerHolding],
) -> IssuerBook:
    """The book of these positions. `issuers` gives the fields of an issuer, or why it has none.

    Raises RequestError for a fault of the whole book. An issuer is validated when it is valued.
    """
    names = dict.fromkeys(holding.issuer for holding in holdings if holding.issuer is not None)
    gathered = {name: _issuer(number, issuers(name)) for number, name in enumerate(names)}
    currencies = [holding.currency for holding in holdings]
    _require_base_currency(terms, currencies)
    labels = _labels(terms, holdings, gathered)
    picking = sorted({column for scenario in terms.scenarios for column in scenario.where or ()})
    lines = []
    for holding, currency, own in zip(holdings, currencies, labels, strict=True):
        id, notional, name, instrument, columns, details, row = holding
        groups = tuple(own[column] for column in terms.group_by) if own else ()
        place, error = None, None
        if name is None or isinstance(instrument, Problem):
            error = instrument
            if name is not None:
                gathered[name].unread += 1
        else:
            issuer = gathered[name]
            place = issuer.number, len(issuer.positions)
            position = {"id": id, "notional": notional, "instrument": instrument, **details}
            if picking:
                position["columns"] = {column: own[column][:MAX_ID_LENGTH] for column in picking}
            issuer.positions.append(position)
            issuer.groups.append(groups)
        lines.append(IssuerLine(id, notional, name, columns, place, error, row, currency, groups))
    units = [_unit(terms, name, gathered.pop(name)) for name in names]
    header = Header(terms=terms, warnings=tuple(unmatched_scenarios(terms, labels)))
    return IssuerBook(header, units, lines)


def _issuer(number: int, fields: Fields | Problem) -> _Issuer:
    """The issuer, with what it says of the loss set apart from what it is fitted to."""
    if isinstance(fields, Problem) or fields.keys().isdisjoint(IssuerLossTerms.model_fields):
        return _Issuer(number, fields)
    fields = dict(fields)
    given = {name: fields.pop(name) for name in IssuerLossTerms.model_fields if name in fields}
    try:
        return _Issuer(number, fields, parse(IssuerLossTerms, given))
    except RequestError as error:
        return _Issuer(number, error.problem)


def _require_base_currency(terms: BookTerms, currencies: Sequence[str | None]) -> None:
    """Each issuer alone could be valued on `rates`, but their values could not be added up."""
    named = sorted(filter(None, set(currencies)))
    if len(named) > 1 and not terms.base_currency:
        message = f"is required, with curves and fx, since the positions are in {in_words(named)}"
        raise refuse("base_currency", message)


def _labels(
    terms: BookTerms, holdings: Sequence[IssuerHolding], issuers: Mapping[str, _Issuer]
) -> list[dict[str, str]]:
    """Each position's text under the columns that the terms name."""
    if not any(named_columns(terms)):
        return [{}] * len(holdings)
    sectors = {name: issuer.loss_terms.sector for name, issuer in issuers.items()}
    base = terms.base_currency or next(filter(None, (one.currency for one in holdings)), "")
    fields = [ISSUER, *[CURRENCY] * bool(base), *[SECTOR] * any(sectors.values())]
    labels = labeller(terms, {name: 0 for one in holdings for name in one.columns}, fields)
    return [
        labels(
            one.columns,
            {ISSUER: name, CURRENCY: one.currency or base, SECTOR: sectors.get(name) or ""},
        )
        for one in holdings
        for name in [one.issuer or ""]
    ]


def _unit(terms: BookTerms, name: str, issuer: _Issuer) -> Unit:
    fields, positions, loss = issuer.fields, issuer.positions, terms.loss
    counts = len(positions), issuer.unread
    if isinstance(fields, Problem):
        return Unit(name, "", *counts, 0.0, fields)
    request = fields | _horizons(fields) | {"positions": positions}
    if loss is None:
        return Unit(name, _encode(request), *counts, _cost(terms, request))
    is_at_risk = any(_given(position["instrument"], "type") != "cash" for position in positions)
    request |= credit_var.request_fields(loss, name, issuer.loss_terms, is_at_risk)
    for_loss = issuer.loss_terms, tuple(issuer.groups)
    return Unit(name, _encode(request), *counts, _cost(terms, request), None, *for_loss)


def _encode(request: Fields) -> str:
    """The JSON of a request that has not been validated, and so may hold anything."""
    try:
        return to_json(request, fallback=str).decode()
    except ValueError:  # the slower writer takes broken Unicode, which validation then names
        return json.dumps(request, default=str)


def _given(block: Any, name: str) -> Any:
    """A field of a block that has not been validated."""
    return block.get(name) if isinstance(block, dict) else None


def _is_plain(fields: Fields) -> bool:
    process, covenant = fields.get("process"), fields.get("covenant")
    slow = _given(process, "jumps"), _given(covenant, "tests_per_year"), fields.get("free")
    return not any(slow) and _given(covenant, "type") in (None, "first_passage")


def _horizons(fields: Fields) -> Fields:
    """A book needs only one year. A slow issuer keeps its own, to be the job of `/v1/issuer`."""
    horizons = fields.get("horizons", [1])
    is_kept = not _is_plain(fields) and isinstance(horizons, list) and 1 in horizons
    return {} if is_kept else {"horizons": [1.0]}


def _cost(terms: BookTerms, request: Fields) -> float:
    """Rough seconds for a unit, from a request that has not been validated."""
    has_firm, positions = bool(request.get("debt")), request["positions"]
    new_covenants = has_firm * sum(bool(scenario.covenant) for scenario in terms.scenarios)
    seconds = _PLAIN if _is_plain(request) else _OTHER
    moves = _MOVES_FOR_RISK * terms.risk + len(terms.key_rates) + len(terms.scenarios)
    spreads = len(request.get("spread_ladder", ()))
    bonds = [bond for position in positions if isinstance(bond := position["instrument"], dict)]
    with_options = sum([1 for one in bonds if one.get("call_schedule") or one.get("put_schedule")])
    is_marked = any("clean_price_per_100" in position for position in positions)
    on_credit = (1 + moves + _PRICES_WITH_FIRM) * _TWO_FACTORS if has_firm else moves * _ONE_FACTOR
    an_option = on_credit + (_PRICES_FOR_SPREADS + spreads) * _ONE_FACTOR
    a_position = (1 + moves) * seconds.position + spreads * _SPREAD_MOVE
    fit = seconds.fit + _FIRM_TO_MARKS * (has_firm and is_marked)
    markets = moves * seconds.move + spreads * _PLAIN.move + new_covenants * _OTHER.move
    return fit + markets + len(positions) * a_position + with_options * an_option
