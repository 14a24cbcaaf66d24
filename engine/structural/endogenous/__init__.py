"""Endogenous default (Geske; Wong and Hodges), by backward induction over the payment dates."""

from engine.structural.endogenous.induction import equity, equity_after
from engine.structural.endogenous.job import plan_endogenous

__all__ = ["equity", "equity_after", "plan_endogenous"]
