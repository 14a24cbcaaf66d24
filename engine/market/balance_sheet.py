"""All of a firm but its value and its volatility, and the firm that its covenant sees.

The debt is rolled over: it and the barrier accrue the riskless rate. So x = ln(V/H) has no rate in
its drift, and the covenant sees the model of `/v1/price` at a rate of 0.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from engine.market.priority import class_recoveries
from engine.products.schedule import Schedule
from engine.spec.issuer import Issuer, IssuerCovenant
from engine.spec.issuer_results import IssuerModel
from engine.spec.rates import FlatRate
from engine.structural.analytic import formulas
from engine.structural.model.clock import FIRST_PASSAGE, clock_of, within
from engine.structural.model.discount import log_discount
from engine.structural.model.firm import Firm, Model, effective_volatility
from engine.structural.model.jumps import jump_law
from engine.structural.model.recovery import WHOLE_FIRM, RecoveryRule, recovered
from engine.structural.solver import scope

if TYPE_CHECKING:
    from engine.structural.backward.solutions import Solutions

SPANS = (11.0, 32.0, 201.0)
"""The law of default is found up to each of these times in turn, as far as some maturity needs.

So its value at one time never depends on how far it has been taken.
"""

_NO_RATE = FlatRate(type="flat", rate=0.0)
_ON_BARRIER = 1e-14
_PAST_SPAN = 0.02  # years: the firm's own test at maturity must fall outside the span


class BalanceSheet:
    """A firm's debt, covenant, recovery, payout and jumps."""

    def __init__(self, blocks: Issuer | IssuerModel) -> None:
        assert blocks.debt is not None
        self.blocks, self.debt, self.face = blocks, blocks.debt, blocks.debt.face
        jumps = blocks.process.jumps
        self.jumps = jumps if jumps and jumps.intensity else None
        self.barrier = blocks.covenant.barrier.level or self.face
        self.clock = clock = clock_of(blocks.covenant, self.face)
        share = blocks.recovery.of_firm_value
        self._rule = RecoveryRule(blocks.recovery.of_face, share, share)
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

    def is_swept(self, firm: Firm) -> bool:
        """Whether the backward sweep is tried first for a `firm`."""
        solvent, clock = firm if firm.start > 0 else replace(firm, start=1.0), self.clock
        if scope.obstacle(solvent) or (clock.forgets and clock.elapsed):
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

    def firm(self, value: float, volatility: float, span: float, premium: float = 0.0) -> Firm:
        """The firm whose defaults up to that time are the issuer's, with `premium` in its drift."""
        return self._firm(value, volatility, span + _PAST_SPAN, self._rule, premium)

    def whole_debt(self, value: float, volatility: float) -> Model:
        """The zero-coupon bond that recovers the whole firm: all that is not equity."""
        firm = self._firm(value, volatility, self.debt.maturity, WHOLE_FIRM, 0.0)
        times = (firm.maturity,)
        return Model(**vars(firm), schedule=Schedule(times, (0.0,), 0.0, times, 1))

    def distance(self, value: float) -> float:
        """ln(V / H), which is 0 for a firm that is on its barrier but for rounding."""
        distance = math.log(value / self.barrier)
        return distance if abs(distance) >= _ON_BARRIER else 0.0

    def _firm(
        self, value: float, volatility: float, maturity: float, rule: RecoveryRule, premium: float
    ) -> Firm:
        clock, payout = self.clock, self.blocks.process.payout_rate
        if clock.forgets and clock.elapsed and value > self.barrier:
            clock = clock._replace(elapsed=0.0)  # the spell has ended
        clock, shift = within(clock, maturity)
        volatility = effective_volatility(volatility)
        compensator = jump_law(self.jumps).compensator if self.jumps else 0.0
        return Firm(
            start=self.distance(value) - shift,
            drift=-payout - volatility**2 / 2 - compensator + premium,
            volatility=volatility,
            jumps=self.jumps,
            payout_rate=payout,
            rates=_NO_RATE,
            rate=0.0,
            earns_rate=False,
            log_discount=log_discount(_NO_RATE),
            maturity=maturity,
            log_level=math.log(self.barrier / self.face) + shift,
            growth=0.0,
            clock=clock,
            recovery=rule,
        )
