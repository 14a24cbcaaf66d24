"""Endogenous default (Geske; Wong and Hodges), by backward induction over the payment dates."""

from engine.endogenous.induction import equity
from engine.endogenous.job import plan_endogenous

__all__ = ["equity", "plan_endogenous"]
