"""Each quote beside the model's value, and what the standard fit must say about a miss."""

from collections.abc import Iterator, Sequence

from engine.fitting.quotes import CreditQuotes
from engine.market.credit import CreditCurve
from engine.market.firm_clock import Steps
from engine.spec.calibration import Residual
from engine.spec.issuer import Issuer
from engine.spec.results import Caveat

_MATCHED_BP = 0.005
_MATCHED_SHARE = 1e-3  # of the equity's value or volatility


def residuals_of(
    issuer: Issuer, credit: CreditCurve, quotes: CreditQuotes | None
) -> tuple[list[Residual], list[float]]:
    """The residuals in the request's order, and the credit quotes' gaps in order of maturity."""
    residuals, shares, firm = [], issuer.market.equity, credit.firm
    if firm and shares and shares.value:
        residuals.append(Residual(target="equity.value", market=shares.value, model=firm.equity))
    if firm and shares and shares.volatility:
        model = firm.equity_volatility
        residuals.append(
            Residual(target="equity.volatility", market=shares.volatility, model=model)
        )
    if quotes is None:
        return residuals, []
    prices, gaps = quotes.on(credit)
    pairs = sorted(zip(quotes.quotes, prices, strict=True), key=lambda pair: pair[0].place)
    residuals += [Residual(target=q.name, market=q.price, model=price) for q, price in pairs]
    return residuals, gaps


def fit_warnings(
    issuer: Issuer,
    residuals: Sequence[Residual],
    gaps: Sequence[float],
    quotes: CreditQuotes | None,
    background: Steps,
) -> Iterator[Caveat]:
    """A warning for each quote that the standard fit has missed or not used."""
    from_credit = quotes is not None or (issuer.background is None and background.values.any())
    by_name = {residual.target: residual for residual in residuals}
    for field in ("value", "volatility"):
        residual = by_name.get(f"equity.{field}")
        if not residual or abs((residual.model or 0.0) / residual.market - 1) < _MATCHED_SHARE:
            continue
        if getattr(issuer.process, field) is not None:
            message = f"process.{field} is stated and kept, so {_missed(residual)}."
            yield Caveat(code="quote_not_used", message=message)
        elif field == "value" or not from_credit or (residual.model or 0.0) > residual.market:
            yield Caveat(code="poor_fit", message=f"The fit is poor: {_missed(residual)}.")
    if quotes is None:
        return
    for i, gap in enumerate(gaps):
        if abs(gap) > _MATCHED_BP:
            missed = _missed(by_name[quotes.quotes[i].name])
            message = f"The fit is poor: {missed}. {_cause(quotes, i, gap, background)}"
            yield Caveat(code="poor_fit", message=message)


def _missed(residual: Residual) -> str:
    model = "no value" if residual.model is None else f"{residual.model:.6g}"
    return f"market.{residual.target} is {residual.market:.6g}, where the model has {model}"


def _cause(quotes: CreditQuotes, index: int, gap: float, background: Steps) -> str:
    """Why a quote is missed. `gap` is positive if the model has more default than the quote."""

    def names(segment: int) -> str:
        places = [i for i, own in enumerate(quotes.segments) if own == segment and i != index]
        return " and ".join(f"market.{quotes.quotes[i].path}" for i in places)

    segment = quotes.segments[index]
    if gap > 0 and not background.values[segment]:
        earlier = [k for k in range(segment) if background.values[k]]
        rival = f"{names(earlier[-1])} and the firm imply" if earlier else "the firm alone has"
        return f"It allows less default than {rival}: it needs a negative intensity, and gets 0."
    if rivals := names(segment):
        return f"It contradicts {rivals}, of the same maturity; the fit lies between them."
    after = f" after {names(segment - 1)}" if segment else ""
    return f"No intensity{after} reaches it at its recovery."
