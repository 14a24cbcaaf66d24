"""The legs of bonds and swaps on an issuer's default curve, over flat arrays.

Either instrument is worth its default leg plus a multiple of its promised leg. A bond promises its
coupons and principal, and pays the recovery on default. A swap promises a premium of 1 a year,
with what has accrued at default, and pays the loss; its multiple is minus its coupon.
"""

import math
from typing import Final

from engine.market.cells import (
    PANEL,
    START,
    accumulate,
    expectations,
    find,
    hazard,
    lay_out,
    log_discount,
)
from engine.market.panels import structural_default
from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point, inlined, kernel
from engine.spec.requests import SAME_TIME
from engine.structural.claims.legs import accrued_premium

PAYMENT_LAG: Final = 0.02
"""No payment is this many years after its instrument's maturity."""

# The columns of a payment.
EARNED: Final = 0  # it is lost in a default by this time
PAID: Final = 1
AMOUNT: Final = 2
OWN_TIME: Final = 3  # a premium's start of accrual; a coupon's time by the bond's day count

# The columns of an instrument's terms.
FIRST: Final = 0  # its payments are the rows from this one
STOP: Final = 1  # to before this one
MATURITY: Final = 2
RECOVERY: Final = 3  # negative for the issuer's own
ACCRUAL: Final = 4  # the premium that accrues in a year of model time; 0 for a bond

# The rows of the answer.
PROMISED: Final = 0
ON_DEFAULT: Final = 1

_accrued_premium = inlined(accrued_premium)


@kernel
def promised_leg(
    law: Array, cells: Array, payments: Array, terms: Array, first: int, stop: int
) -> float:
    """The part of one instrument's leg that is due to the payments from `first` to `stop`."""
    total = discounted = timed = 0.0
    accrual, resumed = terms[ACCRUAL], first > terms[FIRST]
    cell = find(cells, payments[first - resumed, EARNED])
    if accrual and resumed:
        discounted, timed, _ = expectations(law, cells, cell, payments[first - 1, EARNED])
    for row in range(first, stop):
        t, paid = payments[row, EARNED], payments[row, PAID]
        while cell + 1 < len(cells) and cells[cell + 1, START] <= t + SAME_TIME:
            cell += 1
        later = cell
        while later + 1 < len(cells) and cells[later + 1, START] < paid:
            later += 1
        weight = math.exp(log_discount(cells, later, paid) - hazard(cells, cell, t))
        survival = 1 - structural_default(law, int(cells[cell, PANEL]), t)
        total += payments[row, AMOUNT] * weight * survival
        if accrual:
            now, timed_now, _ = expectations(law, cells, cell, t)
            start = payments[row, OWN_TIME]
            total += accrual * _accrued_premium(start, now - discounted, timed_now - timed)
            discounted, timed = now, timed_now
    return total


@kernel
def default_leg(law: Array, cells: Array, terms: Array, on_barrier: float) -> float:
    """`on_barrier` is the issuer's recovery there."""
    maturity = terms[MATURITY]
    discounted, _, excess = expectations(law, cells, find(cells, maturity), maturity)
    own = terms[RECOVERY] >= 0
    recovery = terms[RECOVERY] * discounted if own else on_barrier * discounted + excess
    return max(float(discounted - recovery if terms[ACCRUAL] else recovery), 0.0)


@entry_point
def fill_legs(
    legs: Array,
    room: Array,
    law: Array,
    rates: Array,
    tenors: Array,
    intensities: Array,
    on_barrier: float,
    payments: Array,
    terms: Array,
    horizon: float,
) -> None:
    """Both legs of each instrument. `room` is for the cells, and `horizon` is the last maturity."""
    cells = room[: lay_out(room, law, rates, tenors, horizon + PAYMENT_LAG)]
    accumulate(law, cells, intensities, find(cells, -1.0), len(cells) - 1)
    for i in range(len(terms)):
        first, stop = int(terms[i, FIRST]), int(terms[i, STOP])
        legs[PROMISED, i] = promised_leg(law, cells, payments, terms[i], first, stop)
        legs[ON_DEFAULT, i] = default_leg(law, cells, terms[i], on_barrier)
