"""Endogenous default (Geske; Wong and Hodges), by backward induction over the payment dates."""

from engine.endogenous.induction import equity, equity_after
from engine.endogenous.job import plan_endogenous

__all__ = ["equity", "equity_after", "plan_endogenous"]
