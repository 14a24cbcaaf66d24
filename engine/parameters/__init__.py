"""Conversions from the way that a paper or a market states inputs to a request's blocks."""
