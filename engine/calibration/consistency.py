"""Say so when the fitted request, posted as it is, tells another story than the fit."""

import math
from collections.abc import Iterator, Sequence
from typing import cast

from engine.calibration.pricers import Pricer
from engine.calibration.targets import Body, as_owed, equity_of, swap_request
from engine.spec.calibration import CdsQuote
from engine.spec.parsing import parse
from engine.spec.requests import SAME_TIME, PriceRequest
from engine.spec.results import Caveat, CdsResult, PriceResult

_NAMED = 5
_SAME_SPREAD = 1e-3  # of the spread, and at least 0.01 bp
_SAME_PRICE = 1e-5  # of the face


def swaps_reprice(
    body: Body, quotes: Sequence[CdsQuote], fitted: Sequence[float | None], pricer: Pricer
) -> Iterator[Caveat]:
    """A warning if the fitted request, posted to /v1/cds, misses a quoted spread.

    Each quote was fitted on a bond of its own maturity, but the request has only one bond.
    """
    years, misses = parse(PriceRequest, body).bond.years, []
    for index, (quote, spread) in enumerate(zip(quotes, fitted, strict=True)):
        if quote.maturity > years + SAME_TIME:
            misses.append(f"cds.{index} outlasts the bond and is refused")
        elif spread is not None and quote.maturity < years - SAME_TIME:
            posted = cast(CdsResult, pricer.together([swap_request(body, quote)])[0])
            error = (posted.std_error and posted.std_error.par_spread_bp) or 0.0
            allowed = max(_SAME_SPREAD * spread, 0.01) + 4 * math.sqrt(2) * error
            if posted.par_spread_bp is not None and abs(posted.par_spread_bp - spread) > allowed:
                misses.append(f"cds.{index} gives {posted.par_spread_bp:.5g} bp for {spread:.5g}")
    if misses:
        more = f"; and {len(misses) - _NAMED} more" if len(misses) > _NAMED else ""
        message = (
            "Each swap was fitted on a bond of its own maturity. Posted to /v1/cds with this "
            f"request's bond of {years:g} years, {'; '.join(misses[:_NAMED])}{more}. Set "
            "bond.maturity to the swap's, or use /v1/issuer for one default curve."
        )
        yield Caveat(code="does_not_reprice", message=message)


def debt_is_covered(body: Body, pricer: Pricer) -> Iterator[Caveat]:
    """A warning if the debt and the equity are together worth more than the firm.

    The equity leaves the debt all the rest of the firm, which a `recovery` may outbid.
    """
    request, equity = parse(PriceRequest, as_owed(body)), equity_of(body, pricer)(0.0)
    debt = cast(PriceResult, pricer.together([request])[0])
    error = debt.std_error.price if debt.std_error else 0.0
    excess = debt.price + equity - request.firm_value
    if excess > _SAME_PRICE * request.bond.face + 4 * math.sqrt(2) * error:
        message = (
            f"This recovery pays more than the firm has at default: it prices the debt at "
            f"{debt.price:.6g}, where the equity leaves {request.firm_value - equity:.6g}. Lower "
            "it, or state it as of_firm_value, before pricing with this request."
        )
        yield Caveat(code="recovery_exceeds_firm", message=message)
