"""The standard fit: the firm from its equity, and the background from the credit quotes."""

from collections.abc import Iterator
from contextlib import nullcontext, suppress
from typing import NamedTuple

import numpy as np

from engine.fitting.background_floor import BackgroundFloor
from engine.fitting.clock_speeds import fit_speeds
from engine.fitting.implied import Firms
from engine.fitting.quotes import CreditQuotes
from engine.market.credit import CreditCurve, credit_curve
from engine.market.firm_clock import Steps
from engine.numerics.blas import one_blas_thread
from engine.numerics.errors import DeclinedError
from engine.replay import Replay
from engine.spec.issuer import Issuer
from engine.spec.problems import RequestError
from engine.spec.results import Caveat

USUAL_HORIZON = 5.0
"""In years: the maturity of the most liquid credit quotes."""

_LONG_QUOTE = (
    "It is set by market.{path}, a long quote, which mutes the response to equity. Give "
    "fit_horizon: 5 to choose it on the quotes up to five years."
)


class FittedCurve(NamedTuple):
    """A credit curve, and what to know about its fit."""

    credit: CreditCurve
    warnings: tuple[Caveat, ...] = ()


def standard_fit(
    issuer: Issuer,
    quotes: CreditQuotes | None,
    horizon: float | None,
    replay: Replay,
    first_passage: CreditCurve | None = None,
) -> FittedCurve:
    """The curve that matches the equity and the quotes, with the volatility chosen up to `horizon`.

    Raises RequestError, DeclinedError and the replay's OutOfTimeError.
    """
    if issuer.debt is None:
        credit = credit_curve(issuer, None)
        return FittedCurve(_matched(credit, quotes, replay) if quotes else credit)
    firms, shares = Firms(issuer, replay), issuer.market.equity
    volatility, wanted = issuer.process.volatility, shares.volatility if shares else None
    if quotes is None:
        if volatility is None:
            assert wanted is not None
            volatility = firms.implied_volatility(wanted)
        credit = credit_curve(issuer, firms.at(volatility), firms.sheet)
        return FittedCurve(credit._replace(first_passage=first_passage))

    credit = credit_curve(issuer, None, firms.sheet)._replace(first_passage=first_passage)
    share, last = issuer.least_background_share, len(quotes.tenors) - 1
    chosen = quotes.nearest(horizon) if horizon else last
    found, warnings = None, tuple[Caveat, ...]()
    if volatility is None:
        floor = BackgroundFloor(firms, credit, quotes.up_to(chosen), share)
        # Each sweep limits the threads itself, which is far quicker if they are limited already.
        with one_blas_thread() if firms.sheet.jumps else nullcontext():
            volatility, lowered, kept = _volatility(firms, floor, wanted)
        found = floor.intensities(volatility) if kept and chosen == last else None
        long_quote = None
        if kept and not horizon and (lowered or not wanted):
            binding = floor.binding(volatility)
            if binding > quotes.nearest(USUAL_HORIZON):
                long_quote = quotes.quotes[quotes.segments.index(binding)].path
        warnings = tuple(_volatility_warnings(volatility, lowered, kept, long_quote))
    credit = credit._replace(firm=firms.at(volatility))
    if found and min(found) >= 0:
        return FittedCurve(
            credit._replace(background=Steps(quotes.tenors, np.array(found))), warnings
        )
    if chosen < last:
        credit = credit._replace(speeds=fit_speeds(credit, quotes, chosen, share, replay))
    return FittedCurve(_matched(credit, quotes, replay), warnings)


def _matched(credit: CreditCurve, quotes: CreditQuotes, replay: Replay) -> CreditCurve:
    """The curve with the background that matches the quotes."""
    found = replay.once(
        "background",
        lambda: quotes.match(credit, quotes.unknowns(), quotes.targets).values.tolist(),
    )
    return credit._replace(background=Steps(quotes.tenors, np.array(found)))


def _volatility(
    firms: Firms, floor: BackgroundFloor, wanted: float | None
) -> tuple[float, bool, bool]:
    """σ, whether it is under the one that the equity implies, and whether it keeps the floor.

    The implied σ is costly to find, and is not needed if the floor is met well under it. But it
    comes first if there may be none, since the floor's search would then be in vain.
    """
    if wanted and not (firms.sheet.debt_is_safe or firms.may_be_too_volatile(wanted)):
        rough = firms.rough_volatility(wanted)
        with suppress(DeclinedError, RequestError):
            volatility = floor.largest_volatility(rough)
            if volatility and volatility < rough and firms.equity_volatility(volatility) < wanted:
                return volatility, True, True
    implied = firms.implied_volatility(wanted) if wanted else None
    largest = floor.largest_volatility(implied)
    volatility = largest or floor.of_least_default(implied)
    return volatility, implied is not None and volatility < implied, largest is not None


def _volatility_warnings(
    chosen: float, lowered: bool, kept: bool, long_quote: str | None
) -> Iterator[Caveat]:
    advice = f" {_LONG_QUOTE.format(path=long_quote)}" if long_quote else ""
    if lowered:
        message = (
            "The equity implies more default than the credit quotes allow, so the assets' "
            f"volatility is lowered to {chosen:.4g}, and the equity's is not matched.{advice}"
        )
        yield Caveat(code="volatility_lowered", message=message)
    elif advice:
        message = f"The assets' volatility is {chosen:.4g}.{advice}"
        yield Caveat(code="long_quote_sets_volatility", message=message)
    if not kept:
        message = (
            "No volatility leaves least_background_share of every intensity to the background: "
            "the quotes allow no default, or less than the firm's jumps, payout or barrier bring. "
            f"{chosen:.4g} brings about the least."
        )
        yield Caveat(code="background_share_not_reached", message=message)
