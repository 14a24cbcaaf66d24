"""Numerical methods that know nothing of credit."""
