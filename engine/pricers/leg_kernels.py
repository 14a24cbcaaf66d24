"""The legs of bonds and swaps on an issuer's default curve, over flat arrays.

Either instrument is worth its default leg plus a multiple of its promised leg. A bond promises its
coupons and principal, and pays the recovery on default. A swap promises a premium of 1 a year,
with what has accrued at default, and pays the loss; its multiple is minus its coupon.
"""

import math
from typing import Final

from engine.market.cells import (
    PANEL,
    PAYMENT_LAG,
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

# The rows of the payments, which have a column for each.
EARNED: Final = 0  # it is lost in a default by this time
PAID: Final = 1
AMOUNT: Final = 2
OWN_TIME: Final = 3  # a premium's start of accrual; a coupon's time by the bond's day count
REMAINING: Final = 4  # the face outstanding after it
PAYMENT_ROWS: Final = 5

# The columns of an instrument's terms.
FIRST: Final = 0  # its payments are those from this one
STOP: Final = 1  # to before this one
REPAYS: Final = 2  # no earlier payment repays principal
MATURITY: Final = 3
RECOVERY: Final = 4  # negative for the issuer's own
ACCRUAL: Final = 5  # the premium that accrues in a year, and is paid at default
PAYS_FACE: Final = 6  # a default pays this much of the face outstanding
PAYS_RECOVERY: Final = 7  # and this much of its recovery

# The rows of the answer.
PROMISED: Final = 0
ON_DEFAULT: Final = 1

_accrued_premium = inlined(accrued_premium)


@kernel
def promised_leg(
    law: Array, cells: Array, payments: Array, terms: Array, first: int, stop: int
) -> float:
    """Present value of one instrument's payments from `first` to `stop`, if it survives to them."""
    total = discounted = timed = 0.0
    accrual, resumed = terms[ACCRUAL], first > terms[FIRST]
    cell = find(cells, payments[EARNED, first - resumed])
    if accrual and resumed:
        discounted, timed, _ = expectations(law, cells, cell, payments[EARNED, first - 1])
    for k in range(first, stop):
        t, paid = payments[EARNED, k], payments[PAID, k]
        while cell + 1 < len(cells) and cells[cell + 1, START] <= t + SAME_TIME:
            cell += 1
        later = cell
        while later + 1 < len(cells) and cells[later + 1, START] < paid:
            later += 1
        weight = math.exp(log_discount(cells, later, paid) - hazard(cells, cell, t))
        survival = 1 - structural_default(law, int(cells[cell, PANEL]), t)
        total += payments[AMOUNT, k] * weight * survival
        if accrual:
            now, timed_now, _ = expectations(law, cells, cell, t)
            start = payments[OWN_TIME, k]
            total += accrual * _accrued_premium(start, now - discounted, timed_now - timed)
            discounted, timed = now, timed_now
    return total


@kernel
def default_leg(
    law: Array, cells: Array, payments: Array, terms: Array, on_barrier: float
) -> float:
    """Present value of what a default pays: a bond's recovery, or a swap's loss.

    Each part of the principal is at risk until it is repaid. `on_barrier` is the issuer's recovery
    in a default on the barrier.
    """
    total, outstanding = 0.0, 1.0
    for k in range(int(terms[REPAYS]), int(terms[STOP])):
        repaid, outstanding = outstanding - payments[REMAINING, k], payments[REMAINING, k]
        if repaid:
            t = payments[EARNED, k]
            discounted, _, excess = expectations(law, cells, find(cells, t), t)
            own = terms[RECOVERY] >= 0
            recovery = terms[RECOVERY] * discounted if own else on_barrier * discounted + excess
            total += repaid * (terms[PAYS_FACE] * discounted + terms[PAYS_RECOVERY] * recovery)
    return max(total, 0.0)


@entry_point
def fill_legs(
    legs: Array,
    workspace: Array,
    law: Array,
    rates: Array,
    tenors: Array,
    intensities: Array,
    on_barrier: float,
    payments: Array,
    terms: Array,
    horizon: float,
) -> None:
    """Both legs of each instrument, for each row of intensities. `horizon` is the last maturity."""
    cells = workspace[: lay_out(workspace, law, rates, tenors, horizon + PAYMENT_LAG)]
    for row in range(len(intensities)):
        accumulate(law, cells, intensities[row], find(cells, -1.0), len(cells) - 1)
        for i in range(len(terms)):
            first, stop = int(terms[i, FIRST]), int(terms[i, STOP])
            legs[PROMISED, row, i] = promised_leg(law, cells, payments, terms[i], first, stop)
            legs[ON_DEFAULT, row, i] = default_leg(law, cells, payments, terms[i], on_barrier)
