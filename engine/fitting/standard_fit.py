"""The standard fit: the firm from its equity, and the background from the credit quotes."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from engine.fitting.background_floor import BackgroundFloor
from engine.fitting.implied import Firms
from engine.fitting.quotes import CreditQuotes
from engine.market.firm import RolledOverFirm
from engine.numerics.errors import DeclinedError
from engine.replay import Replay
from engine.spec.issuer import Background, Issuer
from engine.spec.issuer_results import IssuerModel
from engine.spec.problems import RequestError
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
        if quotes:
            floor = BackgroundFloor(firms, quotes, issuer.least_background_share)
            volatility, lowered, kept = _volatility(firms, floor, wanted)
            found = floor.intensities(volatility) if kept else None
            warnings = tuple(_volatility_warnings(volatility, lowered, kept))
        elif wanted:
            volatility = firms.implied_volatility(wanted)
    assert volatility is not None
    firm = firms.at(volatility)
    if quotes:
        if found is None or min(found) < 0:
            law, unknowns = firm.law(quotes.batch.horizon), quotes.unknowns()
            found = quotes.match(law, firm.sheet.on_barrier, unknowns, quotes.targets).tolist()
        background = Background(tenors=tuple(quotes.tenors.tolist()), intensities=tuple(found))
    return Fit(fitted_model(issuer, firm, background), warnings), firm


def _volatility(
    firms: Firms, floor: BackgroundFloor, wanted: float | None
) -> tuple[float, bool, bool]:
    """σ, whether it is under the one that the equity implies, and whether it keeps the floor.

    The implied σ is costly to find, and is not needed if the floor is met well under it.
    """
    if wanted and not firms.sheet.debt_is_safe:
        rough = firms.rough_volatility(wanted)
        with suppress(DeclinedError, RequestError):
            volatility, kept = floor.largest_volatility(rough)
            if kept and volatility < rough and firms.equity_volatility(volatility) < wanted:
                return volatility, True, True
    implied = firms.implied_volatility(wanted) if wanted else None
    volatility, kept = floor.largest_volatility(implied)
    return volatility, implied is not None and volatility < implied, kept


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


def _volatility_warnings(chosen: float, lowered: bool, kept: bool) -> Iterator[Caveat]:
    if lowered:
        message = (
            "The equity implies more default than the credit quotes allow, so the assets' "
            f"volatility is lowered to {chosen:.4g}, and the equity's is not matched."
        )
        yield Caveat(code="volatility_lowered", message=message)
    if not kept:
        message = (
            "No volatility leaves least_background_share of every intensity to the background: "
            "the quotes allow no default, or less than the firm's jumps, payout or barrier bring. "
            f"{chosen:.4g} brings about the least."
        )
        yield Caveat(code="background_share_not_reached", message=message)
