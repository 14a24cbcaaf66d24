"""Value positions on an issuer's default curve, a batch at a time."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from engine.fitting.checks import within
from engine.measures.moves import Difference, MarketState
from engine.measures.yields import bond_yields
from engine.numerics.arrays import Array
from engine.numerics.errors import DeclinedError
from engine.pricers.contracts import Batch, Contract, contract_of
from engine.pricers.conventions import FlatSwaps, SwapLegs
from engine.pricers.legs import ON_DEFAULT, PROMISED
from engine.spec.issuer import IssuerRequest
from engine.spec.issuer_instruments import CdsInstrument, InvalidPosition, IssuerPosition
from engine.spec.issuer_results import IssuerPositionResult
from engine.spec.problems import RequestError, refuse

Fields = dict[str, Any]

_BATCH_PAYMENTS = 20_000

# Keyword arguments to each class would cost more than the pricing does.
_result_of: Callable[[Fields], IssuerPositionResult] = (
    IssuerPositionResult.__pydantic_validator__.validate_python
)


class PositionPricer:
    """`risk` is by the fields of `Risk`, and `scenarios` are in the request's order."""

    def __init__(
        self,
        request: IssuerRequest,
        today: MarketState,
        risk: dict[str, Difference | None] | None,
        scenarios: Sequence[Difference | None],
    ) -> None:
        self._request, self._today, self._risk, self._scenarios = request, today, risk, scenarios
        self._reach = 0.0  # the longest maturity known to be served

    def results(self) -> Iterator[IssuerPositionResult]:
        waiting: list[IssuerPositionResult | None] = []
        live: list[IssuerPosition] = []
        contracts: list[Contract] = []
        payments, last = 0, len(self._request.positions) - 1
        for index, position in enumerate(self._request.positions):
            try:
                if isinstance(position, InvalidPosition):
                    raise RequestError(*position.errors)
                contracts.append(self._contract(position))
                live.append(position)
                waiting.append(None)
                payments += len(contracts[-1].paid)
            except RequestError as error:
                waiting.append(_failed(position, error))
            if payments > _BATCH_PAYMENTS or index == last:
                priced = iter(self._priced(live, contracts) if live else ())
                yield from [result or next(priced) for result in waiting]
                waiting, live, contracts, payments = [], [], [], 0

    def _contract(self, position: IssuerPosition) -> Contract:
        try:
            contract = contract_of(position.instrument, self._request.valuation_date)
        except RequestError as refusal:
            raise within("instrument", refusal) from None
        if contract.maturity > self._reach:
            self._today.riskless.require_in_range(contract.maturity)
            try:
                self._today.firm.law(contract.maturity)
            except DeclinedError as reason:
                field, _ = self._request.maturity_of(position.instrument)
                message = f"is further than this firm's law of default can be found: {reason}"
                raise refuse(f"instrument.{field}", message) from None
            self._reach = contract.maturity
        return contract

    def _priced(
        self, positions: Sequence[IssuerPosition], contracts: Sequence[Contract]
    ) -> list[IssuerPositionResult]:
        today, instruments = self._today, [position.instrument for position in positions]
        batch = Batch(contracts, [instrument.recovery_rate for instrument in instruments])
        multiples = np.array(
            [-terms.coupon_bp / 1e4 if terms.type == "cds" else 1.0 for terms in instruments]
        )
        notionals = np.array([position.notional for position in positions])
        curve = today.firm.curve(today.background, batch.horizon)
        legs = curve.legs(batch, today.riskless)
        prices: Array = multiples * legs[PROMISED] + legs[ON_DEFAULT]
        figures = self._figures(positions, batch, legs, prices)
        for fields, default in zip(
            figures, curve.probabilities(batch.maturities)[0].tolist(), strict=True
        ):
            fields["default_probability"] = default

        def prices_in(state: MarketState) -> Array:
            if state is today:
                return prices
            moved = state.firm.curve(state.background, batch.horizon).legs(batch, state.riskless)
            return np.asarray(multiples * moved[PROMISED] + moved[ON_DEFAULT])

        def changes(difference: Difference | None) -> list[float] | list[None]:
            try:
                if difference:
                    change = prices_in(difference.after) - prices_in(difference.before)
                    return list((change * difference.scale * notionals + 0.0).tolist())
            except DeclinedError:
                pass
            return [None] * len(positions)

        risks: list[Fields] | list[None] = [None] * len(positions)
        if self._risk:
            rows = zip(*map(changes, self._risk.values()), strict=True)
            risks = [dict(zip(self._risk, row, strict=True)) for row in rows]
        named = [
            [{"name": scenario.name, "change": change} for change in changes(difference)]
            for scenario, difference in zip(self._request.scenarios, self._scenarios, strict=True)
        ]
        values = (prices * notionals).tolist()
        return [
            _result_of(
                {
                    "id": position.id,
                    "notional": position.notional,
                    "value": value,
                    "instrument": fields,
                    "risk": risk,
                    "scenarios": scenarios,
                    "error": None,
                }
            )
            for position, value, fields, risk, *scenarios in zip(
                positions, values, figures, risks, *named, strict=True
            )
        ]

    def _figures(
        self, positions: Sequence[IssuerPosition], batch: Batch, legs: Array, prices: Array
    ) -> list[Fields]:
        riskless, in_default = self._today.riskless, self._today.firm.in_default
        yields, figures, standard = bond_yields(batch, riskless, prices), [], []
        for position, contract, price, found, promised, on_default in zip(
            positions, batch.contracts, prices.tolist(), yields, *legs.tolist(), strict=True
        ):
            terms = position.instrument
            if terms.type == "bond":  # a defaulted bond trades flat
                figures.append(_bond(price, 0.0 if in_default else contract.accrued, *found))
                continue
            discount = riskless.discount(contract.settlement)
            swap = SwapLegs(on_default, promised, contract.accrued, discount)
            figures.append(_swap(terms, position.notional, contract, swap, in_default))
            if contract.maturity_date and not in_default:
                standard.append((contract, terms.recovery_rate, terms.coupon_bp / 1e4, figures[-1]))
        if standard:
            contracts, recoveries, coupons, swaps = zip(*standard, strict=True)
            flat, upfronts = (
                FlatSwaps(contracts, recoveries, riskless),
                [s["upfront"] for s in swaps],
            )
            for fields, spread in zip(
                swaps, flat.quoted_spreads_bp(coupons, upfronts), strict=True
            ):
                fields["quoted_spread_bp"] = spread
        return figures


