"""Bonds and swaps as the flat arrays that the kernels price."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from engine.instruments import standard_swaps
from engine.instruments.legs import premium_leg
from engine.instruments.schedule import terms_schedule
from engine.issuer import legs
from engine.numerics.arrays import Array
from engine.spec.contracts import Swap
from engine.spec.issuer_instruments import IssuerBondTerms, StandardSwapTerms, SwapTerms
from engine.spec.problems import refuse

_FEW = 16


@dataclass(eq=False, slots=True)
class Contract:
    """What an instrument promises for a notional of 1; a swap, for a premium of 1 a year."""

    payments: Array  # with the columns in `legs`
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
    times = schedule.times
    columns = (*times, *times, *schedule.payments(), *schedule.street_times)
    payments = np.fromiter(columns, float, len(columns)).reshape(-1, len(times)).T
    return Contract(payments, times[-1], schedule.accrued, 0.0, schedule.frequency)


def standard_contract(terms: StandardSwapTerms, today: date | None) -> Contract:
    if today is None:
        raise refuse("valuation_date", "is required for a standard swap")
    return _standard_swap(today, standard_swaps.standard_maturity(terms, today))


@lru_cache(maxsize=1024)
def _standard_swap(today: date, maturity: date) -> Contract:
    dates = standard_swaps.standard_schedule(today, maturity)
    payments = np.column_stack((dates.ends, dates.times, dates.premiums, dates.starts))
    accrual = standard_swaps.ACCRUAL
    return Contract(payments, dates.ends[-1], dates.accrued, accrual, 0, dates.settlement, maturity)


@lru_cache(maxsize=1024)
def _undated_swap(maturity: float) -> Contract:
    times, premiums = premium_leg(Swap(maturity=maturity))
    payments = np.column_stack((times, times, premiums, (0.0, *times[:-1])))
    return Contract(payments, maturity, 0.0, 1.0)


class Batch:
    """Instruments that are priced together."""

    def __init__(self, contracts: Sequence[Contract], recoveries: Sequence[float | None]) -> None:
        """A recovery of None is the issuer's."""
        rows: list[float] = []
        stop = 0
        for contract, recovery in zip(contracts, recoveries, strict=True):
            first, stop = stop, stop + len(contract.payments)
            own = -1.0 if recovery is None else recovery
            rows += (first, stop, contract.maturity, own, contract.accrual)
        self.contracts = contracts
        self.terms = np.array(rows).reshape(len(contracts), -1)
        self.payments = np.empty((stop, contracts[0].payments.shape[1]))
        np.concatenate([contract.payments for contract in contracts], out=self.payments)
        self.maturities = self.terms[:, legs.MATURITY].copy()
        self.horizon = max(contract.maturity for contract in contracts)


def batch_of(contracts: Sequence[Contract], recoveries: Sequence[float | None]) -> Batch:
    """A few swaps are laid out only once, since the issuers of a book quote the same ones."""
    if len(contracts) <= _FEW and all(contract.accrual for contract in contracts):
        return _shared_batch(tuple(contracts), tuple(recoveries))
    return Batch(contracts, recoveries)


_shared_batch = lru_cache(maxsize=64)(Batch)
