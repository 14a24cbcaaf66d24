"""The standard fit: the firm from its equity, and the background from the credit quotes."""

from collections.abc import Iterator
from typing import NamedTuple

from engine.issuer.background_floor import BackgroundFloor
from engine.issuer.firm import RolledOverFirm
from engine.issuer.implied import Firms
from engine.issuer.quotes import CreditQuotes
from engine.issuer.replay import Replay
from engine.spec.issuer import Background, Issuer
from engine.spec.issuer_results import IssuerModel
from engine.spec.results import Caveat


class Fit(NamedTuple):
    model: IssuerModel
    warnings: tuple[Caveat, ...]


def standard_fit(
    issuer: Issuer, quotes: CreditQuotes | None, replay: Replay
) -> tuple[Fit, RolledOverFirm]:
    """Raises RequestError, DeclinedError and the replay's OutOfTimeError."""
    firms, shares = Firms(issuer, replay), issuer.market.equity
    volatility, background, found = issuer.process.volatility, issuer.background, None
    warnings: tuple[Caveat, ...] = ()
    if volatility is None:
        wanted = shares.volatility if shares else None
        volatility = implied = firms.implied_volatility(wanted) if wanted else None
        if quotes:
            floor = BackgroundFloor(firms, quotes, issuer.least_background_share)
            volatility, kept = floor.largest_volatility(implied)
            found = floor.intensities(volatility) if kept else None
            warnings = tuple(_volatility_warnings(implied, volatility, kept))
    assert volatility is not None
    firm = firms.at(volatility)
    if quotes:
        if found is None or min(found) < 0:
            law, unknowns = firm.law(quotes.batch.horizon), quotes.unknowns()
            found = quotes.match(law, firm.sheet.on_barrier, unknowns, quotes.targets).tolist()
        background = Background(tenors=tuple(quotes.tenors.tolist()), intensities=tuple(found))
    return Fit(fitted_model(issuer, firm, background), warnings), firm


def fitted_model(
    issuer: Issuer, firm: RolledOverFirm, background: Background | None
) -> IssuerModel:
    fitted = {"value": firm.value, "volatility": firm.volatility}
    return IssuerModel(
        process=issuer.process.model_copy(update=fitted),
        background=background,
        debt=issuer.debt,
        covenant=issuer.covenant,
        recovery=issuer.recovery,
    )


def _volatility_warnings(implied: float | None, chosen: float, kept: bool) -> Iterator[Caveat]:
    if implied is not None and chosen < implied:
        message = (
            f"The equity implies more default than the credit quotes allow, so the assets' "
            f"volatility is lowered from {implied:.4g} to {chosen:.4g}."
        )
        yield Caveat(code="volatility_lowered", message=message)
    if not kept:
        message = (
            "No volatility leaves least_background_share of every intensity to the background: "
            "the firm's jumps, payout or barrier alone bring more default. "
            f"{chosen:.4g} brings the least."
        )
        yield Caveat(code="background_share_not_reached", message=message)
