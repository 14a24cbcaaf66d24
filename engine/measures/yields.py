"""The yields and the spread of each bond in a batch."""

import math

import numpy as np

from engine.market.cells import find, log_discount
from engine.market.curves import RisklessCurve
from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point, kernel
from engine.numerics.yields import compounded, implied_spread
from engine.pricers.contracts import Batch
from engine.pricers.legs import ACCRUAL, AMOUNT, FIRST, OWN_TIME, PAID, STOP

_implied_spread, _compounded = kernel(implied_spread), kernel(compounded)
_ROUNDING = 1e-14


@entry_point
def _fill(
    found: Array, logs: Array, rates: Array, payments: Array, terms: Array, prices: Array
) -> None:
    """Each row of `found` comes with the bond's frequency in its first column."""
    for i in range(len(terms)):
        first, stop, price = int(terms[i, FIRST]), int(terms[i, STOP]), prices[i]
        frequency = found[i, 0]
        found[i, 0] = found[i, 1] = found[i, 2] = math.nan
        if terms[i, ACCRUAL] or not price > 0:
            continue
        times, own = payments[first:stop, PAID], logs[first:stop]
        for k in range(stop - first):
            own[k] = math.log(payments[first + k, AMOUNT])
        found[i, 0] = _implied_spread(times, own, price)[0]
        street, _ = _implied_spread(payments[first:stop, OWN_TIME], own, price)
        found[i, 1] = _compounded(street, frequency)
        for k in range(stop - first):
            own[k] += log_discount(rates, find(rates, times[k]), times[k])
        spread, duration = _implied_spread(times, own, price)
        found[i, 2] = 1e4 * spread if abs(spread) * duration > _ROUNDING else 0.0


def bond_yields(batch: Batch, riskless: RisklessCurve, prices: Array) -> list[list[float | None]]:
    """The yield to maturity, the street yield and the spread in basis points, at full prices."""
    found = np.empty((len(prices), 3))
    found[:, 0] = [contract.frequency for contract in batch.contracts]
    _fill(found, np.empty(len(batch.payments)), riskless.rows, batch.payments, batch.terms, prices)
    return [[value if math.isfinite(value) else None for value in row] for row in found.tolist()]
