"""Convert a standard swap's quoted spread to its upfront, or back."""

from engine.market.discount import discount_curve
from engine.pricers.flat_swaps import FlatSwaps
from engine.products.swaps import standard_swap
from engine.spec.cds_quote import CdsQuoteRequest, CdsQuoteResult
from engine.spec.problems import refuse


def convert(request: CdsQuoteRequest) -> CdsQuoteResult:
    """The quote in both forms. Raises RequestError."""
    contract = standard_swap(request, request.valuation_date, request.recovery_rate)
    coupon, curve = contract.coupon, discount_curve(request.rates)
    curve.require_in_range(contract.maturity)
    swap = FlatSwaps([contract], [request.recovery_rate], curve)
    spread, upfront = request.quoted_spread_bp, request.upfront
    if upfront is None:
        assert spread is not None
        (upfront,) = swap.upfronts([coupon], [spread])
        if upfront is None:
            message = f"is out of reach at a recovery_rate of {request.recovery_rate:g}"
            raise refuse("quoted_spread_bp", message)
    else:
        (spread,) = swap.quoted_spreads_bp([coupon], [upfront])
        if spread is None:
            nearest = swap.matching([coupon], [upfront])[0].upfront(coupon)
            bound = "at least" if nearest > upfront else "at most"
            message = f"must be {bound} {nearest:.6g} at this coupon_bp and recovery_rate"
            raise refuse("upfront", message)
    assert contract.maturity_date
    accrued = coupon * contract.accrued * request.notional
    return CdsQuoteResult(
        quoted_spread_bp=spread,
        upfront=upfront,
        accrued_premium=accrued,
        cash_amount=upfront * request.notional - accrued,
        maturity_date=contract.maturity_date,
    )
