"""A swap's legs, its par spread and, if it is standard, its quote and its cash settlement."""

from typing import Any

import numpy as np

from engine.measures.revaluation import Batch
from engine.pricers.swaps import SwapPricer
from engine.spec.issuer_instruments import IssuerPosition
from engine.spec.terms import ValuationTerms

Fields = dict[str, Any]

_OF_STANDARD_SWAPS = ("quoted_spread_bp", "upfront", "accrued_premium", "cash_amount")


def swap_figures(
    batch: Batch, positions: list[IssuerPosition], terms: ValuationTerms
) -> list[Fields]:
    """The fields of `CdsFigures` for each swap. Amounts are in the swap's own currency."""
    pricer, today = batch.pricer, batch.today
    assert isinstance(pricer, SwapPricer)
    swaps, own, in_default = pricer.products, pricer.legs(today), today.credit.in_default
    defaults = today.credit.probabilities(np.array([swap.maturity for swap in swaps]))[0].tolist()
    upfronts = [legs.upfront(swap.coupon) for swap, legs in zip(swaps, own, strict=True)]
    quoted: list[float | None] = [None] * len(swaps)
    if not in_default and any(swap.maturity_date for swap in swaps):
        quoted = pricer.flat(today).quoted_spreads_bp([swap.coupon for swap in swaps], upfronts)
    figures = []
    for i, (swap, legs, position) in enumerate(zip(swaps, own, positions, strict=True)):
        notional, standard = position.notional, list[float | None]([None] * 4)
        if swap.maturity_date:
            accrued = swap.coupon * legs.accrued * notional
            standard = [quoted[i], upfronts[i], accrued, upfronts[i] * notional - accrued]
        fields = {
            "type": "cds",
            "par_spread_bp": None if in_default else legs.par_spread_bp,
            "protection_leg": legs.protection * notional,
            "annuity": legs.annuity * notional,
            "default_probability": defaults[i],
            "maturity_date": swap.maturity_date,
        }
        figures.append(fields | dict(zip(_OF_STANDARD_SWAPS, standard, strict=True)))
    return figures
