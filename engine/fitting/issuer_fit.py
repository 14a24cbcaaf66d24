"""Choose an issuer's fit by what its request gives, and state the result as a model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.fitting.free_fit import FreeFit, firm_of
from engine.fitting.marks import KNOTS, Mark, MarksFit
from engine.fitting.quotes import CreditQuotes, knots_as_quotes
from engine.fitting.standard_fit import USUAL_HORIZON, FittedCurve, standard_fit
from engine.market.balance_sheet import BalanceSheet
from engine.market.credit import CreditCurve, credit_curve
from engine.market.firm_clock import Steps
from engine.market.market import Market
from engine.replay import OutOfTimeError, Replay
from engine.spec.base import MAX_YEARS
from engine.spec.covenant import FirstPassage
from engine.spec.issuer import Issuer, IssuerRequest
from engine.spec.issuer_blocks import Background, ClockSpeeds, IssuerRecovery
from engine.spec.issuer_results import IssuerModel
from engine.spec.problems import refuse
from engine.spec.results import Caveat
from engine.structural.model.clock import FIRST_PASSAGE, clock_of

RECOVERY_LOWERED = "recovery_lowered"

_SHARE_OF_LOWEST_MARK = 0.8


class Fit(NamedTuple):
    """An issuer's fitted curve, the model that gives it, and what to know about the fit."""

    credit: CreditCurve
    model: IssuerModel
    warnings: tuple[Caveat, ...]


class IssuerFit:
    """The fit to the credit quotes or, if there are none and no background is stated, the marks."""

    def __init__(
        self,
        request: IssuerRequest,
        market: Market,
        quotes: CreditQuotes | None,
        marks: Sequence[Mark],
        lowest_mark: float,
        has_options: bool,
    ) -> None:
        """`marks` are empty unless the curve comes from them. `lowest_mark` is per 100 of face."""
        self._market, self._quotes, self._has_options = market, quotes, has_options
        self._marks = MarksFit(marks, market) if marks else None
        self._issuer: Issuer = request
        self._warnings: tuple[Caveat, ...] = ()
        recovery = _SHARE_OF_LOWEST_MARK * lowest_mark / 100
        if (
            marks
            and "recovery" not in request.model_fields_set
            and recovery < request.recovery.of_face
        ):
            self._issuer = request.model_copy(update={"recovery": IssuerRecovery(of_face=recovery)})
            message = (
                f"No recovery was stated, and the lowest mark is {lowest_mark:g}, so it is "
                f"taken as {recovery:.4g}, which is 0.8 of that mark. The default probabilities "
                "and the jump to default follow from this assumption."
            )
            self._warnings = (Caveat(code=RECOVERY_LOWERED, message=message),)

    def fit(self, replay: Replay, last_chance: bool) -> Fit:
        """The issuer's credit curve, by the standard fit or by least squares.

        Raises RequestError, DeclinedError, and OutOfTimeError unless it is the `last_chance`.
        """
        issuer = self._issuer
        if issuer.free:
            return self._by_least_squares(replay, last_chance)
        first_passage = None
        if covenant := self._covenant_for_options(issuer):
            with replay.scope("first passage"):
                plain = issuer.model_copy(update={"covenant": covenant})
                first_passage = self._standard(plain, replay, None).credit
        credit, warnings = self._standard(issuer, replay, first_passage)
        fitted = bool(self._marks or self._quotes)
        return Fit(credit, _model(issuer, credit, fitted), self._warnings + warnings)

    def _covenant_for_options(self, blocks: Issuer | IssuerModel) -> FirstPassage | None:
        """The covenant on which calls and puts are exercised, if it is not the issuer's own."""
        if not (self._has_options and blocks.debt):
            return None
        clock = clock_of(blocks.covenant, blocks.debt.face)
        if clock.kind == FIRST_PASSAGE and not clock.tests_per_year:
            return None
        return FirstPassage(type="first_passage", barrier=blocks.covenant.barrier)

    def _standard(
        self, issuer: Issuer, replay: Replay, first_passage: CreditCurve | None
    ) -> FittedCurve:
        if (marks := self._marks) is None:
            return standard_fit(issuer, self._quotes, issuer.fit_horizon, replay, first_passage)
        bare = credit_curve(issuer, None, BalanceSheet(issuer) if issuer.debt else None)
        found = replay.once("marks", lambda: marks.smooth(bare).values.tolist())
        smooth = bare._replace(background=Steps(KNOTS, np.array(found)))
        if issuer.debt is None:
            return FittedCurve(smooth)
        if (knots := knots_as_quotes(self._market.on(smooth))) is None:
            raise refuse("positions", "have marks that imply a default at once, which no firm fits")
        horizon = issuer.fit_horizon or USUAL_HORIZON
        credit, warnings = standard_fit(issuer, knots, horizon, replay, first_passage)
        found = replay.once("marks with firm", lambda: marks.like(smooth, credit).values.tolist())
        return FittedCurve(credit._replace(background=Steps(KNOTS, np.array(found))), warnings)

    def _by_least_squares(self, replay: Replay, last_chance: bool) -> Fit:
        if self._quotes and self._quotes.has_options and self._covenant_for_options(self._issuer):
            raise refuse("free", "does not fit quotes of bonds with options under a grace period")
        free = FreeFit(self._issuer, self._quotes, replay)
        try:
            model, warnings = free.fit()
        except OutOfTimeError:
            if not last_chance:
                raise
            model, warnings = free.give_up()
        firm = firm_of(model)
        credit = credit_curve(model, firm, firm.sheet)
        if covenant := self._covenant_for_options(model):
            credit = credit._replace(first_passage=credit._replace(firm=firm.under(covenant)))
        return Fit(credit, model, warnings)


def _within_limit(steps: Steps) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The tenors and the values. The last value continues, so a perpetual's tenor may be cut."""
    *tenors, last = steps.tenors.tolist()
    return (*tenors, min(last, MAX_YEARS)), tuple(steps.values.tolist())


def _model(issuer: Issuer, credit: CreditCurve, fitted: bool) -> IssuerModel:
    """The blocks that give that curve. `fitted` if its background was not stated."""
    process, firm, background, speeds = issuer.process, credit.firm, issuer.background, None
    if firm:
        process = process.model_copy(update={"value": firm.value, "volatility": firm.volatility})
    if fitted:
        tenors, intensities = _within_limit(credit.background)
        background = Background(tenors=tenors, intensities=intensities)
    if credit.speeds:
        tenors, values = _within_limit(credit.speeds)
        speeds = ClockSpeeds(tenors=tenors, speeds=values)
    return IssuerModel(
        process=process,
        background=background,
        debt=issuer.debt,
        covenant=issuer.covenant,
        recovery=issuer.recovery,
        clock_speeds=speeds,
    )
