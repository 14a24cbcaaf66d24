"""All of a firm but its value and its volatility, and the model that its covenant sees.

The debt is rolled over: it and the barrier accrue the riskless rate. So x = ln(V/H) has no rate in
its drift, and the covenant sees the model of `/v1/price` at a rate of 0.
"""

from functools import cached_property
from typing import TYPE_CHECKING

from engine.market.priority import class_recoveries
from engine.spec.contracts import Bond, Recovery
from engine.spec.covenant import Parisian
from engine.spec.issuer import Issuer, IssuerCovenant
from engine.spec.issuer_results import IssuerModel
from engine.spec.process import FirmValue
from engine.spec.rates import FlatRate
from engine.spec.requests import PriceRequest
from engine.structural.analytic import formulas
from engine.structural.model.clock import FIRST_PASSAGE, clock_of
from engine.structural.model.firm import Model, model_of
from engine.structural.model.recovery import RecoveryRule, recovered
from engine.structural.solver import scope

if TYPE_CHECKING:
    from engine.structural.backward.solutions import Solutions

SPANS = (11.0, 32.0, 201.0)
"""The law of default is found up to each of these times in turn, as far as some maturity needs.

So its value at one time never depends on how far it has been taken.
"""

_NO_RATE = FlatRate(type="flat", rate=0.0)
_WHOLE_FIRM = Recovery(of_firm_value=1.0)
_PAST_SPAN = 0.02  # years: the model's own test at maturity must fall outside the span


class BalanceSheet:
    """A firm's debt, covenant, recovery, payout and jumps."""

    def __init__(self, blocks: Issuer | IssuerModel) -> None:
        assert blocks.debt is not None
        self.blocks, self.debt, self.face = blocks, blocks.debt, blocks.debt.face
        jumps = blocks.process.jumps
        self.jumps = jumps if jumps and jumps.intensity else None
        self.barrier = blocks.covenant.barrier.level or self.face
        self.clock = clock = clock_of(blocks.covenant, self.face)
        self._rule = RecoveryRule(blocks.recovery.of_face, blocks.recovery.of_firm_value)
        self.recoveries = class_recoveries(self.debt, self._rule)
        self.on_barrier = self.recovery_on_barrier()
        watched = clock.kind == FIRST_PASSAGE and not clock.tests_per_year
        self.has_closed_form = watched and not self.jumps
        self.debt_is_safe = self.has_closed_form and self.barrier >= self.face
        """Whether a firm above its barrier always repays the face, so that E = V − face."""

    @cached_property
    def varying_rules(self) -> list[RecoveryRule]:
        """The distinct rules in the classes' recoveries that depend on the firm's value."""
        rules = (rule for terms in self.recoveries.values() for _, rule in terms)
        return [rule for rule in dict.fromkeys(rules) if rule.of_firm_value]

    @cached_property
    def solutions(self) -> "Solutions":
        """The backward sweeps, which the firms with this balance sheet share."""
        # Imported late: a cost must be known without loading numba.
        from engine.structural.backward.solutions import Solutions

        return Solutions(self.debt.maturity, self.varying_rules)

    def is_swept(self, model: Model) -> bool:
        """Whether the backward sweep is tried first for a `law_model`."""
        solvent, clock = model._replace(start=1.0), self.clock
        if scope.obstacle(solvent) or clock.tests_per_year or (clock.forgets and clock.elapsed):
            return False
        return bool(self.jumps or formulas.obstacle(solvent))

    def recovery_at(self, value: float, seniority: str | None = None) -> float:
        """The share of its face that a class recovers from a firm of that value.

        `seniority` is the name of the class, or None for the whole debt.
        """
        return sum(
            weight * recovered(rule, rule.of_firm_value, value / self.face)
            for weight, rule in self.recoveries[seniority]
        )

    def recovery_on_barrier(self, seniority: str | None = None) -> float:
        """What a class recovers from a firm on its barrier, and in a background default."""
        return self.recovery_at(self.barrier, seniority)

    def under(self, covenant: IssuerCovenant) -> "BalanceSheet":
        """The same balance sheet under another covenant."""
        return BalanceSheet(self.blocks.model_copy(update={"covenant": covenant}))

    def law_model(
        self, value: float, volatility: float, span: float, premium: float = 0.0
    ) -> Model:
        """The model whose defaults up to that time are the firm's, with `premium` in its drift."""
        rule = self._rule
        recovery = Recovery(of_face=rule.of_face, of_firm_value=rule.of_firm_value)
        model = self._model(value, volatility, span + _PAST_SPAN, recovery)
        return model._replace(drift=model.drift + premium)

    def debt_model(self, value: float, volatility: float) -> Model:
        """The zero-coupon bond that recovers the whole firm: all that is not equity."""
        return self._model(value, volatility, self.debt.maturity, _WHOLE_FIRM)

    def _model(self, value: float, volatility: float, maturity: float, recovery: Recovery) -> Model:
        """The blocks are not validated again, since a scenario may take them past a bound."""
        covenant = self.blocks.covenant
        if isinstance(covenant, Parisian) and covenant.elapsed and value > self.barrier:
            covenant = covenant.model_copy(update={"elapsed": 0.0})  # the spell has ended
        assets = {**dict(self.blocks.process), "value": value, "volatility": volatility}
        request = PriceRequest.model_construct(
            process=FirmValue.model_construct(**assets),
            rates=_NO_RATE,
            bond=Bond.model_construct(face=self.face, maturity=maturity),
            covenant=covenant,
            recovery=recovery,
        )
        return model_of(request)
