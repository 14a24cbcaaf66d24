"""Convert a standard swap's quoted spread to its upfront, or back."""

from engine.market.curves import RisklessCurve
from engine.pricers.contracts import standard_contract
from engine.pricers.conventions import FlatSwaps
from engine.spec.cds_quote import CdsQuoteRequest, CdsQuoteResult
from engine.spec.problems import refuse


def convert(request: CdsQuoteRequest) -> CdsQuoteResult:
    contract, coupon = standard_contract(request, request.valuation_date), request.coupon_bp / 1e4
    riskless = RisklessCurve(request.rates)
    riskless.require_in_range(contract.maturity)
    swap = FlatSwaps([contract], [request.recovery_rate], riskless)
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
