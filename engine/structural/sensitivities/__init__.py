"""Derivatives of a bond's price by finite differences. Start at `planning`."""