def _bond(
    price: float, accrued: float, rate: float | None, street: float | None, spread: float | None
) -> Fields:
    return {
        "type": "bond",
        "price_per_100": 100 * price,
        "clean_price_per_100": 100 * (price - accrued),
        "accrued_per_100": 100 * accrued,
        "yield_to_maturity": rate,
        "street_yield": street,
        "spread_bp": spread,
    }


def _swap(
    terms: CdsInstrument, notional: float, contract: Contract, legs: SwapLegs, in_default: bool
) -> Fields:
    coupon, upfront, accrued, cash = terms.coupon_bp / 1e4, None, None, None
    if contract.maturity_date:
        upfront, accrued = legs.upfront(coupon), coupon * legs.accrued * notional
        cash = upfront * notional - accrued
    return {
        "type": "cds",
        "par_spread_bp": None if in_default else legs.par_spread_bp,
        "protection_leg": legs.protection * notional,
        "annuity": legs.annuity * notional,
        "maturity_date": contract.maturity_date,
        "quoted_spread_bp": None,
        "upfront": upfront,
        "accrued_premium": accrued,
        "cash_amount": cash,
    }


def _failed(
    position: IssuerPosition | InvalidPosition, error: RequestError
) -> IssuerPositionResult:
    return IssuerPositionResult(
        id=position.id,
        notional=position.notional,
        value=None,
        instrument=None,
        risk=None,
        scenarios=(),
        error=error.problem,
    )
