"""A firm's law of default for each class of its debt, one span of time after another."""

from dataclasses import replace
from functools import partial

import numpy as np

from engine.market.balance_sheet import SPANS
from engine.market.methods import Assets, by_formula
from engine.market.tabulation import tabulate, tabulate_series
from engine.numerics.arrays import Array
from engine.structural.analytic import formulas
from engine.structural.backward.solutions import Curves, Solution
from engine.structural.claims.law import DefaultLaw
from engine.structural.model.clock import NEVER
from engine.structural.model.recovery import RecoveryRule, recovered
from engine.structural.solver.moments import Resolution, solve_law

_SHORTEST = 0.002  # years, under a day: a formula need not resolve the law before this


class DefaultLaws:
    """The laws of a firm that is not in default. Its methods raise DeclinedError.

    They keep the methods and the meshes of the laws `near`, so that the two differ smoothly.
    """

    def __init__(self, assets: Assets, near: "DefaultLaws | None") -> None:
        self._assets, self._near = assets, near
        self._curves: dict[int, Curves | None] = {}
        self._formulas: dict[tuple[int, str | None], Array | None] = {}
        self._solves: dict[tuple[int, RecoveryRule], tuple[DefaultLaw, Resolution]] = {}

    def within(self, index: int, seniority: str | None) -> Array:
        """The panels of a class's law within the span of that index."""
        sheet = self._assets.sheet
        terms = sheet.recoveries[seniority]
        if curves := self._swept(index):
            excess = np.zeros(1 + len(sheet.varying_rules))
            for weight, rule in terms:
                if rule.of_firm_value:
                    excess[1 + sheet.varying_rules.index(rule)] += weight
                    excess[0] -= weight * recovered(
                        rule, rule.of_firm_value, sheet.barrier / sheet.face
                    )
            series = curves.coefficients
            return tabulate_series(curves.edges, series[..., 0], series @ excess, _since(index))
        panels = self._by_formula(index, seniority)
        if panels is None:
            laws = [(weight, self._solved(index, rule)[0]) for weight, rule in terms]
            return self._tabulated(index, seniority, laws)
        return panels

    def _swept(self, index: int) -> Curves | None:
        def read(solution: Solution, start: float) -> Curves | None:
            if self._near is None:
                return solution.law(start)
            held = self._near._swept(index)
            return held and solution.law(start, held.level)

        if index not in self._curves:
            self._curves[index] = self._assets.by_sweep(SPANS[index], read)
        return self._curves[index]

    def _by_formula(self, index: int, seniority: str | None) -> Array | None:
        def panels() -> Array:
            if firm.clock.kind == NEVER:
                return tabulate([(1.0, DefaultLaw())], _since(index), SPANS[index], None)
            law_of = partial(formulas.default_law, dates=(_since(index) or _SHORTEST, SPANS[index]))
            terms = self._assets.sheet.recoveries[seniority]
            laws = [(weight, law_of(replace(firm, recovery=rule))) for weight, rule in terms]
            with np.errstate(all="ignore"):  # the formulas test their results instead
                return self._tabulated(index, seniority, laws)

        key, firm = (index, seniority), self._assets.firm(SPANS[index])
        if key not in self._formulas:
            declined = self._near and self._near._by_formula(index, seniority) is None
            self._formulas[key] = None if declined else by_formula(firm, panels)
        return self._formulas[key]

    def _solved(self, index: int, rule: RecoveryRule) -> tuple[DefaultLaw, Resolution]:
        if (index, rule) not in self._solves:
            firm = replace(self._assets.firm(SPANS[index]), recovery=rule)
            mesh = self._near._solved(index, rule)[1] if self._near else None
            self._solves[index, rule] = solve_law(firm, SPANS[index], mesh=mesh)
        return self._solves[index, rule]

    def _tabulated(
        self, index: int, seniority: str | None, laws: list[tuple[float, DefaultLaw]]
    ) -> Array:
        sheet = self._assets.sheet
        on_barrier = sheet.recovery_on_barrier(seniority) if sheet.varying_rules else None
        return tabulate(laws, _since(index), SPANS[index], on_barrier)


def _since(index: int) -> float:
    return SPANS[index - 1] if index else 0.0
