"""Bonds and swaps as the flat arrays that the kernels price."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache

import numpy as np

from engine.numerics.arrays import Array
from engine.products import standard_swaps
from engine.products.schedule import terms_schedule
from engine.spec.contracts import Swap
from engine.spec.issuer_instruments import IssuerBondTerms, StandardSwapTerms, SwapTerms
from engine.spec.problems import refuse
from engine.spec.requests import SAME_TIME
from engine.structural.claims.legs import premium_leg

_FEW = 16


@dataclass(eq=False, slots=True)
class Contract:
    """What an instrument promises for a notional of 1; a swap, for a premium of 1 a year."""

    # The columns of a payment, as `legs` describes them.
    earned: Sequence[float]
    paid: Sequence[float]
    amounts: Sequence[float]
    own_times: Sequence[float]
    maturity: float
    accrued: float
    accrual: float = 0.0  # the premium that accrues in a year of model time; 0 for a bond
    frequency: int = 0  # of a bond's coupons
    settlement: float = 0.0  # when a swap's upfront is paid
    maturity_date: date | None = None  # of a standard swap


def contract_of(terms: IssuerBondTerms | SwapTerms, today: date | None) -> Contract:
    """Raises a RequestError, with a bare field name, for what has matured or lacks a date."""
    if isinstance(terms, SwapTerms):
        return _undated_swap(terms.maturity) if terms.maturity else standard_contract(terms, today)
    schedule = terms_schedule(terms, today)
    times, _, accrued, street_times, frequency, _ = schedule
    return Contract(
        times, times, schedule.payments(), street_times, times[-1], accrued, 0.0, frequency
    )


def standard_contract(terms: StandardSwapTerms, today: date | None) -> Contract:
    if today is None:
        raise refuse("valuation_date", "is required for a standard swap")
    return _standard_swap(today, standard_swaps.standard_maturity(terms, today))


@lru_cache(maxsize=1024)
def _standard_swap(today: date, maturity: date) -> Contract:
    dates = standard_swaps.standard_schedule(today, maturity)
    payments, accrual = (
        (dates.ends, dates.times, dates.premiums, dates.starts),
        standard_swaps.ACCRUAL,
    )
    return Contract(
        *payments, dates.ends[-1], dates.accrued, accrual, 0, dates.settlement, maturity
    )


@lru_cache(maxsize=1024)
def _undated_swap(maturity: float) -> Contract:
    times, premiums = premium_leg(Swap(maturity=maturity))
    return Contract(times, times, premiums, (0.0, *times[:-1]), maturity, 0.0, 1.0)


class Batch:
    """Instruments that are priced together."""

    def __init__(self, contracts: Sequence[Contract], recoveries: Sequence[float | None]) -> None:
        """A recovery of None is the issuer's."""
        rows: list[float] = []
        maturities: list[float] = []
        columns: list[list[float]] = [[], [], [], []]
        earned, paid, amounts, own_times = columns
        for contract, recovery in zip(contracts, recoveries, strict=True):
            first = len(paid)
            earned += contract.earned
            paid += contract.paid
            amounts += contract.amounts
            own_times += contract.own_times
            maturities.append(contract.maturity)
            own = -1.0 if recovery is None else recovery
            rows += (first, len(paid), contract.maturity, own, contract.accrual)
        self.contracts, self.horizon = contracts, max(maturities)
        self.terms = np.array(rows).reshape(len(contracts), -1)
        self.payments = np.array(columns).T.copy()
        self.maturities = np.array(maturities)

    @cached_property
    def tenors(self) -> Array:
        """The distinct maturities, of instruments that are in order of maturity."""
        tenors: list[float] = []
        for contract in self.contracts:
            if not tenors or contract.maturity > tenors[-1] + SAME_TIME:
                tenors.append(contract.maturity)
        return np.array(tenors)


def batch_of(contracts: Sequence[Contract], recoveries: Sequence[float | None]) -> Batch:
    """A few swaps are laid out only once, since the issuers of a book quote the same ones."""
    if len(contracts) <= _FEW and all(contract.accrual for contract in contracts):
        return _shared_batch(tuple(contracts), tuple(recoveries))
    return Batch(contracts, recoveries)


_shared_batch = lru_cache(maxsize=64)(Batch)
