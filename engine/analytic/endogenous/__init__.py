"""Endogenous default (Geske; Wong and Hodges), by backward induction over the payment dates."""

from engine.analytic.endogenous.induction import equity
from engine.analytic.endogenous.job import plan_endogenous

__all__ = ["equity", "plan_endogenous"]
