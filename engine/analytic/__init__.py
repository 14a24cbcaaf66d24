"""Deterministic routes, one family to a file. `routes` chooses among them."""
