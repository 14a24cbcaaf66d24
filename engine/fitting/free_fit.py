"""The fit of the `free` inputs by least squares on every quote, on the one default curve."""

from collections.abc import Mapping
from typing import Any

from engine.fitting.checks import free_coordinates, starting_blocks
from engine.fitting.implied import Firms
from engine.fitting.quotes import BOND, PAR, QUOTED, CreditQuotes
from engine.fitting.residuals import residuals_of
from engine.least_squares.diagnosis import NOT_CONVERGED
from engine.least_squares.fit import Values, fit_quotes
from engine.least_squares.search import COSTLY, SMOOTH
from engine.least_squares.targets import Quote, equity_quote, price_quote, spread_quote
from engine.market.balance_sheet import BalanceSheet
from engine.market.credit import credit_curve
from engine.market.firm import RolledOverFirm
from engine.numerics.errors import DeclinedError
from engine.pricers import bootstrap
from engine.replay import Replay
from engine.spec.issuer import Issuer
from engine.spec.issuer_results import IssuerModel
from engine.spec.parsing import parse
from engine.spec.problems import RequestError, refuse
from engine.spec.results import Caveat
from engine.structural.model.inputs import with_values

_USUAL_EQUITY_VOLATILITY, _USUAL_ASSETS = 0.35, 1.5  # where a search starts without a better guess


class FreeFit:
    """The search for an issuer's `free` inputs.

    What `process` leaves out comes from the equity, and then stays fixed unless it is free.
    """

    def __init__(self, issuer: Issuer, quotes: CreditQuotes | None, replay: Replay) -> None:
        self._issuer, self._quotes, self._replay = issuer, quotes, replay
        self._targets = self._market_quotes()
        self._best: tuple[float, Mapping[str, float]] | None = None
        self._start: dict[str, Any] = {}

    def fit(self) -> tuple[IssuerModel, tuple[Caveat, ...]]:
        """The fitted model. Raises RequestError, DeclinedError and OutOfTimeError."""
        firm = self._starting_firm()
        self._start = starting_blocks(self._issuer, firm.value, firm.volatility)
        coordinates = free_coordinates(self._issuer, firm.value, firm.volatility)
        effort = SMOOTH if firm.sheet.has_closed_form else COSTLY
        solution = fit_quotes(coordinates, self._targets, self._values, self._guesses(), effort)
        if all(residual.model is None for residual in solution.residuals):
            raise refuse("market", "the model gives no quote a value, wherever it was tried")
        return self._model(solution.values), solution.warnings

    def give_up(self) -> tuple[IssuerModel, tuple[Caveat, ...]]:
        """The best point that `fit` saw before the work limit ended it."""
        if self._best is None:
            raise refuse("free", "the work limit, max_work, does not allow even one evaluation")
        return self._model(self._best[1]), (NOT_CONVERGED,)

    def _market_quotes(self) -> list[Quote]:
        """In the order of the residuals."""
        shares, targets = self._issuer.market.equity, []
        for field in ("value", "volatility"):
            if shares and (market := getattr(shares, field)):
                targets.append(equity_quote(f"equity.{field}", market))
        if self._quotes:
            scales = self._quotes.targets[bootstrap.BASIS_POINTS].tolist()
            pairs = zip(self._quotes.quotes, scales, strict=True)
            for quote, scale in sorted(pairs, key=lambda pair: pair[0].place):
                if quote.field in (PAR, QUOTED):
                    targets.append(spread_quote(quote.name, quote.price))
                else:
                    unit = 100 if quote.field == BOND else 1
                    targets.append(price_quote(quote.name, quote.price, scale / unit))
        return targets

    def _starting_firm(self) -> RolledOverFirm:
        issuer, shares = self._issuer, self._issuer.market.equity
        firms, volatility = Firms(issuer, self._replay), issuer.process.volatility
        if not (issuer.process.value or (shares and shares.value)):
            firms.rough_value = _USUAL_ASSETS * firms.sheet.barrier
        if volatility is None:
            wanted = (shares and shares.volatility) or _USUAL_EQUITY_VOLATILITY
            if "process.volatility" in issuer.free:
                volatility = min(wanted * max(1 - firms.sheet.face / firms.rough_value, 1e-3), 1.0)
            else:
                volatility = firms.implied_volatility(wanted)
        return firms.at(volatility)

    def _guesses(self) -> list[dict[str, float]]:
        """A firm worth its equity plus its debt."""
        shares = self._issuer.market.equity
        if not (shares and shares.value and self._issuer.debt):
            return []
        value = shares.value + self._issuer.debt.face
        volatility = (shares.volatility or _USUAL_EQUITY_VOLATILITY) * shares.value / value
        return [{"process.value": value, "process.volatility": volatility}]

    def _model(self, inputs: Mapping[str, float]) -> IssuerModel:
        """The model with those inputs. A free face keeps each class's share of it."""
        debt, inputs = self._issuer.debt, dict(inputs)
        if debt and "debt.face" in inputs:
            for i, each in enumerate(debt.classes):
                inputs[f"debt.classes.{i}.face"] = each.face / debt.face * inputs["debt.face"]
        return parse(IssuerModel, with_values(self._start, inputs))

    def _values(self, inputs: Mapping[str, float]) -> Values:
        def priced() -> Values:
            model = self._model(inputs)
            firm = firm_of(model)
            credit = credit_curve(model, firm, firm.sheet)
            residuals, _ = residuals_of(self._issuer, credit, self._quotes)
            return [residual.model for residual in residuals]

        try:
            values: Values = self._replay.once(repr([*inputs.values()]), priced)
        except (DeclinedError, RequestError, OverflowError):  # the search has strayed
            return [None] * len(self._targets)
        error = sum(q.gap(value) ** 2 for q, value in zip(self._targets, values, strict=True))
        if self._best is None or error < self._best[0]:
            self._best = error, inputs
        return values


def firm_of(model: IssuerModel) -> RolledOverFirm:
    assert model.process.value is not None and model.process.volatility is not None
    return RolledOverFirm(BalanceSheet(model), model.process.value, model.process.volatility)
