"""Deterministic formulas, one family to a file. `formulas` chooses among them."""
