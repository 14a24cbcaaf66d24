"""Yields, risk, scenarios and totals: a pricer run on a shifted market."""
