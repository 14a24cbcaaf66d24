"""What the induction reads from a market: its curves at the time nodes, and its firm."""

import math

import numpy as np

from engine.market import cells
from engine.market.firm import RolledOverFirm
from engine.market.market import Market
from engine.market.panels import structural_default
from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point
from engine.pricers.legs import cell_workspace
from engine.pricers.options.firm_grid import Firm
from engine.pricers.options.induction import CURVES, DISCOUNT, RECOVERED, SURVIVAL
from engine.products.bonds import ResolvedBond
from engine.structural.model.jumps import JumpLaw, jump_law

_LARGEST_LOG = 150.0  # of a discount factor or a weight: the square of their product is a float
_NEGLIGIBLE = 1e-10  # a probability
_NO_VOLATILITY = 1e-12
_STEADY = 20.0  # −drift × distance / variance


class CreditCurves:
    """A market's discount and credit curves, for bonds of one currency and one class."""

    def __init__(self, market: Market, bond: ResolvedBond, horizon: float) -> None:
        """Raises DeclinedError."""
        self._credit = credit = market.credit
        self._seniority, curve = bond.seniority, market.curves[bond.currency]
        self._law, (tenors, intensities) = credit.law(horizon, bond.seniority), credit.background
        room = cell_workspace(self._law, curve, tenors)
        self._cells = room[: _fill_cells(room, self._law, curve.rows, tenors, intensities, horizon)]

    def recovery(self, bond: ResolvedBond) -> float:
        """What the bond recovers on the barrier."""
        own = bond.recovery
        return self._credit.recovery_on_barrier(self._seniority) if own is None else own

    def at(self, times: Array, bond: ResolvedBond) -> Array:
        """A row for each time, as the induction takes it."""
        curves = np.empty((len(times), CURVES))
        varies = bond.recovery is None
        _fill_curves(curves, times, self._law, self._cells, self.recovery(bond), varies)
        return curves

    def firm(self, bond: ResolvedBond, first_exercise: float, maturity: float) -> Firm | None:
        """The firm, unless its path could tell nothing that the credit curve does not.

        That is so if it cannot default before the maturity, or is sure to before the first
        exercise, or moves without chance.
        """
        firm = self._credit.firm
        if firm is None or firm.in_default:
            return None
        early, late = self._credit.probabilities(np.array([first_exercise, maturity]))[1].tolist()
        sheet, (drift, law) = firm.sheet, _drift_and_jumps(firm)
        is_random = law or firm.volatility > _NO_VOLATILITY
        if late < _NEGLIGIBLE or early > 1 - _NEGLIGIBLE or not is_random:
            return None

        def recovery(z: float) -> float:
            if bond.recovery is not None:
                return bond.recovery
            return sheet.recovery_at(sheet.barrier * math.exp(z), self._seniority)

        return Firm(firm.start, drift, firm.volatility, law, recovery)


def falls_steadily(firm: RolledOverFirm | None) -> bool:
    """Whether a firm drifts to its barrier with so little diffusion that the time is nearly known.

    A bond that matures near that time is the hardest case for the grid.
    """
    return bool(firm and -_drift_and_jumps(firm)[0] * firm.start > _STEADY * firm.volatility**2)


def _drift_and_jumps(firm: RolledOverFirm) -> tuple[float, JumpLaw | None]:
    """Of ln(V/H)."""
    process = firm.sheet.blocks.process
    law = jump_law(process.jumps) if process.jumps and process.jumps.intensity else None
    return -process.payout_rate - firm.volatility**2 / 2 - (law.compensator if law else 0.0), law


@entry_point
def _fill_cells(
    room: Array, law: Array, rates: Array, tenors: Array, intensities: Array, horizon: float
) -> int:
    count = cells.lay_out(room, law, rates, tenors, horizon + cells.PAYMENT_LAG)
    cells.accumulate(law, room, intensities, cells.find(room[:count], -1.0), count - 1)
    return count


@entry_point
def _fill_curves(
    curves: Array, times: Array, law: Array, table: Array, on_barrier: float, varies: bool
) -> None:
    for k, t in enumerate(times):
        cell = cells.find(table, t)
        defaults, _, excess = cells.expectations(law, table, cell, t)
        structural = structural_default(law, int(table[cell, cells.PANEL]), t)
        background = math.exp(min(-cells.hazard(table, cell, t), _LARGEST_LOG))
        curves[k, DISCOUNT] = math.exp(min(cells.log_discount(table, cell, t), _LARGEST_LOG))
        curves[k, SURVIVAL] = max(1 - structural, 0.0) * background
        curves[k, RECOVERED] = on_barrier * defaults + varies * excess
        if not t:  # a default within the first instants belongs to the first step
            curves[k, SURVIVAL], curves[k, RECOVERED] = 1.0, 0.0


class SpreadCurves:
    """The curves on which a bond is free of default, and discounted at a spread from settlement."""

    def __init__(self, market: Market, bond: ResolvedBond, times: Array) -> None:
        self._curves = np.zeros((len(times), CURVES))
        logs = market.curves[bond.currency].log_discounts(times)
        self._curves[:, DISCOUNT] = np.exp(np.minimum(logs, _LARGEST_LOG))
        self._spans = np.minimum(bond.settlement - times, 0.0)

    def at(self, spread: float) -> Array:
        """A row for each time, valid until the next call."""
        self._curves[:, SURVIVAL] = np.exp(np.minimum(spread * self._spans, _LARGEST_LOG))
        return self._curves
