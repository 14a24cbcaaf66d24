"""Fit an issuer's credit curve to its equity, its quotes and its marks."""
