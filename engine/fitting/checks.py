"""The refusals that a request's inputs decide, before anything is computed."""

from typing import Any

from engine.least_squares.coordinates import Coordinate, coordinates_for
from engine.market.balance_sheet import BalanceSheet
from engine.products.schedule import terms_schedule
from engine.spec.covenant import Parisian
from engine.spec.issuer import Issuer, IssuerRequest
from engine.spec.issuer_instruments import MarketBond
from engine.spec.issuer_results import IssuerModel
from engine.spec.problems import RequestError, refuse
from engine.structural.equity import require_finite_variance
from engine.structural.model.inputs import leaves

EQUITY_VOLATILITY = "market.equity.volatility"


def check(request: IssuerRequest) -> None:
    """Raises RequestError."""
    shares, today = request.market.equity, request.valuation_date
    if shares and shares.volatility:
        require_finite_variance(request.process.jumps, EQUITY_VOLATILITY)
    if request.process.value and "process.value" not in request.free:
        require_spell(request, request.process.value)
    if request.free:
        free_coordinates(request, request.process.value or 2 * request.debt.face, 0.2)
    else:
        _require_losses(request)
    # Imported late: other requests need not wait for QuantLib to load.
    from engine.products.standard_swaps import standard_maturity

    for path, quote in request.credit_quotes():
        try:
            if isinstance(quote, MarketBond):
                terms_schedule(quote, today)
            elif quote.is_standard and today:
                standard_maturity(quote, today)
        except RequestError as refusal:
            raise within(f"market.{path}", refusal) from None


def _require_losses(issuer: Issuer) -> None:
    """No intensity gives a spread to a swap that recovers everything."""
    whole = "leaves nothing for protection to pay, so no intensity matches"
    for i, quote in enumerate(issuer.market.cds):
        if quote.recovery_rate == 1:
            raise refuse(f"market.cds.{i}.recovery_rate", f"of 1 {whole} the quote")
    by_default = any(quote.recovery_rate is None for quote in issuer.market.cds)
    if by_default and BalanceSheet(issuer).on_barrier == 1:
        raise refuse("recovery", f"is 1 on the barrier, which {whole} market.cds")


def within(path: str, refusal: RequestError) -> RequestError:
    """An instrument's refusal, which names a bare field, with the path to that instrument."""
    field, message = refusal.errors[0].field, refusal.errors[0].message
    return refuse(field if field == "valuation_date" else f"{path}.{field}", message)


def require_spell(blocks: Issuer | IssuerModel, value: float) -> None:
    """A Parisian clock can be running only on or below the barrier."""
    covenant = blocks.covenant
    if isinstance(covenant, Parisian) and covenant.elapsed:
        barrier = covenant.barrier.level or blocks.debt.face
        if value > barrier:
            message = (
                "must be 0: the firm is above the barrier, and this clock forgets earlier spells"
            )
            raise refuse("covenant.elapsed", message)


def starting_blocks(issuer: Issuer, value: float, volatility: float) -> dict[str, Any]:
    """The JSON of the model at which a least-squares fit starts."""
    blocks = issuer.model_dump(mode="json", include=set(IssuerModel.model_fields))
    blocks["process"] |= {"value": value, "volatility": volatility}
    return blocks


def free_coordinates(issuer: Issuer, value: float, volatility: float) -> list[Coordinate]:
    """Raises a RequestError for a path in `free` that is not one of the model's inputs."""
    sheet, shares = BalanceSheet(issuer), issuer.market.equity
    blocks = starting_blocks(issuer, value, volatility)
    inputs = {path: number for block in blocks.items() for path, number in leaves(*block)}
    # Only a start: unless it is free itself, a barrier at the face follows a free face.
    inputs.setdefault("covenant.barrier.level", sheet.barrier)
    del inputs["covenant.barrier.discount_rate"]
    return coordinates_for(
        issuer.free,
        inputs,
        face=sheet.face,
        firm_value=value,
        barrier=sheet.barrier if sheet.clock.has_defaulted(0.0) else None,
        finite_variance=bool(shares and shares.volatility),
    )
