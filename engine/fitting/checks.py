"""The refusals that a request's inputs decide, before anything is computed."""

from typing import Any

from engine.least_squares.coordinates import Coordinate, coordinates_for
from engine.market.balance_sheet import BalanceSheet
from engine.products.currencies import curve_name
from engine.spec.covenant import Parisian
from engine.spec.issuer import Issuer, IssuerRequest
from engine.spec.issuer_instruments import MarketBond
from engine.spec.issuer_results import IssuerModel
from engine.spec.problems import RequestError, refuse
from engine.structural.equity import require_finite_variance
from engine.structural.model.inputs import leaves

EQUITY_VOLATILITY = "market.equity.volatility"


def check(request: IssuerRequest) -> None:
    """Raise a RequestError for what the request's inputs alone rule out."""
    shares = request.market.equity
    if shares and shares.volatility:
        require_finite_variance(request.process.jumps, EQUITY_VOLATILITY)
    if request.process.value and "process.value" not in request.free:
        require_spell(request, request.process.value)
    if request.free and request.debt:
        free_coordinates(request, request.process.value or 2 * request.debt.face, 0.2)
    else:
        _require_losses(request)
    if request.base_currency is None:
        _require_one_currency(request)
    # Imported late: other requests need not wait for QuantLib to load.
    from engine.products.bonds import resolve_bond
    from engine.products.swaps import resolve_swap

    for path, quote in request.credit_quotes():
        try:
            require_class(request, quote.seniority)
            resolve = resolve_bond if isinstance(quote, MarketBond) else resolve_swap
            resolve(quote, request, curve_name(quote.currency, request))  # type: ignore[arg-type]
        except RequestError as refusal:
            raise within(f"market.{path}", refusal) from None


def _require_one_currency(request: IssuerRequest) -> None:
    market, positions = request.market, request.positions
    named = {getattr(each, "currency", None) for each in (*market.cds, *market.bonds, *positions)}
    if len(currencies := sorted(filter(None, named))) > 1:
        message = f"is required, with curves and fx, since there are {' and '.join(currencies)}"
        raise refuse("base_currency", message)


def require_class(issuer: Issuer, seniority: str | None) -> None:
    """Refuse a `seniority` that names none of the issuer's classes of debt."""
    if seniority is None:
        return
    if issuer.debt is None:
        raise refuse("seniority", "needs debt.classes; without a firm, give a recovery_rate")
    if message := issuer.debt.unknown_class(seniority):
        raise refuse("seniority", message)


def _require_losses(issuer: Issuer) -> None:
    """No intensity gives a spread to a swap that recovers everything."""
    whole = "leaves nothing for protection to pay, so no intensity matches"
    for i, quote in enumerate(issuer.market.cds):
        if quote.recovery_rate == 1:
            raise refuse(f"market.cds.{i}.recovery_rate", f"of 1 {whole} the quote")
    classes = {quote.seniority for quote in issuer.market.cds if quote.recovery_rate is None}
    if not classes or (
        issuer.recovery.of_face < 1 and classes == {None} and not issuer.recovery.of_firm_value
    ):
        return
    sheet = BalanceSheet(issuer) if issuer.debt else None
    for name in classes & (sheet.recoveries.keys() if sheet else {None}):
        if (sheet.recovery_on_barrier(name) if sheet else issuer.recovery.of_face) >= 1:
            of_class = "" if name is None else f" for the class {name!r}"
            raise refuse("recovery", f"is 1 on the barrier{of_class}, which {whole} market.cds")


def within(path: str, refusal: RequestError) -> RequestError:
    """An instrument's refusal, which names a bare field, with the path to that instrument."""
    field, message = refusal.errors[0].field, refusal.errors[0].message
    return refuse(field if field == "valuation_date" else f"{path}.{field}", message)


def require_spell(blocks: Issuer | IssuerModel, value: float) -> None:
    """Refuse a Parisian clock that is running while the firm is above the barrier."""
    covenant = blocks.covenant
    if isinstance(covenant, Parisian) and covenant.elapsed and blocks.debt:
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
    """The coordinates of `free`. Raises a RequestError for a path that is not an input."""
    sheet, shares = BalanceSheet(issuer), issuer.market.equity
    blocks = starting_blocks(issuer, value, volatility)
    inputs = {path: number for block in blocks.items() for path, number in leaves(*block)}
    # Only a start: unless it is free itself, a barrier at the face follows a free face.
    inputs.setdefault("covenant.barrier.level", sheet.barrier)
    del inputs["covenant.barrier.discount_rate"]
    for i in range(len(sheet.debt.classes)):  # they must sum to the face, and so follow it
        del inputs[f"debt.classes.{i}.face"]
    return coordinates_for(
        issuer.free,
        inputs,
        face=sheet.face,
        firm_value=value,
        barrier=sheet.barrier if sheet.clock.has_defaulted(0.0) else None,
        finite_variance=bool(shares and shares.volatility),
    )
